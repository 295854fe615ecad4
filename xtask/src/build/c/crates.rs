//! Turns the C that crates have compiled into one object for the image's link.
//!
//! C that only computes, as most cryptography does, is linked as it is. Any other is joined with a
//! copy of the library, as an application is, and the kernel then readies Rust's threads for it.

use super::objects::{self, Object, Unit};
use super::{Built, glue_dir, glue_unit, join, program};
use crate::build::features::{CRATES_C, CRATES_C_SYMBOL, Features, Needed};
use crate::build::library::CRATE;
use crate::build::manifest::{items, text};
use crate::build::shelf;
use crate::config::{Settings, c_files};
use crate::host::project::Project;
use crate::host::{files, process};
use crate::setup::{self, Gcc, PROCESSOR, TARGET};
use anyhow::{Context, Result, ensure};
use object::read::archive::ArchiveFile;
use object::{Object as _, ObjectSection, ObjectSymbol};
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

type Elf<'a> = object::read::elf::ElfFile32<'a, object::LittleEndian>;

/// Every image has these, and the helpers whose names start with `__aeabi_`.
const IN_EVERY_IMAGE: [&str; 6] = ["memcpy", "memmove", "memset", "memcmp", "bcmp", "strlen"];

/// Sections that do nothing without the library's start-up.
const NEED_START_UP: [&str; 3] = [".tdata", ".tbss", ".init_array"];

/// What the crates' build scripts have made for the board.
#[derive(Default)]
pub struct Native {
    archives: Vec<PathBuf>,
    /// `ring` calls its assembly on any ARM, but assembles it only for systems that it knows.
    ring_sources: Vec<PathBuf>,
}

impl Native {
    /// From cargo's `records`. The archives are copied to `out`, where no other build replaces them.
    pub fn collect(records: &[Value], out: &Path) -> Result<Native> {
        let mut native = Native::default();
        let is_for_board =
            |it: &&Value| Path::new(text(&it["out_dir"])).iter().any(|p| p == TARGET);
        for script in records.iter().filter(is_for_board) {
            // Each is `KIND=VALUE`, or only the value.
            let values = |key: &str| {
                let all = items(&script[key]).iter().map(text);
                all.map(|it| it.split_once('=').map_or(it, |(_, value)| value))
            };
            for name in values("linked_libs") {
                let places = values("linked_paths").map(|it| format!("{it}/lib{name}.a"));
                let Some(archive) = places.map(PathBuf::from).find(|it| it.exists()) else {
                    continue;
                };
                let copy = out.join(format!("{}-lib{name}.a", native.archives.len()));
                shelf::copy(&archive, &copy)?;
                native.archives.push(copy);
            }
            let is_ring = |it: &&Value| {
                it["package_id"] == script["package_id"] && it["target"]["name"] == "ring"
            };
            let manifest = records.iter().find(is_ring).map(|it| text(&it["manifest_path"]));
            native
                .ring_sources
                .extend(manifest.and_then(|it| Some(Path::new(it).parent()?.into())));
        }
        Ok(native)
    }

    /// `applications`, and an object with all that the Rust `library` calls of the crates' C.
    pub fn add_to(
        &self,
        applications: &Built,
        project: &Project,
        settings: &Settings,
        features: &Features,
        library: &Path,
    ) -> Result<Built> {
        let mut built = applications.clone();
        let roots = if self.archives.is_empty() { Vec::new() } else { missed_by_rust(library)? };
        if roots.is_empty() {
            return Ok(built);
        }
        let (gcc, bare) = (setup::gcc(project)?, library.with_file_name("crates.o"));
        self.gather(project, gcc, &roots, &bare).context("cannot link the C of the crates")?;
        if !needs_library(&bare, &roots)? {
            built.objects.push(bare);
            return Ok(built);
        }
        ensure!(features.contains(CRATES_C), Needed([CRATES_C].into()));

        let glue = c_files(&glue_dir(project)).into_iter();
        let glue = Vec::from_iter(glue.map(|file| glue_unit(project, gcc, file)));
        let mut objects = objects::cached(&glue, &cache(project))?;
        objects.insert(0, Object { path: bare, warnings: String::new() });
        let description = library.with_file_name("programs.c");
        let text = program::describe_rust(&settings.apps) + &program::wiring(&settings.c_devices);
        files::update(&description, text)?;
        let mut unit = glue_unit(project, gcc, description);
        // The scratch folder's name must not reach the image.
        unit.flags.push("-g0".into());
        objects.push(unit.compile_to(library.with_file_name("programs.o"))?);

        let joined = library.with_file_name("crates-and-library.o");
        let roots = Vec::from_iter(roots.iter().map(String::as_str).chain([CRATES_C_SYMBOL]));
        join(project, gcc, None, &objects, &roots, &joined)
            .context("cannot link the C of the crates")?;
        built.objects.push(joined);
        Ok(built)
    }

    /// Links what `roots` reach of the crates' own code into `out`.
    fn gather(&self, project: &Project, gcc: &Gcc, roots: &[String], out: &Path) -> Result<()> {
        let assembly = self.ring_sources.iter().flat_map(|ring| assembly_of(ring, gcc));
        let assembly = objects::cached(&Vec::from_iter(assembly), &cache(project))?;
        let mut linker = Command::new(gcc.program);
        linker
            .args(PROCESSOR)
            .args(["-r", "-nostdlib", "-Wl,--gc-sections,--no-enum-size-warning"])
            // Where only some objects say so, the linker assumes the opposite.
            .arg("-Wl,-z,noexecstack")
            .args(roots.iter().map(|name| format!("-Wl,--undefined={name}")))
            .args(assembly.iter().map(|object| &object.path))
            .arg("-Wl,--start-group")
            .args(&self.archives)
            .args(["-Wl,--end-group", "-o"])
            .arg(out);
        process::run(&mut linker).map(drop)
    }
}

fn cache(project: &Project) -> PathBuf {
    project.output_dir().join("c-objects")
}

/// The files for ARM that come with the source of `ring`. They ask nothing of Linux but its ABI.
fn assembly_of(ring: &Path, gcc: &Gcc) -> impl Iterator<Item = Unit> {
    let flags = PROCESSOR.iter().chain(&["-Iinclude", "-Ipregenerated"]).map(Into::into).collect();
    let unit = Unit { compiler: gcc.program, dir: ring.into(), file: PathBuf::new(), flags };
    let files = files::entries(ring.join("pregenerated")).into_iter();
    let for_arm = files.filter(|file| file.to_string_lossy().ends_with("-linux32.S"));
    for_arm.map(move |file| Unit { file, ..unit.clone() })
}

fn is_in_every_image(name: &str) -> bool {
    IN_EVERY_IMAGE.contains(&name) || name.starts_with("__aeabi_")
}

/// The names that the Rust in `library` uses, and that C may have.
fn missed_by_rust(library: &Path) -> Result<Vec<String>> {
    let bytes = files::read(library)?;
    let mut missed = BTreeSet::new();
    for member in ArchiveFile::parse(&*bytes)?.members() {
        let member = member?;
        if member.name().starts_with(CRATE.as_bytes()) {
            missed.extend(undefined_in(&Elf::parse(member.data(&*bytes)?)?));
        }
    }
    // Such names are the linker script's and the kernel's.
    let is_ours = |name: &str| name.starts_with("__") || name.starts_with("PEPITA_");
    Ok(missed.into_iter().filter(|name| !is_in_every_image(name) && !is_ours(name)).collect())
}

fn undefined_in(elf: &Elf) -> BTreeSet<String> {
    let undefined = elf.symbols().filter(ObjectSymbol::is_undefined);
    undefined.filter_map(|symbol| symbol.name().ok().map(String::from)).collect()
}

fn needs_library(object: &Path, roots: &[String]) -> Result<bool> {
    let bytes = files::read(object)?;
    let elf = Elf::parse(&*bytes)?;
    let needs_start_up = |name: &str| NEED_START_UP.iter().any(|start| name.starts_with(start));
    let undefined = undefined_in(&elf);
    Ok(elf.sections().any(|section| section.name().is_ok_and(needs_start_up))
        || roots.iter().any(|root| undefined.contains(root))
        || !uses_of(&elf).iter().all(|name| is_in_every_image(name)))
}

/// The names that its code and its data refer to, and that it does not have.
fn uses_of(elf: &Elf) -> BTreeSet<String> {
    let loaded = elf.sections().filter(|it| !it.name().is_ok_and(|it| it.starts_with(".debug")));
    let name_of = |(_, relocation): (u64, object::Relocation)| {
        let object::RelocationTarget::Symbol(index) = relocation.target() else { return None };
        let symbol = elf.symbol_by_index(index).ok().filter(ObjectSymbol::is_undefined)?;
        symbol.name().ok().map(String::from)
    };
    loaded.flat_map(|section| section.relocations()).filter_map(name_of).collect()
}

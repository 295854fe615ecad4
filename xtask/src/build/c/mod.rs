//! Turns each application in C or C++ into one object for the image's link.
//!
//! The object has the application, the glue in `kernel/libc` and what they use of
//! picolibc. All its names are then made local, so two applications may both
//! define `main`, and each has its own `atexit` list, streams and environment.

mod blame;
mod cpp;
mod crates;
mod database;
mod formats;
mod headers;
mod missing;
mod objects;
mod offer;
mod program;
pub mod protected;

pub use cpp::image_options;
pub use crates::Native;
pub use formats::ONLY_WARN as ONLY_WARN_OF_FORMATS;
pub use headers::lint as lint_headers;
pub use missing::explain;
pub use offer::{offer_compiler, with_compiler};
pub use program::symbol;

use super::Lacking;
use crate::board::Board;
use crate::config::{COptions, Settings, Source, c_files, c_sources, has_cpp, is_cpp};
use crate::host::files;
use crate::host::project::Project;
use crate::host::{process, progress};
use crate::setup::{self, Gcc, OBJCOPY, PICOLIBC_ALIAS, PROCESSOR};
use anyhow::{Context, Result};
use objects::{Object, Unit};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

const CODE: [&str; 7] = [
    "-marm",
    "-g",
    "-ffunction-sections",
    "-fdata-sections",
    // A frame of any size then touches the gap under its stack.
    "-fstack-clash-protection",
    "-ftls-model=local-exec",
    "-Wall",
];

/// Types as they are on a PC, where the program was tried: `char c = getchar()` sees
/// `EOF`, and `scanf("%d")` can fill an `enum`.
const PC_TYPES: [&str; 4] = ["-fsigned-char", "-fno-short-enums", "-include", "bits/pc_types.h"];

/// Most C is tried without optimisation, and much relies on that: delay loops, a
/// flag that is not `volatile`, a race shown on purpose. `-Og` keeps them all.
const APPLICATION_LEVEL: &str = "-Og";

/// For a lint. Its object is not used, so debug information would only take time.
const STRICT: [&str; 4] = ["-Wextra", "-Werror", APPLICATION_LEVEL, "-g0"];

/// Calls into picolibc that go through the glue's `__wrap_NAME` first.
const WRAPPED: [&str; 7] =
    ["vfprintf", "vfscanf", "strftime", "gmtime_r", "localtime_r", "mktime", "timegm"];
/// Names that all applications share with the kernel. The link keeps one of each.
const SHARED: [&str; 2] = ["errno", "__pepita_set_errno"];

#[derive(Clone, Default)]
pub struct Built {
    pub objects: Vec<PathBuf>,
    pub warnings: String,
    pub(super) units: Vec<Unit>,
}

impl Built {
    /// Tells editors how each file is compiled, in `dir/compile_commands.json`.
    pub fn write_database(&self, dir: &Path) -> Result<()> {
        database::update(dir, &self.units)
    }
}

/// Builds the C applications of `settings` into `scratch`.
pub fn build(project: &Project, settings: &Settings, scratch: &Path) -> Result<Built> {
    let mut built = Built::default();
    for (index, app) in settings.apps.iter().enumerate() {
        let Source::C(source) = &app.source else { continue };
        let own = c_sources(source)?.into_iter();
        let gcc = setup::gcc(project)?;
        let for_cpp = has_cpp(source).then(|| setup::libstdcxx(project)).transpose()?;
        let own = own.map(|file| match &for_cpp {
            Some(library) => cpp::adapt(project, library, unit(project, gcc, file)),
            None => unit(project, gcc, file),
        });
        let own = Vec::from_iter(own.map(|it| with_options(it, settings.board, source, &app.c)));
        let glue = c_files(&glue_dir(project)).into_iter();
        let glue = glue.map(|file| glue_unit(project, gcc, file));
        let units: Vec<_> = own.iter().cloned().chain(glue).collect();
        let lacking = |error: anyhow::Error| {
            Lacking::in_c(settings.board, &error.to_string()).map_or(error, Into::into)
        };
        let cache = project.output_dir().join("c-objects");
        progress::doing(format!("compiling the C of {}", app.name));
        let mut objects = objects::cached(&units, &cache).map_err(lacking)?;
        let mut cpp_options = None;
        if let Some(library) = &for_cpp {
            let archive = scratch.join(format!("glue{index}.a"));
            let glue = cpp::glue(project, gcc, library, &cache, &archive)?;
            objects.extend(glue.objects);
            cpp_options = Some(glue.options);
        }

        let description = scratch.join(format!("program{index}.c"));
        let text = program::describe(app, index) + &program::wiring(&settings.c_devices);
        files::update(&description, text)?;
        let mut unit = glue_unit(project, gcc, description);
        // The scratch folder's name must not reach the image.
        unit.flags.push("-g0".into());
        objects.push(unit.compile_to(scratch.join(format!("program{index}.o")))?);

        let ending = if for_cpp.is_some() { cpp::JOINED_ENDING } else { ".o" };
        let joined = scratch.join(format!("application{index}{ending}"));
        join(project, gcc, cpp_options, &objects, &[&symbol(index)], &joined)
            .with_context(|| format!("cannot link the application {}", source.display()))?;
        if for_cpp.is_some() {
            cpp::refuse_filesystem(&joined)?;
        }
        built.objects.push(joined);
        built.warnings.extend(objects.into_iter().map(|object| object.warnings));
        built.units.extend(own);
    }
    Ok(built)
}

/// Compiles `file` as the glue is, with every warning an error.
pub fn lint(project: &Project, file: &Path) -> Result<()> {
    let mut unit = glue_unit(project, setup::gcc(project)?, file.into());
    if is_cpp(file) {
        unit = cpp::adapt(project, &setup::libstdcxx(project)?, unit);
    }
    objects::cached(&[strict(unit)?], &project.output_dir().join("c-objects")).map(drop)
}

fn strict(mut unit: Unit) -> Result<Unit> {
    // Warnings in a system header are hidden, so here ours are not such.
    let ours = unit.flags.iter().position(|flag| flag == "-isystem").context("no headers")?;
    unit.flags[ours] = "-I".into();
    unit.flags.extend(STRICT.map(OsString::from));
    Ok(unit)
}

fn glue_dir(project: &Project) -> PathBuf {
    project.kernel_dir().join("libc")
}

fn unit(project: &Project, gcc: &Gcc, file: PathBuf) -> Unit {
    let mut flags: Vec<_> =
        PROCESSOR.iter().chain(&CODE).chain(&PC_TYPES).map(OsString::from).collect();
    flags.extend(prefix_maps(project));
    let library = &gcc.library.include_dir;
    let alias = format!("-ffile-prefix-map={}={PICOLIBC_ALIAS}/libc/include", library.display());
    flags.extend([alias.into(), "-nostdinc".into()]);
    let ours = project.kernel_dir().join("include");
    for dir in [&ours, library].into_iter().chain(&gcc.include_dirs) {
        flags.extend(["-isystem".into(), dir.into()]);
    }
    Unit { compiler: gcc.program, dir: project.root.clone(), file, flags }
}

/// With these, the image is the same wherever the checkout is.
fn prefix_maps(project: &Project) -> impl Iterator<Item = OsString> {
    let own = Some(project.home()).filter(|_| !project.is_checkout());
    let dirs = own.into_iter().chain([project.root.as_path()]).map(Path::display);
    let maps = dirs.flat_map(|dir| [format!("{dir}=."), format!("{dir}/=")]);
    maps.map(|map| format!("-ffile-prefix-map={map}").into())
}

fn glue_unit(project: &Project, gcc: &Gcc, file: PathBuf) -> Unit {
    let mut unit = unit(project, gcc, file);
    // GCC would turn a function of the library into a call to itself.
    unit.flags.extend(["-Os".into(), "-fno-builtin".into(), "-I".into(), glue_dir(project).into()]);
    // Smaller, and what the kernel and the library are.
    unit.flags.push("-mthumb".into());
    unit
}

/// `unit` as a file of the application at `source`.
fn with_options(mut unit: Unit, board: &Board, source: &Path, options: &COptions) -> Unit {
    let own_dirs = [source.to_owned(), source.join("include")];
    for dir in options.include.iter().chain(own_dirs.iter().filter(|dir| dir.is_dir())) {
        unit.flags.extend(["-I".into(), dir.into()]);
    }
    unit.flags.push(format!("-D{}", board.c_macro()).into());
    unit.flags.extend(options.defines.iter().map(|define| format!("-D{define}").into()));
    unit.flags.push(APPLICATION_LEVEL.into());
    // One list serves both languages, and may name a standard for each.
    let is_cpp = is_cpp(&unit.file);
    let applies = |flag: &&String| !flag.starts_with("-std=") || flag.contains("++") == is_cpp;
    unit.flags.extend(options.flags.iter().filter(applies).map(OsString::from));
    unit
}

/// Links `objects` with the C library, keeping what `roots` reach and hiding all else.
fn join(
    project: &Project,
    gcc: &Gcc,
    cpp_options: Option<Vec<OsString>>,
    objects: &[Object],
    roots: &[&str],
    joined: &Path,
) -> Result<()> {
    let for_language = cpp_options
        .unwrap_or_else(|| vec!["-T".into(), glue_dir(project).join("no_exceptions.ld").into()]);
    let mut linker = Command::new(gcc.program);
    linker
        .args(PROCESSOR)
        .args(["-marm", "-r", "-nostdlib", "-Wl,-d,--gc-sections", "-T"])
        .arg(glue_dir(project).join("application.ld"))
        .args(roots.iter().chain(&SHARED).map(|name| format!("-Wl,--undefined={name}")))
        .arg("-Wl,--no-enum-size-warning,-z,noexecstack")
        .args(WRAPPED.iter().chain(missing::REFUSED).map(|name| format!("-Wl,--wrap={name}")))
        .args(objects.iter().map(|object| &object.path))
        .arg("-Wl,--start-group")
        .arg(&gcc.library.archive)
        .args(for_language)
        .args(["-lgcc", "-Wl,--end-group", "-o"])
        .arg(joined);
    process::run(&mut linker)?;

    let mut objcopy = Command::new(OBJCOPY);
    objcopy
        .args(roots.iter().chain(&SHARED).map(|name| format!("--keep-global-symbol={name}")))
        .args(SHARED.map(|name| format!("--weaken-symbol={name}")));
    process::run(objcopy.arg(joined)).map(drop)
}

//! Gives an image its root, and tells the kernel which programs of that to start.
//!
//! Those, and the board's addresses, are described in an object of their own and not in the image's
//! crate, so that going from one program to another optimises nothing.

use super::c::{self, protected};
use super::library::Library;
use super::{Image, Lacking, ROOT_NAME, shelf, uimage, workspace};
use crate::config::{self, App, HEAP_BESIDE_PROCESSES, Program, Settings};
use crate::debug::Elf;
use crate::document::size::{MIB, show};
use crate::host::project::Project;
use crate::host::{files, process, progress};
use crate::root::{self, Recipe};
use crate::setup;
use crate::signing::format::STAMP;
use anyhow::{Context, Result, anyhow, ensure};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

/// The name by which the kernel finds the image's `index`th application.
pub fn symbol(index: usize) -> String {
    format!("__pepita_program_{index}")
}

const IS_INPUT_PIPED: &str = "__PEPITA_IS_INPUT_PIPED";

impl Image {
    /// Gives its first process a pipe as input in place of a terminal. That is for one run, so
    /// what the build has left for the user stays as it is.
    pub fn pipe_input(&self) -> Result<()> {
        let mut bytes = files::read(&self.elf)?;
        let elf = Elf::parse(&bytes)?;
        let Some(place) = elf.address_of(IS_INPUT_PIPED).and_then(|it| elf.offset_of(it)) else {
            return Ok(());
        };
        bytes[place] = true.into();
        files::update(&self.elf, bytes)?;
        uimage::wrap(self.board, &self.elf, &self.uimage)
    }
}

#[derive(Clone)]
pub struct Root {
    pub path: PathBuf,
    pub c: c::Built,
    /// A static for each application that is a process, and for any stamp.
    statics: String,
}

impl Root {
    /// Its files last as long as the folder `scratch`.
    pub fn make(project: &Project, settings: &Settings, scratch: &Path) -> Result<Root> {
        if let Some(lacking) = Lacking::processes(settings) {
            return Err(lacking.into());
        }
        // The configuration could not know that linked code starts processes.
        let ([cause, fix], stack) = (config::STACK_TOO_SMALL, settings.kernel.stack_size);
        ensure!(config::LEAST_STACK_FOR_PROCESSES <= stack.into(), "{cause}\n  = help: {fix}");
        let (mut c, dir) = (c::Built::default(), scratch.join("programs"));
        let mut programs = Vec::new();
        let started = settings.apps.iter().filter_map(|it| Some((it.source.program()?, Some(it))));
        for (program, app) in started.chain(settings.linux.programs.iter().map(|it| (it, None))) {
            let name = file_name(program, app);
            let file = match program {
                Program::InRoot { .. } => continue,
                Program::File(file) => file.clone(),
                Program::C(source) => {
                    let (options, file) = (app.map(|app| app.c.clone()), dir.join(&name));
                    files::create_dir(&dir)?;
                    let options = options.unwrap_or_default();
                    protected::build(project, settings.board, source, &options, &file, &mut c)?;
                    file
                }
            };
            programs.push(root::Program { name, file });
        }
        progress::doing("making the root");
        let (packages, overlay) = (settings.linux.packages.clone(), settings.linux.root.clone());
        let lock = settings.linux.lock.clone();
        let root = root::build(project, &Recipe { packages, lock, overlay, programs })?;
        let path = scratch.join(ROOT_NAME);
        let _ = fs::remove_file(&path);
        let stamp = match settings.update {
            Some(_) => copy_with_stamp(root.image(), &path)?,
            None => shelf::share(root.image(), &path).map(|()| String::new())?,
        };
        let statics =
            settings.apps.iter().enumerate().map(|(index, app)| describe(index, app, &root));
        let statics = statics.chain([Ok(stamp)]);
        Ok(Root { path, c, statics: statics.collect::<Result<_>>()? })
    }

    /// The object with the descriptions, and on a board without a card with the root itself.
    pub fn object(
        &self,
        project: &Project,
        settings: &Settings,
        library: &Library,
    ) -> Result<PathBuf> {
        let dir = self.path.parent().context("the root has no folder")?;
        let crates = library.kernel.parent().context("the kernel has no folder")?;
        let mut code =
            format!("#![no_std]\n{}{}", self.statics, workspace::addresses(&settings.net));
        code += &format!("#[unsafe(no_mangle)]\nstatic {IS_INPUT_PIPED}: bool = false;\n");
        if !settings.board.has_card() {
            code += &ROOT_IN_IMAGE.replace("FILE", ROOT_NAME);
        }
        files::update(&dir.join("programs.rs"), code)?;
        let mut rustc = setup::toolchain(project)?.reproducible_rustc(project, dir, false);
        rustc.args(["--edition=2024", "--crate-type=lib", "--emit=obj"]);
        rustc.arg(format!("-Ldependency={}", crates.display()));
        rustc.arg(format!("--extern=pepita={}", library.kernel.display()));
        process::run(rustc.arg("programs.rs"))?;
        Ok(dir.join("programs.o"))
    }
}

/// Copies a root and marks it with its hash, by which a kernel tells it from the other slot's.
/// Returns the static that gives the kernel the same.
fn copy_with_stamp(root: &Path, copy: &Path) -> Result<String> {
    let stamp = setup::sha256_of_each(&[root])?.concat();
    let write = || {
        fs::copy(root, copy)?;
        fs::File::options().write(true).open(copy)?.write_all(stamp.as_bytes())
    };
    write().with_context(|| format!("cannot write {}", copy.display()))?;
    Ok(format!("#[unsafe(no_mangle)]\nstatic __PEPITA_ROOT_STAMP: [u8; {STAMP}] = *b{stamp:?};\n"))
}

/// Checks what only the link shows: that the image leaves room for the memory of processes.
pub fn check_ram(settings: &Settings, elf: &Path) -> Result<()> {
    let used = Elf::parse(&files::read(elf)?)?.address_of("__free_ram").context("it has no end")?;
    let video = if settings.has_hdmi() { crate::config::VIDEO_RAM } else { 0 };
    let left =
        u64::from(settings.board.ram_end - used).saturating_sub(HEAP_BESIDE_PROCESSES + video);
    ensure!(
        u64::from(settings.linux.memory) <= left,
        "processes are to have {}, but the image and its stacks leave {}\n  \
         = help: lower `memory` under [linux] in config.toml",
        show(settings.linux.memory),
        show(left / MIB * MIB)
    );
    Ok(())
}

const ROOT_IN_IMAGE: &str = r#"core::arch::global_asm!(
    ".section .rodata.root, \"a\"",
    ".global __root_start, __root_end",
    ".balign 4",
    "__root_start: .incbin \"FILE\"",
    "__root_end:",
);
"#;

/// What `program` is called in the root.
fn file_name(program: &Program, app: Option<&App>) -> String {
    let name = match (program, app) {
        (Program::File(path), _) => path.file_name(),
        (Program::C(path), None) => path.file_stem(),
        (_, app) => app.map(|app| app.name.as_ref()),
    };
    name.unwrap_or_default().to_string_lossy().into()
}

/// Nothing, if `app` is linked.
fn describe(index: usize, app: &App, root: &root::Root) -> Result<String> {
    let App { name, priority, affinity, restart, .. } = app;
    let (path, first) = match app.source.program() {
        None => return Ok(String::new()),
        Some(Program::InRoot { name, place }) => {
            let located = |error| {
                let text = format!("{error:#}\n");
                anyhow!("{}", text.replacen('\n', &format!("\n --> {place}\n"), 1).trim_end())
            };
            (root.find_program(name).map_err(located)?, name.clone())
        }
        Some(program) => {
            let path =
                root::Program { name: file_name(program, Some(app)), file: "".into() }.path();
            (path.clone(), path)
        }
    };
    let args = Vec::from_iter([first].into_iter().chain(app.args.clone()));
    ensure!(!args.concat().contains('\0'), "an argument of `{name}` has a NUL, which would end it");
    Ok(format!(
        "#[unsafe(no_mangle)]\n\
         static {}: pepita::__private::LinuxProgram = pepita::__private::LinuxProgram {{\n\
         name: {name:?}, path: {path:?}, args: &{args:?},\n\
         priority: {priority:?}, cores: {affinity}, restart: {restart},\n\
         is_input_piped: &{IS_INPUT_PIPED},\n}};\n",
        symbol(index)
    ))
}

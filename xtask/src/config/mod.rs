//! Reads `config.toml` and the flags that override it.
//!
//! `file` checks each key by itself. This module then applies the flags,
//! finds the applications and checks that the whole fits on the board.

mod apps;
mod asked;
mod c;
mod c_devices;
mod file;
mod hdmi;
mod limits;
mod linux;
mod net;
mod own_app;
mod process;
mod settings;
mod update;
mod usb;

pub use apps::examples;
pub use asked::features_asked_in;
pub use c::{COptions, c_files, c_sources, has_cpp, is_cpp};
pub use c_devices::CDevices;
pub use hdmi::VIDEO_RAM;
pub use limits::{
    DEFAULT_GUARD, HEAP_BESIDE_PROCESSES, LEAST_STACK_FOR_PROCESSES, OTHER_STACKS, STACK_ADDRESSES,
    STACK_TOO_SMALL,
};
pub use linux::Linux;
pub use net::{Net, same_network};
pub use own_app::own_app;
pub use settings::{App, HDMI, Kernel, Program, Settings, Source, TestKind, Tests, USB};
pub use update::Update;
pub use usb::Usb;

use crate::board::{self, Board};
use crate::document::{Document, Located, suggest};
use crate::host::{Project, installed};
use crate::workbench::Plan;
use anyhow::{Result, bail};
use file::File;
use std::path::{self, Path, PathBuf};

// What the command line says, which wins over `config.toml`. The comments are the text of `--help`.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Overrides {
    /// Names under apps/, or paths to a crate, a .rs file, a .c file, a folder of C files or an ARM Linux executable
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub apps: Option<Vec<String>>,
    /// Start this program of the root, a path or a name on PATH, as the first application
    #[arg(long, value_name = "PROGRAM")]
    pub exec: Option<String>,
    /// Put these Debian armhf packages in the root, with all that they need
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub packages: Option<Vec<String>>,
    /// Lay this folder over the root, with its links and modes
    #[arg(long, value_name = "DIR")]
    pub root: Option<PathBuf>,
    /// The board to build for: orangepi-pc, raspi2b or virt
    #[arg(long)]
    pub board: Option<String>,
    /// How many cores run threads
    #[arg(long, value_name = "N")]
    pub cores: Option<u32>,
    /// Read FILE instead of config.toml
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[arg(skip)]
    pub args: Option<Vec<String>>,
    /// As if the first application had `protected = true`.
    #[arg(skip)]
    pub protect_first: bool,
}

/// The settings from the flags and the file that they name, or the project's.
pub fn load(project: &Project, overrides: &Overrides) -> Result<Settings> {
    let default = project.home().join("config.toml");
    let document = match &overrides.config {
        Some(path) if path.is_dir() => {
            let path = path.display();
            bail!("{path} is a folder\n  = help: give --config a file, such as config.toml")
        }
        Some(path) => Document::read(path)?,
        None if default.exists() => Document::read(&default)?,
        None if overrides.apps.is_none() && overrides.exec.is_none() && !project.has_home() => {
            bail!(installed::NO_PROJECT)
        }
        None => Document::new(&default, ""),
    };
    let mut settings = resolve(project, &document, overrides)?;
    let file = path::absolute(overrides.config.as_ref().unwrap_or(&default))?;
    // A pipe has no place for one.
    let is_the_files = overrides.packages.is_none() && file.is_file();
    settings.linux.lock = is_the_files.then(|| file.with_extension("lock"));
    Ok(settings)
}

/// As [`load`], with `document` as the file.
pub fn resolve(project: &Project, document: &Document, overrides: &Overrides) -> Result<Settings> {
    let mut file = File::parse(document)?;
    if let Some(name) = &overrides.board {
        file.board = Located::from_flag("--board", name.clone());
    }
    if let Some(cores) = overrides.cores {
        file.kernel.cores = Located::from_flag("--cores", cores);
    }
    let board = find_board(&file.board)?;
    let update = Update::for_board(file.update.take(), board)?;
    let usb = file.usb.take();
    file.linux.apply_flags(overrides.packages.as_deref(), overrides.root.as_deref())?;
    let chosen = apps::choose(project, document, &file, overrides)?;
    // Asking for one of these features stands for its empty section.
    let mut asked = asked::by_any(&chosen);
    let asked_usb = asked.remove(USB).map(|origin| Located { value: Usb::default(), origin });
    let usb = Usb::for_board(usb.or(asked_usb), board)?;
    let has_hdmi = hdmi::for_board(file.hdmi.as_ref().or(asked.get(HDMI)), board)?;
    let room = limits::check(board, &file.kernel, &chosen, has_hdmi, usb.is_some())?;
    limits::check_processes(board, &file.kernel, &file.linux, &chosen, &room)?;

    let kernel = file.kernel.settings(update.is_some())?;
    let keeps_crashes = file.kernel.keep_crashes.value;
    let apps = chosen.into_iter().map(apps::Chosen::into_app);
    let mut apps = apps.collect::<Result<Vec<_>>>()?;
    if let (Some(first), Some(args)) = (apps.first_mut(), &overrides.args) {
        first.args.clone_from(args);
    }
    Ok(Settings {
        board,
        kernel,
        apps,
        c_devices: file.c_devices,
        net: file.net,
        linux: file.linux.settings(board, &room)?,
        update,
        features: ["files", "resets"]
            .into_iter()
            .filter(|_| keeps_crashes)
            .chain(has_hdmi.then_some(HDMI))
            .chain(usb.is_some().then_some(USB))
            .collect(),
        workbench: Plan::with_usb(document, usb.is_some())?,
        usb: usb.unwrap_or_default(),
    })
}

/// Checks a file without looking for the applications that it names.
pub fn check(document: &Document) -> Result<()> {
    let file = File::parse(document)?;
    Plan::read(document)?;
    let board = find_board(&file.board)?;
    let has_hdmi = hdmi::for_board(file.hdmi.as_ref(), board)?;
    let has_usb = Usb::for_board(file.usb, board)?.is_some();
    let room = limits::check(board, &file.kernel, &[], has_hdmi, has_usb)?;
    limits::check_processes(board, &file.kernel, &file.linux, &[], &room)?;
    file.kernel.settings(Update::for_board(file.update, board)?.is_some()).map(drop)
}

/// The C or the executable at `path`, which starts from `base`, as a program for the root.
pub fn find_program(project: &Project, base: &Path, path: &Located<String>) -> Result<Program> {
    match apps::find(project, base, path)? {
        Source::C(path) => Ok(Program::C(path)),
        Source::Linux(program) => Ok(program),
        _ => Err(path.origin.error("Rust is not built for Linux", "give C, or an executable")),
    }
}

pub fn find_board(name: &Located<String>) -> Result<&'static Board> {
    let found = board::ALL.iter().find(|board| board.name == name.value);
    found.ok_or_else(|| {
        let names: Vec<_> = board::ALL.iter().map(|board| board.name).collect();
        let cause = format!("unknown board `{}`", name.value);
        name.origin.error(cause, suggest(&name.value, &names))
    })
}

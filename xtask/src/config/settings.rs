//! What to build, with every default filled in and every value checked.

use super::{CDevices, COptions, Linux, Net, Update, Usb};
use crate::board::Board;
use crate::workbench::Plan;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The feature that `[usb]` turns on.
pub const USB: &str = "usb";
/// The feature that `[hdmi]` turns on.
pub const HDMI: &str = "hdmi";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub board: &'static Board,
    pub kernel: Kernel,
    pub apps: Vec<App>,
    pub c_devices: CDevices,
    pub net: Net,
    pub linux: Linux,
    pub update: Option<Update>,
    pub usb: Usb,
    /// Features of the kernel to start from. The build adds those that the applications need.
    pub features: BTreeSet<&'static str>,
    /// What the emulated board is wired to, which does not change the image.
    pub workbench: Plan,
}

impl Settings {
    /// Whether the image has a root, whatever its linked applications call.
    pub fn wants_linux(&self) -> bool {
        self.linux.is_wanted || self.programs().next().is_some()
    }

    pub fn has_usb(&self) -> bool {
        self.features.contains(USB)
    }

    pub fn has_hdmi(&self) -> bool {
        self.features.contains(HDMI)
    }

    /// The first application is the one that the keyboard is taken to be for.
    pub fn starts_with_a_process(&self) -> bool {
        self.apps.first().is_some_and(|app| app.source.program().is_some())
    }

    /// Those of the applications that are processes, then the others for the root.
    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        self.apps.iter().filter_map(|app| app.source.program()).chain(&self.linux.programs)
    }

    pub fn gives_same_image(&self, other: &Settings) -> bool {
        *self == Settings { workbench: self.workbench.clone(), ..other.clone() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Kernel {
    pub cores: u32,
    /// The core that runs only the threads that ask for it.
    pub real_time_core: Option<u32>,
    pub quantum_ms: u32,
    pub max_threads: u32,
    /// In bytes, a multiple of 4K.
    pub stack_size: u32,
    pub trace_scheduler: bool,
    /// Record events for `qemu --trace`.
    pub trace: bool,
    pub panic_text: bool,
    pub detect_deadlocks: bool,
    /// The seed of random preemption.
    pub shuffle: Option<u32>,
    pub reboot_on_crash: bool,
    /// `None` leaves it to the number of cores.
    pub limit_temperature: Option<bool>,
    /// The variant of `log::LevelFilter` to start with. `None` leaves the logger to an application.
    pub log: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct App {
    pub name: String,
    pub source: Source,
    /// Without one, a linked application has 0, and a process is below that.
    pub priority: Option<u8>,
    /// The cores that it may use, with core 0 in bit 0.
    pub affinity: u8,
    /// In bytes, a multiple of 4K.
    pub stack_size: u32,
    /// Without the application's name.
    pub args: Vec<String>,
    /// Start the process again when it fails.
    pub restart: bool,
    pub c: COptions,
}

/// Where an application's code is. Paths are absolute.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// A folder with a `Cargo.toml`.
    Crate(PathBuf),
    /// A single `.rs` file.
    RustFile(PathBuf),
    /// A `.c` file, or a folder of them.
    C(PathBuf),
    Tests(Tests),
    /// It is not linked, and runs as a process.
    Linux(Program),
}

/// Where a process's program comes from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    /// An executable or a script.
    File(PathBuf),
    /// A `.c` file, or a folder of them, to be built for Linux.
    C(PathBuf),
    /// A path in the root or a name on its `PATH`, and where the user wrote that.
    InRoot { name: String, place: String },
}

/// Code that tests a crate, and so may use it and its dependencies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tests {
    /// The crate's folder.
    pub of: PathBuf,
    pub file: PathBuf,
    pub kind: TestKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TestKind {
    /// The crate itself, with its `#[test]`s.
    Unit,
    /// A file of `#[test]`s.
    Integration,
    /// A file with a `main`.
    Program,
}

impl Source {
    /// What the user named.
    pub fn path(&self) -> &Path {
        match self {
            Self::Crate(path) | Self::RustFile(path) | Self::C(path) => path,
            Self::Tests(tests) => &tests.file,
            Self::Linux(Program::File(path) | Program::C(path)) => path,
            Self::Linux(Program::InRoot { name, .. }) => Path::new(name),
        }
    }

    /// The folder of the crate whose dependencies it has.
    pub fn crate_dir(&self) -> Option<&Path> {
        match self {
            Self::Crate(dir) | Self::Tests(Tests { of: dir, .. }) => Some(dir),
            _ => None,
        }
    }

    /// Whether it has `#[test]`s in place of a `main`.
    pub fn needs_harness(&self) -> bool {
        matches!(self, Self::Tests(tests) if tests.kind != TestKind::Program)
    }

    pub fn program(&self) -> Option<&Program> {
        let Self::Linux(program) = self else { return None };
        Some(program)
    }

    /// Whether it is C that is linked.
    pub fn is_c(&self) -> bool {
        matches!(self, Self::C(_))
    }
}

//! How a file is opened.

use super::{Drive, Error, File, Result};
use crate::sched;

/// The choices of [`File::options`], as in `std`. All start as `false`.
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub(crate) read: bool,
    pub(crate) write: bool,
    pub(crate) append: bool,
    pub(crate) truncate: bool,
    pub(crate) create: bool,
    pub(crate) create_new: bool,
    /// Sync after each write.
    pub(crate) synchronous: bool,
    /// Make a file with no name, whatever the path.
    pub(crate) temporary: bool,
    /// Keep the old contents unless the new are synced.
    pub(crate) whole: bool,
    pub(crate) directories: Directories,
    /// Write even to a file that is marked read-only, as root does on Linux.
    #[cfg(feature = "linux")]
    pub(crate) as_root: bool,
}

/// The thread that opens a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Opener {
    pub app: u16,
    pub thread: usize,
}

impl Opener {
    pub fn current() -> Self {
        Self { app: sched::current().app.get(), thread: sched::current().slot() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Directories {
    #[default]
    Refused,
    Allowed,
    Only,
}

macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(&mut self, $name: bool) -> &mut Self {
            self.$name = $name;
            self
        }
    )*};
}

impl OpenOptions {
    pub(crate) const READ: Self = Self {
        read: true,
        write: false,
        append: false,
        truncate: false,
        create: false,
        create_new: false,
        synchronous: false,
        temporary: false,
        whole: false,
        directories: Directories::Refused,
        #[cfg(feature = "linux")]
        as_root: false,
    };
    pub(crate) const REPLACE: Self =
        Self { read: false, write: true, create: true, truncate: true, whole: true, ..Self::READ };

    /// With nothing chosen.
    pub fn new() -> Self {
        Self::default()
    }

    choices! {
        /// Allows reading.
        read,
        /// Allows writing.
        write,
        /// Allows writing, and sends each write to the end of the file.
        append,
        /// Empties the file, as [`File::create`] does.
        truncate,
        /// Makes the file if it is missing.
        create,
        /// Makes the file, and fails if it exists.
        create_new,
    }

    /// Opens the file, for the calling thread's application.
    pub fn open(&self, path: impl AsRef<str>) -> Result<File> {
        let changes = self.truncate || self.create || self.create_new;
        if !self.writes() && (changes || !self.read) {
            return Err(Error::BAD_OPTIONS);
        }
        self.open_unchecked(path.as_ref())
    }

    pub(crate) fn open_unchecked(&self, path: &str) -> Result<File> {
        let (drive, path) = Drive::of(path);
        drive.with(|volume| volume.open(path, self, Opener::current())).map(File)
    }

    pub(crate) fn writes(&self) -> bool {
        self.write || self.append
    }

    pub(crate) fn needs_writable(&self) -> bool {
        #[cfg(feature = "linux")]
        if self.as_root {
            return false;
        }
        self.writes()
    }

    pub(crate) fn may_change(&self) -> bool {
        self.writes() || self.create
    }
}

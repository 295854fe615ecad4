//! How a file is opened.

use super::{Error, File, Result, with};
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
    /// Remove the file when it is closed.
    pub(crate) temporary: bool,
    pub(crate) directories: Directories,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Directories {
    #[default]
    Refused,
    #[allow(dead_code, reason = "only C opens either kind")]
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
        directories: Directories::Refused,
    };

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
        /// Empties the file.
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
        with(|volume| volume.open(path, self, sched::current().app.get())).map(File)
    }

    pub(crate) fn writes(&self) -> bool {
        self.write || self.append
    }
}

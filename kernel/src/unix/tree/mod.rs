//! The tree of files: the card is its root, and the devices are mounted at `/dev`. The stick
//! is at `/usb`, where `fs` puts it.
//!
//! A mount takes nothing from a card that has a folder of its name. It hides only its own files,
//! and only from a path that starts with a slash or in the mount: `dev/log` is always the card's.

mod card;
mod devices;
mod path;

#[cfg(feature = "linux")]
pub use card::Stored as StoredFile;
pub use card::{sync, unwatch};
#[cfg(feature = "linux")]
pub use devices::open_source;
pub use path::join;

use super::description::Reference;
use super::file::{File, Home};
use super::{Application, Errno, Flags, Result, Stat};
use crate::fs::Drive;
use alloc::boxed::Box;
use alloc::string::String;

/// In bytes.
#[derive(Default)]
pub struct Space {
    pub block: u32,
    pub total: u64,
    pub free: u64,
}

pub enum Change<'call> {
    CreateDirectory,
    RemoveDirectory,
    RemoveFile,
    RenameTo(&'call str),
    SetLength(u64),
    /// In seconds since 1970.
    SetModified(u64),
}

/// Its paths start in its own root, which is the empty one. A directory's may end in a slash.
trait FileSystem: Sync {
    fn open(&self, path: &str, flags: Flags) -> Result<Box<dyn File>>;

    fn stat(&self, path: &str) -> Result<Stat>;

    fn change(&self, path: &str, change: Change) -> Result;

    /// Unlike `stat`, it never complains on the console.
    fn has(&self, path: &str) -> bool;
}

struct Mount {
    at: &'static str,
    system: &'static dyn FileSystem,
}

static ROOT: Mount = Mount { at: "", system: &card::Card };
static MOUNTS: [Mount; 1] = [Mount { at: "/dev", system: &devices::Devices }];

/// Where a path leads.
pub struct Place {
    mount: &'static Mount,
    whole: String,
}

impl Place {
    pub fn find(application: &Application, path: &str) -> Result<Self> {
        if path.is_empty() {
            return Err(Errno::ENOENT);
        }
        let is_absolute = path.starts_with('/');
        let directory = if is_absolute { String::new() } else { application.directory()? };
        let mut whole = join(&directory, path)?;
        let leads_into = |mount: &&Mount| {
            let may_enter = is_absolute || path::under(&directory, mount.at).is_some();
            path::under(&whole, mount.at).filter(|_| may_enter).is_some_and(|rest| {
                !rest.is_empty() && mount.system.has(rest) || !ROOT.system.has(mount.at)
            })
        };
        let mount = MOUNTS.iter().find(leads_into).unwrap_or(&ROOT);
        if (path.ends_with('/') || path::ends_in_dots(path)) && whole != "/" {
            whole.push('/');
        }
        Ok(Self { mount, whole })
    }

    /// From the root.
    pub fn path(&self) -> Result<String> {
        join("/", &self.whole)
    }

    fn rest(&self) -> &str {
        path::under(&self.whole, self.mount.at).unwrap_or_default()
    }

    pub fn stat(&self) -> Result<Stat> {
        self.mount.system.stat(self.rest())
    }
}

pub fn open(application: &Application, path: &str, flags: Flags) -> Result<i32> {
    let place = Place::find(application, path)?;
    application.check_room()?;
    application.add(place.mount.system.open(place.rest(), flags)?, flags)
}

#[cfg(feature = "linux")]
pub fn null() -> Result<Box<dyn File>> {
    open_source("null")
}

/// Opens a file on the card that has no name.
pub fn open_temporary(application: &Application) -> Result<i32> {
    application.add(card::temporary()?, Flags::READ_WRITE)
}

pub fn enter(application: &Application, path: &str) -> Result {
    let (place, flags) = (Place::find(application, path)?, Flags::READ | Flags::DIRECTORY);
    if place.whole == "/" {
        return application.set_directory(None);
    }
    application.enter(Reference::new(place.mount.system.open(place.rest(), flags)?, flags)?)
}

pub fn change(application: &Application, path: &str, change: Change) -> Result {
    let (mut place, target) = (Place::find(application, path)?, &mut None);
    let change = match change {
        Change::RemoveDirectory if path::ends_in_dots(path) => return Err(Errno::EINVAL),
        Change::RenameTo(to) if path::ends_in_dots(path) || path::ends_in_dots(to) => {
            return Err(Errno::EBUSY);
        }
        Change::RenameTo(to) => match target.insert(Place::find(application, to)?) {
            to if core::ptr::eq(to.mount, place.mount) => Change::RenameTo(to.rest()),
            _ => return Err(Errno::EXDEV),
        },
        // The card may have a folder of a mount's name.
        Change::CreateDirectory if place.rest().is_empty() => {
            place.mount = &ROOT;
            change
        }
        _ => change,
    };
    place.mount.system.change(place.rest(), change)
}

/// Of the file system whose files have this `st_dev`.
pub fn space(home: u8) -> Result<Space> {
    #[cfg(feature = "usb")]
    if home == Home::Stick as u8 {
        return card::space(Drive::Stick);
    }
    if home == Home::Card as u8 { card::space(Drive::Card) } else { Ok(Space::default()) }
}

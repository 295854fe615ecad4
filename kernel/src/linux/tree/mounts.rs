//! The file systems, and putting them together for the first process.

use super::node::New;
use super::place::Name;
use super::{Place, card, devices, generated, image, memory};
use crate::fs::Drive;
use crate::system::console::{self, Text};
use crate::threads::sync::Mutex;
use crate::unix::file::Home;
use crate::unix::{Errno, Kind, Result};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use linux_raw_sys::general::{
    EXFAT_SUPER_MAGIC, OVERLAYFS_SUPER_MAGIC, PROC_SUPER_MAGIC, SYSFS_MAGIC, TMPFS_MAGIC,
};

pub struct Mount {
    pub source: &'static str,
    pub at: &'static str,
    /// See [`Mount::kind`], and likewise for `magic`.
    pub(super) kind: &'static str,
    pub options: &'static str,
    /// The minor number of its `st_dev`.
    pub home: Home,
    pub(super) magic: u32,
    pub(super) room: fn() -> Result<Room>,
    /// Held while any of its names change.
    pub(super) names: Mutex<()>,
    /// Its changes do not last, and the console has yet to say so.
    pub(super) is_fleeting: AtomicBool,
    /// Why not, and what to do.
    pub(super) advice: &'static str,
}

/// What `statfs` tells.
#[derive(Default)]
pub struct Room {
    /// In bytes.
    pub block: u32,
    pub blocks: u64,
    pub free_blocks: u64,
    pub files: u32,
    pub free_files: u32,
}

impl Mount {
    pub(super) const fn in_memory(at: &'static str, home: Home) -> Self {
        Self {
            source: "tmpfs",
            at,
            kind: "tmpfs",
            options: "rw,noatime",
            home,
            magic: TMPFS_MAGIC,
            room: memory::room,
            names: Mutex::new(()),
            is_fleeting: AtomicBool::new(false),
            advice: "",
        }
    }

    /// The card or the stick, if it is one of them.
    pub(super) fn drive(&self) -> Option<Drive> {
        self.home.drive().filter(|_| card::IS_REAL)
    }

    /// That of a drive depends on what is in it now.
    pub fn kind(&self) -> &'static str {
        if self.drive().is_some_and(card::is_exfat) { "exfat" } else { self.kind }
    }

    pub(super) fn magic(&self) -> u32 {
        if self.drive().is_some_and(card::is_exfat) { EXFAT_SUPER_MAGIC } else { self.magic }
    }

    pub(super) fn is_nowhere(&self) -> bool {
        core::ptr::eq(self, &NOWHERE)
    }

    /// Its name in the folder that it is in.
    pub(super) fn name(&self) -> &'static [u8] {
        self.at.rsplit('/').next().unwrap_or_default().as_bytes()
    }

    #[cold]
    pub(super) fn warn_of(&self, place: &Place) {
        if self.is_fleeting.swap(false, Relaxed) {
            let path = place.path();
            let mut text = Text::new(console::queue);
            text.begin_warning().str("Pepita: the change to ");
            text.bytes(path.as_deref().unwrap_or(self.at.as_bytes())).str(" will not last: ");
            text.str(self.advice).str("\n").end_remark().finish();
        }
    }
}

pub static ROOT: Mount = Mount {
    source: "root",
    kind: "overlay",
    magic: OVERLAYFS_SUPER_MAGIC,
    room: image::room,
    is_fleeting: AtomicBool::new(true),
    advice: card::WHAT_LASTS,
    ..Mount::in_memory("/", Home::Root)
};
pub static DEVICES: Mount = Mount::in_memory("/dev", Home::Devices);
pub static PORTS: Mount = Mount::in_memory("/dev/port", Home::Devices);
pub static TEMPORARY: Mount = Mount::in_memory("/tmp", Home::Temporary);
pub static PROCESSES: Mount = Mount {
    source: "proc",
    kind: "proc",
    magic: PROC_SUPER_MAGIC,
    room: || Ok(Room::default()),
    ..Mount::in_memory("/proc", Home::Processes)
};
pub static SYSTEM: Mount = Mount {
    source: "sysfs",
    kind: "sysfs",
    magic: SYSFS_MAGIC,
    room: || Ok(Room::default()),
    ..Mount::in_memory("/sys", Home::System)
};
/// Of pipes and sockets.
pub static NOWHERE: Mount = Mount {
    magic: u32::from_be_bytes(*b"PIPE"),
    room: || Ok(Room::default()),
    ..Mount::in_memory("", Home::Memory)
};

/// The stick is among them while one is plugged in.
pub fn mounts() -> impl Iterator<Item = &'static Mount> {
    let mounts = [&ROOT, &DEVICES, &PROCESSES, &SYSTEM, &TEMPORARY, &card::MOUNT].into_iter();
    #[cfg(feature = "usb")]
    let mounts = mounts.chain(crate::fs::has_stick().then_some(&card::STICK));
    mounts
}

type Tops = [Place; 4 + Drive::COUNT];

struct Tree {
    root: Place,
    /// Without it, the root has nothing but the other file systems.
    has_image: bool,
    tops: Tops,
}

static TREE: Mutex<Option<Tree>> = Mutex::new(None);

/// The root of all, once there is a process.
pub fn root() -> Result<Place> {
    TREE.lock().as_ref().map(|tree| tree.root.clone()).ok_or(Errno::ENOENT)
}

/// The same, for a process that has no parent. If the image could not be had before, it may be now.
pub fn mount() -> Result<Place> {
    let mut tree = TREE.lock();
    let image = if tree.as_ref().is_some_and(|it| it.has_image) { None } else { image::mount() };
    let has_image = image.is_some();
    let root = match (image, &*tree) {
        (Some(root), _) => root,
        (None, Some(tree)) => return Ok(tree.root.clone()),
        (None, None) => memory::top(&ROOT, None, memory::FOLDER_MODE)?,
    };
    let tops = tree.as_ref().map_or_else(|| make_tops(&root), |tree| Ok(tree.tops.clone()))?;
    for top in &tops {
        top.set_name(Name::new(Some(&root), top.mount().name())?);
        memory::attach(&root, top)?;
    }
    Ok(tree.insert(Tree { root, has_image, tops }).root.clone())
}

fn make_tops(root: &Place) -> Result<Tops> {
    let temporary = memory::top(&TEMPORARY, Some(root), memory::SHARED_FOLDER_MODE)?;
    let [processes, system] = generated::tops(root)?;
    Ok([
        devices::top(root)?,
        processes,
        system,
        temporary,
        card::top(root)?,
        #[cfg(feature = "usb")]
        card::top_of_stick(root)?,
    ])
}

/// `/card/home`, which is made if it is missing.
pub fn home(root: &Place) -> Result<Place> {
    const HOME: &[u8] = b"home";
    const FOLDER: New = New::Node { kind: Kind::Directory, mode: memory::FOLDER_MODE, device: 0 };
    let card = root.contents().find(root, card::MOUNT.name(), None)?;
    let _names = card.mount().names.lock();
    match card.contents().find(&card, HOME, None) {
        Err(Errno::ENOENT) => card.contents().make(&card, HOME, FOLDER),
        found => found,
    }
}

//! `/card` and `/usb`: the drives' file systems, which linked programs use at the same time.
//!
//! So each lookup asks the drive, by path. Only the places that are in use are remembered, so that
//! they follow renames and share a program's pages.
//!
//! As with Linux's `vfat`, all is root's and may be run, a mode keeps only whether linked programs can
//! write the file, and there are no links or devices.

mod dates;
mod file;
mod hidden;
mod known;
mod listing;
mod root;
mod scribe;
mod status;
mod stored;

pub use root::{HOW_TO_GET_A_ROOT, RootFile, root_file};
pub use scribe::{expect_stores, note_store};

use super::mounts::{Mount, Room};
use super::node::{Change, Contents, Listed, Lister, Move, New, Node, Status};
use super::{Place, joined};
use crate::fs::{self, Drive, Opener};
use crate::linux::memory::{ALL_PAGES, Pages};
use crate::linux::task::Task;
use crate::system::console::{self, Text};
use crate::threads::app;
use crate::unix::file::{File, Home};
use crate::unix::{Errno, Flags, Kind, Result};
use alloc::boxed::Box;
use alloc::string::String;
use core::ops::Range;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicIsize};
use linux_raw_sys::general::{MSDOS_SUPER_MAGIC, S_ISGID, S_ISUID, S_ISVTX};
use listing::{list, open_folder};
use status::{ANY_MAY_WRITE, kind_of, shortened};
use stored::Stored;
use triomphe::Arc;

/// It is FAT, and shared with linked programs.
pub const IS_REAL: bool = true;
pub const WHAT_LASTS: &str = "only files under /card outlast the power, so keep it there";

const OPTIONS: &str = "rw,noatime,fmask=0022,dmask=0022,utf8";

pub static MOUNT: Mount = Mount {
    source: "/dev/mmcblk0p1",
    kind: "vfat",
    options: OPTIONS,
    magic: MSDOS_SUPER_MAGIC,
    room: || room(Drive::Card),
    advice: "this card is thrown away after the run, so give `--card card.img` to keep one",
    ..Mount::in_memory("/card", Home::Card)
};

#[cfg(feature = "usb")]
pub static STICK: Mount = Mount {
    source: "/dev/sda1",
    kind: "vfat",
    options: OPTIONS,
    magic: MSDOS_SUPER_MAGIC,
    room: || room(Drive::Stick),
    ..Mount::in_memory("/usb", Home::Stick)
};

/// That of the top folder, as `fs` has it.
const TOP: u64 = 1;

pub fn top(root: &Place) -> Result<Place> {
    MOUNT.is_fleeting.store(Drive::Card.metadata(hidden::THROWAWAY).is_ok(), Relaxed);
    top_of(&MOUNT, root)
}

/// It is there with or without a stick.
#[cfg(feature = "usb")]
pub fn top_of_stick(root: &Place) -> Result<Place> {
    top_of(&STICK, root)
}

fn top_of(mount: &'static Mount, root: &Place) -> Result<Place> {
    let node = Node::new(mount, TOP, Kind::Directory, Stored::default())?;
    Place::new(node, Some(root), mount.name())
}

#[inline(always)]
fn mount_of(drive: Drive) -> &'static Mount {
    match drive {
        Drive::Card => &MOUNT,
        #[cfg(feature = "usb")]
        Drive::Stick => &STICK,
    }
}

#[inline(always)]
fn drive_of(place: &Place) -> Drive {
    place.mount().home.drive().unwrap_or(Drive::Card)
}

pub fn is_exfat(drive: Drive) -> bool {
    drive.with(|volume| volume.is_exfat()) == Ok(true)
}

pub fn sync(drive: Drive) -> Result {
    let stored_all = write_back_all(drive);
    drive.with(|volume| volume.sync_everything())?;
    stored_all
}

fn write_back_all(drive: Drive) -> Result {
    let (mut stored_all, mut number) = (Ok(()), 0);
    while let Some(place) = { known::lock(drive).after(number) } {
        stored_all = stored_all.and(stored(&place).and_then(|it| it.store_pages(ALL_PAGES, false)));
        number = place.node().number;
    }
    stored_all
}

fn room(drive: Drive) -> Result<Room> {
    let fs::Space { total, free, block, .. } = drive.space()?;
    let [blocks, free_blocks] = [total, free].map(|bytes| bytes / u64::from(block));
    Ok(Room { block, blocks, free_blocks, ..Room::default() })
}

fn stored(place: &Place) -> Result<&Stored> {
    place.node().inside()
}

fn is_top(place: &Place) -> bool {
    place.node().number == TOP
}

/// Only the card's top folder has files that boot the board.
#[inline(always)]
fn has_hidden(folder: &Place) -> bool {
    is_top(folder) && !drive_of(folder).is_stick()
}

/// The path that `fs` knows a place by, with `name` after it if there is one.
fn path_of(place: &Place, name: &[u8]) -> Result<String> {
    if place.is_removed() {
        return Err(Errno::ENOENT);
    }
    // A folder keeps its name for the next stick, but a file that has the same is another.
    #[cfg(feature = "usb")]
    if drive_of(place).is_stick() && !place.is_folder() {
        let number = place.node().number;
        Drive::Stick.with(|it| it.has_given(number).then_some(()).ok_or(fs::Error::CARD_FAILED))?;
    }
    let slash = if name.is_empty() || is_top(place) { "" } else { "/" };
    let path = joined(&[&place.path_until(&is_top)?, slash.as_bytes(), name])?;
    String::from_utf8(path).map_err(|_| Errno::EINVAL)
}

/// No application's end closes what it opens.
fn opener() -> Opener {
    Opener { app: app::NONE, ..Opener::current() }
}

/// Root is not used to `EPERM`, so the console says why, once.
fn refuse_special(drive: Drive) -> Errno {
    static HAS_SAID: AtomicBool = AtomicBool::new(false);
    if !HAS_SAID.swap(true, Relaxed) {
        let mut text = Text::new(console::queue);
        text.begin_remark().str(match drive.is_stick() {
            false => "Pepita: /card is FAT, which has no links, FIFOs or devices: ",
            true => "Pepita: /usb is FAT, which has no links, FIFOs or devices: ",
        });
        text.str("make them under /tmp\n").end_remark().finish();
    }
    Errno::EPERM
}

impl Contents for Stored {
    fn status(&self, place: &Place) -> Result<Status> {
        let drive = drive_of(place);
        // So that listing the root neither waits for a stick nor needs one.
        if drive.is_stick() && is_top(place) {
            return Ok(status::of_top());
        }
        let (_still, state) = (known::lock(drive), self.lock());
        let metadata = match state.any_handle() {
            Some(handle) => drive.with(|volume| volume.metadata_of(handle))?,
            None if place.is_removed() => {
                return Ok(Status { number: shortened(place.node().number), ..Status::default() });
            }
            None => drive.metadata(path_of(place, b"")?)?,
        };
        Ok(status::of(&metadata))
    }

    fn open(&self, place: &Place, flags: Flags, _: &Task) -> Result<Box<dyn File>> {
        if flags.contains(Flags::TRUNCATE) && !flags.contains(Flags::WRITE) {
            place.change(Change::Length(0))?;
        }
        let drive = drive_of(place);
        let mut known = known::lock(drive);
        file::make_room(&mut known)?;
        let mut state = self.lock();
        if flags.contains(Flags::WRITE) {
            state.drop_idle_pages();
        }
        let path = path_of(place, b"")?;
        if flags.contains(Flags::WRITE | Flags::TRUNCATE) {
            state.begin_edit(|| drive.metadata(&path));
        }
        let handle = file::open(&known, &path, flags - Flags::CREATE - Flags::EXCLUSIVE)?;
        state.follow(false);
        drop((state, known));
        if flags.contains(Flags::TRUNCATE) {
            place.note_write();
        }
        file::adopt(place, handle, flags)
    }

    fn create(
        &self,
        folder: &Place,
        name: &[u8],
        _mode: u32,
        flags: Flags,
        _: &Task,
    ) -> Result<(Place, Box<dyn File>)> {
        let drive = drive_of(folder);
        let mut known = known::lock(drive);
        file::make_room(&mut known)?;
        let handle = file::open(&known, &hidden::path_for_new(folder, name)?, flags)?;
        let place = known.remember(folder, name, &drive.with(|it| it.metadata_of(handle.0))?)?;
        drop(known);
        let file = file::adopt(&place, handle, flags)?;
        Ok((place, file))
    }

    fn pages(&self, place: &Place) -> Result<Arc<Pages>> {
        if place.is_folder() { Err(Errno::ENODEV) } else { self.current_pages(place) }
    }

    fn follow_runs(&self, claims: &AtomicIsize) -> Result {
        self.lock().bar_linked_writers(claims.load(SeqCst) < 0)
    }

    fn write_back(&self, pages: &Pages, numbers: Range<u32>, syncs: bool) -> Result {
        self.store_pages(numbers, syncs)?;
        if self.lock().has(pages) { Ok(()) } else { Err(Errno::EIO) }
    }

    fn change(&self, place: &Place, change: Change) -> Result {
        let drive = drive_of(place);
        let (mut known, path) = (known::lock(drive), || path_of(place, b""));
        let changed = match change {
            Change::Mode(mode) if mode & (S_ISUID | S_ISVTX) != 0 => return Err(Errno::EPERM),
            Change::Mode(_) if place.is_folder() || place.is_removed() => Ok(()),
            Change::Mode(mode) if mode & S_ISGID != 0 => return Err(Errno::EPERM),
            Change::Mode(mode) => {
                let path = path()?;
                drive.with(|volume| volume.set_read_only(&path, mode & ANY_MAY_WRITE == 0))
            }
            Change::Owner { user: None | Some(0), group: None | Some(0) } => Ok(()),
            Change::Owner { .. } => return Err(Errno::EPERM),
            // The top folder has no entry to keep a date in.
            Change::Times { modified: Some(time), .. } if !is_top(place) => {
                let seconds = time.seconds.max(0).cast_unsigned();
                let mut state = self.lock();
                state.before_edit = None;
                match state.any_handle() {
                    Some(handle) => drive.with(|volume| volume.set_modified_of(handle, seconds)),
                    None => path().map(|path| drive.with(|it| it.set_modified(&path, seconds)))?,
                }
            }
            Change::Times { .. } => Ok(()),
            Change::Length(length) => {
                file::make_room(&mut known)?;
                let opening = file::open(&known, &path()?, Flags::WRITE)?;
                drop(known);
                file::set_length(place, opening.0, length)?;
                drive.with(|volume| volume.close(opening.0))
            }
        };
        Ok(changed?)
    }

    fn sync(&self, place: &Place) -> Result {
        let drive = drive_of(place);
        let _still = known::lock(drive);
        if place.is_removed() {
            return Ok(());
        }
        let folder = open_folder(place)?;
        Ok(drive.with(|volume| volume.sync(folder.0))?)
    }

    fn find(&self, folder: &Place, name: &[u8], _: Option<&Task>) -> Result<Place> {
        let drive = drive_of(folder);
        let mut known = known::lock(drive);
        let path = path_of(folder, name)
            .map_err(|it| if it == Errno::EINVAL { Errno::ENOENT } else { it })?;
        let metadata = drive.metadata(path)?;
        if let Some(place) = known.find(folder, name, &metadata) {
            return Ok(place);
        }
        if has_hidden(folder) && !hidden::is_shown(folder, metadata.number)? {
            return Err(Errno::ENOENT);
        }
        known.remember(folder, name, &metadata)
    }

    fn list(&self, folder: &Place, from: u64, each: Lister) -> Result {
        let _still = known::lock(drive_of(folder));
        list(folder, from, &mut |it| {
            has_hidden(folder) && hidden::is_reserved(it.name)
                || each(Listed { number: shortened(it.number).into(), ..it })
        })
    }

    fn make(&self, folder: &Place, name: &[u8], new: New) -> Result<Place> {
        let drive = drive_of(folder);
        let mut known = known::lock(drive);
        let path = hidden::path_for_new(folder, name)?;
        match new {
            New::Node { kind: Kind::Directory, .. } => {
                drive.with(|volume| volume.create_dir(&path))?
            }
            New::Node { kind: Kind::Regular, .. } => drive.replace(&path, &[])?,
            _ => return Err(refuse_special(drive)),
        }
        known.remember(folder, name, &drive.metadata(path)?)
    }

    fn remove(&self, folder: &Place, name: &[u8], victim: &Place) -> Result {
        let drive = drive_of(folder);
        let mut known = known::lock(drive);
        let path = path_of(folder, name)?;
        stored(victim)?.lock().drop_idle_pages();
        drive.with(|it| {
            if victim.is_folder() { it.remove_dir(&path) } else { it.remove_file(&path) }
        })?;
        known.forget(victim);
        Ok(())
    }

    fn rename(&self, &Move { moved, from, to, other, exchanges }: &Move) -> Result {
        if exchanges {
            return Err(Errno::EINVAL);
        }
        let drive = drive_of(moved);
        let mut known = known::lock(drive);
        let new_name = super::place::Name::new(Some(to.0), to.1)?;
        other.into_iter().flat_map(stored).for_each(|it| it.lock().drop_idle_pages());
        let new_path = hidden::path_for_new(to.0, to.1)?;
        let old = other.and_then(|_| dates::before(|| drive.metadata(&new_path)));
        let old_path = path_of(from.0, from.1)?;
        drive.with(|volume| volume.rename(&old_path, &new_path))?;
        // It has moved, whatever comes of this.
        let _ = old.map(|old| dates::after_replacement(drive, &new_path, &old));
        // Before any other path is made from it.
        moved.set_name(new_name);
        other.inspect(|other| known.forget(other));
        Ok(())
    }
}

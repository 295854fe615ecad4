//! The root's image, whose files become nodes in memory as they are looked up.

use super::mounts::Room;
use super::{Place, card, memory};
use crate::linux::memory::Source;
use crate::linux::tree::ext4::{self, BLOCK, Fault, Image, Inode};
use crate::system::console::{self, Text};
use crate::unix::{Errno, Kind, Result, zeros};
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IMAGE: spin::Once<Image<card::RootFile>> = spin::Once::new();

/// The top folder. If there is none, the console has said why.
pub fn mount() -> Option<Place> {
    if !IMAGE.is_completed() {
        let image = card::root_file().and_then(Image::open).map_err(explain).ok()?;
        IMAGE.call_once(|| image);
    }
    let root =
        Place::new(memory::from_image(ext4::TOP, Kind::Directory, ext4::TOP).ok()?, None, b"")
            .ok()?;
    // Reads its entries.
    root.contents().list(&root, 0, &mut |_| false).ok().and(Some(root))
}

/// Says it once, since `EIO` does not tell which file to replace.
fn explain(Fault(cause): Fault) -> Errno {
    static HAS_SAID: AtomicBool = AtomicBool::new(false);
    if !HAS_SAID.swap(true, Relaxed) {
        let mut text = Text::new(console::queue);
        text.str("Pepita: the root of Linux programs, root.ext4, ").str(cause);
        text.str(": ").str(card::HOW_TO_GET_A_ROOT).str("\n").finish();
    }
    Errno::EIO
}

pub fn damaged() -> Errno {
    explain(ext4::DAMAGED)
}

fn image() -> Result<&'static Image<card::RootFile>> {
    IMAGE.get().ok_or(Errno::EIO)
}

/// The numbers above this are free for new files.
pub fn last_number() -> u32 {
    image().map_or(0, Image::inodes)
}

pub fn inode(number: u32) -> Result<Inode> {
    image()?.inode(number).map_err(explain)
}

/// Gives `each` the name, number and kind of every entry.
pub fn list(
    folder: &Inode,
    parent: u32,
    each: &mut dyn FnMut(&[u8], u32, Kind) -> Result,
) -> Result {
    let (mut block, mut outcome) = (zeros(BLOCK)?, Ok(()));
    let block = block.first_chunk_mut().ok_or(Errno::ENOMEM)?;
    let listed = image()?.list(folder, parent, block, |entry| {
        let kind = Kind::from_number(entry.kind).ok_or_else(damaged);
        outcome = kind.and_then(|kind| each(entry.name, entry.number, kind));
        outcome.is_ok()
    });
    listed.map_err(explain).and(outcome)
}

impl Source for Inode {
    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        image()?.read(self, at, buffer).map_err(explain)
    }
}

/// The image's blocks count as used.
pub fn room() -> Result<Room> {
    let room = memory::room()?;
    Ok(Room { blocks: room.blocks + image().map_or(0, |it| it.blocks.into()), ..room })
}

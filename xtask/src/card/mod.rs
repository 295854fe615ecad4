//! Makes and updates bootable cards, on a disk or in an image file.
//!
//! All writes are planned first, so what is refused leaves the card as it was.

mod bytes;
pub mod exfat;
mod fat;
pub mod flash;
mod foreign;
mod loader;
mod medium;
pub mod seed;
pub mod slot;
mod slots;
mod table;
#[cfg(test)]
mod tests;

use crate::board::{Board, Start, UBoot};
use crate::build::{self, Image, ROOT_NAME, UIMAGE_NAME};
use crate::document::size::MIB;
use crate::host::{Project, files};
use crate::signing::format::{KERNELS, RECORD};
use anyhow::{Context, Result, ensure};
use fat::Volume;
pub use loader::Loader;
use medium::Write;
pub use medium::{Fleeting, Medium, SECTOR};
use std::fs::File;
use std::path::{Path, PathBuf};
pub use table::{LAYOUT_VERSION, PARTITION_START};

/// Of a new image file without a root.
pub const IMAGE_SIZE: u64 = 64 * MIB;
/// FAT32 needs 33 MiB.
pub const SMALLEST: u64 = 40 * MIB;
const SCRIPT: &str = "boot.scr";
/// Tells the kernel that the card ends with the run.
const THROWAWAY: &str = "THROWAWAY";

/// What goes on a card. The default is an empty card that boots nothing.
#[derive(Default)]
pub struct Contents {
    /// Without one, an update leaves the card's own.
    pub loader: Option<Loader>,
    /// For the partition's root, with names of up to 13 letters.
    pub files: Vec<(&'static str, Vec<u8>)>,
}

impl Contents {
    pub fn new(board: &Board, loader: Option<Loader>, uimage: Vec<u8>) -> Contents {
        let files = match &board.start {
            Start::Firmware(firmware) => {
                let (settings, text) = firmware.settings;
                vec![(firmware.image, build::unwrapped(&uimage).into()), (settings, text.into())]
            }
            _ => vec![(UIMAGE_NAME, uimage), (SCRIPT, loader::script(board, false))],
        };
        Contents { loader, files }
    }

    /// All that boots `image`.
    pub fn of(image: &Image, loader: Option<Loader>) -> Result<Contents> {
        if image.has_hdmi && loader.as_ref().is_some_and(|loader| !loader.has_video()) {
            crate::host::say("warning: this U-Boot has no video, so [hdmi] will give no picture");
        }
        let contents = Contents::new(image.board, loader, files::read(&image.uimage)?);
        let contents = if image.has_slots { contents.with_slots(image.board) } else { contents };
        contents.with_root_of(image)
    }

    /// For an image that takes updates. The script goes last, after all that it reads.
    pub fn with_slots(mut self, board: &Board) -> Contents {
        self.files.retain(|(name, _)| *name != SCRIPT);
        self.files.extend([(RECORD, slots::first_record()), (SCRIPT, loader::script(board, true))]);
        self
    }

    /// Adds the root of `image`, if it has one. That goes first, so that no kernel is there before it.
    pub fn with_root_of(mut self, image: &Image) -> Result<Contents> {
        self.files.splice(..0, image.root_for_card()?.map(|root| (ROOT_NAME, root)));
        Ok(self)
    }

    /// Adds the mark of a card that ends with the run, if there are processes to tell.
    pub fn to_throw_away(mut self) -> Contents {
        self.files.extend(self.root_size().map(|_| (THROWAWAY, Vec::new())));
        self
    }

    fn root_size(&self) -> Option<u64> {
        self.files.iter().find(|(name, _)| *name == ROOT_NAME).map(|(_, root)| root.len() as u64)
    }

    /// An update writes the new root beside the old one.
    fn least_size(&self) -> u64 {
        self.root_size().map_or(SMALLEST, |root| (2 * root + IMAGE_SIZE).next_multiple_of(MIB))
    }

    /// Of a new image file, which takes room only as it is written. QEMU wants a power of two.
    fn image_size(&self) -> u64 {
        /// The kernel follows all the root's clusters before the first process starts. From this
        /// size on, each has eight sectors and not one.
        const WITH_LARGE_CLUSTERS: u64 = 512 * MIB;
        const LARGE_ROOT: u64 = 8 * MIB;
        let is_large = self.root_size().is_some_and(|root| root > LARGE_ROOT);
        let least = if is_large { WITH_LARGE_CLUSTERS } else { IMAGE_SIZE };
        self.least_size().max(least).next_power_of_two()
    }

    /// Fails if a new card of `size` bytes is too small for these.
    pub fn check_size(&self, size: u64) -> Result<()> {
        let why = self.root_size().map_or("", |_| ", for two roots and 64 MiB more");
        let (size, least) = (size / MIB, self.least_size() / MIB);
        ensure!(
            size >= least,
            "the card is too small: it has {size} MiB, and needs {least} MiB{why}"
        );
        Ok(())
    }
}

/// Makes a card image that boots `image`, and is removed with it. Without
/// `loader`, it has the board's own U-Boot.
pub fn beside(project: &Project, image: &Image, loader: Option<Loader>) -> Result<PathBuf> {
    throwaway(image, to_boot(project, image, loader)?)
}

/// Makes a card image that has only the root of `image`, if that belongs on one.
pub fn for_root(image: &Image) -> Result<Option<PathBuf>> {
    let contents = Contents::default().with_root_of(image)?;
    contents.root_size().map(|_| throwaway(image, contents)).transpose()
}

/// Makes a card image that is removed with `image`.
fn throwaway(image: &Image, contents: Contents) -> Result<PathBuf> {
    let path = image.uimage.with_file_name("card.img");
    let contents = contents.to_throw_away();
    let make = || {
        let file = File::create_new(&path)?;
        file.set_len(contents.image_size())?;
        create(&mut Fleeting(file), &contents)
    };
    make().with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}

/// What a card needs to boot `image`.
pub fn to_boot(project: &Project, image: &Image, loader: Option<Loader>) -> Result<Contents> {
    let loader = loader.map_or_else(|| Loader::built(project, image.board, image.has_hdmi), Ok)?;
    Contents::of(image, Some(loader))
}

/// Makes and holds the image file `path`, which appears whole or not at all.
pub fn create_image(path: &Path, contents: &Contents) -> Result<File> {
    let fill = |file: &mut File| {
        file.set_len(contents.image_size())?;
        create(file, contents)
    };
    files::create_held(path, fill).with_context(|| format!("cannot write {}", path.display()))
}

/// Lays out all of `medium` anew.
pub fn create(medium: &mut dyn Medium, contents: &Contents) -> Result<()> {
    const MBR_LIMIT: u64 = u32::MAX as u64 * SECTOR as u64;
    let size = medium.size()? / SECTOR as u64 * SECTOR as u64;
    contents.check_size(size)?;
    let end = size.min(MBR_LIMIT) / MIB * MIB;
    let sectors = ((end - PARTITION_START) / SECTOR as u64) as u32;

    // A GPT has a copy at the end, which systems would still believe.
    let wipe = [0, size - MIB].map(|offset| Write::new(offset, vec![0; MIB as usize]));
    let (mut volume, mut format) = Volume::format(sectors);
    format.extend(contents.loader.iter().map(|it| Write::new(it.offset, &*it.bytes)));
    format.push(seed::renewal()?);
    let mut stages = vec![wipe.into(), format];
    for (name, bytes) in &contents.files {
        stages.extend(volume.put(name, bytes)?);
    }
    // Last, so that half a card is never taken for a whole one.
    stages.push(vec![Write::new(0, table::new(sectors))]);
    medium::apply(medium, &stages)
}

/// What a medium holds.
pub enum Found {
    Ours(Card),
    /// It has our mark, but cannot be updated, for this reason.
    Unusable(String),
    Other,
}

/// A card that is already ours.
pub struct Card(Volume);

pub fn inspect(medium: &dyn Medium) -> Result<Found> {
    let size = medium.size()?;
    if size < SECTOR as u64 {
        return Ok(Found::Other);
    }
    let first = medium.read(0, SECTOR)?;
    let reason = match (table::version(&first), table::partition(&first)) {
        (None, _) => return Ok(Found::Other),
        (Some(1..=LAYOUT_VERSION), None) => "it has been partitioned or formatted anew".into(),
        (Some(1..=LAYOUT_VERSION), Some(sectors)) => {
            if PARTITION_START + u64::from(sectors) * SECTOR as u64 > size {
                "it is shorter than its partition".into()
            } else if let Some(volume) = Volume::read(medium, sectors)? {
                return Ok(Found::Ours(Card(volume)));
            } else {
                "its partition holds no sound FAT32".into()
            }
        }
        (Some(version), _) => {
            format!("its layout is version {version}, and this Pepita knows {LAYOUT_VERSION}")
        }
    };
    Ok(Found::Unusable(reason))
}

/// Tells one card from another: its table, its loader and its volume's serial number.
pub fn identity(medium: &dyn Medium) -> Result<Vec<u8>> {
    let length = medium.size()?.min(PARTITION_START + SECTOR as u64) as usize;
    Ok(medium.read(0, length / SECTOR * SECTOR)?)
}

impl Card {
    /// The card's U-Boot, if that is whole.
    pub fn loader(&self, medium: &dyn Medium, board: &Board) -> Result<Option<Loader>> {
        let Start::UBoot(UBoot { offset, .. }) = board.start else { return Ok(None) };
        Ok(Loader::new(board, medium.read(offset, Loader::room(offset))?).ok())
    }

    /// A file in the partition's root, unless it is missing or damaged.
    pub fn file(&self, medium: &dyn Medium, name: &str) -> Result<Option<Vec<u8>>> {
        self.0.file(medium, name)
    }

    fn has(&self, medium: &dyn Medium, name: &str, bytes: &[u8]) -> Result<bool> {
        Ok(self.0.differences(medium, name, bytes)?.is_some_and(|it| it.is_empty()))
    }

    /// For the emulator: changes the root where it lies, if the new one has its size, and else
    /// updates it. If that is cut off, the next run finds the rest to differ.
    pub fn patch(self, medium: &mut dyn Medium, contents: &Contents) -> Result<()> {
        let mut stages = Vec::new();
        for (name, bytes) in &contents.files {
            let Some(stage) = self.0.differences(medium, name, bytes)? else {
                return self.update(medium, contents);
            };
            stages.push(stage);
        }
        if stages.iter().any(|stage| !stage.is_empty()) {
            self.0.check(medium)?;
        }
        medium::apply(medium, &stages)
    }

    /// Writes those of `contents` that differ, and a new random seed.
    pub fn update(mut self, medium: &mut dyn Medium, contents: &Contents) -> Result<()> {
        self.0.check(medium)?;
        let names = Vec::from_iter(contents.files.iter().map(|(name, _)| *name));
        let leftovers = slots::Leftovers::find(&self.0, medium, &names)?;
        // First, so that no older tool meets slots.
        let mut stages = vec![Vec::from_iter(table::renewal(medium.read(0, SECTOR)?))];
        stages.extend(slots::remove(&mut self.0, &leftovers.before)?);
        let mut changed = Vec::new();
        for (name, bytes) in &contents.files {
            if !self.has(medium, name, bytes)? {
                changed.push((*name, &bytes[..]));
            }
        }
        if changed.iter().any(|(name, _)| *name == ROOT_NAME) {
            // No kernel may meet another's root, not even the one that the script falls back on.
            let mut pair = Vec::from_iter(changed.extract_if(.., |(name, _)| *name != SCRIPT));
            if names.contains(&KERNELS[0]) && self.file(medium, KERNELS[1])?.is_some() {
                pair.push((KERNELS[1], &[]));
            }
            let is_kernel = |name: &&str| ![ROOT_NAME, RECORD].contains(name);
            let kernels = Vec::from_iter(pair.iter().map(|(name, _)| *name).filter(is_kernel));
            let put = self.0.put_together(&pair, &kernels);
            // Where the card can never hold it, freeing room is no advice.
            if put.is_err() {
                contents.check_size(medium.size()?)?;
            }
            stages.extend(put?);
        }
        for (name, bytes) in changed {
            stages.extend(self.0.put(name, bytes)?);
        }
        stages.extend(slots::remove(&mut self.0, &leftovers.after)?);
        if let Some(Loader { offset, bytes }) = &contents.loader
            && !medium.read(*offset, bytes.len().next_multiple_of(SECTOR))?.starts_with(bytes)
        {
            stages.push(vec![Write::new(*offset, &**bytes)]);
        }
        stages.push(vec![seed::renewal()?]);
        medium::apply(medium, &stages)
    }
}

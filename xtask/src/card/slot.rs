//! Puts an image file in the emulated board's slot, or holds it as a stick.

use super::{Contents, Found, SECTOR, foreign};
use crate::board::Board;
use crate::build::Image;
use crate::card::flash;
use crate::document::size::{GIB, MIB};
use crate::host::{Project, Scratch, files, say};
use anyhow::{Context, Result, bail, ensure};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The file in a padding's folder that has the zeros.
const REST: &str = "rest";
/// Its time until something is written to it.
const UNWRITTEN: SystemTime = SystemTime::UNIX_EPOCH;

/// A card's image, kept from other runs. It may still have to be made.
pub struct Slot {
    path: PathBuf,
    file: Option<File>,
}

/// Keep it while the emulator runs.
pub struct Inserted {
    /// The value of QEMU's `-drive`.
    pub drive: OsString,
    path: PathBuf,
    file: File,
    padding: Option<Scratch>,
    is_kept: bool,
}

/// Fails for what `--card` cannot take. It changes nothing, and so can precede the build.
pub fn reserve(board: &Board, path: &Path) -> Result<Slot> {
    ensure!(
        board.has_card(),
        "Pepita has no files on {}\n  = help: leave out --card, or choose another --board",
        board.name
    );
    Slot::new(path)
}

/// Inserts an image that ends with the run.
pub fn to_throw_away(path: &Path) -> Result<Inserted> {
    Ok(Inserted { is_kept: false, ..Slot::new(path)?.insert()? })
}

fn is_missing(path: &Path) -> bool {
    fs::metadata(path).map_or(true, |metadata| metadata.is_file() && metadata.len() == 0)
}

/// Neither need exist.
fn is_same_file(one: &Path, other: &Path) -> bool {
    let identity = |path: &Path| fs::metadata(path).ok().map(|it| (it.dev(), it.ino()));
    let place = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some((identity(path.parent()?)?, path.file_name()?.to_owned()))
    };
    identity(one).is_some_and(|it| Some(it) == identity(other))
        || place(one).is_some_and(|it| Some(it) == place(other))
}

impl Slot {
    pub fn new(path: &Path) -> Result<Slot> {
        Slot::hold(path, "card")
    }

    /// As [`reserve`], for `--usb-disk`. `card` is the image in the slot.
    pub fn for_stick(path: &Path, card: Option<&Path>) -> Result<Slot> {
        ensure!(
            !card.is_some_and(|card| is_same_file(card, path)),
            "{} cannot be both the card and the stick\n  \
             = help: give --card and --usb-disk a file each",
            path.display()
        );
        Slot::hold(path, "stick")
    }

    /// Makes a stick's image if it is missing, as an empty card's. It is held until the file is closed.
    pub fn into_stick(self) -> Result<File> {
        self.file.map_or_else(|| super::create_image(&self.path, &Contents::default()), Ok)
    }

    fn hold(path: &Path, what: &str) -> Result<Slot> {
        let hold = || {
            if is_missing(path) {
                return flash::Target::of(path).map(|_| None);
            }
            let metadata = fs::metadata(path)?;
            ensure!(
                metadata.is_file(),
                "it is no file\n  = help: name an image, such as {what}.img"
            );
            ensure!(
                metadata.len().is_multiple_of(SECTOR as u64),
                "it is no {what} image, as its size is no multiple of {SECTOR}\n  \
                 = help: name a file that does not exist, and it is made"
            );
            files::hold(path).map(Some)
        };
        let file =
            hold().with_context(|| format!("cannot use {} as the {what}", path.display()))?;
        Ok(Slot { path: path.into(), file })
    }

    /// Makes the card, or updates it, so that it boots `contents`. One that does keeps its slots,
    /// as if the board had only been switched off.
    pub fn bootable(mut self, mut contents: Contents) -> Result<Inserted> {
        /// QEMU's cards have a power of two, and with the next U-Boot's count of sectors wraps to 0.
        const LARGEST: u64 = 1 << 40;
        if let Some(file) = &mut self.file {
            ensure!(
                file.metadata()?.len() <= LARGEST,
                "cannot boot from {}: in the emulator, U-Boot reads no card over 1 TiB\n  \
                 = help: leave out --sd",
                self.path.display()
            );
            let Found::Ours(card) = super::inspect(file)? else {
                bail!(
                    "cannot boot from {}: it is no sound Pepita card\n  = help: leave out --sd",
                    self.path.display()
                )
            };
            if card.runs(file, &contents)? {
                contents.files.clear();
            } else if card.runs_an_update(file)? {
                say(format_args!(
                    "note: this image replaces the update on {}",
                    self.path.display()
                ));
            }
            card.update(file, &contents)?;
        }
        self.insert_or_make(&contents)
    }

    /// Makes the card, or updates it if it must, so that it has the root of `image`.
    pub fn with_root_of(mut self, project: &Project, image: &Image) -> Result<Inserted> {
        let contents = Contents::default().with_root_of(image)?;
        if let Some(file) = self.file.as_mut().filter(|_| !contents.files.is_empty()) {
            let put = |file: &mut File| match super::inspect(file)? {
                Found::Ours(card) => card.patch(file, &contents),
                Found::Other if flash::is_blank(File::open(&self.path)?)? => {
                    super::create(file, &contents)
                }
                Found::Other => foreign::update(project, &self.path, file, &contents),
                Found::Unusable(reason) => bail!("{reason}\n  = help: name another image"),
            };
            put(file).with_context(|| format!("cannot put the root on {}", self.path.display()))?;
        }
        self.insert_or_make(&contents)
    }

    /// Makes an empty card if it is missing.
    pub fn insert(self) -> Result<Inserted> {
        self.insert_or_make(&Contents::default())
    }

    fn insert_or_make(self, contents: &Contents) -> Result<Inserted> {
        let Slot { path, file } = self;
        let file = file.map_or_else(|| super::create_image(&path, contents), Ok)?;
        let size = file.metadata()?.len();
        if size == size_for_qemu(size) {
            return Ok(Inserted {
                drive: sd_drive(&path),
                path,
                file,
                padding: None,
                is_kept: true,
            });
        }
        let scratch = Scratch::temporary()?;
        let mut drive = sd_drive(&pad(&path, size, &scratch.dir)?);
        drive.push(",format=vmdk,extents.0.locking=off");
        Ok(Inserted { drive, path, file, padding: Some(scratch), is_kept: true })
    }
}

impl Inserted {
    pub fn qemu_args(&self) -> [OsString; 2] {
        ["-drive".into(), self.drive.clone()]
    }

    /// After the run: fails unless the image has all that the board wrote.
    pub fn eject(self) -> Result<()> {
        if !self.is_kept {
            return Ok(());
        }
        let name = self.path.display();
        // Some file systems find out only now that they are full.
        self.file.sync_all().with_context(|| format!("cannot write {name}"))?;
        if let Some(padding) = &self.padding {
            ensure!(
                fs::metadata(padding.dir.join(REST))?.modified()? == UNWRITTEN,
                "the board wrote past the end of {name}, and that is lost\n  \
                 = help: the image is shorter than its partition; copy the whole card"
            );
        }
        Ok(())
    }
}

/// The value of `-drive` that puts `card` in the slot.
pub fn sd_drive(card: &Path) -> OsString {
    // In an option's value, a comma is written twice.
    let parts: Vec<_> = card.as_os_str().as_bytes().split(|&byte| byte == b',').collect();
    // QEMU's locks keep no second writer out, and on a network's disk they collide with ours.
    let options = b"if=sd,format=raw,file.driver=file,file.locking=off,file.filename=";
    OsString::from_vec([&options[..], &parts.join(&b",,"[..])].concat())
}

/// QEMU takes only a power of two, and before version 8 makes 1 GiB of a card of 2.
fn size_for_qemu(size: u64) -> u64 {
    match size.next_power_of_two().max(MIB) {
        size if size == 2 * GIB => 4 * GIB,
        size => size,
    }
}

/// Describes a disk that is the image and then zeros, so that the image keeps its size.
fn pad(image: &Path, size: u64, dir: &Path) -> Result<PathBuf> {
    let rest = size_for_qemu(size) - size;
    symlink(image.canonicalize()?, dir.join("image"))?;
    let zeros = File::create(dir.join(REST))?;
    zeros.set_len(rest)?;
    zeros.set_modified(UNWRITTEN)?;
    let [size, rest] = [size, rest].map(|bytes| bytes / SECTOR as u64);
    let description = format!(
        "# Disk DescriptorFile\nversion=1\nCID=10000000\nparentCID=ffffffff\n\
         createType=\"twoGbMaxExtentFlat\"\nRW {size} FLAT \"image\" 0\nRW {rest} FLAT \"{REST}\" 0\n"
    );
    let path = dir.join("card.vmdk");
    files::update(&path, description)?;
    Ok(path)
}

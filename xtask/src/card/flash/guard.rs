//! Decides whether a disk may be written.

use super::disks::{Disk, size_in_words};
use crate::card::exfat::{self, Exfat};
use crate::card::{Medium, SECTOR, SMALLEST};
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::path::Path;

/// Anything larger may well be someone's backup, unless it is known to be in a slot for cards.
const LARGEST_OF_ANY_DRIVE: u64 = 256 << 30;
/// Of SDXC.
const LARGEST_CARD: u64 = 2 << 40;
/// A card reader has one of these words in its name. Sticks and disks have none.
const READER_WORDS: [&str; 7] = ["sd", "sdhc", "sdxc", "microsd", "mmc", "reader", "cardreader"];
/// What PCs put on any card by themselves.
const CLUTTER: [&str; 5] =
    ["System Volume Information", ".Spotlight-V100", ".fseventsd", ".Trashes", ".pepita-rename"];
/// What is mounted at or under these belongs to the running system.
const SYSTEM_TREES: [&str; 13] = [
    "/boot",
    "/efi",
    "/etc",
    "/usr",
    "/var",
    "/nix",
    "/snap",
    "/sysroot",
    "/cdrom",
    "/isodevice",
    "/run/live",
    "/run/initramfs",
    "/run/archiso",
];
const SYSTEM_FOLDERS: [&str; 6] = ["/", "/home", "/root", "/opt", "/srv", "/tmp"];
const ACTIVE_SWAP: &str = "[SWAP]";

/// Finds the disk with this device `number`, unless it must not be written.
pub fn allow<'a>(disks: &'a [Disk], number: &str, any_disk: bool) -> Result<&'a Disk> {
    let has_it = |disk: &&Disk| disk.family().iter().any(|member| member.number == number);
    let disk = disks.iter().find(has_it).context("there is no card in it, or it is no disk")?;
    refuse_system(disk)?;
    ensure!(
        disk.number == number,
        "it is a partition or volume, not a whole disk\n  = help: it lies on {}",
        disk.path
    );
    ensure!(matches!(&*disk.kind, "disk" | "loop"), "it is no disk, but of type {}", disk.kind);
    ensure!(disk.size != 0, "there is no card in it");
    ensure!(!disk.read_only, "it is read-only\n  = help: look at the card's lock switch");
    ensure!(disk.size >= SMALLEST, "it is too small: a card needs {} MiB", SMALLEST >> 20);
    ensure!(
        disk.sector_size == SECTOR as u64,
        "its sectors are not of {SECTOR} bytes, as a card's are"
    );
    refuse_in_use(disk)?;
    if let Some(doubt) = doubt(disk).filter(|_| !any_disk) {
        bail!(
            "{doubt}\n{}\n  = help: if this really is your card, add `--any-disk`",
            disk.describe()
        );
    }
    Ok(disk)
}

/// The drives to show to someone who has named none.
pub fn candidates(disks: &[Disk]) -> impl Iterator<Item = &Disk> {
    disks.iter().filter(|disk| {
        disk.kind == "disk"
            && disk.size != 0
            && doubt(disk).is_none()
            && refuse_system(disk).is_ok()
    })
}

fn refuse_system(disk: &Disk) -> Result<()> {
    for member in disk.family() {
        for mount in &member.mounts {
            ensure!(mount != ACTIVE_SWAP, "the system swaps to {}", member.path);
            let is_system = SYSTEM_FOLDERS.contains(&&**mount)
                || SYSTEM_TREES.iter().any(|tree| Path::new(mount).starts_with(tree));
            ensure!(!is_system, "it is the system's disk: {} is mounted at {mount}", member.path);
        }
    }
    Ok(())
}

fn refuse_in_use(disk: &Disk) -> Result<()> {
    let family = disk.family();
    let mounted = family.iter().filter(|member| !member.mounts.is_empty());
    let paths: Vec<_> = mounted.map(|member| &*member.path).collect();
    ensure!(
        paths.is_empty(),
        "it is mounted\n{}\n  = help: run `umount {}`, with sudo if need be",
        disk.describe(),
        paths.join(" ")
    );
    match family[1..].iter().find(|member| member.kind != "part") {
        Some(Disk { path, kind, .. }) => {
            bail!("it is in use by the {kind} volume {path}\n  = help: close that volume first")
        }
        None => Ok(()),
    }
}

fn doubt(disk: &Disk) -> Option<String> {
    if !disk.removable {
        Some("it is a fixed disk".into())
    } else if disk.size > if is_slot(disk) { LARGEST_CARD } else { LARGEST_OF_ANY_DRIVE } {
        Some(format!("at {} it is very large for a card", size_in_words(disk.size)))
    } else if disk.family().iter().any(|member| member.format == "swap") {
        Some("it has a swap area, so it may be another system's disk".into())
    } else {
        None
    }
}

/// Of a removable disk.
fn is_slot(disk: &Disk) -> bool {
    let model = disk.model.to_lowercase();
    let mut words = model.split(|letter: char| !letter.is_alphanumeric());
    disk.path.starts_with("/dev/mmcblk") || words.any(|word| READER_WORDS.contains(&word))
}

/// Pepita reads exFAT, so one may expect its files to stay. But the board boots only from FAT.
pub fn refuse_exfat_with_files(medium: &mut dyn Medium) -> Result<()> {
    const HELP: &str = "  = help: copy them elsewhere; `--erase` then makes the card anew";
    const SHOWN: usize = 3;
    let Some(start) = exfat::start(medium) else { return Ok(()) };
    let names = Exfat::open(medium, start).and_then(|mut it| it.names());
    let mut names = names.map_err(|error| anyhow!("{error:#}, and may have files\n{HELP}"))?;
    names.retain(|name| !CLUTTER.contains(&&**name));
    let shown = Vec::from_iter(names.iter().take(SHOWN).map(|name| format!("{name:?}")));
    let more = if names.len() > SHOWN { " and more" } else { "" };
    ensure!(
        names.is_empty(),
        "a card that boots needs FAT32, and its exFAT has files: {}{more}\n{HELP}",
        shown.join(", ")
    );
    Ok(())
}

//! What a PC does to exFAT: `mkfs.exfat`, `fsck.exfat`, and entries where we would not put them.

use super::disk::State;
use super::opinion::Other;
use super::*;
use crate::fs::volume::path::at_node;
use hadris_fs::SetAttr;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::process::Command;

/// A sparse file for one run of a tool.
struct Image(PathBuf, File);

impl Image {
    fn new(length: u64) -> Self {
        let name = format!("pepita-{}-{:?}", std::process::id(), std::thread::current().id());
        let path = std::env::temp_dir().join(name);
        let file = File::options().read(true).write(true).create_new(true).open(&path).unwrap();
        file.set_len(length).unwrap();
        Self(path, file)
    }

    /// Returns what `tool` says, if it fails.
    fn run(&self, tool: &str, arguments: &[&str]) -> Option<String> {
        let path = std::env::var("PATH").unwrap_or_default() + ":/usr/sbin";
        let ran = Command::new(tool).env("PATH", path).args(arguments).arg(&self.0).output();
        let ran = ran.expect("`cargo xtask test host/kernel` installs exfatprogs");
        let said = String::from_utf8_lossy(&[ran.stdout, ran.stderr].concat()).into_owned();
        (!ran.status.success() || said.contains("ERROR")).then_some(said)
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        std::fs::remove_file(&self.0).unwrap();
    }
}

/// A disk of `length` bytes, as `mkfs.exfat` makes it with clusters of `size`.
pub fn mkfs(length: u64, size: u32) -> Memory {
    let image = Image::new(length);
    assert_eq!(image.run("mkfs.exfat", &["-c", &size.to_string(), "-L", "CARD"]), None);
    let sectors = (length / SECTOR as u64) as u32;
    let disk =
        Memory(std::rc::Rc::new(State { size: sectors + 2 * MARGIN, ..State::default() }.into()));
    // The table, and after some padding the bitmap, the up-case table and the root.
    let used = (length / u64::from(size) * 5 + 6 * u64::from(size) + (4 << 20)).min(length);
    let (mut part, zeros) = (vec![0; 1 << 16], vec![0; 1 << 16]);
    for start in (0..used).step_by(part.len()) {
        image.1.read_exact_at(&mut part, start).unwrap();
        let sectors = part.chunks(SECTOR).take(if part == zeros { 0 } else { usize::MAX });
        for (place, sector) in (start..).step_by(SECTOR).zip(sectors) {
            patch_at(&disk, place, sector);
        }
    }
    disk.patch(0, 446, &[0, 0x07, MARGIN, sectors].map(u32::to_le_bytes).concat());
    disk.patch(0, 510, &[0x55, 0xaa]);
    disk
}

/// What `fsck.exfat` says, unless it finds the disk clean.
pub fn fsck(disk: &Memory) -> Option<String> {
    let partition = disk.partition();
    let image = Image::new(partition.len() as u64 * SECTOR as u64);
    for (number, sector) in disk.0.borrow().sectors.range(partition) {
        image.1.write_all_at(sector, u64::from(number - MARGIN) * SECTOR as u64).unwrap();
    }
    image.run("fsck.exfat", &["-n"])
}

pub fn place_of(disk: &Memory, path: &str) -> u64 {
    let found = |it: &mut Volume<Memory>| at_node(it.fat()?, path, |fat, it| fat.place_of(it));
    disk.copy().volume().on_disk(found).unwrap()
}

/// Makes a file, or without `bytes` a directory, whose first entry is the last of a sector.
pub fn make_split(disk: &Memory, path: &str, bytes: Option<&[u8]>) {
    let (mut other, whole) = (Other::new(disk), format!("/{path}"));
    let (parent, name) = other.parent(&whole).unwrap();
    let (other, mut fillers) = (&mut other.0, Vec::new());
    loop {
        let node = match bytes {
            Some(_) => other.create(parent, name, &SetAttr::new()).unwrap(),
            None => other.mkdir(parent, name, &SetAttr::new()).unwrap(),
        };
        bytes.inspect(|bytes| _ = other.write(node, 0, bytes).unwrap());
        other.sync().unwrap();
        other.forget(node, 1);
        if place_of(disk, path) % SECTOR as u64 == SECTOR as u64 - 32 {
            break;
        }
        other.unlink(parent, name).or_else(|_| other.rmdir(parent, name)).unwrap();
        fillers.push(format!("filler {}", fillers.len()));
        let filler = hadris_fs::Name::new(fillers.last().unwrap());
        other.create(parent, filler, &SetAttr::new()).map(|it| other.forget(it, 1)).unwrap();
    }
    fillers.iter().for_each(|it| other.unlink(parent, hadris_fs::Name::new(it)).unwrap());
    other.sync().unwrap();
}

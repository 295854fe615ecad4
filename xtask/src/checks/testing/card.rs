//! The cards that board tests run with, and what a PC's tools make of them afterwards.

use super::run::Run;
use crate::build::Image;
use crate::card::exfat::{self, Exfat};
use crate::card::{self, Contents, Fleeting, Medium, PARTITION_START, SECTOR};
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::host::project::Project;
use crate::setup;
use anyhow::{Context, Result, ensure};
use hadris_fat_raw::exfat::{ENTRY_SIZE, ENTRY_STREAM, StreamEntry, seal};
use regex_lite::Regex;
use std::fs::{self, File};
use std::mem::offset_of;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::Command;

const MIB: u64 = 1 << 20;
/// What a PC has put on each card that it formatted.
pub const FROM_A_PC: (&str, &str) = ("Données du PC 数据.txt", "written by mtools\n");

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    New,
    Fat16,
    Windows,
    Exfat,
    Camera,
    Cut,
    Damaged,
}

pub const KINDS: [(&str, Option<Kind>); 8] = [
    ("none", None),
    ("new", Some(Kind::New)),
    ("fat16", Some(Kind::Fat16)),
    ("windows", Some(Kind::Windows)),
    ("exfat", Some(Kind::Exfat)),
    ("camera", Some(Kind::Camera)),
    ("cut", Some(Kind::Cut)),
    ("damaged", Some(Kind::Damaged)),
];

pub struct TestCard {
    pub path: PathBuf,
    /// Where its file system begins.
    start: u64,
    /// All its bytes, if no run may change one.
    must_keep: Option<Vec<u8>>,
    is_exfat: bool,
    scratch: Scratch,
}

impl TestCard {
    pub fn ours(project: &Project, contents: &Contents) -> Result<Self> {
        let card = Self::blank(project, PARTITION_START)?;
        card::create_image(&card.path, contents)?;
        Ok(card)
    }

    /// As a run without `--card` gets it.
    pub fn with_root_of(project: &Project, image: &Image) -> Result<Self> {
        Self::ours(project, &Contents::default().with_root_of(image)?.to_throw_away())
    }

    /// With the root of `image`, if it has one.
    pub fn new(project: &Project, kind: Kind, image: &Image) -> Result<Self> {
        Self::with(project, kind, &Contents::default().with_root_of(image)?)
    }

    pub fn with(project: &Project, kind: Kind, contents: &Contents) -> Result<Self> {
        if kind == Kind::New {
            return Self::ours(project, contents);
        }
        let card = Self::from_a_pc(project, kind)?;
        contents.files.iter().try_for_each(|(name, bytes)| card.put(name, bytes))?;
        Ok(card)
    }

    fn from_a_pc(project: &Project, kind: Kind) -> Result<Self> {
        const FAT32_WITH_LBA: u8 = 0x0c;
        let (size, start, table_type, format) = match kind {
            Kind::New => unreachable!(),
            Kind::Fat16 | Kind::Damaged => (3 * MIB, 0, None, ["-F16", "-s1"]),
            Kind::Windows => (4096 * MIB, 4 * MIB, Some(FAT32_WITH_LBA), ["-F32", "-s64"]),
            Kind::Cut => (32 * 1024 * MIB, 0, None, ["-F32", "-s64"]),
            Kind::Exfat | Kind::Camera => return Self::with_exfat(project, kind),
        };
        let mut card = Self::blank(project, start)?;
        let file = File::options().read(true).write(true).create_new(true).open(&card.path)?;
        file.set_len(size)?;
        if let Some(table_type) = table_type {
            let [first, count] = [start, size - start].map(|it| (it / SECTOR as u64) as u32);
            let entry = [0, table_type.into(), first, count].map(u32::to_le_bytes).concat();
            file.write_all_at(&entry, 446)?;
            file.write_all_at(&[0x55, 0xaa], 510)?;
        }
        let mut mkfs = Command::new(fsck_fat()?.with_file_name("mkfs.fat"));
        mkfs.args(format).arg(format!("--offset={}", start / SECTOR as u64));
        process::run(mkfs.arg(&card.path))?;
        card.put(FROM_A_PC.0, FROM_A_PC.1)?;
        match kind {
            Kind::Cut => cut(&file, 4, &[])?,
            // The only file has the first cluster.
            Kind::Damaged => {
                cut(&file, 2, &[(2, 0)])?;
                card.must_keep = Some(fs::read(&card.path)?);
            }
            _ => {}
        }
        Ok(card)
    }

    /// It has no table, since `mkfs.exfat` and `fsck.exfat` know no partitions.
    fn with_exfat(project: &Project, kind: Kind) -> Result<Self> {
        setup::tools(project, &[&setup::FSCK_EXFAT])?;
        let card = Self { is_exfat: true, ..Self::blank(project, 0)? };
        File::create_new(&card.path)?.set_len(64 * 1024 * MIB)?;
        process::run(Command::new(fsck_exfat()?.with_file_name("mkfs.exfat")).arg(&card.path))?;
        card.put(FROM_A_PC.0, FROM_A_PC.1)?;
        if kind == Kind::Camera {
            put_film(&mut card.medium()?)?;
        }
        Ok(card)
    }

    fn medium(&self) -> Result<Fleeting> {
        Ok(Fleeting(File::options().read(true).write(true).open(&self.path)?))
    }

    fn blank(project: &Project, start: u64) -> Result<Self> {
        setup::tools(project, &[&setup::MTOOLS, &setup::FSCK_FAT])?;
        let scratch = Scratch::new(&project.output_dir().join("cards"))?;
        Ok(Self {
            path: scratch.dir.join("card.img"),
            start,
            must_keep: None,
            is_exfat: false,
            scratch,
        })
    }

    fn mcopy(&self, from: &str, to: &str) -> Result<()> {
        let mut mcopy = Command::new(setup::MTOOLS.program);
        mcopy.current_dir(&self.scratch.dir).env("LC_ALL", "C.UTF-8");
        mcopy.args(["-n", "-i", &format!("card.img@@{}", self.start), from, to]);
        process::run(&mut mcopy).map(drop)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        let bytes = bytes.as_ref();
        if self.is_exfat {
            return Exfat::open(&mut self.medium()?, 0)?.put(name, bytes, bytes.len() as u64);
        }
        files::update(&self.scratch.dir.join("copy"), bytes)?;
        self.mcopy("copy", &format!("::{name}"))
    }

    pub fn get(&self, name: &str) -> Result<Vec<u8>> {
        if self.is_exfat {
            let bytes = Exfat::open(&mut self.medium()?, 0)?.file(name)?;
            return bytes.with_context(|| format!("the card has no {name}"));
        }
        self.mcopy(&format!("::{name}"), "copy")?;
        files::read(&self.scratch.dir.join("copy"))
    }

    /// A card with only the file system, since `fsck.fat` knows no partitions.
    pub fn partition(&self, project: &Project) -> Result<Self> {
        /// No test writes further.
        const USED: u64 = 64 * MIB;
        let (copy, whole) = (Self::blank(project, 0)?, File::open(&self.path)?);
        let (file, size) = (File::create_new(&copy.path)?, whole.size()? - self.start);
        file.set_len(size)?;
        let zeros = vec![0; MIB as usize];
        for offset in (0..size.min(USED)).step_by(zeros.len()) {
            let bytes = Medium::read(&whole, self.start + offset, zeros.len())?;
            if bytes != zeros {
                file.write_all_at(&bytes, offset)?;
            }
        }
        Ok(copy)
    }

    /// Holds the card against how `run` ends, and `files` against their patterns.
    pub fn judge(&self, project: &Project, run: &Run, files: &[(String, Regex)]) -> Result<()> {
        for (name, pattern) in files {
            let text = String::from_utf8_lossy(&self.get(name)?).into_owned();
            ensure!(
                pattern.is_match(&text),
                "`{pattern}` matches nothing in {name}:\n{text:.2000}"
            );
        }
        if let Some(before) = &self.must_keep {
            ensure!(fs::read(&self.path)? == *before, "the card was written to");
        } else if !run.endless && run.status == 0 {
            // The others end as a power cut would.
            self.check(project)?;
        }
        Ok(())
    }

    pub fn check(&self, project: &Project) -> Result<()> {
        if self.is_exfat {
            let checked = process::run(Command::new(fsck_exfat()?).arg("-n").arg(&self.path));
            checked.context("fsck.exfat finds fault with the card")?;
            // That one minds neither lost clusters nor the mark.
            let faults = exfat::faults(&mut self.medium()?, 0)?;
            ensure!(faults.is_empty(), "the card has faults: {faults:?}");
            return Ok(());
        }
        let checked = fsck("-n", &self.partition(project)?.path);
        checked.context("fsck.fat finds fault with the card").map(drop)
    }
}

/// Gives an exFAT `film.mp4`, of 5 GiB. Its zeros count as written, and take no room on the host.
fn put_film(medium: &mut dyn Medium) -> Result<()> {
    const LENGTH: u64 = 5 * 1024 * MIB;
    /// With the root in it.
    const HEAD: usize = 8 * MIB as usize;
    Exfat::open(medium, 0)?.put("film.mp4", b"start", LENGTH)?;
    let (mut head, length) = (medium.read(0, HEAD)?, LENGTH.to_le_bytes());
    let entries = head.as_chunks_mut::<ENTRY_SIZE>().0;
    let stream = entries.iter().position(|it| it[0] == ENTRY_STREAM && it.ends_with(&length));
    let set = &mut entries[stream.context("the film has no entry")? - 1..][..3];
    set[1][offset_of!(StreamEntry, valid_data_length)..][..length.len()].copy_from_slice(&length);
    seal(set);
    Ok(medium.write(0, &head)?)
}

/// Marks a file system that starts its file as in use, and gives it lost clusters and `damage`:
/// clusters with their new entries, which have `width` bytes.
fn cut(file: &File, width: u64, damage: &[(u64, u32)]) -> Result<()> {
    const END: u32 = 0x0fff_ffff;
    let boot = Medium::read(file, 0, SECTOR)?;
    let number = |at: usize| u64::from(u16::from_le_bytes([boot[at], boot[at + 1]]));
    let (reserved, table_size) = (number(14), number(if width == 2 { 22 } else { 36 }));
    let mark = if width == 2 { 0x7fff } else { 0x07ff_ffff };
    for (cluster, entry) in [(1, mark), (900, 901), (901, END)].iter().chain(damage) {
        for table in [reserved, reserved + table_size] {
            let place = table * SECTOR as u64 + cluster * width;
            file.write_all_at(&entry.to_le_bytes()[..width as usize], place)?;
        }
    }
    Ok(())
}

pub fn fsck(flag: &str, file_system: &Path) -> Result<String> {
    process::run(Command::new(fsck_fat()?).arg(flag).arg(file_system))
}

fn fsck_fat() -> Result<PathBuf> {
    setup::fsck_fat().context("fsck.fat is missing")
}

fn fsck_exfat() -> Result<PathBuf> {
    setup::fsck_exfat().context("fsck.exfat is missing")
}

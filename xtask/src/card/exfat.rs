//! The files in the root of an exFAT, which `mtools` cannot reach.

use super::{Medium, SECTOR, table};
use anyhow::{Context, Result, anyhow, ensure};
use hadris_fat::exfat::sync::{ExFatFs, check};
use hadris_fs::{DirCursor, ErrorKind, MountOptions, Name, RenameMode, Resolve, SetAttr};
use hadris_storage::sync::BlockDevice;
use hadris_storage::{BlockIndex, BlockSize};
use std::io;

/// Where a boot sector names it.
const NAME: (usize, &[u8]) = (3, b"EXFAT   ");

/// Where the first exFAT of `medium` begins, if it has any.
pub fn start(medium: &dyn Medium) -> Option<u64> {
    let is_exfat = |boot: Vec<u8>| boot[NAME.0..].starts_with(NAME.1);
    table::starts(medium).into_iter().find(|&at| medium.read(at, SECTOR).is_ok_and(is_exfat))
}

pub struct Exfat<'a>(ExFatFs<Partition<'a>>);

impl<'a> Exfat<'a> {
    /// It writes nothing until it is told to.
    pub fn open(medium: &'a mut dyn Medium, start: u64) -> Result<Self> {
        let mounted = ExFatFs::mount(Partition::new(medium, start)?, MountOptions::new());
        mounted.map(Self).map_err(|error| anyhow!("its exFAT is damaged: {error}"))
    }

    pub fn names(&mut self) -> Result<Vec<String>> {
        let (mut names, mut cursor) = (Vec::new(), DirCursor::from_raw(0));
        while let Some(entry) = self.0.readdir(self.0.root(), cursor)? {
            names.push(entry.name().to_str().unwrap_or("?").into());
            cursor = entry.next_cursor();
        }
        Ok(names)
    }

    pub fn file(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        let node = match self.0.resolve(name.as_bytes(), Resolve::default()) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            found => found?,
        };
        let mut bytes = vec![0; self.0.stat(node)?.len().try_into()?];
        ensure!(self.0.read(node, 0, &mut bytes)? == bytes.len(), "{name} ends early");
        self.0.forget(node, 1);
        Ok(Some(bytes))
    }

    /// Zeros follow `bytes` up to `length`. The old file stays until the new one is whole.
    pub fn put(&mut self, name: &str, bytes: &[u8], length: u64) -> Result<()> {
        let (root, draft) = (self.0.root(), format!("{name}.new"));
        let draft = Name::new(&draft);
        // It is there only if an earlier run was cut off.
        let _ = self.0.unlink(root, draft);
        let node = self.0.create(root, draft, &SetAttr::new())?;
        let written = self.0.truncate(node, length).and_then(|()| self.0.write(node, 0, bytes));
        let written = written.and_then(|_| self.0.fsync(node));
        self.0.forget(node, 1);
        match written {
            Ok(()) => self.0.rename(root, draft, root, Name::new(name), RenameMode::Replace)?,
            Err(_) => self.0.unlink(root, draft)?,
        }
        self.0.sync()?;
        written.with_context(|| format!("{name} needs {} KiB free", length.div_ceil(1024)))
    }
}

/// What is wrong with it, lost clusters and the mark of a card in use included.
pub fn faults(medium: &mut dyn Medium, start: u64) -> Result<Vec<String>> {
    let (mut faults, mut scratch) = (Vec::new(), vec![0; 1 << 20]);
    check(&mut Partition::new(medium, start)?, &mut scratch, |it| faults.push(it.to_string()))?;
    Ok(faults)
}

struct Partition<'a> {
    medium: &'a mut dyn Medium,
    start: u64,
    sectors: u64,
}

impl<'a> Partition<'a> {
    fn new(medium: &'a mut dyn Medium, start: u64) -> io::Result<Self> {
        Ok(Self { sectors: (medium.size()? - start) / SECTOR as u64, medium, start })
    }

    fn offset(&self, sector: BlockIndex) -> u64 {
        self.start + sector.get() * SECTOR as u64
    }
}

type Outcome = std::result::Result<(), hadris_io::Error<io::Error>>;

fn convert(outcome: io::Result<()>) -> Outcome {
    outcome.map_err(|error| hadris_io::Error::device(error, "the card failed"))
}

impl hadris_io::ErrorType for Partition<'_> {
    type Error = io::Error;
}

impl BlockDevice for Partition<'_> {
    fn block_size(&self) -> BlockSize {
        BlockSize::new(SECTOR as u32).expect("it is not 0")
    }

    fn block_count(&self) -> u64 {
        self.sectors
    }

    fn writable(&self) -> bool {
        true
    }

    fn read_blocks(&mut self, first: BlockIndex, buffer: &mut [u8]) -> Outcome {
        let bytes = self.medium.read(self.offset(first), buffer.len());
        convert(bytes.map(|bytes| buffer.copy_from_slice(&bytes)))
    }

    fn write_blocks(&mut self, first: BlockIndex, bytes: &[u8]) -> Outcome {
        convert(self.medium.write(self.offset(first), bytes))
    }

    fn flush(&mut self) -> Outcome {
        convert(self.medium.sync())
    }
}

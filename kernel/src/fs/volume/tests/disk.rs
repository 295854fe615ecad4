//! A disk in memory that notes what is written to it.

use crate::fs::volume::{Disk, SECTOR, Sectors, Volume};
use crate::fs::{Error, Result};
use hadris_fat::exfat::ExFatOptions;
use hadris_fat::{FatKind, FatOptions};
use hadris_storage::sync::BlockDevice;
use hadris_storage::{BlockIndex, BlockSize};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

pub type Sector = [u8; SECTOR];
/// Sectors before the partition, and after it.
pub const MARGIN: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Fat12,
    Fat16,
    Fat32,
    Exfat,
    /// The files that it starts with are a PC's, and have their heads in two clusters.
    SplitExfat,
}

thread_local! {
    /// The uptime of the test's volumes.
    pub static NOW: Cell<u64> = const { Cell::new(0) };
}

#[derive(Clone, Default)]
pub struct State {
    pub sectors: BTreeMap<u32, Sector>,
    pub size: u32,
    pub writes: Vec<(u32, Sector)>,
    /// For each of those, the accesses until then.
    pub times: Vec<usize>,
    pub accesses: usize,
    pub is_out: bool,
}

#[derive(Clone)]
pub struct Memory(pub Rc<RefCell<State>>);

impl Memory {
    pub fn formatted(kind: Kind) -> Self {
        let (length, fat) = match kind {
            Kind::Fat32 => (68_000, Some(FatKind::Fat32)),
            Kind::Fat16 => (4_400, Some(FatKind::Fat16)),
            Kind::Fat12 => (2_000, Some(FatKind::Fat12)),
            // Its bitmap has several sectors.
            Kind::Exfat => (10_000, None),
            Kind::SplitExfat => (4_400, None),
        };
        let state = State { size: length + 2 * MARGIN, ..State::default() };
        let disk = Self(Rc::new(state.into()));
        let mut partition = disk.as_device();
        if let Some(kind) = fat {
            let options = FatOptions::new().with_kind(kind).with_cluster_size(SECTOR as u32);
            hadris_fat::sync::format(&mut partition, &options).unwrap();
        } else {
            let size = SECTOR as u32;
            let options = ExFatOptions::new().with_cluster_size(size).with_alignment(size);
            // `fsck.exfat` 1.2.0 does not know that entry.
            let options = options.with_volume_guid(None);
            hadris_fat::exfat::sync::format(&mut partition, &options).unwrap();
        }
        partition.flush().unwrap();
        disk.patch(0, 446, &[0, 0x0c, MARGIN, length].map(u32::to_le_bytes).concat());
        disk.patch(0, 510, &[0x55, 0xaa]);
        disk.0.borrow_mut().sectors.retain(|_, sector| *sector != [0; SECTOR]);
        disk.copy()
    }

    pub fn partition(&self) -> Range<u32> {
        MARGIN..self.0.borrow().size - MARGIN
    }

    pub fn as_device(&self) -> Device {
        Device(Sectors::new(self.clone(), self.partition()))
    }

    /// Another disk with the same contents, and no history.
    pub fn copy(&self) -> Self {
        let State { sectors, size, .. } = &*self.0.borrow();
        Self(Rc::new(State { sectors: sectors.clone(), size: *size, ..State::default() }.into()))
    }

    pub fn patch(&self, sector: u32, offset: usize, bytes: &[u8]) {
        let sectors = &mut self.0.borrow_mut().sectors;
        sectors.entry(sector).or_insert([0; SECTOR])[offset..][..bytes.len()]
            .copy_from_slice(bytes);
    }

    pub fn volume(&self) -> Volume<Self> {
        Volume::new(self.clone(), &hadris_fs::NoClock, || NOW.get())
    }

    /// What the checker of `hadris-fat` finds, the mark of a card in use included.
    pub fn faults(&self) -> Vec<String> {
        let (mut faults, mut scratch) = (Vec::new(), vec![0; 16 * 1024]);
        let note = |finding: &hadris_fs::Finding| faults.push(finding.to_string());
        let mut device = self.copy().as_device();
        if self.is_exfat() {
            hadris_fat::exfat::sync::check(&mut device, &mut scratch, note).unwrap();
        } else {
            hadris_fat::sync::check(&mut device, &mut scratch, note).unwrap();
        }
        faults
    }

    pub fn is_exfat(&self) -> bool {
        crate::fs::volume::geometry::is_exfat(&self.0.borrow().sectors[&MARGIN])
    }

    fn access(&self, first: u32, length: usize) -> Result<()> {
        const ENDLESS: usize = 200_000;
        let mut state = self.0.borrow_mut();
        state.accesses += 1;
        assert!(state.accesses < ENDLESS, "it loops");
        assert!(first as usize + length / SECTOR <= state.size as usize, "past the disk's end");
        if state.is_out { Err(Error::CARD_FAILED) } else { Ok(()) }
    }
}

impl Disk for Memory {
    fn start(&mut self) -> Result<u32> {
        self.access(0, 0).map(|()| self.0.borrow().size).map_err(|_| Error::NO_CARD)
    }

    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.access(first, buffer.len())?;
        for (number, place) in (first..).zip(buffer.as_chunks_mut().0) {
            *place = *self.0.borrow().sectors.get(&number).unwrap_or(&[0; SECTOR]);
        }
        Ok(())
    }

    fn write(&mut self, first: u32, bytes: &[u8]) -> Result<()> {
        self.access(first, bytes.len())?;
        let mut state = self.0.borrow_mut();
        for (number, sector) in (first..).zip(bytes.as_chunks().0) {
            state.sectors.insert(number, *sector);
            state.writes.push((number, *sector));
            let now = state.accesses;
            state.times.push(now);
        }
        Ok(())
    }
}

/// The partition for `hadris-fat`, which formats it, checks it, and is another opinion on FAT.
pub struct Device(Sectors<Memory>);

type Outcome = std::result::Result<(), hadris_io::Error<Error>>;

fn convert(outcome: Result<()>) -> Outcome {
    outcome.map_err(|error| hadris_io::Error::device(error, ""))
}

impl hadris_io::ErrorType for Device {
    type Error = Error;
}

impl BlockDevice for Device {
    fn block_size(&self) -> BlockSize {
        BlockSize::new(SECTOR as u32).unwrap()
    }

    fn block_count(&self) -> u64 {
        self.0.count()
    }

    fn writable(&self) -> bool {
        true
    }

    fn read_blocks(&mut self, first: BlockIndex, buffer: &mut [u8]) -> Outcome {
        convert(self.0.read(first.get(), buffer))
    }

    fn write_blocks(&mut self, first: BlockIndex, bytes: &[u8]) -> Outcome {
        convert(self.0.write(first.get(), bytes))
    }

    fn flush(&mut self) -> Outcome {
        convert(self.0.flush())
    }
}

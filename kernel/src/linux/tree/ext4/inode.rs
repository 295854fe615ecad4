//! What the image says of one file, and where its bytes are.

use super::{BLOCK, DAMAGED, Image, Medium, Result, half, start_of, word};

pub(super) const SHORTEST: usize = 128;
/// As far as it is read.
pub(super) const LONGEST: usize = 144;

/// Where an inode's fields are.
mod field {
    pub const MODE: usize = 0x00;
    pub const LINKS: usize = 0x1a;
    pub const SECTORS: usize = 0x1c;
    pub const MAP: usize = 0x28;
    pub const EXTRA_LENGTH: usize = 0x80;

    // These come in two parts.
    pub const USER: [usize; 2] = [0x02, 0x78];
    pub const GROUP: [usize; 2] = [0x18, 0x7a];
    pub const LENGTH: [usize; 2] = [0x04, 0x6c];
    pub const MODIFIED: [usize; 2] = [0x10, 0x88];
}

const MAP_LENGTH: usize = 60;
const KIND_SHIFT: u32 = 12;
const LINK: u8 = 10;
/// Of the second part of a time. The rest are nanoseconds.
const EPOCH_BITS: u32 = 2;

/// A node of the tree of extents is a header and then entries, all of one size.
mod tree {
    pub const RECORD: usize = 12;
    pub const MAGIC: u16 = 0xf30a;
    pub const DEEPEST: u16 = 5;
    /// An extent that says more has that many blocks less, and they read as zeros.
    pub const LONGEST_WRITTEN: u16 = 0x8000;

    // In the header, after the magic number.
    pub const ENTRIES: usize = 2;
    pub const DEPTH: usize = 6;
    // In an entry, after the number of its first block in the file.
    pub const CHILD: usize = 4;
    pub const BLOCKS: usize = 4;
    pub const START: usize = 8;
}

type Record = [u8; tree::RECORD];

#[derive(Clone, Debug)]
pub struct Inode {
    pub number: u32,
    pub mode: u16,
    pub user: u32,
    pub group: u32,
    pub links: u16,
    pub length: u64,
    pub sectors: u32,
    /// Seconds since 1970, and nanoseconds.
    pub modified: (i64, u32),
    /// The top of the tree of extents, a short link's target or a device's number.
    map: [u8; MAP_LENGTH],
}

impl Inode {
    pub(super) fn parse(number: u32, bytes: &[u8; LONGEST]) -> Result<Self> {
        let halves = |[low, high]: [usize; 2]| {
            u32::from(half(bytes, low)) | u32::from(half(bytes, high)) << u16::BITS
        };
        let [low, high] = field::LENGTH.map(|at| u64::from(word(bytes, at)));
        let [seconds, fine] = field::MODIFIED.map(|at| word(bytes, at));
        let is_fine = SHORTEST + usize::from(half(bytes, field::EXTRA_LENGTH)) >= LONGEST;
        let fine = if is_fine { fine } else { 0 };
        let epoch = i64::from(fine % (1 << EPOCH_BITS)) << u32::BITS;
        let mut inode = Self {
            number,
            mode: half(bytes, field::MODE),
            user: halves(field::USER),
            group: halves(field::GROUP),
            links: half(bytes, field::LINKS),
            length: low | high << u32::BITS,
            sectors: word(bytes, field::SECTORS),
            modified: (i64::from(seconds.cast_signed()) + epoch, fine >> EPOCH_BITS),
            map: [0; _],
        };
        inode.map.copy_from_slice(&bytes[field::MAP..][..MAP_LENGTH]);
        if inode.links > 0 && inode.length <= start_of(u32::MAX) { Ok(inode) } else { Err(DAMAGED) }
    }

    /// As in Linux's `d_type`.
    pub fn kind(&self) -> u8 {
        (self.mode >> KIND_SHIFT) as u8
    }

    /// A device's number, as in `st_rdev`.
    pub fn device(&self) -> u32 {
        // A small one is in the first word, and any other in the second.
        word(&self.map, 0) | word(&self.map, size_of::<u32>())
    }
}

impl<M: Medium> Image<M> {
    /// Fills `buffer` with the file's bytes from `at` on, and with zeros past its end.
    pub fn read(&self, inode: &Inode, mut at: u64, buffer: &mut [u8]) -> Result {
        let count = inode.length.saturating_sub(at).min(buffer.len() as u64) as usize;
        let (mut rest, beyond) = buffer.split_at_mut(count);
        beyond.fill(0);
        if count > 0 && inode.kind() == LINK && inode.length < MAP_LENGTH as u64 {
            rest.copy_from_slice(&inode.map[at as usize..][..count]);
            return Ok(());
        }
        while !rest.is_empty() {
            let (start, blocks) = self.locate(inode, (at / BLOCK as u64) as u32)?;
            let skipped = at % BLOCK as u64;
            let count = (start_of(blocks) - skipped).min(rest.len() as u64) as usize;
            let part;
            (part, rest) = rest.split_at_mut(count);
            match start {
                Some(start) => self.fetch(start_of(start) + skipped, part)?,
                None => part.fill(0),
            }
            at += count as u64;
        }
        Ok(())
    }

    /// Where a block of the file is, unless it is a hole, and how many are so in a row.
    fn locate(&self, inode: &Inode, block: u32) -> Result<(Option<u32>, u32)> {
        const HOLE: (Option<u32>, u32) = (None, 1);
        let mut node = None;
        for _ in 0..=tree::DEEPEST {
            let header = self.record(inode, node, 0)?;
            if half(&header, 0) != tree::MAGIC {
                break;
            }
            // The last entry that starts no later.
            let (mut among, mut found) = (1..usize::from(half(&header, tree::ENTRIES)) + 1, None);
            while !among.is_empty() {
                let middle = among.start.midpoint(among.end);
                match self.record(inode, node, middle)? {
                    entry if word(&entry, 0) > block => among.end = middle,
                    entry => (among.start, found) = (middle + 1, Some(entry)),
                }
            }
            let Some(entry) = found else { return Ok(HOLE) };
            if half(&header, tree::DEPTH) > 0 {
                node = Some(word(&entry, tree::CHILD));
                continue;
            }
            let (skipped, blocks) = (block - word(&entry, 0), half(&entry, tree::BLOCKS));
            if blocks > tree::LONGEST_WRITTEN || skipped >= u32::from(blocks) {
                return Ok(HOLE);
            }
            let start = word(&entry, tree::START).checked_add(skipped).ok_or(DAMAGED)?;
            return Ok((Some(start), u32::from(blocks) - skipped));
        }
        Err(DAMAGED)
    }

    /// From the node in this block, or else from the inode's own.
    fn record(&self, inode: &Inode, node: Option<u32>, index: usize) -> Result<Record> {
        let Some(node) = node else {
            return inode.map.as_chunks().0.get(index).copied().ok_or(DAMAGED);
        };
        if index >= BLOCK / tree::RECORD {
            return Err(DAMAGED);
        }
        let mut record = [0; _];
        self.fetch(start_of(node) + (index * tree::RECORD) as u64, &mut record).and(Ok(record))
    }
}

//! Reads an ext4 image, as `mke2fs` makes it.
//!
//! The `ext4-view` crate would do, but it panics on some damage and on a full heap, gives no inode
//! numbers, and finds a file or a block only by stepping through all before it. Nothing here
//! allocates. Checksums are not looked at, but each number is checked before it is used.

mod entries;
mod inode;

pub use inode::Inode;

pub const BLOCK: usize = 4096;
/// The number of the top folder's inode.
pub const TOP: u32 = 2;

/// Why the image cannot be read, in words that follow its name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault(pub &'static str);

pub const DAMAGED: Fault = Fault("is damaged");

pub type Result<T = ()> = core::result::Result<T, Fault>;

/// Where an image is kept.
pub trait Medium {
    fn length(&self) -> u64;

    /// It is never asked for what lies past its length.
    fn read(&self, at: u64, buffer: &mut [u8]) -> Result;
}

impl Medium for &[u8] {
    fn length(&self) -> u64 {
        self.len() as u64
    }

    fn read(&self, at: u64, buffer: &mut [u8]) -> Result {
        buffer.copy_from_slice(&self[at as usize..][..buffer.len()]);
        Ok(())
    }
}

/// Where it is, and where its fields are.
mod superblock {
    pub const AT: u64 = 1024;
    pub const LENGTH: usize = 256;

    pub const INODES: usize = 0x00;
    pub const BLOCKS: usize = 0x04;
    pub const BLOCK_SHIFT: usize = 0x18;
    pub const INODES_A_GROUP: usize = 0x28;
    pub const MAGIC: usize = 0x38;
    pub const INODE_SIZE: usize = 0x58;
    pub const FEATURES: usize = 0x60;
    pub const DESCRIPTOR_SIZE: usize = 0xfe;
}

const MAGIC: u16 = 0xef53;
/// Of 1 KB.
const BLOCK_SHIFT: u32 = 2;
const SHORT_DESCRIPTOR: u16 = 32;
/// Where a group's descriptor has the first block of its inodes.
const INODE_TABLE: u64 = 8;

/// Of those that a reader must know.
mod feature {
    const KINDS_IN_ENTRIES: u32 = 0x2;
    const EXTENTS: u32 = 0x40;
    pub const LONG_DESCRIPTORS: u32 = 0x80;
    const FLEXIBLE_GROUPS: u32 = 0x200;
    const CHECKSUM_SEED: u32 = 0x2000;

    pub const NEEDED: u32 = KINDS_IN_ENTRIES | EXTENTS;
    pub const OPTIONAL: u32 = LONG_DESCRIPTORS | FLEXIBLE_GROUPS | CHECKSUM_SEED;
}

pub struct Image<M> {
    medium: M,
    pub blocks: u32,
    inodes: u32,
    inodes_a_group: u32,
    inode_size: u16,
    descriptor_size: u16,
}

impl<M: Medium> Image<M> {
    pub fn open(medium: M) -> Result<Self> {
        let mut bytes = [0; superblock::LENGTH];
        if medium.length() >= BLOCK as u64 {
            medium.read(superblock::AT, &mut bytes)?;
        }
        if half(&bytes, superblock::MAGIC) != MAGIC {
            return Err(Fault("is not an ext4 image"));
        }
        let features = word(&bytes, superblock::FEATURES);
        if features & !feature::OPTIONAL != feature::NEEDED
            || word(&bytes, superblock::BLOCK_SHIFT) != BLOCK_SHIFT
        {
            return Err(Fault("is not clean, plain ext4 with blocks of 4 KB"));
        }
        let image = Self {
            blocks: word(&bytes, superblock::BLOCKS),
            inodes: word(&bytes, superblock::INODES),
            inodes_a_group: word(&bytes, superblock::INODES_A_GROUP),
            inode_size: half(&bytes, superblock::INODE_SIZE),
            descriptor_size: match features & feature::LONG_DESCRIPTORS != 0 {
                true => half(&bytes, superblock::DESCRIPTOR_SIZE),
                false => SHORT_DESCRIPTOR,
            },
            medium,
        };
        if image.length() > image.medium.length() {
            return Err(Fault("is cut short"));
        }
        let is_sound = image.inodes_a_group > 0 && usize::from(image.inode_size) >= inode::SHORTEST;
        if is_sound { Ok(image) } else { Err(DAMAGED) }
    }

    /// The numbers of its inodes go up to this.
    pub fn inodes(&self) -> u32 {
        self.inodes
    }

    pub fn inode(&self, number: u32) -> Result<Inode> {
        let index = number.checked_sub(1).filter(|&it| it < self.inodes).ok_or(DAMAGED)?;
        let (group, index) = (index / self.inodes_a_group, index % self.inodes_a_group);
        // The descriptors follow the superblock's block.
        let descriptor = start_of(1) + u64::from(group) * u64::from(self.descriptor_size);
        let mut table = [0; size_of::<u32>()];
        self.fetch(descriptor + INODE_TABLE, &mut table)?;
        let at = start_of(word(&table, 0)) + u64::from(index) * u64::from(self.inode_size);
        let mut bytes = [0; inode::LONGEST];
        self.fetch(at, &mut bytes[..inode::LONGEST.min(self.inode_size.into())])?;
        Inode::parse(number, &bytes)
    }

    fn length(&self) -> u64 {
        start_of(self.blocks)
    }

    fn fetch(&self, at: u64, buffer: &mut [u8]) -> Result {
        if at + buffer.len() as u64 > self.length() {
            return Err(DAMAGED);
        }
        self.medium.read(at, buffer)
    }
}

fn start_of(block: u32) -> u64 {
    u64::from(block) * BLOCK as u64
}

#[inline(always)]
fn half(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from(half(bytes, at)) | u32::from(half(bytes, at + 2)) << u16::BITS
}

//! SCSI's commands for disks, and what their answers mean.
//!
//! The lengths are those that PCs ask for, since some sticks hang on any other.

pub const TEST_UNIT_READY: [u8; 6] = [0x00, 0, 0, 0, 0, 0];
pub const REQUEST_SENSE: [u8; 6] = [0x03, 0, 0, 0, SENSE_SIZE as u8, 0];
pub const INQUIRY: [u8; 6] = [0x12, 0, 0, 0, INQUIRY_SIZE as u8, 0];
pub const MODE_SENSE: [u8; 6] = [0x1a, 0, ALL_PAGES, 0, MODES_SIZE as u8, 0];
/// It returns at once.
pub const START_UNIT: [u8; 6] = [0x1b, 1, 0, 0, 1, 0];
pub const READ_CAPACITY: [u8; 10] = [0x25, 0, 0, 0, 0, 0, 0, 0, 0, 0];
pub const SYNCHRONIZE_CACHE: [u8; 10] = [0x35, 0, 0, 0, 0, 0, 0, 0, 0, 0];
pub const READ: [u8; 2] = [0x28, 0];
pub const WRITE: [u8; 2] = [0x2a, 0];
/// With Force Unit Access.
pub const WRITE_THROUGH: [u8; 2] = [0x2a, 0x08];

pub const SENSE_SIZE: usize = 18;
pub const INQUIRY_SIZE: usize = 36;
pub const MODES_SIZE: usize = 192;
const ALL_PAGES: u8 = 0x3f;

/// A read or a write.
pub fn transfer([code, flags]: [u8; 2], first: u32, count: u16) -> [u8; 10] {
    let ([a, b, c, d], [high, low]) = (first.to_be_bytes(), count.to_be_bytes());
    [code, flags, a, b, c, d, 0, high, low, 0]
}

/// Of an answer to [`INQUIRY`]. Some sticks also pose as a CD drive.
pub fn is_disk(answer: &[u8]) -> bool {
    const DIRECT_ACCESS: u8 = 0x00;
    const SIMPLIFIED_DIRECT_ACCESS: u8 = 0x0e;
    matches!(answer, [DIRECT_ACCESS | SIMPLIFIED_DIRECT_ACCESS, ..])
}

/// Why a command failed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sense {
    /// It did not: the device has only mended something.
    Recovered,
    NoMedium,
    NeedsStart,
    Busy,
    /// Said once after power comes on, or a reset.
    WasReset,
    /// Said once after any other change, such as another card in a reader.
    Changed,
    Unsupported,
    Protected,
    Other,
}

impl Sense {
    /// Of an answer to [`REQUEST_SENSE`].
    pub fn parse(answer: &[u8]) -> Self {
        const RECOVERED_ERROR: u8 = 1;
        const NOT_READY: u8 = 2;
        const ILLEGAL_REQUEST: u8 = 5;
        const UNIT_ATTENTION: u8 = 6;
        const DATA_PROTECT: u8 = 7;
        const UNIT_NOT_READY: u8 = 0x04;
        const START_REQUIRED: u8 = 0x02;
        const RESET_OCCURRED: u8 = 0x29;
        const MEDIUM_NOT_PRESENT: u8 = 0x3a;
        const FIXED_FORMAT: u8 = 0x70;
        const DESCRIPTOR_FORMAT: u8 = 0x72;
        const FORMAT: u8 = 0x7f;
        const KEY: u8 = 0x0f;

        let byte = |index: usize| answer.get(index).copied().unwrap_or(0);
        // The other formats tell of an earlier command, so this one was not carried out.
        let [key, code, qualifier] = match byte(0) & FORMAT {
            FIXED_FORMAT => [2, 12, 13].map(byte),
            DESCRIPTOR_FORMAT => [1, 2, 3].map(byte),
            _ => return Self::Other,
        };
        match (key & KEY, code, qualifier) {
            (RECOVERED_ERROR, ..) => Self::Recovered,
            (NOT_READY | UNIT_ATTENTION, MEDIUM_NOT_PRESENT, _) => Self::NoMedium,
            (NOT_READY, UNIT_NOT_READY, START_REQUIRED) => Self::NeedsStart,
            (NOT_READY, ..) => Self::Busy,
            (ILLEGAL_REQUEST, ..) => Self::Unsupported,
            (UNIT_ATTENTION, RESET_OCCURRED, _) => Self::WasReset,
            (UNIT_ATTENTION, ..) => Self::Changed,
            (DATA_PROTECT, ..) => Self::Protected,
            _ => Self::Other,
        }
    }
}

/// What [`MODE_SENSE`] tells.
#[derive(Default)]
pub struct Modes {
    pub is_protected: bool,
    pub can_write_through: bool,
    /// Most sticks do not say.
    pub has_write_cache: Option<bool>,
}

impl Modes {
    pub fn parse(answer: &[u8]) -> Self {
        const WRITE_PROTECT: u8 = 0x80;
        const HAS_FORCE_UNIT_ACCESS: u8 = 0x10;
        let &[length, _, flags, descriptors, ..] = answer else { return Self::default() };
        let answer = &answer[..answer.len().min(1 + usize::from(length))];
        Self {
            is_protected: flags & WRITE_PROTECT != 0,
            can_write_through: flags & HAS_FORCE_UNIT_ACCESS != 0,
            has_write_cache: answer.get(4 + usize::from(descriptors)..).and_then(has_write_cache),
        }
    }
}

fn has_write_cache(mut pages: &[u8]) -> Option<bool> {
    const CACHING_PAGE: u8 = 0x08;
    const IS_SAVABLE: u8 = 0x80;
    const IS_SUBPAGE: u8 = 0x40;
    const WRITE_CACHE_ENABLED: u8 = 0x04;
    loop {
        let length = match *pages {
            [code, 1..=u8::MAX, flags, ..] if code & !IS_SAVABLE == CACHING_PAGE => {
                return Some(flags & WRITE_CACHE_ENABLED != 0);
            }
            [code, _, high, low, ..] if code & IS_SUBPAGE != 0 => {
                4 + usize::from(u16::from_be_bytes([high, low]))
            }
            [_, length, ..] => 2 + usize::from(length),
            _ => return None,
        };
        pages = pages.get(length..)?;
    }
}

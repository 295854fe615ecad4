//! What `stat` tells of a file of a drive.

use crate::fs::Metadata;
use crate::linux::tree::node::{Status, Time};
use crate::unix::Kind;

const MODE: u32 = 0o755;
pub const ANY_MAY_WRITE: u32 = 0o222;
const SECTOR: u64 = 512;

pub fn of(metadata: &Metadata) -> Status {
    let time = Time { seconds: metadata.modified.cast_signed(), nanos: 0 };
    Status {
        number: shortened(metadata.number),
        mode: if metadata.is_read_only { MODE & !ANY_MAY_WRITE } else { MODE },
        // To `find`, a folder with one link may have any number of folders in it.
        links: (!metadata.is_removed).into(),
        length: metadata.length,
        sectors: metadata.length.div_ceil(SECTOR),
        accessed: time,
        modified: time,
        changed: time,
        ..Status::default()
    }
}

/// A top folder has no entry, and so no date.
pub fn of_top() -> Status {
    Status { number: shortened(super::TOP), mode: MODE, links: 1, ..Status::default() }
}

pub fn kind_of(metadata: &Metadata) -> Kind {
    if metadata.is_dir { Kind::Directory } else { Kind::Regular }
}

/// Most programs of 32 bits can take no more. The numbers that need more are few and near together.
pub fn shortened(number: u64) -> u32 {
    const SPREAD: u32 = 0x9e37_79b9;
    const MARK: u32 = 0xc000_0000;
    #[cfg(feature = "usb")]
    let number = number & !crate::fs::ERA;
    match (number >> u32::BITS) as u32 {
        0 => number as u32,
        high => (number as u32).wrapping_add(high.wrapping_mul(SPREAD)) | MARK,
    }
}

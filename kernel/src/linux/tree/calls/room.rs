//! Telling of a file system, as `df` does.

use super::{Form, PREFERRED_BLOCK, describe, describe_descriptor};
use crate::linux::arguments::{Pointer, plain};
use crate::linux::task::Task;
use crate::linux::tree::Place;
use crate::linux::tree::mounts::Room;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::NAME_MAX;

/// `statfs`, whose counts are of the type `T`. The wide one is packed.
#[repr(C)]
pub struct MountStatus<T> {
    magic: u32,
    block: u32,
    /// Blocks: all, free, and free for users. Files: all, and free.
    counts: [T; 5],
    id: [u32; 2],
    longest_name: u32,
    fragment: u32,
    flags: u32,
    spare: [u32; 4],
}

pub type ShortMountStatus = MountStatus<u32>;
pub type WideMountStatus = MountStatus<[u32; 2]>;

plain! {
    ShortMountStatus { magic, block, counts, id, longest_name, fragment, flags, spare }
    WideMountStatus { magic, block, counts, id, longest_name, fragment, flags, spare }
}

impl<T> MountStatus<T> {
    fn with(place: &Place, count: fn(u64) -> T) -> Result<Self> {
        const FLAGS_ARE_VALID: u32 = 0x20;
        const NO_ACCESS_TIMES: u32 = 0x400;
        let mount = place.mount();
        let Room { block, blocks, free_blocks, files, free_files } = (mount.room)()?;
        let block = if block == 0 { PREFERRED_BLOCK } else { block };
        Ok(Self {
            magic: mount.magic(),
            block,
            counts: [blocks, free_blocks, free_blocks, files.into(), free_files.into()].map(count),
            id: [mount.home as u32, 0],
            longest_name: NAME_MAX,
            fragment: block,
            flags: FLAGS_ARE_VALID | NO_ACCESS_TIMES,
            spare: [0; _],
        })
    }
}

/// A drive has under 2^28 clusters.
impl Form for ShortMountStatus {
    fn of(place: &Place) -> Result<Self> {
        Self::with(place, |count| count as u32)
    }
}

impl Form for WideMountStatus {
    fn of(place: &Place) -> Result<Self> {
        Self::with(place, |count| [count as u32, (count >> u32::BITS) as u32])
    }
}

/// C libraries give its size with or without a word of padding.
fn check_size(size: usize) -> Result {
    const PACKED: usize = size_of::<WideMountStatus>();
    if size == PACKED || size == PACKED + size_of::<u32>() { Ok(()) } else { Err(Errno::EINVAL) }
}

pub fn describe_mount(
    task: &mut Task,
    path: Pointer,
    size: usize,
    out: Pointer<WideMountStatus>,
) -> Result {
    check_size(size).and_then(|()| describe::<_, 0>(task, path, out))
}

pub fn describe_mount_of(
    task: &mut Task,
    descriptor: i32,
    size: usize,
    out: Pointer<WideMountStatus>,
) -> Result {
    check_size(size).and_then(|()| describe_descriptor(task, descriptor, out))
}

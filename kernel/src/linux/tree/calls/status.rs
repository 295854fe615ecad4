//! Telling of a file, in each of Linux's forms.

use super::{LOOKUP, allow_only, find, named_by};
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::task::Task;
use crate::linux::tree::node::{ANY_MAY_RUN, Status, Time};
use crate::linux::tree::{Place, Viewer, devices};
use crate::unix::{Errno, Result};
use linux_raw_sys::general::*;

/// The size of reads and writes that programs are to prefer.
pub const PREFERRED_BLOCK: u32 = 4096;
const KIND_SHIFT: u32 = S_IFMT.trailing_zeros();
/// Those of the calls that describe a file.
const STATUS_FLAGS: u32 = LOOKUP | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE;

pub trait Form: Plain {
    fn of(place: &Place) -> Result<Self>;
}

/// It is made where it is read from, since it is long.
#[inline(always)]
fn tell<F: Form>(task: &Task, place: &Place, out: Pointer<F>) -> Result {
    F::of(place).as_ref().map_err(|errno| *errno).and_then(|form| out.write(task, form))
}

pub fn describe<F: Form, const FLAGS: u32>(
    task: &mut Task,
    path: Pointer,
    out: Pointer<F>,
) -> Result {
    tell(task, &find(task, AT_FDCWD, path, FLAGS)?, out)
}

pub fn describe_descriptor<F: Form>(task: &mut Task, descriptor: i32, out: Pointer<F>) -> Result {
    tell(task, &named_by(task, descriptor)?, out)
}

pub fn describe_at<F: Form>(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    out: Pointer<F>,
    flags: u32,
) -> Result {
    allow_only(STATUS_FLAGS, flags)?;
    let place = match path.is_null() && flags & AT_EMPTY_PATH != 0 {
        true => Viewer::of(task).find(folder, b"", flags)?,
        false => find(task, folder, path, flags)?,
    };
    tell(task, &place, out)
}

pub fn describe_fully(
    task: &mut Task,
    folder: i32,
    path: Pointer,
    flags: u32,
    wanted: u32,
    out: Pointer<statx>,
) -> Result {
    if wanted & STATX__RESERVED != 0 || flags & AT_STATX_SYNC_TYPE == AT_STATX_SYNC_TYPE {
        return Err(Errno::EINVAL);
    }
    describe_at(task, folder, path, out, flags)
}

#[inline(always)]
fn mode_of(place: &Place, status: &Status) -> u32 {
    status.mode | (place.kind() as u32) << KIND_SHIFT
}

plain! {
    statx_timestamp { tv_sec, tv_nsec, __reserved }
    statx {
        stx_mask, stx_blksize, stx_attributes, stx_nlink, stx_uid, stx_gid, stx_mode, __spare0,
        stx_ino, stx_size, stx_blocks, stx_attributes_mask, stx_atime, stx_btime, stx_ctime,
        stx_mtime, stx_rdev_major, stx_rdev_minor, stx_dev_major, stx_dev_minor, stx_mnt_id,
        stx_dio_mem_align, stx_dio_offset_align, stx_subvol, stx_atomic_write_unit_min,
        stx_atomic_write_unit_max, stx_atomic_write_segments_max, stx_dio_read_offset_align,
        stx_atomic_write_unit_max_opt, __spare2, __spare3,
    }
    stat {
        st_dev, st_ino, st_mode, st_nlink, st_uid, st_gid, st_rdev, st_size, st_blksize, st_blocks,
        st_atime, st_atime_nsec, st_mtime, st_mtime_nsec, st_ctime, st_ctime_nsec, __unused4,
        __unused5,
    }
    WideStatus { home, short_number, mode, links, user, group, device, length, block, sectors, times, number }
}

impl Form for statx {
    fn of(place: &Place) -> Result<Self> {
        let (status, home) = (place.status(), place.mount().home as u32);
        let status = status.as_ref().map_err(|errno| *errno)?;
        let time =
            |it: Time| statx_timestamp { tv_sec: it.seconds, tv_nsec: it.nanos, __reserved: 0 };
        let (stx_rdev_major, stx_rdev_minor) = devices::split(status.device);
        Ok(Self {
            stx_mask: STATX_BASIC_STATS | STATX_MNT_ID,
            stx_blksize: PREFERRED_BLOCK,
            stx_nlink: status.links,
            stx_uid: status.user,
            stx_gid: status.group,
            stx_mode: mode_of(place, status) as u16,
            stx_ino: status.number.into(),
            stx_size: status.length,
            stx_blocks: status.sectors,
            stx_atime: time(status.accessed),
            stx_ctime: time(status.changed),
            stx_mtime: time(status.modified),
            stx_rdev_major,
            stx_rdev_minor,
            stx_dev_minor: home,
            stx_mnt_id: home.into(),
            ..Self::zeroed()
        })
    }
}

/// `stat64`, with each gap as part of the field before it.
#[repr(C)]
pub struct WideStatus {
    home: [u32; 3],
    short_number: u32,
    mode: u32,
    links: u32,
    user: u32,
    group: u32,
    device: [u32; 4],
    length: u64,
    block: u64,
    sectors: u64,
    times: [[u32; 2]; 3],
    number: u64,
}

const _: () = assert!(size_of::<WideStatus>() == size_of::<stat64>());

fn short_times(status: &Status) -> [[u32; 2]; 3] {
    [status.accessed, status.modified, status.changed].map(|it| [it.seconds as u32, it.nanos])
}

impl Form for WideStatus {
    fn of(place: &Place) -> Result<Self> {
        let status @ Status { number, links, user, group, length, sectors, .. } = place.status()?;
        Ok(Self {
            home: [place.mount().home as u32, 0, 0],
            short_number: number,
            mode: mode_of(place, &status),
            links,
            user,
            group,
            device: [status.device, 0, 0, 0],
            length,
            block: PREFERRED_BLOCK.into(),
            sectors,
            times: short_times(&status),
            number: number.into(),
        })
    }
}

impl Form for stat {
    fn of(place: &Place) -> Result<Self> {
        const NOBODY: u16 = 65534;
        let status = place.status()?;
        let [[st_atime, st_atime_nsec], [st_mtime, st_mtime_nsec], [st_ctime, st_ctime_nsec]] =
            short_times(&status);
        Ok(Self {
            st_dev: place.mount().home as u32,
            st_ino: status.number,
            st_mode: mode_of(place, &status) as u16,
            st_nlink: status.links.try_into().map_err(|_| Errno::EOVERFLOW)?,
            st_uid: status.user.try_into().unwrap_or(NOBODY),
            st_gid: status.group.try_into().unwrap_or(NOBODY),
            st_rdev: status.device,
            st_size: i32::try_from(status.length).map_err(|_| Errno::EOVERFLOW)?.cast_unsigned(),
            st_blksize: PREFERRED_BLOCK,
            st_blocks: status.sectors as u32,
            st_atime,
            st_atime_nsec,
            st_mtime,
            st_mtime_nsec,
            st_ctime,
            st_ctime_nsec,
            ..Self::zeroed()
        })
    }
}

pub fn access(task: &mut Task, path: Pointer, wanted: u32) -> Result {
    access_at(task, AT_FDCWD, path, wanted)
}

pub fn access_at(task: &mut Task, folder: i32, path: Pointer, wanted: u32) -> Result {
    access_with(task, folder, path, wanted, 0)
}

/// Root may do all but run a file that has no `x`.
pub fn access_with(task: &mut Task, folder: i32, path: Pointer, wanted: u32, flags: u32) -> Result {
    allow_only(R_OK | W_OK | X_OK, wanted)?;
    allow_only(LOOKUP | AT_EACCESS, flags)?;
    let place = find(task, folder, path, flags)?;
    let runs = wanted & X_OK != 0 && !place.is_folder();
    if runs && place.status()?.mode & ANY_MAY_RUN == 0 { Err(Errno::EACCES) } else { Ok(()) }
}

//! Users and groups: there is only root. Becoming another fails, since it would protect nothing.

use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::*;

pub const ROOT: u32 = 0;
/// In place of an id: leave it as it is.
const UNCHANGED: u32 = u32::MAX;

pub fn get_id(_: &mut Task) -> Result<u32> {
    Ok(ROOT)
}

/// The real, the effective and the saved one.
pub fn get_ids(task: &mut Task, a: Pointer<u32>, b: Pointer<u32>, c: Pointer<u32>) -> Result {
    [a, b, c].iter().try_for_each(|id| id.write(task, &ROOT))
}

pub fn set_id(task: &mut Task, id: u32) -> Result {
    if id == UNCHANGED { Err(Errno::EINVAL) } else { set_two_ids(task, id, id) }
}

pub fn set_two_ids(task: &mut Task, real: u32, effective: u32) -> Result {
    set_three_ids(task, real, effective, UNCHANGED)
}

pub fn set_three_ids(_: &mut Task, real: u32, effective: u32, saved: u32) -> Result {
    let stays = [real, effective, saved].iter().all(|&id| id == ROOT || id == UNCHANGED);
    if stays { Ok(()) } else { Err(Errno::EPERM) }
}

/// `setfsuid` and `setfsgid` report no failure: they give the id as it was, and still is.
pub use get_id as set_file_id;

/// Root has no supplementary group.
pub fn getgroups(_: &mut Task, room: i32) -> Result<u32> {
    if room < 0 { Err(Errno::EINVAL) } else { Ok(0) }
}

pub fn setgroups(task: &mut Task, count: usize, groups: Pointer<u32>) -> Result {
    if count > NGROUPS_MAX as usize {
        return Err(Errno::EINVAL);
    }
    (0..count).try_for_each(|index| set_id(task, groups.at(index).read(task)?))
}

/// For 32 capabilities: the effective, the permitted and the inheritable.
type Capabilities = [u32; 3];
/// Root has all, and passes none on by inheritance.
const CAPABILITIES: [Capabilities; 2] = {
    let high = u32::MAX >> (u64::BITS - 1 - CAP_LAST_CAP);
    [[u32::MAX, u32::MAX, 0], [high, high, 0]]
};

/// Those that the version in `header` has room for. An unknown one is replaced by the latest.
fn capabilities(task: &Task, header: Pointer<u32>) -> Result<&'static [Capabilities]> {
    match header.read(task)? {
        _LINUX_CAPABILITY_VERSION_1 => Ok(&CAPABILITIES[..1]),
        _LINUX_CAPABILITY_VERSION_2 | _LINUX_CAPABILITY_VERSION_3 => Ok(&CAPABILITIES),
        _ => header.write(task, &_LINUX_CAPABILITY_VERSION_3).and(Err(Errno::EINVAL)),
    }
}

/// `header` is a version and then a thread's id. Without `sets`, it only asks for the version.
pub fn capget(task: &mut Task, header: Pointer<u32>, sets: Pointer<Capabilities>) -> Result {
    let all = match capabilities(task, header) {
        Ok(_) | Err(Errno::EINVAL) if sets.is_null() => return Ok(()),
        all => all?,
    };
    let id = i32::try_from(header.at(1).read(task)?).map_err(|_| Errno::EINVAL)?;
    super::groups::named(task, id)?;
    all.iter().enumerate().try_for_each(|(index, it)| sets.at(index).write(task, it))
}

/// Giving any up fails, like becoming another user.
pub fn capset(task: &mut Task, header: Pointer<u32>, sets: Pointer<Capabilities>) -> Result {
    let all = capabilities(task, header)?;
    let mut stays = [0, task.member.tid as u32].contains(&header.at(1).read(task)?);
    for (index, it) in all.iter().enumerate() {
        stays &= sets.at(index).read(task)? == *it;
    }
    if stays { Ok(()) } else { Err(Errno::EPERM) }
}

//! Stands for `network/` in an image without the network.

use super::family::{Family, Identity};
use crate::linux::arguments::Pointer;
use crate::linux::task::Task;
use crate::unix::file::File;
use crate::unix::quota::Allowance;
use crate::unix::{Errno, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;

pub fn open(_: Identity) -> Result<(Box<dyn File>, Option<Allowance>)> {
    Err(Errno::EAFNOSUPPORT)
}

pub fn family(_: &dyn Any) -> Option<&dyn Family> {
    None
}

pub fn answer(_requests: &mut &[u8], _port: u32) -> Result<Option<Vec<u8>>> {
    Err(Errno::EOPNOTSUPP)
}

pub fn ioctl(_: &Task, _command: u32, _: Pointer) -> Result {
    Err(Errno::ENOTTY)
}

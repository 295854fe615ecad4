//! What sockets have only in an image with the network.
//!
//! | module | job |
//! |---|---|
//! | `ip` | TCP and UDP |
//! | `interfaces` | `lo` and `eth0`, and the `ioctl`s that tell of them |
//! | `routing` | what netlink tells of them |

mod interfaces;
mod ip;
mod routing;

pub use interfaces::ioctl;
pub use routing::answer;

use super::family::{Family, Identity};
use crate::unix::file::File;
use crate::unix::quota::Allowance;
use crate::unix::{Errno, Result};
use alloc::boxed::Box;
use core::any::Any;
use linux_raw_sys::net::{AF_INET, AF_INET6};

pub fn open(identity: Identity) -> Result<(Box<dyn File>, Option<Allowance>)> {
    match identity.domain {
        AF_INET | AF_INET6 => ip::open(identity).map(|(file, place)| (file, Some(place))),
        _ => Err(Errno::EAFNOSUPPORT),
    }
}

pub fn family(file: &dyn Any) -> Option<&dyn Family> {
    Some(file.downcast_ref::<ip::Ip>()?)
}

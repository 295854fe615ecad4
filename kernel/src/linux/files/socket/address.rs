//! Addresses, as a process holds them.

use super::give_cut;
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::net::SocketAddrV4;
use linux_raw_sys::net::{__kernel_sockaddr_storage, AF_INET, AF_UNIX};

/// `struct sockaddr_in`.
#[repr(C)]
struct Raw {
    family: u16,
    port: [u8; 2],
    address: [u8; 4],
    zero: [u8; 8],
}
plain!(Raw { family, port, address, zero });

pub fn read(task: &Task, at: Pointer, length: usize) -> Result<SocketAddrV4> {
    if !(size_of::<Raw>()..=size_of::<__kernel_sockaddr_storage>()).contains(&length) {
        return Err(Errno::EINVAL);
    }
    let raw = at.cast::<Raw>().read(task)?;
    let address = SocketAddrV4::new(raw.address.into(), u16::from_be_bytes(raw.port));
    if u32::from(raw.family) == AF_INET { Ok(address) } else { Err(Errno::EAFNOSUPPORT) }
}

/// Writes as much as fits in `length`, and sets that to the whole. `None` is the address of a
/// socket of a pair, which has only a family.
pub fn write(task: &Task, at: Pointer, length: Pointer<i32>, it: Option<SocketAddrV4>) -> Result {
    let (raw, whole) = match it {
        Some(it) => {
            let (port, address) = (it.port().to_be_bytes(), it.ip().octets());
            (Raw { family: AF_INET as u16, port, address, zero: [0; _] }, size_of::<Raw>())
        }
        None => (Raw { family: AF_UNIX as u16, ..Raw::zeroed() }, size_of::<u16>()),
    };
    give_cut(task, at, length, &raw.as_bytes()[..whole])?;
    length.write(task, &(whole as i32))
}

//! Internet addresses, as a process holds them.

use super::give_cut;
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::net::SocketAddrV4;
use linux_raw_sys::net::{__kernel_sockaddr_storage, AF_INET};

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

/// Writes as much as fits in `length`, and sets that to the whole.
pub fn write(task: &Task, at: Pointer, length: Pointer<i32>, it: SocketAddrV4) -> Result {
    let (port, address) = (it.port().to_be_bytes(), it.ip().octets());
    let raw = Raw { family: AF_INET as u16, port, address, zero: [0; _] };
    give_cut(task, at, length, raw.as_bytes())?;
    length.write(task, &(size_of::<Raw>() as i32))
}

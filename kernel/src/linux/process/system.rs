//! What a process learns of the machine: its names, its memory, and random bytes.

use super::table;
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::memory;
use crate::linux::task::Task;
use crate::random;
use crate::threads::sync::KernelMutex;
use crate::threads::time::uptime;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{GRND_INSECURE, GRND_NONBLOCK, GRND_RANDOM};

/// Programs choose their ways by these two, so they name the Linux whose calls we follow.
pub const SYSTEM: &str = "Linux";
pub const RELEASE: &str = "6.1.0-pepita";
pub const VERSION: &str = concat!("Pepita ", env!("CARGO_PKG_VERSION"));
pub const MACHINE: &str = "armv7l";

/// A field of `struct utsname`: text, and at least one zero.
pub type Field = [u8; 65];

const fn field(text: &str) -> Field {
    let mut field = [0; _];
    field.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
    field
}

pub static HOST: KernelMutex<Field> = KernelMutex::new(field("pepita"));
pub static DOMAIN: KernelMutex<Field> = KernelMutex::new(field("(none)"));

pub fn uname(task: &mut Task, names: Pointer<[Field; 6]>) -> Result {
    let host = *HOST.lock_forever();
    let domain = *DOMAIN.lock_forever();
    let [system, release, version, machine] = [SYSTEM, RELEASE, VERSION, MACHINE].map(field);
    names.write(task, &[system, host, release, version, machine, domain])
}

pub fn sethostname(task: &mut Task, text: usize, length: usize) -> Result {
    rename(task, &HOST, text, length)
}

pub fn setdomainname(task: &mut Task, text: usize, length: usize) -> Result {
    rename(task, &DOMAIN, text, length)
}

fn rename(task: &Task, name: &KernelMutex<Field>, text: usize, length: usize) -> Result {
    let mut new = field("");
    let [room @ .., _] = &mut new;
    task.space.read(text, room.get_mut(..length).ok_or(Errno::EINVAL)?)?;
    *name.lock_forever() = new;
    Ok(())
}

/// `struct sysinfo`.
#[repr(C)]
pub struct Summary {
    uptime: u32,
    loads: [u32; 3],
    total: usize,
    free: usize,
    shared_buffers_and_swap: [usize; 4],
    threads: [u16; 2],
    high_memory: [usize; 2],
    unit: u32,
    reserved: [u8; 8],
}

plain! {
    Summary {
        uptime, loads, total, free, shared_buffers_and_swap, threads, high_memory, unit, reserved,
    }
}

const _: () = assert!(size_of::<Summary>() == size_of::<linux_raw_sys::system::sysinfo>());

pub fn sysinfo(task: &mut Task, summary: Pointer<Summary>) -> Result {
    let pool = memory::totals();
    let figures = Summary {
        uptime: uptime().as_secs() as u32 + 1,
        loads: crate::linux::time::load::averages(),
        total: pool.total,
        free: pool.free,
        threads: [table::census().threads as u16, 0],
        unit: 1,
        ..Summary::zeroed()
    };
    summary.write(task, &figures)
}

/// Without a seed it fails, and the console says why. Linux would wait for one, but none will come.
pub fn getrandom(task: &mut Task, buffer: Pointer, length: usize, flags: u32) -> Result<usize> {
    const CONTRADICTION: u32 = GRND_INSECURE | GRND_RANDOM;
    if flags & !(GRND_NONBLOCK | CONTRADICTION) != 0 || flags & CONTRADICTION == CONTRADICTION {
        return Err(Errno::EINVAL);
    }
    let (mut done, mut piece) = (0, [0; 256]);
    // A signal cannot cut the first piece short, which programs count on.
    while done < length && (done == 0 || !task.mode.is_wanted()) {
        let count = piece.len().min(length - done);
        let piece = &mut piece[..count];
        match random::fill(piece) {
            Ok(()) => {}
            Err(_) if flags & GRND_INSECURE != 0 => fill_insecurely(piece),
            // glibc asks so at each start, for what needs no secret.
            Err(_) if flags & GRND_NONBLOCK != 0 => return Err(Errno::EAGAIN),
            Err(error) => {
                random::explain(&error);
                return Err(Errno::EIO);
            }
        }
        match task.space.write(buffer.at(done).address(), piece) {
            Err(errno) if done == 0 => return Err(errno),
            Err(_) => break,
            Ok(()) => done += count,
        }
    }
    Ok(done)
}

/// Bytes that differ from call to call, but that someone who knows the time can guess.
pub fn fill_insecurely(bytes: &mut [u8]) {
    random::Generator::mixed([0; _], &[crate::arch::timer::count()]).fill(bytes);
}

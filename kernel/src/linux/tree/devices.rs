//! `/dev`, and what each of Linux's device numbers opens.

use super::memory::{self, FOLDER_MODE, SHARED_FOLDER_MODE};
use super::mounts::DEVICES;
use super::node::New;
use super::special::DeviceName;
use super::{Place, joined, opening};
use crate::fs::SeekFrom;
#[cfg(has = "gpio")]
use crate::linux::devices;
use crate::linux::task::Task;
use crate::linux::terminal;
use crate::unix::file::{self, File};
use crate::unix::tree::open_source;
use crate::unix::wait::Wait;
use crate::unix::{Description, Errno, Flags, Kind, Result, Stat};
use alloc::boxed::Box;

/// As in `st_rdev`, for a minor number that fits a byte.
pub const fn number(major: u32, minor: u8) -> u32 {
    major << u8::BITS | minor as u32
}

/// The major and the minor number. The first has 12 bits, which lie in the middle of the second.
pub fn split(device: u32) -> (u32, u32) {
    (device >> 8 & 0xfff, device & 0xff | device >> 20 << 8)
}

const ZERO: u32 = number(1, 5);
const SERIAL: u32 = number(4, 64);
const TTY: u32 = number(5, 0);
const FIRST_PSEUDO: u32 = number(136, 0);
#[cfg(feature = "usb")]
const MICE: u32 = number(devices::mice::MAJOR, devices::mice::MINOR);
#[cfg(feature = "hdmi")]
const SCREEN: u32 = number(devices::framebuffer::MAJOR, 0);
const PSEUDO_MODE: u32 = 0o620;

const NAMES: &[(&str, u32)] = &[
    ("null", number(1, 3)),
    ("zero", ZERO),
    ("full", number(1, 7)),
    ("random", number(1, 8)),
    ("urandom", number(1, 9)),
    ("tty", TTY),
    ("console", number(5, 1)),
    ("ptmx", number(5, 2)),
    ("ttyS0", SERIAL),
    #[cfg(has = "uart")]
    ("ttyS1", SERIAL + 1),
    #[cfg(has = "uart")]
    ("ttyS2", SERIAL + 2),
    #[cfg(has = "uart")]
    ("ttyS3", SERIAL + 3),
    #[cfg(has = "gpio")]
    ("gpiochip0", number(devices::GPIO, 0)),
    #[cfg(has = "gpio")]
    ("gpiochip1", number(devices::GPIO, 1)),
    #[cfg(has = "gpio")]
    ("i2c-0", number(devices::I2C, 0)),
    #[cfg(has = "gpio")]
    ("i2c-1", number(devices::I2C, 1)),
    #[cfg(has = "gpio")]
    ("spidev0.0", number(devices::SPI, 0)),
];

const LINKS: [(&str, &str); 4] = [
    ("fd", "/proc/self/fd"),
    ("stdin", "/proc/self/fd/0"),
    ("stdout", "/proc/self/fd/1"),
    ("stderr", "/proc/self/fd/2"),
];

pub fn top(root: &Place) -> Result<Place> {
    let top = memory::top(&DEVICES, Some(root), FOLDER_MODE)?;
    let make = |name: &str, new| top.contents().make(&top, name.as_bytes(), new);
    for &(name, device) in NAMES {
        make(name, New::Node { kind: Kind::Device, mode: 0o666, device })?;
    }
    #[cfg(feature = "hdmi")]
    if crate::system::framebuffer::get().is_some() {
        make("fb0", New::Node { kind: Kind::Device, mode: 0o666, device: SCREEN })?;
    }
    for (name, target) in LINKS {
        make(name, New::Link(target.as_bytes()))?;
    }
    make("pts", New::Node { kind: Kind::Directory, mode: FOLDER_MODE, device: 0 })?;
    #[cfg(feature = "usb")]
    {
        let input =
            make("input", New::Node { kind: Kind::Directory, mode: FOLDER_MODE, device: 0 })?;
        let mice = New::Node { kind: Kind::Device, mode: 0o666, device: MICE };
        input.contents().make(&input, b"mice", mice)?;
    }
    make("shm", New::Node { kind: Kind::Directory, mode: SHARED_FOLDER_MODE, device: 0 })?;
    memory::attach(&top, &super::ports::top(&top)?)?;
    Ok(top)
}

pub fn open(device: u32, flags: Flags, task: &Task) -> Result<Box<dyn File>> {
    let takes_control = flags & (Flags::READ | Flags::NO_CONTROL) == Flags::READ;
    if let (major, index) = split(device)
        && major == split(FIRST_PSEUDO).0
    {
        return terminal::open_slave(task, index as usize, takes_control);
    }
    #[cfg(feature = "usb")]
    if device == MICE {
        return devices::open(split(device));
    }
    #[cfg(feature = "hdmi")]
    if device == SCREEN {
        return devices::framebuffer::open();
    }
    #[cfg(feature = "usb")]
    if let Some(name) = super::adapters::numbered(device) {
        return name.open();
    }
    match NAMES.iter().find(|it| it.1 == device).ok_or(Errno::ENXIO)?.0 {
        "tty" => terminal::open(task, None, false),
        "ptmx" => terminal::open_master(),
        "console" => terminal::open(task, Some(0), false),
        _ if (SERIAL..TTY).contains(&device) => {
            terminal::open(task, Some((device - SERIAL) as usize), takes_control)
        }
        "full" => file::boxed(Full(open_source("zero")?)),
        #[cfg(has = "gpio")]
        _ if devices::MAJORS.contains(&split(device).0) => devices::open(split(device)),
        name => open_source(name),
    }
}

pub fn pseudo_device(index: usize) -> u32 {
    FIRST_PSEUDO + index as u32
}

/// Makes `/dev/pts/N`, for an `index` below 100.
fn pseudo_path(index: usize) -> Result<alloc::vec::Vec<u8>> {
    let digits = [index / 10, index % 10].map(|digit| b'0' + digit as u8);
    joined(&[b"/dev/pts/", &digits[usize::from(index < 10)..]])
}

pub fn name_pseudo_terminal(index: usize) -> Result<DeviceName> {
    DeviceName::new(pseudo_path(index)?, PSEUDO_MODE, pseudo_device(index))
}

/// `TIOCGPTPEER`: gives the slave of `master` a descriptor.
pub fn open_peer(task: &Task, master: &Description, flags: Flags) -> Result<i32> {
    let path = pseudo_path(master.file.as_master().ok_or(Errno::ENOTTY)?)?;
    let place = super::Viewer::of(task).find(linux_raw_sys::general::AT_FDCWD, &path, 0)?;
    opening::open(task, place, flags)
}

pub fn is_zero(description: &Description) -> bool {
    let device = opening::origin_of(description).filter(|place| place.kind() == Kind::Device);
    device.is_some_and(|place| place.status().is_ok_and(|status| status.device == ZERO))
}

/// It reads as `/dev/zero`, which it holds, and takes nothing.
struct Full(Box<dyn File>);

impl File for Full {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        self.0.read_at(buffer, at, wait)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::ENOSPC)
    }

    fn stat(&self) -> Result<Stat> {
        self.0.stat()
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        self.0.seek(to)
    }
}

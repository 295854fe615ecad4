//! `/dev`: the devices that have names.

use super::{Change, FileSystem, join};
use crate::fs::SeekFrom;
use crate::random;
use crate::unix::file::{self, File, Home};
#[cfg(feature = "usb")]
use crate::unix::terminal::adapter::Name;
use crate::unix::terminal::{self, console};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Flags, Kind, Result, Stat};
use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most random bytes in one step, so that a signal need not wait long.
const STEP: usize = 4096;

#[derive(Clone, Copy)]
enum Device {
    Directory,
    Null,
    Zero,
    Random,
    Console,
    #[cfg(has = "uart")]
    Serial(usize),
    #[cfg(feature = "usb")]
    Adapter(Name),
}

const DEVICES: &[(&str, Device)] = &[
    ("console", Device::Console),
    ("null", Device::Null),
    ("random", Device::Random),
    ("tty", Device::Console),
    ("ttyS0", Device::Console),
    #[cfg(has = "uart")]
    ("ttyS1", Device::Serial(1)),
    #[cfg(has = "uart")]
    ("ttyS2", Device::Serial(2)),
    #[cfg(has = "uart")]
    ("ttyS3", Device::Serial(3)),
    ("urandom", Device::Random),
    ("zero", Device::Zero),
];

impl Device {
    fn named(path: &str) -> Result<Self> {
        let name = path.split('/').next().unwrap_or_default();
        #[cfg(feature = "usb")]
        if let Some(adapter) = Name::from_text(name.as_bytes()) {
            adapter.is_there().then_some(()).ok_or(Errno::ENOENT)?;
            return if name == path { Ok(Self::Adapter(adapter)) } else { Err(Errno::ENOTDIR) };
        }
        match DEVICES.iter().find(|(it, _)| *it == name) {
            Some(&(_, device)) if name == path => Ok(device),
            Some(_) => Err(Errno::ENOTDIR),
            None if path.is_empty() => Ok(Self::Directory),
            None => Err(Errno::ENOENT),
        }
    }

    fn stat(self) -> Stat {
        match self {
            Self::Directory => Stat::plain(Kind::Directory, Home::Devices, 1),
            Self::Null => Stat::plain(Kind::Device, Home::Devices, 2),
            Self::Zero => Stat::plain(Kind::Device, Home::Devices, 3),
            Self::Random => Stat::plain(Kind::Device, Home::Devices, 4),
            Self::Console => terminal::stat(0),
            #[cfg(has = "uart")]
            Self::Serial(number) => terminal::stat(number),
            #[cfg(feature = "usb")]
            Self::Adapter(name) => name.stat(),
        }
    }
}

pub struct Devices;

impl FileSystem for Devices {
    fn open(&self, path: &str, flags: Flags) -> Result<Box<dyn File>> {
        match Device::named(path)? {
            _ if flags.contains(Flags::CREATE | Flags::EXCLUSIVE) => Err(Errno::EEXIST),
            Device::Directory if flags.contains(Flags::WRITE) => Err(Errno::EISDIR),
            Device::Directory => file::boxed(Listing(AtomicUsize::new(0))),
            _ if flags.contains(Flags::DIRECTORY) => Err(Errno::ENOTDIR),
            Device::Console => console::open(),
            #[cfg(has = "uart")]
            Device::Serial(number) => terminal::serial::open(number),
            #[cfg(feature = "usb")]
            Device::Adapter(name) => name.open(),
            source => file::boxed(Source(source)),
        }
    }

    fn stat(&self, path: &str) -> Result<Stat> {
        Device::named(path).map(Device::stat)
    }

    fn change(&self, path: &str, change: Change) -> Result {
        Err(match (Device::named(path), change) {
            (Ok(_), Change::CreateDirectory) => Errno::EEXIST,
            (Ok(_), Change::SetLength(_)) => Errno::EINVAL,
            (Ok(_), _) | (_, Change::CreateDirectory) => Errno::EPERM,
            (Err(errno), _) => errno,
        })
    }

    fn has(&self, path: &str) -> bool {
        // Or writing to an adapter that is not there would make a file on the card.
        #[cfg(feature = "usb")]
        if Name::from_text(path.as_bytes()).is_some() {
            return true;
        }
        !matches!(Device::named(path), Err(Errno::ENOENT))
    }
}

#[cfg(feature = "linux")]
pub fn open_source(name: &str) -> Result<Box<dyn File>> {
    match Device::named(name)? {
        source @ (Device::Null | Device::Zero | Device::Random) => file::boxed(Source(source)),
        _ => Err(Errno::ENODEV),
    }
}

/// A device that never waits, and takes whatever is written.
struct Source(Device);

#[inline(never)]
fn fill_at_random(bytes: &mut [u8]) -> Result {
    random::fill(bytes).inspect_err(random::explain).map_err(|_| Errno::EIO)
}

impl File for Source {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        let count = buffer.len().min(STEP);
        wait.call.expects_more.set(true);
        match self.0 {
            Device::Zero => buffer[..count].fill(0),
            Device::Random => fill_at_random(&mut buffer[..count])?,
            _ => return Ok(0),
        }
        Ok(count)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Ok(bytes.len())
    }

    fn stat(&self) -> Result<Stat> {
        Ok(self.0.stat())
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, _: SeekFrom) -> Result<u64> {
        Ok(0)
    }

    /// A process may be started with it as its input.
    #[cfg(feature = "linux")]
    fn path(&self) -> Result<String> {
        if matches!(self.0, Device::Null) { join("/dev", "null") } else { Err(Errno::ENOENT) }
    }
}

/// The directory, and how many of its entries have been read.
struct Listing(AtomicUsize);

impl File for Listing {
    fn read_at(&self, _: &mut [u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EISDIR)
    }

    fn write_at(&self, _: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        Err(Errno::EISDIR)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Device::Directory.stat())
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        match to {
            SeekFrom::Start(entries) => self.0.store(entries as usize, Relaxed),
            SeekFrom::Current(0) => {}
            _ => return Err(Errno::EINVAL),
        }
        Ok(self.0.load(Relaxed) as u64)
    }

    fn next_entry(&self) -> Result<Option<(Cow<'static, str>, Stat)>> {
        #[cfg(feature = "usb")]
        while let Some(index) = self.0.load(Relaxed).checked_sub(DEVICES.len()) {
            self.0.fetch_add(1, Relaxed);
            let Some(name) = Name::all().nth(index) else { return Ok(None) };
            if name.is_listed() {
                return Ok(Some((name.to_text()?.into(), name.stat())));
            }
        }
        let entry = DEVICES.get(self.0.fetch_add(1, Relaxed));
        Ok(entry.map(|&(name, device)| (name.into(), device.stat())))
    }

    fn path(&self) -> Result<String> {
        join("/", "dev")
    }
}

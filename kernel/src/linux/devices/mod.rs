//! Pins, buses and the screen, by the interfaces of Linux's character devices.
//!
//! | module | job |
//! |---|---|
//! | `framebuffer` | `/dev/fb0` |
//! | `gpio` | `/dev/gpiochipN`, and the lines that are requested from it |
//! | `i2c` | `/dev/i2c-N` |
//! | `mice` | `/dev/input/mice` |
//! | `spi` | `/dev/spidev0.0` |
//!
//! What an open file has taken goes with that file. Bytes are copied before and after a transfer,
//! so no process takes a fault or a signal while it has a bus.

#[cfg(feature = "hdmi")]
pub mod framebuffer;
mod gpio;
mod i2c;
#[cfg(feature = "usb")]
pub mod mice;
mod spi;

pub use spi::MOST_BYTES as SPI_BUFFER;

use super::arguments::Pointer;
use super::task::Task;
use crate::unix::file::{self, File, Home};
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Description, Errno, Events, Kind, Result, Stat, fallible};
use alloc::boxed::Box;
use core::any::Any;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The major numbers.
pub const GPIO: u32 = 254;
pub const I2C: u32 = 89;
pub const SPI: u32 = 153;
pub const MAJORS: [u32; 3] = [GPIO, I2C, SPI];

/// A transfer that would take longer is refused, since a linked thread may be waiting for the bus.
const LONGEST_TRANSFER_US: u64 = 1_000_000;

/// In microseconds.
fn time_for(bits: u64, rate_hz: u32) -> u64 {
    bits * 1_000_000 / u64::from(rate_hz.max(1))
}

trait Device: Send + Sync {
    fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result<usize>;

    fn read(&self, _: &mut [u8], _: &Wait) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn write(&self, _: &[u8]) -> Result<usize> {
        Err(Errno::EINVAL)
    }

    fn readiness(&self, _: &Waiter) -> Events {
        Events::READ | Events::WRITE
    }
}

/// Any of them as a file.
struct Opened {
    device: Box<dyn Device>,
    number: u64,
}

fn as_file(device: impl Device + 'static) -> Result<Box<dyn File>> {
    static MADE: AtomicU32 = AtomicU32::new(0);
    let device = fallible::boxed(device)?;
    // Above the number of any file that has a name.
    let number = 1 << u32::BITS | u64::from(MADE.fetch_add(1, Relaxed));
    file::boxed(Opened { device, number })
}

pub fn open((major, minor): (u32, u32)) -> Result<Box<dyn File>> {
    match (major, minor) {
        (GPIO, _) => as_file(gpio::Chip::open(minor)?),
        (I2C, _) => as_file(i2c::Adapter::open(minor)?),
        #[cfg(feature = "usb")]
        (mice::MAJOR, _) => as_file(mice::Mice::open()),
        (SPI, 0) => as_file(spi::Handle::open()?),
        _ => Err(Errno::ENXIO),
    }
}

/// `None` if it is none of these.
pub fn ioctl(
    task: &Task,
    description: &Description,
    command: u32,
    argument: Pointer,
) -> Option<Result<usize>> {
    #[cfg(feature = "hdmi")]
    if let Some(screen) = description.downcast::<framebuffer::Opening>() {
        return Some(screen.ioctl(task, command, argument).and(Ok(0)));
    }
    let opened: &Opened = description.file.as_any()?.downcast_ref()?;
    Some(opened.device.ioctl(task, command, argument))
}

impl File for Opened {
    fn read_at(&self, buffer: &mut [u8], _: Option<u64>, wait: &Wait) -> Result<usize> {
        self.device.read(buffer, wait)
    }

    fn write_at(&self, bytes: &[u8], _: Option<u64>, _: &Wait) -> Result<usize> {
        self.device.write(bytes)
    }

    fn readiness(&self, _: Events, waiter: &Waiter) -> Events {
        self.device.readiness(waiter)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Device, Home::Devices, self.number))
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

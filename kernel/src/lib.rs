//! Pepita, a small real-time kernel for ARM Cortex-A boards.
//!
//! An application is a `no_std` library with a `main`. It uses this crate as a
//! program on a PC uses `std`:
//!
//! ```
//! #![no_std]
//! use pepita::time::Duration;
//! use pepita::{println, thread};
//!
//! pub fn main() {
//!     let worker = thread::spawn(|| {
//!         thread::sleep(Duration::from_millis(10));
//!         6 * 7
//!     });
//!     println!("the answer is {}", worker.join());
//! }
//! ```
//!
//! A call that can block has two more forms: `try_*` never waits, and
//! `*_timeout` waits at most a given time. For `Vec`, `String` and `Box`, write
//! `extern crate alloc;`.
//!
//! # A map of the source
//!
//! | where | what |
//! |---|---|
//! | `boot.rs` | start-up, as a list: read it first |
//! | `arch/` | the CPU: all assembly, the MMU, the generic timer |
//! | `board/` | addresses, interrupt numbers, clocks and pins of a board |
//! | `device/` | who owns each pin, and the error of all devices |
//! | `drivers/` | one module a controller; none knows a board |
//! | `sched/` | threads, ready queues, waiting, timeouts, inheritance |
//! | `console/`, `memory/` | the serial console; stacks and the heap |
//! | `fs/` | files: the API, FAT and the SD card |
//! | `net/stack/` | smoltcp, the table of sockets and the thread that receives |
//! | `heat/` | the limits on the chip's temperature |
//! | `random/` | the generator and its seed |
//! | `posix/` | the C API, with `../include` and `../libc` |
//! | the public modules | the API, a safe layer over `sched/` |

#![cfg_attr(not(test), no_std)]
#![warn(missing_docs)]
// On the host only the logic that needs no hardware is ever called.
#![cfg_attr(not(target_os = "none"), allow(dead_code))]
// The default board has every device. On another, what only those share is left over.
#![cfg_attr(not(board = "orangepi-pc"), allow(dead_code, unused_imports))]

extern crate alloc;

pub mod board;
pub mod device;
pub mod env;
#[cfg_attr(not(feature = "files"), allow(dead_code))]
pub mod fs;
#[cfg(has = "gpio")]
pub mod gpio;
#[cfg(has = "i2c")]
pub mod i2c;
pub mod interrupt;
pub mod io;
#[cfg(has = "i2c")]
pub mod lcd;
#[cfg(has = "gpio")]
pub mod microwire;
#[cfg(has = "ethernet")]
pub mod net;
#[cfg(has = "gpio")]
pub mod onewire;
pub mod process;
#[cfg(has = "gpio")]
pub mod pwm;
pub mod random;
pub mod shell;
#[cfg(has = "spi")]
pub mod spi;
pub mod sync;
pub mod thread;
pub mod time;
#[cfg(has = "uart")]
pub mod uart;
#[cfg(has = "watchdog")]
pub mod watchdog;

mod app;
mod arch;
mod backtrace;
mod boot;
mod config;
mod console;
mod cores;
mod crash;
mod drivers;
mod error;
#[cfg(has = "thermal")]
mod heat;
mod irq;
mod memory;
#[cfg(all(feature = "posix", target_os = "none"))]
mod posix;
mod sched;
mod trace;

/// The traits that pins, buses and delays implement.
pub use embedded_hal;
/// The traits that serial ports implement.
pub use embedded_io;
pub use error::Error;

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::app::App;
    pub use crate::backtrace::print_other_threads;
    pub use crate::console::{print, print_line};
    #[cfg(all(feature = "posix", target_os = "none"))]
    pub use crate::posix::Program;
}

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
//! Each top-level module is a *room*, and uses only the rooms in the rows above its own: a
//! test checks that against this table. The few calls the other way are listed in
//! `sched/hooks.rs`. Start reading at `boot/mod.rs`.
//!
//! | room | job |
//! |---|---|
//! | `config` | the settings of `config.toml` |
//! | `error` | why a call on threads, locks or interrupts failed |
//! | `arch` | the CPU: all assembly, the MMU, the generic timer |
//! | `sched` | scheduling: ready queues, waiting, timeouts, inheritance |
//! | `memory` | the address space, the heap and the stacks |
//! | `threads` | [`thread`], [`sync`], [`time`], [`usage`] and async tasks, and the table of applications |
//! | `drivers` | registers: one module a controller, and none knows a board |
//! | `board` | a board's addresses, interrupt numbers, clocks and pins |
//! | `system` | interrupts, the console, the date, heat, crashes and endings |
//! | `usb` | enumeration, hubs, and a driver for each class of USB device |
//! | `devices` | pins, buses, serial ports and timers, each with one owner |
//! | `parts`, `fs` | chips that are wired to the board; files, FAT, the SD card and USB sticks |
//! | `random`, `reset` | the generator and its seed; reboots, their causes and the history of crashes |
//! | `net` | sockets, over smoltcp |
//! | `shell`, `tls`, `update` | the prompt; the TLS client, over rustls; signed updates and their trial |
//! | `unix` | descriptors, and the files, pipes, terminals and sockets that they name |
//! | `posix`, `linux` | C's calls, with `../include` and `../libc`; processes and their system calls |
//! | `process` | an application's end, and the processes that it starts |
//! | `boot` | start-up and shut-down, as lists |
//!
//! `unsafe` is denied, but in the modules that are marked to allow it.

#![cfg_attr(not(test), no_std)]
#![warn(missing_docs)]
#![deny(unsafe_code)]
// Dead code is looked for in the one build that has everything. In any other, what only the
// missing parts call is left over, and the linker drops it.
#![cfg_attr(
    not(all(
        target_os = "none",
        board = "orangepi-pc",
        feature = "files",
        feature = "hdmi",
        feature = "linux",
        feature = "net",
        feature = "posix",
        feature = "shell",
        feature = "update",
        feature = "usb"
    )),
    allow(dead_code, unused_imports)
)]

extern crate alloc;

#[allow(unsafe_code, reason = "the CPU")]
mod arch;
#[allow(unsafe_code, reason = "the addresses of registers")]
pub mod board;
#[allow(unsafe_code, reason = "the CPU, before there are threads")]
mod boot;
mod config;
mod devices;
mod drivers;
mod error;
pub mod fs;
#[cfg(all(feature = "linux", target_os = "none"))]
mod linux;
/// The parts that need no board.
#[cfg(test)]
mod linux {
    mod exec {
        mod format;
    }
}
#[allow(unsafe_code, reason = "page tables and the heap")]
mod memory;
#[cfg(has = "ethernet")]
pub mod net;
mod parts;
#[cfg(all(feature = "posix", target_os = "none"))]
#[allow(unsafe_code, reason = "C's pointers and names")]
mod posix;
pub mod process;
pub mod random;
pub mod reset;
#[allow(unsafe_code, reason = "switching and masking")]
mod sched;
pub mod shell;
mod system;
mod threads;
#[cfg(feature = "tls")]
pub mod tls;
#[cfg(any(all(any(feature = "posix", feature = "linux"), target_os = "none"), test))]
mod unix;
#[cfg(all(has = "card", has = "ethernet", has = "watchdog"))]
pub mod update;
#[cfg(any(feature = "usb", test))]
pub mod usb;

#[cfg(feature = "hdmi")]
pub use devices::hdmi;
#[cfg(has = "i2c")]
pub use devices::i2c;
#[cfg(has = "infrared")]
pub use devices::infrared;
#[cfg(has = "spi")]
pub use devices::spi;
#[cfg(has = "uart")]
pub use devices::uart;
#[cfg(has = "watchdog")]
pub use devices::watchdog;
#[cfg(has = "gpio")]
pub use devices::{gpio, pwm};
#[cfg(has = "i2c")]
pub use parts::lcd;
#[cfg(has = "gpio")]
pub use parts::{microwire, onewire};
pub use system::{env, interrupt, io};
#[cfg(feature = "async")]
pub use threads::task;
pub use threads::{sync, thread, usage};

/// What all devices have in common: their error.
pub mod device {
    pub use crate::devices::{Error, ErrorKind};
}

/// Time: a clock that starts at boot and never goes back, steady rates, timers, and the date.
pub mod time {
    #[cfg(has = "timer")]
    pub use crate::devices::HardwareTimer;
    pub use crate::system::{DateTime, SystemTime};
    pub use crate::threads::time::{Delay, Duration, Instant, Periodic, Timer, uptime};
}

/// What draws on [`hdmi::Screen`], for an application that is one file.
#[cfg(feature = "hdmi")]
pub use embedded_graphics;
/// The traits that pins, buses and delays implement.
pub use embedded_hal;
/// The traits that serial ports implement.
pub use embedded_io;
pub use error::Error;
/// For an application that is one file, and so can name no other crate.
#[cfg(feature = "async")]
pub use {embassy_executor, embassy_time, embedded_hal_async, embedded_io_async};

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "update")]
    pub use crate::config::Update;
    pub use crate::config::{Addresses, Settings};
    #[cfg(all(feature = "posix", target_os = "none"))]
    pub use crate::posix::Program;
    #[cfg(all(feature = "linux", target_os = "none"))]
    pub use crate::process::supervisor::LinuxProgram;
    pub use crate::system::backtrace::print_other_threads;
    pub use crate::system::console::{print, print_line};
    pub use crate::system::logging::print_record;
    pub use crate::threads::app::App;
}

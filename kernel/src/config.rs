//! The settings of `config.toml`, which `cargo xtask` has checked.
//!
//! Most are a static of the image, and cost nothing, since the image is optimised as a whole.
//! Those that shape arrays, assembly or a switch come in the environment, and the kernel is
//! compiled once for each value. (A switch is inlined into applications, whose loops are worse
//! for a branch there even if it goes in the end.)

#![allow(unsafe_code, reason = "names that the image defines")]

use core::net::Ipv4Addr;

pub const CORES: usize = number(option_env!("PEPITA_CORES"), 1);
/// The bit of the core that is kept for real-time threads, or zero.
pub const KEPT_CORE: u8 = number(option_env!("PEPITA_KEPT_CORE"), 0) as u8;
pub const MAX_THREADS: usize = number(option_env!("PEPITA_MAX_THREADS"), 128);
/// The image traces or shuffles, in one of the ways that `observes!` tells.
pub const OBSERVED: bool = number(option_env!("PEPITA_OBSERVED"), 0) != 0;
pub const PANIC_TEXT: bool = number(option_env!("PEPITA_PANIC_TEXT"), 1) != 0;

/// The image has the shell, so the kernel keeps the figures that it shows.
pub const SHELL: bool = cfg!(feature = "shell");
/// The kernel counts CPU time, and the use of stacks and of the heap.
pub const USAGE: bool = cfg!(feature = "usage");

/// The image tells the next boot why the board was reset.
pub const RESETS: bool = cfg!(feature = "resets");

/// The image can run processes.
pub const LINUX: bool = cfg!(feature = "linux");
/// The image has descriptors: C's, or those of processes.
pub const UNIX: bool = cfg!(feature = "posix") || LINUX;

/// What [`settings!`](crate::settings) makes.
#[allow(missing_docs, reason = "the manual has each key")]
pub struct Settings {
    pub stack_size: usize,
    pub reboot_on_crash: bool,
    pub detect_deadlocks: bool,
    pub limit_temperature: bool,
    pub trace_scheduler: bool,
    /// Set by `qemu --trace`.
    pub trace: bool,
    /// Set by `qemu --shuffle`.
    pub shuffle: bool,
    /// Only in an image with the `log` crate.
    pub start_logger: Option<fn()>,
    pub time_server: Option<&'static str>,
    pub net_name: Option<&'static str>,
    pub sockets: usize,
    pub net_priority: u8,
    pub usb_priority: u8,
    pub usb_layout: &'static str,
    #[cfg(feature = "update")]
    pub update: Update,
}

/// The keys under `[update]`.
#[cfg(feature = "update")]
#[allow(missing_docs, reason = "the manual has each key")]
pub struct Update {
    /// The public half.
    pub key: [u8; 32],
    pub application_confirms: bool,
    pub trial_seconds: u32,
    pub priority: u8,
}

impl Settings {
    /// Those of an empty `config.toml`.
    pub const DEFAULT: Self = Self {
        stack_size: 8 * 1024,
        reboot_on_crash: false,
        detect_deadlocks: true,
        limit_temperature: false,
        trace_scheduler: false,
        trace: false,
        shuffle: false,
        start_logger: None,
        time_server: None,
        net_name: None,
        sockets: 64,
        net_priority: 16,
        usb_priority: 16,
        usb_layout: "us",
        // The tool always gives this.
        #[cfg(feature = "update")]
        update: Update { key: [0; _], application_confirms: false, trial_seconds: 0, priority: 0 },
    };
}

#[cfg(target_os = "none")]
#[inline(always)]
pub fn settings() -> &'static Settings {
    unsafe extern "Rust" {
        // SAFETY: `settings!` defines it with this type.
        safe static PEPITA_SETTINGS: Settings;
    }
    &PEPITA_SETTINGS
}

#[cfg(not(target_os = "none"))]
pub fn settings() -> &'static Settings {
    &Settings::DEFAULT
}

/// The addresses under `[net]`. They are a static of their own, which an image with processes
/// links in afterwards, so that other addresses need not optimise its large kernel again.
#[allow(missing_docs, reason = "the manual has each key")]
pub struct Addresses {
    /// With the length of its prefix. `None` asks DHCP.
    pub own: Option<(Ipv4Addr, u8)>,
    pub gateway: Option<Ipv4Addr>,
    pub dns: Option<Ipv4Addr>,
}

#[cfg(target_os = "none")]
#[inline(always)]
pub fn addresses() -> &'static Addresses {
    unsafe extern "Rust" {
        // SAFETY: `addresses!` defines it with this type.
        safe static PEPITA_ADDRESSES: Addresses;
    }
    &PEPITA_ADDRESSES
}

#[cfg(not(target_os = "none"))]
pub fn addresses() -> &'static Addresses {
    &Addresses { own: None, gateway: None, dns: None }
}

/// Whether `trace`, `trace_scheduler` or `shuffle` is set. The three share a kernel, and in any
/// other this is a constant.
macro_rules! observes {
    ($setting:ident) => {
        $crate::config::OBSERVED && $crate::config::settings().$setting
    };
}
pub(crate) use observes;

/// Defines settings that come from the linker, so that another value needs no compiling.
macro_rules! from_linker {
    ($($name:ident: $type:ty = $symbol:ident, or $on_host:expr;)*) => {$(
        #[cfg(target_os = "none")]
        pub fn $name() -> $type {
            unsafe extern "C" {
                static $symbol: u8;
            }
            &raw const $symbol as $type
        }

        #[cfg(not(target_os = "none"))]
        pub fn $name() -> $type {
            $on_host
        }
    )*};
}

from_linker! {
    quantum_ms: u32 = __quantum_ms, or 100;
    linux_memory: usize = __linux_memory, or 512 << 20;
    linux_threads: usize = __linux_threads, or 96;
}

const fn number(text: Option<&str>, default: usize) -> usize {
    let Some(text) = text else { return default };
    match usize::from_str_radix(text, 10) {
        Ok(value) => value,
        Err(_) => panic!("a PEPITA_* variable is not a number"),
    }
}

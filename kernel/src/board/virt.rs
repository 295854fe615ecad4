//! QEMU's `virt` machine, with Cortex-A7 cores, a GICv2 and 1 GB of RAM.

pub use crate::arch::{cpu_on as start_core, system_reset as restart};
pub use crate::drivers::gic::PROTOCOL;
pub use crate::drivers::pl011::BURST as CONSOLE_BURST;

use super::{Pin, pin::Place};
use crate::drivers::Mmio;
use crate::drivers::gic::Gic;
use crate::drivers::pl011::Pl011;
use crate::drivers::rtc::Rtc;
use core::ops::Range;

pub const BOARD_NAME: &str = "virt";

/// From the GIC to the UART and its neighbours.
pub const DEVICES: Range<usize> = 0x0800_0000..0x0910_0000;

pub const TIMER_HZ: u32 = 62_500_000;

pub fn start_counter() {}

/// The GIC has more, which no device uses.
pub const INTERRUPT_COUNT: usize = 160;
pub const SLICE_INTERRUPT: u32 = 27;
pub const ALARM_INTERRUPTS: [u32; 2] = [29, 30];
pub const CONSOLE_INTERRUPT: u32 = 33;

// SAFETY: the machine has the GIC's distributor and its CPU interface here.
pub const INTERRUPTS: Gic = unsafe {
    Gic {
        distributor: Mmio::at(0x0800_0000),
        cpu: Mmio::at(0x0801_0000),
        interrupts: INTERRUPT_COUNT,
    }
};

// SAFETY: the machine has its first UART here.
pub const CONSOLE: Pl011 =
    unsafe { Pl011 { registers: Mmio::at(0x0900_0000), clock_hz: 24_000_000 } };
pub const CONSOLE_BAUD: u32 = 115_200;

pub fn connect_console() {}

pub fn clear_known_cause(_interrupt: u32) -> bool {
    true
}

pub fn device_of(_interrupt: u32) -> Option<&'static str> {
    None
}

pub const RTC: Option<Rtc> = None;

pub const PIN_COUNT: usize = 0;
pub const PINS: [(u16, Place); PIN_COUNT] = [];

pub const fn name_of(_: Pin) -> (&'static str, u8, u8) {
    panic!("there are no pins")
}

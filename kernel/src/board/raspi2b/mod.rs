//! The Raspberry Pi 2 Model B, version 1.1: a BCM2836 with four Cortex-A7 cores and 1 GB of RAM.

mod pins;

pub use crate::drivers::bcm::gpio::Port;
pub use crate::drivers::bcm::interrupts::PROTOCOL;
pub use crate::drivers::pl011::BURST as CONSOLE_BURST;
pub use pins::{CONSOLE_RX, EDGE_PORTS, EdgePort, NO_DETECTOR, PIN_COUNT, PINS};
pub use pins::{connect_console, name_of, names, port_of};

use crate::drivers::Mmio;
use crate::drivers::bcm::interrupts::{Calls, Controller};
use crate::drivers::bcm::lines::{self, FIRST_PERIPHERAL, Lines};
use crate::drivers::pl011::Pl011;
use crate::drivers::rtc::Rtc;
use core::ops::Range;

pub const BOARD_NAME: &str = "raspi2b";

/// The peripherals, and after them the cores' own controller.
pub const DEVICES: Range<usize> = 0x3f00_0000..0x4010_0000;

/// The generic timer's rate, for a loader that leaves CNTFRQ unset.
pub const TIMER_HZ: u32 = 19_200_000;

/// The firmware puts the crystal's rate in CNTFRQ, but leaves the counter at 1 MHz.
pub fn start_counter() {
    // SAFETY: the BCM2836 has the counter's clock here, ahead of the local controller.
    crate::drivers::bcm::counter::follow_crystal(&unsafe { Mmio::at(0x4000_0000) });
}

pub const INTERRUPT_COUNT: usize = lines::COUNT;
pub const SLICE_INTERRUPT: u32 = lines::VIRTUAL_TIMER;
pub const ALARM_INTERRUPTS: [u32; 2] = lines::PHYSICAL_TIMERS;
pub const CONSOLE_INTERRUPT: u32 = FIRST_PERIPHERAL + 57;

// SAFETY: the BCM2836 has its two interrupt controllers here.
const LINES: Lines =
    unsafe { Lines { local: Mmio::at(0x4000_0000), shared: Mmio::at(0x3f00_b200) } };
pub static INTERRUPTS: Controller = Controller::new(LINES, Calls { take, end });

extern "C" fn take() -> u32 {
    INTERRUPTS.take()
}

extern "C" fn end(ticket: u32) {
    INTERRUPTS.end(ticket);
}

/// The firmware has left each later core asleep, to look in a mailbox when it is woken.
pub fn start_core(core: usize, entry: usize) -> bool {
    LINES.post_entry(core, entry as u32);
    aarch32_cpu::asm::sev();
    true
}

/// The firmware's default, which the card's `config.txt` also asks for.
const UART_HZ: u32 = 48_000_000;

/// UART0, on header pins 8 and 10.
// SAFETY: the BCM2836 has its PL011 here.
pub const CONSOLE: Pl011 = Pl011 { registers: unsafe { Mmio::at(0x3f20_1000) }, clock_hz: UART_HZ };
pub const CONSOLE_BAUD: u32 = 115_200;

pub fn clear_known_cause(_interrupt: u32) -> bool {
    true
}

pub fn device_of(interrupt: u32) -> Option<&'static str> {
    (interrupt == EDGE_PORTS[0].interrupt).then_some("pins")
}

pub const RTC: Option<Rtc> = None;

pub fn restart() {
    // SAFETY: the BCM2836 has its power manager here.
    crate::drivers::bcm::power::reset(&unsafe { Mmio::at(0x3f10_0000) });
}

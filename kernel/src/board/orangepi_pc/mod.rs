//! The Orange Pi PC: an Allwinner H3 with four Cortex-A7 cores and 1 GB of RAM.

pub mod buses;
#[cfg(any(feature = "files", feature = "random"))]
pub mod card;
pub mod clocks;
#[cfg(feature = "net")]
pub mod ethernet;
pub mod heat;
pub mod infrared;
mod pins;
pub mod timers;
#[cfg(any(feature = "usb", test))]
pub mod usb;

pub use crate::drivers::gic::PROTOCOL;
pub use crate::drivers::pio::Port;
pub use crate::drivers::uart::BURST as CONSOLE_BURST;
#[cfg(feature = "linux")]
pub use pins::PIN_CHIPS;
pub use pins::{EDGE_PORTS, EdgePort, NO_DETECTOR, PIN_COUNT, PINS, name_of, names, port_of};

use crate::drivers::Mmio;
use crate::drivers::gic::Gic;
use crate::drivers::rtc::Rtc;
use crate::drivers::sid::Sid;
use crate::drivers::uart::Uart;
use core::ops::Range;

pub const BOARD_NAME: &str = "orangepi-pc";

/// Every peripheral register. The SRAM below it holds U-Boot's PSCI code.
pub const DEVICES: Range<usize> = 0x01c0_0000..0x0200_0000;

/// The generic timer's rate, for a loader that leaves CNTFRQ unset.
pub const TIMER_HZ: u32 = 24_000_000;

/// It runs at that rate from reset.
pub fn start_counter() {}

pub const INTERRUPT_COUNT: usize = 160;
/// The virtual timer.
pub const SLICE_INTERRUPT: u32 = 27;
/// The physical timer, in the secure and in the non-secure state.
pub const ALARM_INTERRUPTS: [u32; 2] = [29, 30];
pub const CONSOLE_INTERRUPT: u32 = 32;

// SAFETY: the H3's GIC-400 has its distributor and its CPU interface here.
pub const INTERRUPTS: Gic = unsafe {
    Gic {
        distributor: Mmio::at(0x01c8_1000),
        cpu: Mmio::at(0x01c8_2000),
        interrupts: INTERRUPT_COUNT,
    }
};

pub use crate::arch::cpu_on as start_core;

const APB2_HZ: u32 = 24_000_000;

/// UART0, the three-pin header.
// SAFETY: the H3 has UART0 here.
pub const CONSOLE: Uart = Uart::new(unsafe { Mmio::at(0x01c2_8000) }, APB2_HZ);
pub const CONSOLE_BAUD: u32 = 115_200;

/// It has no battery: it keeps the date through a reset, but not without power.
// SAFETY: the H3 has its real-time clock here.
pub const RTC: Option<Rtc> = Some(Rtc(unsafe { Mmio::at(0x01f0_0000) }));

/// RAM that a reset leaves alone: U-Boot works below and far above it, and its SPL probes only
/// at powers of two.
pub const KEPT_RAM: usize = 0x6010_0000;

// SAFETY: the H3 has its fuses here.
pub const CHIP_ID: Sid = Sid(unsafe { Mmio::at(0x01c1_4000) });

/// It is U-Boot's console too, so its clock and pins are already set up.
pub fn connect_console() {}

/// Makes a device that the kernel has a driver for drop this interrupt. Returns false if
/// it had no cause: its line can lag behind a timer that was just stopped or acknowledged.
#[inline(always)]
pub fn clear_known_cause(interrupt: u32) -> bool {
    interrupt != timers::TIMER_INTERRUPT || timers::TIMER.take_pending()
}

pub fn restart() {
    timers::WATCHDOG.start(crate::drivers::watchdog::Timeout::SHORTEST);
}

/// The name of the device with this interrupt, if the kernel has a driver for it.
pub fn device_of(interrupt: u32) -> Option<&'static str> {
    let i2c = buses::I2C.iter().map(|bus| (bus.interrupt, bus.name));
    let spi = buses::SPI.iter().map(|bus| (bus.interrupt, bus.name));
    let uart = buses::UART.iter().map(|bus| (bus.interrupt, bus.name));
    let names = ["pins of port A", "pins of port G", "pins of port L"];
    let ports = EDGE_PORTS.iter().map(|port| port.interrupt).zip(names);
    let others = [
        (timers::TIMER_INTERRUPT, "timer 1"),
        (heat::INTERRUPT, "thermal sensor"),
        #[cfg(any(feature = "files", feature = "random"))]
        (card::INTERRUPT, "card"),
        #[cfg(feature = "net")]
        (ethernet::EMAC_INTERRUPT, "Ethernet"),
    ];
    let mut all = i2c.chain(spi).chain(uart).chain(ports).chain(others);
    #[cfg(feature = "usb")]
    if usb::SOCKETS.iter().any(|socket| socket.interrupt() == interrupt) {
        return Some("USB");
    }
    all.find(|&(its, _)| its == interrupt).map(|(_, name)| name)
}

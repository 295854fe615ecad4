//! One module a controller. A driver is given its address and its clock, and
//! knows no board.

#[cfg(board = "raspi2b")]
pub mod bcm;
pub mod ccu;
pub mod cir;
pub mod cpu_clock;
#[cfg(feature = "net")]
pub mod emac;
pub mod gic;
#[cfg(any(feature = "files", feature = "random", test))]
pub mod mmc;
#[cfg(any(feature = "usb", test))]
pub mod ohci;
pub mod pin;
pub mod pio;
#[cfg(not(board = "orangepi-pc"))]
pub mod pl011;
pub mod pwm;
pub mod rtc;
pub mod sid;
pub mod spi;
pub mod ths;
pub mod timer;
pub mod twi;
pub mod uart;
#[cfg(any(feature = "usb", test))]
pub mod usb_phy;
pub mod watchdog;

use core::marker::PhantomData;
use core::ops::Deref;

/// The address of a block of registers: the one place where a number becomes a
/// reference to a device.
pub struct Mmio<Registers> {
    address: usize,
    registers: PhantomData<fn() -> Registers>,
}

#[allow(unsafe_code, reason = "registers")]
impl<Registers> Mmio<Registers> {
    /// # Safety
    /// The board has these registers at `address`, inside its mapped devices.
    pub const unsafe fn at(address: usize) -> Self {
        Self { address, registers: PhantomData }
    }
}

#[allow(unsafe_code, reason = "registers")]
impl<Registers> Deref for Mmio<Registers> {
    type Target = Registers;

    #[inline(always)]
    fn deref(&self) -> &Registers {
        // SAFETY: `at` was promised a device here, and its fields are accessed volatilely.
        unsafe { &*(self.address as *const Registers) }
    }
}

/// Keeps the accesses of `work` apart from those to other devices. On Broadcom's bus,
/// the answers to reads of two devices can otherwise change places.
#[cfg(not(board = "orangepi-pc"))]
#[inline(always)]
fn in_order<T>(work: impl FnOnce() -> T) -> T {
    crate::arch::complete_accesses();
    let value = work();
    crate::arch::complete_accesses();
    value
}

/// How the interrupt vector takes an interrupt from a controller, and ends it.
pub struct Protocol {
    /// The offset of the register whose reading takes an interrupt.
    pub acknowledge: usize,
    /// The offset to which that value is written back, to end it.
    pub end: usize,
    /// How many of the value's low bits are the interrupt's number.
    pub id_bits: u32,
    /// The two offsets hold no registers, but functions that do the same.
    pub in_software: bool,
}

/// The ticks of a clock in `duration`, to the nearest, or the most that fit.
fn ticks_in(duration: core::time::Duration, clock_hz: u32) -> u64 {
    const NANOS_PER_SECOND: u64 = 1_000_000_000;
    let fraction = u64::from(duration.subsec_nanos()) * u64::from(clock_hz);
    let whole = duration.as_secs().saturating_mul(clock_hz.into());
    whole.saturating_add((fraction + NANOS_PER_SECOND / 2) / NANOS_PER_SECOND)
}

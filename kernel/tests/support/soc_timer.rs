//! The H3's timer 1: a device with a level-triggered interrupt.

pub const INTERRUPT: u32 = 51;

const ENABLED: *mut u32 = 0x01c2_0c00 as _;
const PENDING: *mut u32 = 0x01c2_0c04 as _;
const CONTROL: *mut u32 = 0x01c2_0c20 as _;
const INTERVAL: *mut u32 = 0x01c2_0c24 as _;

const TIMER_1: u32 = 1 << 1;
const RUN_AND_RELOAD: u32 = 0b11;
const FROM_24_MHZ: u32 = 1 << 2;
const ONE_SHOT: u32 = 1 << 7;

/// Interrupts once, after `ticks` of 24 MHz.
pub fn start(ticks: u32) {
    // SAFETY: the kernel leaves these registers to applications.
    unsafe {
        CONTROL.write_volatile(FROM_24_MHZ | ONE_SHOT);
        ENABLED.write_volatile(TIMER_1);
        INTERVAL.write_volatile(ticks);
        CONTROL.write_volatile(FROM_24_MHZ | ONE_SHOT | RUN_AND_RELOAD);
    }
}

pub fn acknowledge() {
    // SAFETY: as in `start`.
    unsafe { PENDING.write_volatile(TIMER_1) }
}

//! A timer that the kernel does not use: a device with a level-triggered interrupt.

#[path = "board.rs"]
pub mod board;

use board::pick;

pub const INTERRUPT: u32 = pick(51, 33, 23);

/// Interrupts once, after `ticks` of 24 MHz.
pub fn start(ticks: u32) {
    const START: fn(u32) = pick::<fn(u32)>(h3::start, bcm::start, cycles::start);
    START(ticks);
}

pub fn acknowledge() {
    const ACKNOWLEDGE: fn() = pick::<fn()>(h3::acknowledge, bcm::acknowledge, cycles::acknowledge);
    ACKNOWLEDGE();
}

/// The H3's timer 1.
pub mod h3 {
    const ENABLED: *mut u32 = 0x01c2_0c00 as _;
    const PENDING: *mut u32 = 0x01c2_0c04 as _;
    const CONTROL: *mut u32 = 0x01c2_0c20 as _;
    const INTERVAL: *mut u32 = 0x01c2_0c24 as _;

    const COUNT: *mut u32 = 0x01c2_0c28 as _;

    const TIMER_1: u32 = 1 << 1;
    const RUN_AND_RELOAD: u32 = 0b11;
    const FROM_24_MHZ: u32 = 1 << 2;
    const ONE_SHOT: u32 = 1 << 7;

    pub fn start(ticks: u32) {
        // SAFETY: the kernel leaves these registers to applications.
        unsafe {
            CONTROL.write_volatile(FROM_24_MHZ | ONE_SHOT);
            ENABLED.write_volatile(TIMER_1);
            INTERVAL.write_volatile(ticks);
            CONTROL.write_volatile(FROM_24_MHZ | ONE_SHOT | RUN_AND_RELOAD);
        }
    }

    /// Interrupts every `ticks`.
    #[allow(dead_code)]
    pub fn repeat(ticks: u32) {
        start(ticks);
        // SAFETY: as in `start`.
        unsafe { CONTROL.write_volatile(FROM_24_MHZ | RUN_AND_RELOAD) }
    }

    #[allow(dead_code)]
    pub fn ticks_left() -> u32 {
        // SAFETY: as in `start`.
        unsafe { COUNT.read_volatile() }
    }

    /// Polls for the end of a period of `ticks`, and returns the count just after it.
    #[allow(dead_code)]
    pub fn count_on_expiry(ticks: u32) -> u32 {
        repeat(ticks);
        acknowledge();
        // SAFETY: as in `start`.
        while unsafe { PENDING.read_volatile() } & TIMER_1 == 0 {}
        ticks_left()
    }

    pub fn acknowledge() {
        // SAFETY: as in `start`.
        unsafe { PENDING.write_volatile(TIMER_1) }
    }
}

/// The Raspberry Pi's system timer, which counts microseconds. Channels 1 and 3 are free.
pub mod bcm {
    const MATCHED: *mut u32 = 0x3f00_3000 as _;
    const COUNT: *mut u32 = 0x3f00_3004 as _;
    const COMPARES: *mut u32 = 0x3f00_300c as _;

    /// Returns the count at which it interrupts, at least `micros` from now.
    pub fn start_channel(channel: usize, micros: u32) -> u32 {
        loop {
            // SAFETY: the kernel leaves these registers to applications.
            unsafe {
                let due = COUNT.read_volatile().wrapping_add(micros + 1);
                COMPARES.add(channel).write_volatile(due);
                // It matches only on equality, and a busy host may have let that pass.
                if (due.wrapping_sub(COUNT.read_volatile()) as i32) > 0 {
                    return due;
                }
            }
        }
    }

    pub fn acknowledge_channel(channel: usize) {
        // SAFETY: as in `start_channel`.
        unsafe { MATCHED.write_volatile(1 << channel) }
    }

    /// Sweeps need finer steps than the timer has, so this waits out the difference.
    pub fn start(ticks: u32) {
        const NANOS_PER_COUNT: u32 = 16;
        let due = start_channel(1, ticks / 24 + 1);
        let leave_at = due.wrapping_mul(1000).wrapping_sub(ticks * 1000 / 24);
        loop {
            let count: u32;
            // SAFETY: it only reads the generic timer, which QEMU starts with the other.
            unsafe { core::arch::asm!("mrrc p15, 0, {}, {}, c14", out(reg) count, out(reg) _) };
            if count.wrapping_mul(NANOS_PER_COUNT).wrapping_sub(leave_at) as i32 >= 0 {
                return;
            }
        }
    }

    pub fn acknowledge() {
        acknowledge_channel(1);
    }
}

/// `virt` has no spare timer, but the cycle counter interrupts when it overflows, at 1 GHz.
mod cycles {
    use core::arch::asm;

    const CYCLE_COUNTER: u32 = 1 << 31;

    pub fn start(ticks: u32) {
        // SAFETY: the kernel does not use the performance monitor.
        unsafe {
            asm!(
                "mcr p15, 0, {counter}, c9, c12, 2", // PMCNTENCLR
                "mcr p15, 0, {start}, c9, c13, 0",   // PMCCNTR
                "mcr p15, 0, {counter}, c9, c14, 1", // PMINTENSET
                "mcr p15, 0, {enable}, c9, c12, 0",  // PMCR
                "mcr p15, 0, {counter}, c9, c12, 1", // PMCNTENSET
                "mrc p15, 0, {start}, c9, c13, 0",   // QEMU sets its alarm at the next access
                counter = in(reg) CYCLE_COUNTER,
                enable = in(reg) 1,
                start = inout(reg) (ticks * 1000 / 24).wrapping_neg() => _,
            );
        }
    }

    pub fn acknowledge() {
        // SAFETY: as in `start`.
        unsafe {
            asm!(
                "mcr p15, 0, {0}, c9, c12, 2", // PMCNTENCLR
                "mcr p15, 0, {0}, c9, c12, 3", // PMOVSR
                in(reg) CYCLE_COUNTER,
            );
        }
    }
}

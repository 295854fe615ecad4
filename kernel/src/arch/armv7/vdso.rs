//! The image in `vdso.S`, and where it expects its data. Each datum has 64 bits.

use linux_raw_sys::general::*;

/// The timer's count at boot. It is the first after the image.
pub const BOOT_COUNT: usize = 896;
/// With 32 bits after the point.
pub const NANOS_PER_TICK: usize = BOOT_COUNT + size_of::<u64>();
/// In nanoseconds since 1970.
pub const DATE_AT_BOOT: usize = NANOS_PER_TICK + size_of::<u64>();
pub const END_OF_DATA: usize = DATE_AT_BOOT + size_of::<u64>();

const SECOND: u128 = 1_000_000_000;

unsafe extern "C" {
    #[link_name = "pepita_vdso"]
    pub safe static IMAGE: [u8; BOOT_COUNT];
}

core::arch::global_asm!(
    include_str!("vdso.S"),
    BOOT_COUNT = const BOOT_COUNT,
    DATE_AT_BOOT = const DATE_AT_BOOT,
    MONOTONIC = const CLOCK_MONOTONIC,
    STEADY_CLOCKS = const 1 << CLOCK_MONOTONIC_RAW | 1 << CLOCK_MONOTONIC_COARSE | 1 << CLOCK_BOOTTIME,
    DATE_CLOCKS = const 1 << CLOCK_REALTIME | 1 << CLOCK_REALTIME_COARSE,
    NARROW_CALL = const __NR_clock_gettime,
    WIDE_CALL = const __NR_clock_gettime64,
    SECOND = const SECOND as u32,
    FRACTION = const ((1 << u64::BITS) / SECOND) as u32,
);

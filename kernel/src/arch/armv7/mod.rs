//! ARMv7-A, as the Cortex-A7 implements it.

pub mod cache;
mod context;
mod copy;
mod cpu;
pub mod exceptions;
pub mod fpu;
pub mod mmu;
pub mod monitor;
#[cfg(feature = "linux")]
pub mod paging;
mod psci;
pub mod timer;
#[cfg(feature = "linux")]
pub mod user;
#[cfg(feature = "linux")]
pub mod vdso;

pub use context::*;
pub use copy::*;
pub use cpu::*;
pub use psci::*;

use super::Layout;

// The smallest images have the compiler's instead, where they need any.
#[cfg(any(feature = "files", feature = "linux", feature = "net", feature = "posix"))]
core::arch::global_asm!(".arm", include_str!("bytes.S"));
#[cfg(feature = "files")]
core::arch::global_asm!(".arm", include_str!("divide.S"));

#[inline(always)]
pub fn layout() -> Layout {
    unsafe extern "C" {
        static __load_address: u8;
        static __rodata_start: u8;
        static __data_start: u8;
        static __image_page_tables: u8;
        static __stack_slots: u8;
        static __free_ram: u8;
        static __ram_end: u8;
        static __stack_guard: u8;
    }
    Layout {
        code: &raw const __load_address as usize,
        constants: &raw const __rodata_start as usize,
        data: &raw const __data_start as usize,
        image_page_tables: &raw const __image_page_tables as usize,
        stack_slots: &raw const __stack_slots as usize,
        free_ram: &raw const __free_ram as usize,
        ram_end: &raw const __ram_end as usize,
        stack_guard: &raw const __stack_guard as usize,
    }
}

/// What `cargo xtask` wrote into the image, to tell it from other builds.
#[inline(always)]
pub fn build_id() -> usize {
    unsafe extern "C" {
        safe static __build_id: usize;
    }
    __build_id
}

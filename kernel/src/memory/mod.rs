//! The address space, with the heap and the stacks in it.
//!
//! | addresses | hold |
//! |---|---|
//! | the board's devices | their registers |
//! | the load address to the end of RAM | the image, the stack slots, the heap, then `paging`'s part |
//! | `0x8000_0000` up | each stack again, above an unmapped gap |
//! | `0xc000_0000` up | likewise each large stack, from the heap |
//!
//! The first two map to themselves. Nothing else is mapped, page 0 included.

pub mod dma;
mod heap;
mod large_stack;
pub mod marks;
#[cfg(any(all(feature = "linux", target_os = "none"), test))]
pub mod paging;
#[cfg(all(feature = "linux", target_os = "none"))]
mod process_heap;
pub mod stacks;

pub use heap::heap_use;
pub use large_stack::allocate_stack;
#[cfg(all(feature = "linux", target_os = "none"))]
pub use process_heap::{Overdraft, process_heap_use};

use crate::arch::{self, Access, PAGE_SIZE, PAGE_TABLE_SIZE, Region, SECTION_SIZE, mmu};
use core::ops::Range;

const STACK_AREA: usize = 0x8000_0000;
const LARGE_STACK_AREA: usize = 0xc000_0000;

/// All RAM after the stacks, but for that of processes.
pub fn heap_addresses() -> Range<usize> {
    #[cfg(all(feature = "linux", target_os = "none"))]
    return stacks::end()..arch::paging::ram().start;
    #[cfg(not(all(feature = "linux", target_os = "none")))]
    return stacks::end()..arch::layout().ram_end;
}

/// Maps RAM and the devices, and turns on the MMU and the caches.
///
/// # Safety
/// Call it once, with the MMU off, and with what the board says.
#[inline(always)]
pub unsafe fn enable_mmu(devices: Range<usize>, loads_inside_a_megabyte: bool) {
    let layout = arch::layout();
    let paged_end = layout.data.next_multiple_of(SECTION_SIZE);
    let mut tables = layout.image_page_tables;
    // SAFETY: the board and the linker script say what is where, and the script
    // reserves a zeroed table for each megabyte below `paged_end`.
    unsafe {
        for address in devices.step_by(SECTION_SIZE) {
            mmu::map_section(address, Region::Devices);
        }
        let mut address = layout.code;
        while address < paged_end {
            let access = match address {
                _ if address < layout.constants => Access::Code,
                _ if address < layout.data => Access::Constants,
                _ => Access::Data,
            };
            let is_first = loads_inside_a_megabyte && address == layout.code;
            if is_first || address.is_multiple_of(SECTION_SIZE) {
                mmu::add_page_table(address, tables);
                tables += PAGE_TABLE_SIZE;
            }
            mmu::map_page(address, address, access);
            address += PAGE_SIZE;
        }
        while address < layout.ram_end {
            mmu::map_section(address, Region::Ram);
            address += SECTION_SIZE;
        }
        mmu::enable();
    }
}

//! The address space, with the heap and the stacks in it.
//!
//! | addresses | hold |
//! |---|---|
//! | the board's devices | their registers |
//! | the load address to the end of RAM | the image, the stack slots, the heap, `paging`'s part, then any picture |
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
#[cfg(any(feature = "usb", test))]
pub mod uncached;
#[cfg(feature = "hdmi")]
pub mod video;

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
    return stacks::end()..arch::ram_end();
}

/// Maps RAM and the devices, and turns on the MMU and the caches.
///
/// # Safety
/// Call it once, with the MMU off, and with what the board says.
#[inline(always)]
pub unsafe fn enable_mmu(devices: Range<usize>) {
    let layout = arch::layout();
    let mut tables = PageTables(layout.image_page_tables);
    // SAFETY: the board and the linker script say what is where, and the script
    // reserves a table for each megabyte up to that in which the data begins.
    unsafe {
        for section in devices.start / SECTION_SIZE..devices.end.div_ceil(SECTION_SIZE) {
            mmu::map_section(section * SECTION_SIZE, Region::Devices);
        }
        let mut address = layout.code;
        while address < layout.data || !address.is_multiple_of(SECTION_SIZE) {
            let access = match address {
                _ if address < layout.constants => Access::Code,
                _ if address < layout.data => Access::Constants,
                _ => Access::Data,
            };
            tables.map_page(address, address, access);
            address += PAGE_SIZE;
        }
        while address < layout.ram_end {
            mmu::map_section(address, Region::Ram);
            address += SECTION_SIZE;
        }
        mmu::enable();
    }
}

/// The next free address in RAM that is set aside for second-level tables.
struct PageTables(usize);

impl PageTables {
    /// As [`mmu::map_page`], but gives `address` a table if it has none.
    ///
    /// # Safety
    /// As there, and a table is left if it needs one.
    #[inline(never)]
    unsafe fn map_page(&mut self, address: usize, physical: usize, access: Access) {
        // SAFETY: the caller's promise.
        unsafe {
            if !mmu::has_page_table(address) {
                let table = self.0;
                self.0 += PAGE_TABLE_SIZE;
                for word in 0..PAGE_TABLE_SIZE / size_of::<u64>() {
                    // Volatile, or the loop would bring all of `memset` into the image.
                    (table as *mut u64).add(word).write_volatile(0);
                }
                mmu::add_page_table(address, table);
            }
            mmu::map_page(address, physical, access);
        }
    }
}

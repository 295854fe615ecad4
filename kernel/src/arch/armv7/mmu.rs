//! Translation tables in the short-descriptor format: 1 MB sections, and 4 KB
//! pages where permissions or guards need them.
//!
//! Table walks go through the caches, so a change needs barriers but no cleaning.

use crate::arch::{Access, PAGE_SIZE, PAGE_TABLE_SIZE, Region, SECTION_SIZE};
use crate::config::LINUX;
use aarch32_cpu::asm::{dsb, isb};
use aarch32_cpu::register::{Dacr, Sctlr, SysReg, SysRegRead, SysRegWrite, Ttbr0};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use tock_registers::register_bitfields;

register_bitfields![u32,
    Section [
        KIND OFFSET(0) NUMBITS(2) [PageTable = 1, Section = 2],
        BUFFERABLE OFFSET(2) NUMBITS(1) [],
        CACHEABLE OFFSET(3) NUMBITS(1) [],
        NEVER_EXECUTE OFFSET(4) NUMBITS(1) [],
        ACCESS OFFSET(10) NUMBITS(2) [Privileged = 1],
        TYPE_EXTENSION OFFSET(12) NUMBITS(3) [WriteAllocate = 1],
        SHAREABLE OFFSET(16) NUMBITS(1) [],
    ],
    Page [
        VALID OFFSET(1) NUMBITS(1) [],
        BUFFERABLE OFFSET(2) NUMBITS(1) [],
        CACHEABLE OFFSET(3) NUMBITS(1) [],
        ACCESS OFFSET(4) NUMBITS(2) [Privileged = 1],
        TYPE_EXTENSION OFFSET(6) NUMBITS(3) [WriteAllocate = 1],
        SHAREABLE OFFSET(10) NUMBITS(1) [],
    ],
    TableBase [
        SHAREABLE OFFSET(1) NUMBITS(1) [],
        OUTER OFFSET(3) NUMBITS(2) [WriteAllocate = 1],
        INNER_SHAREABLE OFFSET(5) NUMBITS(1) [],
        INNER_WRITE_ALLOCATE OFFSET(6) NUMBITS(1) [],
    ],
    Domains [
        ZERO OFFSET(0) NUMBITS(2) [CheckPermissions = 1],
        USER OFFSET(2) NUMBITS(2) [CheckPermissions = 1],
    ],
    Control [
        MMU OFFSET(0) NUMBITS(1) [],
        ALIGNMENT_CHECK OFFSET(1) NUMBITS(1) [],
        DATA_CACHE OFFSET(2) NUMBITS(1) [],
        BRANCH_PREDICTION OFFSET(11) NUMBITS(1) [],
        INSTRUCTION_CACHE OFFSET(12) NUMBITS(1) [],
    ],
];

/// A register that `aarch32-cpu` has no name for.
pub(super) struct Cp15<const CRN: u32, const CRM: u32, const OP2: u32>;

impl<const CRN: u32, const CRM: u32, const OP2: u32> SysReg for Cp15<CRN, CRM, OP2> {
    const CP: u32 = 15;
    const CRN: u32 = CRN;
    const OP1: u32 = 0;
    const CRM: u32 = CRM;
    const OP2: u32 = OP2;
}
impl<const CRN: u32, const CRM: u32, const OP2: u32> SysRegRead for Cp15<CRN, CRM, OP2> {}
impl<const CRN: u32, const CRM: u32, const OP2: u32> SysRegWrite for Cp15<CRN, CRM, OP2> {}

type Ttbr1 = Cp15<2, 0, 1>;
type Ttbcr = Cp15<2, 0, 2>;
type Contextidr = Cp15<13, 0, 1>;
/// Invalidates one page in the TLB of every core.
type TlbiMvaIs = Cp15<8, 3, 1>;

#[repr(C, align(16384))]
pub struct TranslationTable([AtomicU32; 4096]);

#[unsafe(link_section = ".bss.translation_table")]
pub static TABLE: TranslationTable = TranslationTable([const { AtomicU32::new(0) }; 4096]);

pub(super) fn section_entry(address: usize) -> &'static AtomicU32 {
    &TABLE.0[address / SECTION_SIZE]
}

/// Maps the megabyte at `address` to itself, writable and not executable.
///
/// # Safety
/// The MMU is off or the megabyte is unmapped, and `region` is what the board has there.
#[inline(always)]
pub unsafe fn map_section(address: usize, region: Region) {
    let data = Section::KIND::Section + Section::ACCESS::Privileged + Section::NEVER_EXECUTE::SET;
    // With neither of the two bits that make it write-back, this is Normal memory that is not cached.
    let uncached = data + Section::TYPE_EXTENSION::WriteAllocate + Section::SHAREABLE::SET;
    let attributes = match region {
        Region::Devices => data + Section::BUFFERABLE::SET,
        Region::Uncached => uncached,
        Region::Ram => uncached + Section::BUFFERABLE::SET + Section::CACHEABLE::SET,
    };
    section_entry(address).store(address as u32 | attributes.value, Relaxed);
}

/// Changes the kind of a section. No TLB ever has both kinds.
///
/// # Safety
/// Nothing uses the megabyte meanwhile, and `region` is what the board has there.
pub unsafe fn remap_section(address: usize, region: Region) {
    section_entry(address).store(0, Relaxed);
    dsb();
    // SAFETY: the caller's promise.
    unsafe {
        TlbiMvaIs::write_raw(address as u32);
        publish();
        map_section(address, region);
    }
    publish();
}

pub fn has_page_table(address: usize) -> bool {
    Section::KIND::PageTable.matches_all(section_entry(address).load(Relaxed))
}

/// Has `table` describe the megabyte around `address`.
///
/// # Safety
/// `table` is zeroed, aligned and ours for ever, and that megabyte is unmapped
/// or the MMU is off.
pub unsafe fn add_page_table(address: usize, table: usize) {
    dsb(); // a walk must not find the table before its zeros
    section_entry(address).store(table as u32 | Section::KIND::PageTable.value, Relaxed);
}

/// # Safety
/// `address` has a page table.
unsafe fn page_entry(address: usize) -> &'static AtomicU32 {
    let table = section_entry(address).load(Relaxed) as usize & !(PAGE_TABLE_SIZE - 1);
    // SAFETY: the table is there, has an entry for each page, and is never freed.
    unsafe { &*(table as *const AtomicU32).add(address % SECTION_SIZE / PAGE_SIZE) }
}

/// Call [`publish`] before using the page.
///
/// # Safety
/// `address` has a page table and is unmapped; `physical` is a page of the caller's RAM.
pub unsafe fn map_page(address: usize, physical: usize, access: Access) {
    let ram = Page::VALID::SET
        + Page::BUFFERABLE::SET
        + Page::CACHEABLE::SET
        + Page::TYPE_EXTENSION::WriteAllocate
        + Page::SHAREABLE::SET
        + Page::ACCESS::Privileged;
    // SAFETY: the caller's promise.
    unsafe { page_entry(address) }.store(physical as u32 | ram.value | access as u32, Relaxed);
}

/// Call [`publish`] before reusing the memory.
///
/// # Safety
/// `address` has a page table, and nothing uses the page any more.
pub unsafe fn unmap_page(address: usize) {
    // SAFETY: the caller's promise.
    unsafe {
        page_entry(address).store(0, Relaxed);
        dsb(); // or a walk could refill the TLB from the old entry
        TlbiMvaIs::write_raw(address as u32);
    }
}

/// Makes changes to the tables take effect, on every core.
///
/// The DSB waits until all cores' walks can see the new entries, and until every TLB has
/// dropped those that were unmapped. No TLB holds an invalid entry, so mapping needs no more.
pub fn publish() {
    dsb();
    isb();
}

// What `enable` writes, and `cores.S` for the other cores.
pub const CACHED_WALKS: u32 = TableBase::SHAREABLE::SET.value
    | TableBase::INNER_SHAREABLE::SET.value
    | TableBase::OUTER::WriteAllocate.value
    | TableBase::INNER_WRITE_ALLOCATE::SET.value;
pub const DOMAINS: u32 = Domains::ZERO::CheckPermissions.value;
/// TTBCR: short descriptors. With processes, TTBR0 has only the low gigabyte.
pub const SPLIT: u32 = if LINUX { 2 } else { 0 };
/// The domain of a process's pages. It is closed while the kernel runs, so that a wild pointer
/// there faults whichever process ran last.
pub const USER_DOMAIN: u32 = 1;
pub const DOMAINS_IN_USER_MODE: u32 = DOMAINS | Domains::USER::CheckPermissions.value;
pub const RUNNING: u32 = Control::MMU::SET.value
    | Control::DATA_CACHE::SET.value
    | Control::BRANCH_PREDICTION::SET.value
    | Control::INSTRUCTION_CACHE::SET.value;

/// Turns on the MMU and the caches, which `boot.S` has invalidated.
///
/// # Safety
/// The tables map the code, data and stack in use to their own addresses.
pub unsafe fn enable() {
    // SAFETY: the caller's promise: no address changes its meaning.
    unsafe {
        Ttbcr::write_raw(SPLIT);
        isb();
        if LINUX {
            Ttbr1::write_raw(&raw const TABLE as u32 | CACHED_WALKS);
            Contextidr::write_raw(0);
        }
        Ttbr0::write_raw(&raw const TABLE as u32 | CACHED_WALKS);
        Dacr::write_raw(DOMAINS);
        publish();
        Sctlr::write_raw(Control::ALIGNMENT_CHECK::CLEAR.modify(Sctlr::read_raw()) | RUNNING);
    }
    isb();
}

/// Gives this core the low gigabyte that `table` describes, unless it has that of `asid` already.
///
/// # Safety
/// Interrupts are masked. `table` is the only one that `asid` is ever used with, is never freed,
/// and maps the devices as the kernel's does.
#[inline(always)]
pub(super) unsafe fn activate(table: &u32, asid: u32) {
    if Contextidr::read_raw() != asid {
        super::rarely();
        // SAFETY: the caller's promise. A walk may start at any moment, and must never pair one
        // process's table with another's ASID: so the ASID changes under the kernel's table,
        // whose entries are all global.
        unsafe {
            Ttbr0::write_raw(&raw const TABLE as u32 | CACHED_WALKS);
            isb();
            Contextidr::write_raw(asid);
            isb();
            Ttbr0::write_raw(*table | CACHED_WALKS);
        }
    }
}

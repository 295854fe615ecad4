//! The entries of a process's tables, in the short-descriptor format.

use super::Frame;
use crate::arch::paging::USER_DOMAIN;
use tock_registers::register_bitfields;

bitflags::bitflags! {
    /// What USER code may do with a page, in the numbers of `mmap`. Each allows reading too.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Rights: u8 {
        const READ = 1;
        const WRITE = 2;
        const EXECUTE = 4;
    }
}

register_bitfields![u32,
    Link [
        KIND OFFSET(0) NUMBITS(2) [PageTable = 1],
        KERNEL_NEVER_EXECUTES OFFSET(2) NUMBITS(1) [],
        DOMAIN OFFSET(5) NUMBITS(4) [],
    ],
    Page [
        NEVER_EXECUTE OFFSET(0) NUMBITS(1) [],
        VALID OFFSET(1) NUMBITS(1) [],
        BUFFERABLE OFFSET(2) NUMBITS(1) [],
        CACHEABLE OFFSET(3) NUMBITS(1) [],
        ACCESS OFFSET(4) NUMBITS(2) [Anyone = 3],
        TYPE_EXTENSION OFFSET(6) NUMBITS(3) [WriteAllocate = 1],
        READ_ONLY OFFSET(9) NUMBITS(1) [],
        SHAREABLE OFFSET(10) NUMBITS(1) [],
        NOT_GLOBAL OFFSET(11) NUMBITS(1) [],
    ],
];

/// The lower bits of a first-level entry that leads to a process's table.
pub const LINK: u32 = Link::KIND::PageTable.value
    | Link::KERNEL_NEVER_EXECUTES::SET.value
    | USER_DOMAIN << Link::DOMAIN.shift;

/// The same kind of memory as the kernel's view of the frame, so that both use the same lines.
const RAM: u32 = Page::VALID::SET.value
    | Page::BUFFERABLE::SET.value
    | Page::CACHEABLE::SET.value
    | Page::TYPE_EXTENSION::WriteAllocate.value
    | Page::SHAREABLE::SET.value
    | Page::NOT_GLOBAL::SET.value;
const OPEN: u32 = Page::ACCESS::Anyone.value;
const READ_ONLY: u32 = Page::READ_ONLY::SET.value;
const NEVER_EXECUTE: u32 = Page::NEVER_EXECUTE::SET.value;

/// The lower bits of a page's entry. With no rights it still holds its frame.
#[inline(always)]
pub fn attributes(rights: Rights) -> u32 {
    let unless = |right, bit| if rights.contains(right) { 0 } else { bit };
    if rights.is_empty() {
        return RAM | NEVER_EXECUTE;
    }
    RAM | OPEN | unless(Rights::WRITE, READ_ONLY) | unless(Rights::EXECUTE, NEVER_EXECUTE)
}

/// Those `attributes` for `frame`, of which the kernel's view may be uncached.
#[inline(always)]
pub fn suited_to(frame: &Frame, attributes: u32) -> u32 {
    const WRITE_BACK: u32 = Page::BUFFERABLE::SET.value | Page::CACHEABLE::SET.value;
    if frame.is_uncached() { attributes & !WRITE_BACK } else { attributes }
}

#[inline(always)]
pub fn allows(entry: u32, rights: Rights) -> bool {
    let given = |right, bit| if rights.contains(right) { bit } else { 0 };
    entry & (OPEN | given(Rights::WRITE, READ_ONLY) | given(Rights::EXECUTE, NEVER_EXECUTE)) == OPEN
}

/// The same for an entry that may be [`broken`].
#[inline(always)]
pub fn is_valid_for(entry: u32, rights: Rights) -> bool {
    is_valid(entry) & allows(entry, rights)
}

#[inline(always)]
pub fn without_writing(entry: u32) -> u32 {
    entry | READ_ONLY
}

/// What walks take for no page, though it still names its frame.
#[inline(always)]
pub fn broken(entry: u32) -> u32 {
    entry & !(Page::VALID::SET.value | NEVER_EXECUTE)
}

#[inline(always)]
pub fn is_valid(entry: u32) -> bool {
    Page::VALID.is_set(entry)
}

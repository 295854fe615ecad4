//! Address spaces, and the pages of files.

use crate::arch::user::{Translation, Use};
use crate::unix::{Errno, Result};

pub struct Space(Translation);

/// Why a page cannot be had.
#[derive(Clone, Copy, PartialEq)]
pub enum Refusal {
    Unmapped,
    StackOverflow,
    Forbidden,
    PastTheEnd,
    Unreadable,
    NoSpace,
    NoMemory,
}

pub const RETURN_PAGE: usize = 0;

impl Space {
    #[inline(always)]
    pub fn translation(&self) -> Translation {
        self.0
    }

    pub fn fault(&self, _address: usize, _: Use) -> core::result::Result<(), Refusal> {
        Err(Refusal::Unmapped)
    }

    pub fn readable(&self, _address: usize, _length: usize) -> usize {
        0
    }

    pub fn writable(&self, _address: usize, _length: usize) -> usize {
        0
    }

    pub fn read(&self, _address: usize, _buffer: &mut [u8]) -> Result {
        Err(Errno::ENOSYS)
    }

    pub fn write(&self, _address: usize, _bytes: &[u8]) -> Result {
        Err(Errno::ENOSYS)
    }
}

use core::ops::Range;
use triomphe::Arc;

pub const LOWEST: usize = 0x8000;
pub const END: usize = 0x4000_0000;
pub const STACK_TOP: usize = END;
pub const HOLE: Range<usize> = crate::board::DEVICES;

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    pub struct Rights: u8 {
        const READ = 1;
        const WRITE = 2;
        const EXECUTE = 4;
    }
}

pub enum Place {
    Near(usize),
    Over(usize),
}
pub struct Limits {
    pub stack: usize,
    pub data: usize,
    pub size: usize,
}
#[derive(Default)]
pub struct Usage {
    pub peak: usize,
    pub faults: usize,
    pub major_faults: usize,
}
#[derive(Default)]
pub struct Totals { pub total: usize, pub free: usize, pub in_files: usize, pub file_limit: usize }
pub const PAGE: usize = 4096;
pub trait Source: Send + Sync { fn read(&self, at: u64, bytes: &mut [u8]) -> Result; }
pub struct Pages;
pub struct MappedFile;
pub struct Region;

pub fn totals() -> Totals {
    Totals::default()
}

impl Pages {
    pub fn length(&self) -> u64 {
        0
    }
    pub fn read(&self, _: u64, _: &mut [u8]) -> Result<usize> {
        Err(Errno::ENOSYS)
    }
    pub fn new(_: u64, _: Option<alloc::boxed::Box<dyn Source>>) -> Result<Arc<Self>> { Err(Errno::ENOSYS) }
    pub fn write(&self, _: u64, _: &[u8]) -> Result<usize> { Err(Errno::ENOSYS) }
    pub fn set_length(&self, _: u64) -> Result { Err(Errno::ENOSYS) }
    pub fn reload(&self, _: u64) {}
    pub fn held(&self) -> usize { 0 }
}

impl MappedFile {
    pub fn of_pages(_: Arc<Pages>) -> Result<Arc<Self>> {
        Err(Errno::ENOSYS)
    }
}

impl Region {
    pub fn zeros(_: Rights) -> Self {
        Self
    }
    pub fn file(_: Rights, _: Arc<MappedFile>, _: u64) -> Self {
        Self
    }
}

impl Space {
    pub fn new() -> Result<Arc<Self>> {
        Err(Errno::ENOSYS)
    }
    pub fn fork(&self) -> Result<Arc<Self>> {
        Err(Errno::ENOSYS)
    }
    pub fn enter(&self) {}
    pub fn map(&self, _: Place, _: usize, _: Region) -> Result<usize> {
        Err(Errno::ENOSYS)
    }
    pub fn map_stack(&self, _: Rights) -> Result {
        Err(Errno::ENOSYS)
    }
    pub fn set_limits(&self, _: Limits) {}
    pub fn start_break(&self, _: usize) {}
    pub fn let_reading_execute(&self) {}
    pub fn zero(&self, _: usize, _: usize) -> Result {
        Err(Errno::ENOSYS)
    }
    pub fn read_string(&self, _: usize, _: &mut [u8]) -> Result<usize> {
        Err(Errno::ENOSYS)
    }
    pub fn load(&self, _: usize) -> Result<u32> {
        Err(Errno::ENOSYS)
    }
    pub fn shared_key(&self, _: usize) -> Result<Option<(usize, u32)>> {
        Err(Errno::ENOSYS)
    }
    pub fn usage(&self) -> Usage {
        Usage::default()
    }
}

//! What a range of addresses stands for.

use super::{Pages, Rights};
use crate::arch::PAGE_SIZE;
use crate::linux::tree::{Place, Sharing};
use crate::unix::{Result, fallible};
use core::ops::Range;
use triomphe::Arc;

pub struct MappedFile {
    /// First, so that it writes the pages back while they are still in use.
    pub(super) sharing: Option<Sharing>,
    pub pages: Arc<Pages>,
    /// It keeps the file in the tree, so that all who open that find the same pages. Shared
    /// anonymous memory has none.
    pub place: Option<Place>,
    /// A device stays open for as long as it is mapped.
    #[cfg(feature = "hdmi")]
    _device: Option<Arc<crate::unix::Description>>,
}

impl MappedFile {
    pub fn new(pages: Arc<Pages>, place: Option<Place>) -> Result<Arc<Self>> {
        Self::with(None, pages, place)
    }

    pub(super) fn with(
        sharing: Option<Sharing>,
        pages: Arc<Pages>,
        place: Option<Place>,
    ) -> Result<Arc<Self>> {
        fallible::shared(Self {
            sharing,
            pages,
            place,
            #[cfg(feature = "hdmi")]
            _device: None,
        })
    }

    #[cfg(feature = "hdmi")]
    pub(super) fn of_device(
        pages: Arc<Pages>,
        device: Arc<crate::unix::Description>,
    ) -> Result<Arc<Self>> {
        let place = crate::linux::tree::origin_of(&device).cloned();
        fallible::shared(Self { sharing: None, pages, place, _device: Some(device) })
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq)]
    pub(super) struct Traits: u8 {
        /// Stores go to the file, and not to copies of its pages.
        const SHARED = 1;
        /// It is shared, and the file was not opened for writing.
        const NEVER_WRITABLE = 1 << 1;
        const GROWS_DOWN = 1 << 2;
        /// Its pages stay when memory is short.
        const LOCKED = 1 << 3;
        const NOT_INHERITED = 1 << 4;
        const WIPED_BY_FORK = 1 << 5;
    }
}

#[derive(Clone)]
pub(super) enum Content {
    Zeros,
    Vdso,
    /// With the number in the file of the page at address 0, which may wrap round. So both parts
    /// of a region that is cut are equal to it, and can become one again.
    File(Arc<MappedFile>, u32),
}

impl PartialEq for Content {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Zeros, Self::Zeros) | (Self::Vdso, Self::Vdso) => true,
            (Self::File(a, origin), Self::File(b, other)) => Arc::ptr_eq(a, b) && origin == other,
            _ => false,
        }
    }
}

/// Until it is mapped, it is as if it started at address 0.
#[derive(Clone, PartialEq)]
pub struct Region {
    pub(super) rights: Rights,
    pub(super) traits: Traits,
    pub(super) content: Content,
}

impl Region {
    pub fn zeros(rights: Rights) -> Self {
        Self { rights, traits: Traits::empty(), content: Content::Zeros }
    }

    /// A private mapping. `offset` is that of a page.
    pub fn file(rights: Rights, file: Arc<MappedFile>, offset: u64) -> Self {
        let content = Content::File(file, (offset / PAGE_SIZE as u64) as u32);
        Self { content, ..Self::zeros(rights) }
    }

    pub(super) fn with(self, traits: Traits) -> Self {
        Self { traits: self.traits | traits, ..self }
    }

    #[inline(always)]
    pub(super) fn is(&self, traits: Traits) -> bool {
        self.traits.contains(traits)
    }

    /// Shows at `to` what it showed at `from`.
    pub(super) fn moved(mut self, from: usize, to: usize) -> Self {
        if let Content::File(_, origin) = &mut self.content {
            *origin = origin.wrapping_add(number(from)).wrapping_sub(number(to));
        }
        self
    }

    /// Its file, and which of its pages is at `address`.
    #[inline(always)]
    pub(super) fn file_at(&self, address: usize) -> Option<(&Arc<MappedFile>, u32)> {
        match &self.content {
            Content::File(file, origin) => Some((file, origin.wrapping_add(number(address)))),
            _ => None,
        }
    }

    /// The part of its `range` that has these of a file's `pages`, if it is of that file.
    pub(super) fn showing(
        &self,
        range: Range<usize>,
        pages: &Pages,
        numbers: &Range<u32>,
    ) -> Option<Range<usize>> {
        let (_, first) =
            self.file_at(range.start).filter(|it| core::ptr::eq(&*it.0.pages, pages))?;
        let address = |wanted: u32| {
            range.start + wanted.saturating_sub(first).min(number(range.len())) as usize * PAGE_SIZE
        };
        Some(address(numbers.start)..address(numbers.end))
    }

    /// Whether `RLIMIT_DATA` counts it.
    pub(super) fn is_data(&self) -> bool {
        self.rights.contains(Rights::WRITE)
            && !self.traits.intersects(Traits::SHARED | Traits::GROWS_DOWN)
    }

    /// Any right allows reading, as the MMU has it.
    #[inline(always)]
    pub(super) fn allows(&self, rights: Rights) -> bool {
        !self.rights.is_empty() && (self.rights | Rights::READ).contains(rights)
    }
}

fn number(address: usize) -> u32 {
    (address / PAGE_SIZE) as u32
}

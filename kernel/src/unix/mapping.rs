//! Mappings, for programs that share the kernel's addresses: each is a block of the heap.
//!
//! A file is read when it is mapped. All who share a part of it get the same block, and so see
//! each other's stores at once. The file and the block meet only when one of them maps, syncs or
//! unmaps it, which is all that POSIX promises.

use super::description::Reference;
use super::file::{Closing, Control, Home};
use super::{Application, Call, Description, Errno, Flags, Kind, Result, zeros};
use crate::sched::{self, Protected, locked};
use crate::threads::Cleanup;
use crate::threads::sync::KernelMutex;
use alloc::vec::Vec;
use core::cell::Cell;
use core::hint::black_box;
use core::ops::Range;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

const PAGE: usize = 4096;

static BLOCKS: KernelMutex<Vec<Block>> = KernelMutex::new(Vec::new());
static CLEANUP: Cleanup = Cleanup::new(unmap_all);
/// Set with the first mapping, so that an image that makes none lacks the code.
static WRITE_BACK: Protected<Cell<Option<WriteBack>>> = Protected::new(Cell::new(None));
type WriteBack = fn();

/// What a new mapping holds.
#[derive(Clone, Copy)]
pub enum Source {
    Zeros,
    Copy { descriptor: i32, offset: u64 },
    Shared { descriptor: i32, offset: u64, is_writable: bool },
}

struct Block {
    /// It has room to start at a page. Applications use it while the kernel does.
    memory: Vec<AtomicU8>,
    length: usize,
    /// The file that is shared, if one is.
    identity: Option<(Home, u64)>,
    /// Where in its file it starts.
    offset: u64,
    /// What the file and the block last agreed on. Empty unless it is shared.
    agreed: Vec<u8>,
    views: Vec<View>,
}

/// One call's share of a block.
struct View {
    app: u16,
    addresses: Range<usize>,
    /// Keeps a shared file open.
    file: Option<Reference>,
}

impl Block {
    fn new(length: usize, offset: u64, identity: Option<(Home, u64)>) -> Result<Self> {
        let (mut memory, room) = (Vec::new(), length.checked_add(PAGE).ok_or(Errno::ENOMEM)?);
        memory.try_reserve_exact(room)?;
        memory.resize_with(room, AtomicU8::default);
        let agreed = zeros(if identity.is_some() { length } else { 0 })?;
        Ok(Self { memory, length, identity, offset, agreed, views: Vec::new() })
    }

    fn start(&self) -> usize {
        self.memory.as_ptr().expose_provenance().next_multiple_of(PAGE)
    }

    /// Gives the file what was stored at `addresses`, then takes what the file has there.
    fn reconcile(&mut self, file: &Description, addresses: Range<usize>) -> Result {
        let (start, mut buffer) = (self.start(), zeros(PAGE)?);
        for address in addresses.step_by(PAGE) {
            let page = &self.memory[address - self.memory.as_ptr().addr()..][..PAGE];
            let at = self.offset + (address - start) as u64;
            buffer.fill(0);
            let count = file.read(&mut buffer, Some(at), &Call::default())?;
            match self.agreed.get_mut(address - start..) {
                Some(agreed) if self.identity.is_some() => {
                    merge(page, &mut agreed[..PAGE], &mut buffer, count, file, at)?
                }
                _ => page.iter().zip(&buffer).for_each(|(byte, &read)| byte.store(read, Relaxed)),
            }
        }
        Ok(())
    }

    /// Reconciles `addresses` with a shared file, through a view that can write if there is one.
    fn sync(&mut self, addresses: Range<usize>, is_durable: bool) -> Result {
        let files = self.views.iter().filter_map(|view| view.file.as_ref());
        let best = files.max_by_key(|file| file.0.flags().contains(Flags::WRITE));
        let Some(file) = best.map(|file| file.0.clone()) else { return Ok(()) };
        self.reconcile(&file, addresses)?;
        if is_durable { file.file.control(Control::Sync) } else { Ok(()) }
    }
}

/// Merges one `page` with `stored`, whose first `count` bytes the `file` has at `at`.
/// Only bytes that changed on one side pass to the other, so neither undoes the other's.
fn merge(
    page: &[AtomicU8],
    agreed: &mut [u8],
    stored: &mut [u8],
    count: usize,
    file: &Description,
    at: u64,
) -> Result {
    let may_write = file.flags().contains(Flags::WRITE);
    let mut changed: Option<Range<usize>> = None;
    for (index, (byte, agreed)) in page.iter().zip(&mut *agreed).enumerate() {
        match byte.compare_exchange(*agreed, stored[index], Relaxed, Relaxed) {
            Ok(_) => *agreed = stored[index],
            Err(new) if may_write && index < count => {
                stored[index] = new;
                changed.get_or_insert(index..index).end = index + 1;
            }
            Err(_) => {}
        }
    }
    let mut left = changed.unwrap_or_default();
    while !left.is_empty() {
        let at = Some(at + left.start as u64);
        let written =
            left.start..left.start + file.write(&stored[left.clone()], at, &Call::default())?;
        agreed[written.clone()].copy_from_slice(&stored[written.clone()]);
        left.start = written.end;
    }
    Ok(())
}

/// Returns the address of `length` bytes of `source`.
pub fn map(application: &Application, source: Source, length: usize) -> Result<usize> {
    let (descriptor, offset, access) = match source {
        Source::Zeros => (None, 0, Flags::empty()),
        Source::Shared { descriptor, offset, is_writable: true } => {
            (Some(descriptor), offset, Flags::READ_WRITE)
        }
        Source::Copy { descriptor, offset } | Source::Shared { descriptor, offset, .. } => {
            (Some(descriptor), offset, Flags::READ)
        }
    };
    if length == 0 || !offset.is_multiple_of(PAGE as u64) {
        return Err(Errno::EINVAL);
    }
    let length = length.checked_next_multiple_of(PAGE).ok_or(Errno::ENOMEM)?;
    locked(|kernel| {
        CLEANUP.enlist(kernel);
        WRITE_BACK.get(kernel).set(Some(black_box(write_back)));
    });
    let mut file = descriptor.map(|descriptor| application.reference(descriptor)).transpose()?;
    let is_shared = matches!(source, Source::Shared { .. });
    let address = add_view(&mut file, access, is_shared, offset, length);
    if let Some(unused) = file {
        let _ = unused.release(Closing::Asked);
    }
    address
}

/// Takes `file` if the view is to keep it.
fn add_view(
    file: &mut Option<Reference>,
    access: Flags,
    is_shared: bool,
    offset: u64,
    length: usize,
) -> Result<usize> {
    let mut identity = None;
    if let Some(Reference(file)) = file {
        let stat = file.file.stat()?;
        if stat.kind != Kind::Regular {
            return Err(Errno::ENODEV);
        } else if !file.flags().contains(access) {
            return Err(Errno::EACCES);
        }
        identity = is_shared.then_some((stat.home, stat.number));
    }
    let end = offset + length as u64;
    let mut blocks = BLOCKS.lock_forever();
    let overlaps = |it: &Block| it.offset < end && offset < it.offset + it.length as u64;
    let index =
        match blocks.iter().position(|it| is_shared && it.identity == identity && overlaps(it)) {
            Some(index) => index,
            None => {
                blocks.try_reserve(1)?;
                blocks.push(Block::new(length, offset, identity)?);
                blocks.len() - 1
            }
        };
    let block = &mut blocks[index];
    // A block cannot move to grow, and a second would not show the first one's stores.
    if offset < block.offset || end > block.offset + block.length as u64 {
        return Err(Errno::EOPNOTSUPP);
    }
    let start = block.start() + (offset - block.offset) as usize;
    let addresses = start..start + length;
    let filled = file.as_ref().map_or(Ok(()), |file| block.reconcile(&file.0, addresses.clone()));
    let added = filled.and_then(|()| Ok(block.views.try_reserve(1)?)).map(|()| {
        block.views.push(View { app: caller(), addresses, file: file.take_if(|_| is_shared) });
        start
    });
    blocks.retain(|block| !block.views.is_empty());
    added
}

/// The whole pages of `length` bytes from `address`.
fn pages(address: usize, length: usize) -> Result<Range<usize>> {
    let end = address.checked_add(length).and_then(|end| end.checked_next_multiple_of(PAGE));
    Ok(address..end.filter(|_| address.is_multiple_of(PAGE)).ok_or(Errno::EINVAL)?)
}

fn caller() -> u16 {
    sched::current().app.get()
}

/// The first view of `app` that `is_wanted`: its block, and its place there.
fn find(
    blocks: &mut [Block],
    app: u16,
    is_wanted: impl Fn(&View) -> bool,
) -> Option<(&mut Block, usize)> {
    blocks.iter_mut().find_map(|block| {
        let view = block.views.iter().position(|it| it.app == app && is_wanted(it))?;
        Some((block, view))
    })
}

/// Makes the file and a part of its mapping agree, on the card too if `is_durable`.
pub fn sync(address: usize, length: usize, is_durable: bool) -> Result {
    let (addresses, mut blocks) = (pages(address, length)?, BLOCKS.lock_forever());
    let holds = |it: &View| it.addresses.start <= address && addresses.end <= it.addresses.end;
    let (block, _) = find(&mut blocks, caller(), holds).ok_or(Errno::ENOMEM)?;
    block.sync(addresses, is_durable)
}

/// Ends one whole mapping. It stays if its file cannot be written.
pub fn unmap(address: usize, length: usize) -> Result {
    let (addresses, mut blocks) = (pages(address, length)?, BLOCKS.lock_forever());
    let is_it = |view: &View| view.addresses == addresses;
    let (block, view) = find(&mut blocks, caller(), is_it).ok_or(Errno::EINVAL)?;
    block.sync(addresses, false)?;
    let file = block.views.swap_remove(view).file;
    blocks.retain(|block| !block.views.is_empty());
    file.map_or(Ok(()), |file| file.release(Closing::Asked))
}

/// Gives files what was stored in their mappings, while the caller's are still open.
#[cfg(feature = "files")]
pub fn before_exit() {
    if let Some(write_back) = locked(|kernel| WRITE_BACK.get(kernel).get()) {
        write_back();
    }
}

/// It is for all applications, as the system may be ending. The caller's threads may still use
/// their memory, so only its files go.
fn write_back() {
    for block in BLOCKS.lock_forever().iter_mut() {
        // The card has said what is wrong with it.
        let _ = block.sync(block.start()..block.start() + block.length, false);
        let own = block.views.iter_mut().filter(|view| view.app == caller());
        own.filter_map(|view| view.file.take()).for_each(|file| _ = file.release(Closing::Asked));
    }
}

fn unmap_all(app: u16) {
    let mut blocks = BLOCKS.lock_forever();
    while let Some((block, view)) = find(&mut blocks, app, |_| true) {
        let _ = block.views.swap_remove(view).file.map(|file| file.release(Closing::AtExit));
    }
    blocks.retain(|block| !block.views.is_empty());
}

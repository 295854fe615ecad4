//! The process control block.

use super::LargeStack;
use super::cores::{MANY, Place};
use super::cpu_time::{Ticks, Totals};
use super::inherit::{Loans, RawMutex};
use super::ring::Links;
use super::wait_queue::{Chain, WaitQueue};
use crate::Error;
use crate::arch::{Context, FpuState};
use crate::config::{LINUX, MAX_THREADS, UNIX};
use core::cell::Cell;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// PCBs are static, so a reference to one never dangles. Its slot may have a
/// new thread by now: compare [`Thread::id`] where that matters.
pub type ThreadRef = &'static Thread;

/// A set of priorities, made of [`Priority::bit`]s.
#[cfg(not(feature = "linux"))]
pub type Levels = u32;
#[cfg(feature = "linux")]
pub type Levels = u64;

/// Larger is more urgent. Applications number theirs from 0 to 31. An image with processes has
/// as many again below those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    pub const LEVELS: usize = Levels::BITS as usize;
    /// How many of them are for processes.
    pub const BELOW_ZERO: u8 = if LINUX { 32 } else { 0 };
    pub const MIN: Self = Self(0);
    pub const ZERO: Self = Self(Self::BELOW_ZERO);
    pub const MAX: Self = Self(Self::LEVELS as u8 - 1);

    pub const fn new(number: u8) -> Result<Self, Error> {
        if number <= Self::MAX.number() {
            Ok(Self(number + Self::BELOW_ZERO))
        } else {
            Err(Error::InvalidPriority)
        }
    }

    /// As applications know it. Those of processes count as 0.
    #[inline(always)]
    pub const fn number(self) -> u8 {
        self.0.saturating_sub(Self::BELOW_ZERO)
    }

    /// The most urgent priority in the set, or the minimum.
    #[inline(always)]
    pub fn highest_of(set: Levels) -> Self {
        Self((set | 1).ilog2() as u8)
    }

    /// The same for a set that is not empty.
    #[inline(always)]
    pub(super) fn highest_of_some(set: Levels) -> Self {
        Self((Levels::BITS - 1).wrapping_sub(set.leading_zeros()) as u8 % Self::LEVELS as u8)
    }

    #[inline(always)]
    pub fn level(self) -> usize {
        // SAFETY: every constructor keeps it so. This spares the bounds checks.
        unsafe { core::hint::assert_unchecked(self.0 <= Self::MAX.0) };
        self.0.into()
    }

    #[inline(always)]
    pub fn bit(self) -> Levels {
        // Looking up is quicker than a shift of two words.
        const BITS: &[Levels; Priority::LEVELS] = &{
            let (mut bits, mut level) = ([0; _], 0);
            while level < Priority::LEVELS {
                bits[level] = 1 << level;
                level += 1;
            }
            bits
        };
        if LINUX { BITS[self.level()] } else { 1 << self.level() }
    }
}

bitflags::bitflags! {
    /// What keeps a thread from running. With none, it is in the ready queue.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Holds: u8 {
        /// Not started yet, or ended.
        const DORMANT = 1 << 0;
        const ASLEEP = 1 << 1;
        const SUSPENDED = 1 << 2;
    }

    /// What was asked of a thread, and is not done yet. Most waits for a `Shield`.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Pending: u8 {
        const STOP = 1 << 0;
        const SUSPEND = 1 << 1;
        /// To run its signal handlers: see `divert.rs`.
        const DIVERT = 1 << 2;
        /// To end at its next cancellation point.
        const CANCEL = 1 << 3;
    }
}

/// Set by the first request. An image that makes none never writes it, and so loses all the
/// code that would heed one. Those with C or processes always can.
static ANY_REQUEST: AtomicBool = AtomicBool::new(false);

/// Where a slot is in its cycle. The two running states are the odd ones, which is quick to test.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Life {
    Free = 0,
    /// Running, and its slot stays taken until it is joined.
    Joinable = 1,
    /// Running, and its slot is freed when it ends.
    Detached = 3,
    /// Its result waits on its stack.
    Ended = 2,
    /// Its application ended, so it has no result.
    Stopped = 4,
}

/// The kernel lock guards every field. A thread may read its own identity
/// without it.
#[repr(C)]
pub struct Thread {
    /// First, so that a PCB's address is its context's.
    pub context: Context,

    // Scheduling. Thumb's short instructions reach only the bytes below offset 32.
    pub life: Cell<Life>,
    pub(super) pending: Cell<Pending>,
    /// What it runs at: the highest of `base`, `floor` and `loans`.
    pub(super) priority: Cell<Priority>,
    pub(super) base: Cell<Priority>,
    /// Raised while it works on behalf of more urgent threads.
    pub(super) floor: Cell<Priority>,
    pub(super) holds: Cell<Holds>,
    /// It keeps the CPU from its equals until it blocks or yields.
    pub fifo: Cell<bool>,

    // Waiting.
    pub(super) outcome: Cell<Result<(), Error>>,
    /// The requests that end its present wait.
    pub(super) interrupted_by: Cell<Pending>,
    /// The level under which its deadline is filed, if it has one.
    pub(super) timeout_level: Cell<Option<Priority>>,
    /// Its latest wait for a mutex or a join ends only if the other thread goes on.
    pub(super) waits_endlessly: Cell<bool>,
    /// The queue that it is in. It borrows the queue for as long as this is set.
    pub(super) queue: Cell<Option<NonNull<WaitQueue>>>,
    /// The mutex that the queue belongs to, if any.
    pub(super) wanted: Cell<Option<NonNull<RawMutex>>>,
    /// A word that waiter and waker exchange, such as where a message goes.
    pub note: Cell<usize>,
    pub(super) links: [Links; 2],
    /// Only with several cores.
    place: [Place; (MANY || cfg!(test)) as usize],

    // Life.
    pub(super) shields: Cell<u16>,
    pub app: Cell<u16>,
    /// Its deadline follows the calendar.
    pub(super) awaits_date: Cell<bool>,
    /// Its deadline has ended its wait, and is left for the expiry thread to drop.
    pub(super) has_expired: Cell<bool>,
    /// It is counted among the wakers: see `deadlock.rs`.
    pub(super) is_waker: Cell<bool>,
    /// Unique for as long as the system runs. See [`Thread::tag`].
    pub id: Cell<u64>,
    pub name: Cell<Option<&'static str>>,
    pub joiners: WaitQueue,
    pub(super) next_free: Cell<Option<ThreadRef>>,
    /// The top of the slot's stack.
    pub stack_top: Cell<usize>,
    pub large_stack: Cell<Option<LargeStack>>,

    pub(super) chain: Chain,
    pub(super) loans: Loans,
    pub(super) cpu_ticks: Ticks,
    pub(super) fpu: FpuState,
    #[cfg(all(feature = "linux", target_os = "none"))]
    pub(super) user: super::user::State,
    /// The lowest address and the size of a stack that C gave the slot's last C thread.
    #[cfg(feature = "posix")]
    pub given_stack: Cell<Option<(core::num::NonZeroUsize, usize)>>,
}

// SAFETY: the fields are used only under the kernel lock, or by their own thread.
unsafe impl Sync for Thread {}

// The low half of an id: bit 0 is left to mutexes, bit 1 is always set, then
// come the slot and the count of threads that it has held.
const ID_MARK: u64 = 1 << 1;
const SLOT_SHIFT: u32 = 2;
const SLOT_BITS: u32 = 13;
const GENERATION: u64 = 1 << (SLOT_SHIFT + SLOT_BITS);

impl Thread {
    pub(super) const fn new() -> Self {
        Self {
            context: Context::new(),
            id: Cell::new(0),
            links: [Links::new(), Links::new()],
            place: [const { Place::new() }; _],
            priority: Cell::new(Priority::MIN),
            base: Cell::new(Priority::MIN),
            floor: Cell::new(Priority::MIN),
            holds: Cell::new(Holds::empty()),
            fifo: Cell::new(false),
            outcome: Cell::new(Ok(())),
            interrupted_by: Cell::new(Pending::empty()),
            timeout_level: Cell::new(None),
            waits_endlessly: Cell::new(false),
            queue: Cell::new(None),
            wanted: Cell::new(None),
            chain: Chain::new(),
            note: Cell::new(0),
            life: Cell::new(Life::Free),
            pending: Cell::new(Pending::empty()),
            shields: Cell::new(0),
            app: Cell::new(0),
            awaits_date: Cell::new(false),
            has_expired: Cell::new(false),
            is_waker: Cell::new(false),
            name: Cell::new(None),
            joiners: WaitQueue::new(),
            next_free: Cell::new(None),
            stack_top: Cell::new(0),
            large_stack: Cell::new(None),
            loans: Loans::new(),
            cpu_ticks: [const { Totals::new() }; _],
            fpu: FpuState::new(),
            #[cfg(all(feature = "linux", target_os = "none"))]
            user: super::user::State::new(),
            #[cfg(feature = "posix")]
            given_stack: Cell::new(None),
        }
    }

    pub(super) fn assign_slot(&self, slot: usize) {
        self.id.set((slot as u64) << SLOT_SHIFT | ID_MARK);
        self.holds.set(Holds::DORMANT);
    }

    /// Makes every handle and mutex that names this thread stale.
    pub(super) fn retire_id(&self) {
        self.id.set(self.id.get() + GENERATION);
    }

    /// Whether the slot has or has ever had a thread.
    pub(super) fn was_claimed(&self) -> bool {
        self.life.get() != Life::Free || self.id.get() >= GENERATION
    }

    /// The id in one word, even and never zero, as a mutex stores its owner.
    #[inline(always)]
    pub fn tag(&self) -> u32 {
        self.id.get() as u32
    }

    pub fn slot_of(tag: u32) -> usize {
        (tag >> SLOT_SHIFT) as usize % (1 << SLOT_BITS)
    }

    #[inline(always)]
    pub(super) fn place(&self) -> &Place {
        self.place.first().unwrap_or_else(|| unreachable!())
    }

    /// Its index in the table: the number that traces show.
    pub fn slot(&self) -> usize {
        Self::slot_of(self.tag())
    }

    /// Whether it is one of the kernel's own, which no application's end stops.
    pub fn is_kernel(&self) -> bool {
        self.slot() >= MAX_THREADS
    }

    #[inline(always)]
    pub fn priority(&self) -> Priority {
        self.priority.get()
    }

    pub fn base_priority(&self) -> Priority {
        self.base.get()
    }

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.life.get() as u8 % 2 == 1
    }

    /// Without the lock, while another core may be changing it.
    #[inline(always)]
    pub(super) fn rough_priority(&self) -> Priority {
        // SAFETY: it is one byte, which is always a priority.
        unsafe { self.priority.as_ptr().read_volatile() }
    }

    /// Whether it has started and not ended.
    pub fn is_live(&self) -> bool {
        !self.holds.get().contains(Holds::DORMANT)
    }

    /// The address of the queue that it waits in, or 0.
    pub(super) fn queue_address(&self) -> usize {
        self.queue.get().map_or(0, |queue| queue.addr().get())
    }

    /// The same, or that of the mutex if the queue is one's.
    pub fn awaited_address(&self) -> usize {
        self.wanted.get().map_or(self.queue_address(), |mutex| mutex.addr().get())
    }

    /// Whether its application has ended, and only a shield keeps it going.
    #[inline(always)]
    pub fn is_stopping(&self) -> bool {
        self.is_asked(Pending::STOP)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn ask(&self, request: Pending) {
        self.pending.update(|pending| pending | request);
        if !UNIX {
            ANY_REQUEST.store(true, Relaxed);
        }
    }

    /// Whether one of `requests` is pending.
    #[inline(always)]
    pub(super) fn is_asked(&self, requests: Pending) -> bool {
        self.pending.get().intersects(requests) && (UNIX || ANY_REQUEST.load(Relaxed))
    }

    /// Clears `request`, and returns whether it was pending.
    #[inline(always)]
    pub(super) fn take_request(&self, request: Pending) -> bool {
        self.pending.replace(self.pending.get().difference(request)).contains(request)
    }

    #[inline(always)]
    pub fn is_ready(&self) -> bool {
        self.holds.get().is_empty()
    }
}

impl PartialEq for Thread {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
    }
}

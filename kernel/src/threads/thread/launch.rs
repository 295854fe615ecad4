//! Starts a closure as a thread, without the heap: the closure, and later its
//! result, lie at the top of the new thread's stack.

#![allow(unsafe_code, reason = "closures and results lie on stacks")]

use super::Thread;
use super::scope::Running;
use crate::config::{USAGE, settings};
use crate::memory::{self, marks, stacks};
use crate::sched::{
    self, Above, Affinity, Entry, Hold, Hooks, LargeStack, Life, Priority, Shield, ThreadRef,
    locked,
};
use crate::{Error, arch};
use core::mem::{ManuallyDrop, MaybeUninit};
use core::ptr::{self, NonNull};

/// A stack that is larger than a slot's.
#[derive(Clone, Copy)]
pub struct StackRequest {
    size: usize,
    // Pointers, so that only an image that makes a request has their code, and the heap.
    equip: fn(ThreadRef, usize) -> Result<(), Error>,
    entry: Entry,
}

impl StackRequest {
    #[inline(always)]
    pub const fn new(size: usize) -> Self {
        Self { size, equip, entry: entry_with_large_stack }
    }

    /// `None` if a slot's stack will do.
    #[inline(always)]
    pub fn if_large(self) -> Option<Self> {
        (self.size > settings().stack_size).then_some(self)
    }
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub app: u16,
    pub name: Option<&'static str>,
    pub priority: Priority,
    pub affinity: Affinity,
    pub fifo: bool,
    pub stack: Option<StackRequest>,
}

/// What the entry function needs, whatever the types.
struct Header {
    run: extern "C" fn(usize),
    drop_result: Option<unsafe fn(usize)>,
    scope: Option<NonNull<Running>>,
}

#[repr(C, align(8))]
struct Packet<F, T> {
    header: Header,
    result: MaybeUninit<T>,
    body: ManuallyDrop<F>,
}

/// Returns the thread and the place where its result will be.
///
/// # Safety
/// What `body` and its result borrow outlives the thread, and so does `scope`.
#[inline(always)]
pub unsafe fn spawn<F, T>(
    plan: Plan,
    scope: Option<&Running>,
    body: F,
) -> Result<(Thread, NonNull<T>), Error>
where
    F: FnOnce() -> T + Send,
    T: Send,
{
    // SAFETY: the caller's promise.
    unsafe { spawn_after(plan, scope, |_| (), body) }
}

/// # Safety
/// As for [`spawn`].
#[inline(always)]
unsafe fn spawn_after<F: FnOnce() -> T + Send, T: Send>(
    plan: Plan,
    scope: Option<&Running>,
    prepare: impl FnOnce(ThreadRef),
    body: F,
) -> Result<(Thread, NonNull<T>), Error> {
    if size_of::<Packet<F, T>>() > settings().stack_size / 2 {
        return Err(Error::ClosureTooLarge);
    }
    let thread = claim(&plan)?;
    let address =
        (thread.stack_top.get() - size_of::<Packet<F, T>>()) & !(align_of::<Packet<F, T>>() - 1);
    let packet = address as *mut Packet<F, T>;
    let header = Header {
        run: run::<F, T>,
        drop_result: core::mem::needs_drop::<T>().then_some(drop_result::<F, T>),
        scope: scope.map(NonNull::from),
    };
    // SAFETY: the slot is ours, and the packet is aligned and inside its stack.
    let result = unsafe {
        (&raw mut (*packet).header).write(header);
        (&raw mut (*packet).body).write(ManuallyDrop::new(body));
        NonNull::new_unchecked(&raw mut (*packet).result).cast()
    };
    let handle = Thread::new(thread);
    prepare(thread);
    let entry = match plan.stack {
        Some(request) => request.entry,
        None if core::mem::needs_drop::<T>() || scope.is_some() => entry,
        None => plain_entry,
    };
    // SAFETY: the packet is complete, and the stack below it is unused.
    unsafe { start(thread, plan.priority, scope, address, entry) };
    Ok((handle, result))
}

/// Starts a thread that no one joins. `announce` is given it before it can run.
#[cfg(feature = "linux")]
pub fn detached(
    plan: Plan,
    announce: impl FnOnce(ThreadRef),
    body: impl FnOnce() + Send + 'static,
) -> Result<(), Error> {
    let detach = |thread: ThreadRef| {
        locked(|_| thread.life.set(Life::Detached));
        announce(thread);
    };
    // SAFETY: the closure borrows nothing.
    unsafe { spawn_after(plan, None, detach, body) }.map(drop)
}

/// Takes a slot, and a large stack if the plan has one.
#[inline(always)]
pub fn claim(plan: &Plan) -> Result<ThreadRef, Error> {
    #[inline(never)]
    fn take_slot(app: u16, affinity: Affinity) -> Option<ThreadRef> {
        let hold = Hold::take();
        hold.kernel().claim_slot(app, affinity)
    }
    let thread = take_slot(plan.app, plan.affinity).ok_or(Error::TooManyThreads)?;
    thread.name.set(plan.name);
    thread.fifo.set(plan.fifo);
    outfit(thread, plan.stack)?;
    Ok(thread)
}

/// Whether [`outfit`] has anything to do. That takes too long for a hold of the lock.
#[inline(always)]
pub fn needs_outfit(stack: Option<StackRequest>) -> bool {
    USAGE || stack.is_some()
}

/// Gets the stack of a new thread ready, or else frees its slot.
#[inline(always)]
pub fn outfit(thread: ThreadRef, stack: Option<StackRequest>) -> Result<(), Error> {
    #[inline(never)]
    fn paint(thread: ThreadRef) {
        // SAFETY: the thread has not started.
        unsafe { marks::paint(stacks::of(thread)) };
    }
    if let Some(request) = stack {
        (request.equip)(thread, request.size)?;
    }
    if USAGE {
        paint(thread);
    }
    Ok(())
}

/// Gives `thread` a large stack, or else frees its slot.
fn equip(thread: ThreadRef, size: usize) -> Result<(), Error> {
    let _shield = Shield::raise();
    let Some(stack) = memory::allocate_stack(size) else {
        locked(|kernel| kernel.free_slot_shared(thread));
        return Err(Error::OutOfMemory);
    };
    thread.large_stack.set(Some(stack));
    Ok(())
}

unsafe fn start(
    thread: ThreadRef,
    priority: Priority,
    scope: Option<&Running>,
    packet: usize,
    entry: Entry,
) {
    locked(|kernel| {
        if kernel.stop_with_parent(thread) {
            return;
        }
        if let Some(scope) = scope {
            scope.add(kernel);
        }
        // SAFETY: as `spawn` says.
        unsafe { kernel.start(thread, priority, packet, entry) }
    });
}

/// Never inlined: its frame belongs on the large stack, if there is one.
#[inline(never)]
extern "C" fn run<F: FnOnce() -> T, T>(packet: usize) {
    let packet = packet as *mut Packet<F, T>;
    // SAFETY: this runs once, and no one looks at the result until the thread has ended.
    unsafe {
        #[cfg(feature = "crates-c")]
        <sched::Above as sched::Hooks>::adopt_thread();
        let body = ManuallyDrop::take(&mut (*packet).body);
        (&raw mut (*packet).result).cast::<T>().write(body());
    }
}

unsafe fn drop_result<F, T>(packet: usize) {
    // SAFETY: `entry` calls this after `run`, when there is no handle to take the result.
    unsafe { ptr::drop_in_place((&raw mut (*(packet as *mut Packet<F, T>)).result).cast::<T>()) }
}

extern "C" fn entry(packet: usize) -> ! {
    // SAFETY: this is a thread's entry.
    let header = unsafe { begin(packet) };
    (header.run)(packet);
    end(header, packet)
}

/// For a thread with no scope, and no result to drop.
extern "C" fn plain_entry(packet: usize) -> ! {
    // SAFETY: this is a thread's entry.
    let header = unsafe { begin(packet) };
    (header.run)(packet);
    Hold::take().kernel().end_running()
}

extern "C" fn entry_with_large_stack(packet: usize) -> ! {
    // SAFETY: this is a thread's entry.
    let header = unsafe { begin(packet) };
    if let Some(stack) = sched::current().large_stack.get() {
        run_on_large_stack(stack, header.run, packet);
    }
    end(header, packet)
}

/// # Safety
/// As for [`sched::begin`], and `spawn` wrote a header at `packet`.
#[inline(always)]
unsafe fn begin(packet: usize) -> &'static Header {
    // SAFETY: the caller's promise.
    unsafe {
        sched::begin();
        &*(packet as *const Header)
    }
}

#[inline(always)]
fn end(header: &Header, packet: usize) -> ! {
    let thread = sched::current();
    let mut hold = Hold::take();
    if let (Life::Detached, Some(drop_result)) = (thread.life.get(), header.drop_result) {
        drop(hold);
        // SAFETY: the handle is gone, so the result is ours.
        unsafe { drop_result(packet) };
        hold = Hold::take();
    }
    if let Some(scope) = header.scope {
        // SAFETY: a scope lasts until its last thread has done this.
        unsafe { scope.as_ref() }.remove(hold.kernel());
    }
    hold.kernel().end_running()
}

/// Moves to the slot's own stack, frees the large one if there is one, and calls `last`.
///
/// # Safety
/// Nothing borrows from the running thread's stacks any more.
pub unsafe fn abandon_stack(last: fn() -> !) -> ! {
    extern "C" fn on_slot_stack(last: usize) {
        let shield = Shield::raise();
        if let Some(stack) = locked(|_| sched::current().large_stack.take()) {
            // SAFETY: we have left it for good.
            unsafe { stack.free() };
        }
        drop(shield);
        // SAFETY: it was made from this type.
        unsafe { core::mem::transmute::<usize, fn() -> !>(last)() }
    }
    // SAFETY: the caller's promise.
    unsafe { arch::call_on_stack(last as usize, on_slot_stack, sched::current().stack_top.get()) };
    unreachable!()
}

fn run_on_large_stack(stack: LargeStack, run: extern "C" fn(usize), packet: usize) {
    // SAFETY: the stack was allocated for this thread.
    unsafe { arch::call_on_stack(packet, run, stack.top()) };
    let _shield = Shield::raise();
    // Under the lock, since the shell may be measuring it from another core.
    locked(|_| sched::current().large_stack.set(None));
    // SAFETY: the body has returned, so nothing on the stack is borrowed.
    unsafe { stack.free() };
}

/// Not `error.message()`, which would bring in the text of every other error.
#[cold]
#[track_caller]
pub fn cannot_spawn(error: Error) -> ! {
    Above::misuse(match error {
        Error::OutOfMemory => const { Error::OutOfMemory.message() },
        Error::ClosureTooLarge => const { Error::ClosureTooLarge.message() },
        _ => const { Error::TooManyThreads.message() },
    })
}

//! Cancellation, and the cleanup handlers that it runs.

use super::errno::{self, Errno};
use super::record::{Record, ThreadId, find};
use super::threads::pthread_exit;
use super::{signal, store, tls};
use crate::sched::{self, Aftermath, Hold, Locked, Protected, Shield, ThreadRef, locked};
use core::cell::Cell;
use core::ffi::c_int;
use core::ptr::NonNull;
use core::sync::atomic::{Ordering::SeqCst, compiler_fence};

const CANCELED: usize = usize::MAX;

/// Set by the first request, so that an image that only prints lacks the code to end a thread.
static EXIT: Protected<Cell<Option<Exit>>> = Protected::new(Cell::new(None));
type Exit = extern "C" fn(usize) -> !;

pub struct Cancellation {
    requested: Cell<bool>,
    disabled: Cell<bool>,
    asynchronous: Cell<bool>,
    /// The thread is on its way out, whatever it sets.
    ending: Cell<bool>,
    newest_cleanup: Cell<Option<NonNull<Cleanup>>>,
    /// That of the [`deferred`] call in progress, and its argument.
    undo: Cell<Option<Undo>>,
    undo_argument: Cell<*const ()>,
}

type Undo = fn(*const ());

impl Cancellation {
    pub const fn new() -> Self {
        Self {
            requested: Cell::new(false),
            disabled: Cell::new(false),
            asynchronous: Cell::new(false),
            ending: Cell::new(false),
            newest_cleanup: Cell::new(None),
            undo: Cell::new(None),
            undo_argument: Cell::new(core::ptr::null()),
        }
    }

    #[inline(always)]
    pub fn reset(&self) {
        self.requested.set(false);
        self.disabled.set(false);
        self.asynchronous.set(false);
        self.ending.set(false);
        self.newest_cleanup.set(None);
        self.undo.set(None);
    }

    fn is_due(&self) -> bool {
        self.requested.get() && !self.disabled.get() && !self.ending.get()
    }
}

#[unsafe(no_mangle)]
extern "C" fn pthread_cancel(id: ThreadId) -> c_int {
    errno::code(|| {
        let shield = Shield::raise();
        let hold = Hold::take();
        let kernel = hold.kernel();
        kernel.assert_thread();
        let thread = find(kernel, id)?;
        let state = &Record::of(thread).cancellation;
        EXIT.get(kernel).set(core::hint::black_box(Some(pthread_exit)));
        state.requested.set(true);
        if state.is_due() && thread.is_running() {
            let first = request(kernel, thread);
            let second = state.asynchronous.get().then(|| signal::divert(kernel, thread, &shield));
            first.and(second).finish(hold, &shield);
        }
        Ok(())
    })
}

fn request(kernel: Locked, thread: ThreadRef) -> Aftermath {
    tls::gate(thread).close();
    kernel.request_cancel(thread)
}

/// Undoes [`request`] for the running thread.
fn withdraw(kernel: Locked) {
    let thread = sched::current();
    tls::gate(thread).open(thread.app.get());
    kernel.withdraw_cancel();
}

/// A cancellation point, unless the caller holds a lock of the kernel or the library.
#[inline(always)]
pub fn test() {
    if sched::current().is_to_cancel() {
        act();
    }
}

#[unsafe(no_mangle)]
extern "C" fn pthread_testcancel() {
    test();
}

#[cold]
fn act() {
    if let Some(exit) = locked(|kernel| EXIT.get(kernel).get())
        && !sched::in_handler()
        && !sched::current().is_shielded()
    {
        exit(CANCELED);
    }
}

/// Whether another thread can cancel the caller in any wait.
pub fn is_asynchronous() -> bool {
    let state = &Record::of(sched::current()).cancellation;
    state.asynchronous.get() && !state.disabled.get()
}

#[inline(always)]
pub fn test_if_asynchronous() {
    if sched::current().is_to_cancel()
        && Record::of(sched::current()).cancellation.asynchronous.get()
    {
        act();
    }
}

/// The same at the start of a diversion, whose shield must come down for the thread to end.
pub fn test_if_asynchronous_under(shield: Shield) -> Shield {
    let state = &Record::own().cancellation;
    // Deferred from here on, so that a further diversion does not begin the same again.
    if !(sched::current().is_to_cancel() && state.asynchronous.replace(false)) {
        return shield;
    }
    drop(shield);
    test();
    state.asynchronous.set(true);
    Shield::raise()
}

/// Runs `work` with no asynchronous cancellation, for a call that must first put
/// things in order. Follow it with [`test_if_asynchronous`].
///
/// A signal's handler may still end the thread meanwhile, by `pthread_exit` or at a
/// cancellation point of its own. Then `undo(object)` puts things in order.
#[inline(always)]
pub fn deferred<T, O>(object: &O, undo: fn(&O), work: impl FnOnce() -> T) -> T {
    let state = &Record::of(sched::current()).cancellation;
    let before = state.asynchronous.replace(false);
    state.undo_argument.set(core::ptr::from_ref(object).cast());
    // A handler must not find `undo` before its argument.
    compiler_fence(SeqCst);
    // SAFETY: a reference is passed as a pointer is, and this one is to an `O`.
    state.undo.set(Some(unsafe { core::mem::transmute::<fn(&O), Undo>(undo) }));
    let result = work();
    state.undo.set(None);
    if sched::cores::MANY && before {
        // We store this and then look for a request, and `pthread_cancel` does the reverse.
        // A load may pass an earlier store, so without the lock each could miss the other.
        locked(|_| state.asynchronous.set(true));
    } else {
        state.asynchronous.set(before);
    }
    result
}

/// For good: the thread is ending.
pub fn disable() {
    locked(|kernel| {
        Record::own().cancellation.ending.set(true);
        withdraw(kernel);
    });
}

/// Sets a switch whose C values are 0 and 1.
fn set(switch: fn(&Cancellation) -> &Cell<bool>, value: c_int, old: Option<&mut c_int>) -> c_int {
    errno::code(|| {
        let value = bool::try_from(value).map_err(|_| Errno::EINVAL)?;
        let state = &Record::own().cancellation;
        let before = locked(|kernel| {
            let before = switch(state).replace(value);
            withdraw(kernel);
            if state.is_due() {
                // The running thread has no wait to end, so nothing follows from this.
                let _ = request(kernel, sched::current());
            }
            before
        });
        store(old, before.into());
        test_if_asynchronous();
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setcancelstate(state: c_int, old: Option<&mut c_int>) -> c_int {
    set(|cancellation| &cancellation.disabled, state, old)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setcanceltype(kind: c_int, old: Option<&mut c_int>) -> c_int {
    set(|cancellation| &cancellation.asynchronous, kind, old)
}

/// `struct __pthread_cleanup`, which `pthread_cleanup_push` puts on the stack.
#[repr(C)]
struct Cleanup {
    function: extern "C" fn(usize),
    argument: usize,
    older: Option<NonNull<Cleanup>>,
}

#[unsafe(no_mangle)]
extern "C" fn __pthread_cleanup_push(cleanup: &mut Cleanup) {
    let newest = &Record::own().cancellation.newest_cleanup;
    // One step, as an asynchronous cancellation sees it.
    locked(|_| cleanup.older = newest.replace(Some(NonNull::from(&*cleanup))));
}

#[unsafe(no_mangle)]
extern "C" fn __pthread_cleanup_pop(cleanup: &Cleanup, run: c_int) {
    Record::own().cancellation.newest_cleanup.set(cleanup.older);
    if run != 0 {
        (cleanup.function)(cleanup.argument);
    }
}

/// Runs `work` and then `finish`, which also runs if the thread ends in between.
/// A cancellation at the wrong moment runs it twice, or before `work` has begun.
pub fn finally<T, F: Fn()>(work: impl FnOnce() -> T, finish: F) -> T {
    extern "C" fn call<F: Fn()>(finish: usize) {
        // SAFETY: it is the address of the closure in the frame of `finally`.
        unsafe { (*(finish as *const F))() }
    }
    let mut cleanup =
        Cleanup { function: call::<F>, argument: &raw const finish as usize, older: None };
    __pthread_cleanup_push(&mut cleanup);
    let result = work();
    finish();
    __pthread_cleanup_pop(&cleanup, 0);
    result
}

pub fn run_cleanup_handlers() {
    disable();
    let state = &Record::own().cancellation;
    if let Some(undo) = state.undo.take() {
        undo(state.undo_argument.get());
    }
    while let Some(cleanup) = state.newest_cleanup.get() {
        // SAFETY: it is in a frame beneath us, which has not reached its pop.
        __pthread_cleanup_pop(unsafe { cleanup.as_ref() }, 1);
    }
}

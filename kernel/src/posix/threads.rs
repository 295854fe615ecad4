//! Creating, ending, joining and naming threads.

use super::attributes::Attributes;
use super::blocking::{OnSignal, cancellation_point};
use super::errno::{self, Errno, Result};
use super::policy::Policy;
use super::program::Program;
use super::record::{NAME_SIZE, Process, Record, ThreadId, find};
use super::time::{self, Timespec};
use super::{CText, bytes_mut, cancel, signal, store, tls};
use crate::sched::{
    self, Affinity, Cancellable, Forever, Hold, Life, Limit, Locked, Priority, Shield, ThreadRef,
    locked,
};
use crate::threads::thread::launch;
use core::ffi::c_int;

pub type Function = extern "C" fn(usize) -> usize;

/// What the ABI demands of a stack pointer.
const STACK_ALIGNMENT: usize = 8;

/// Makes the running thread the first of `program`.
///
/// # Safety
/// It has not run any C yet.
pub unsafe fn adopt_main(program: &'static Program) {
    let thread = sched::current();
    // SAFETY: the caller's promise.
    unsafe { tls::enter() };
    Record::own().reset(program, Policy::of_main(thread.base_priority()), 0);
    program.process.app.set(thread.app.get());
    program.process.main_thread.set(Some(thread));
    program.process.thread_count.set(1);
    signal::admit(Record::own());
}

/// What a new thread takes from the one that asks for it.
#[derive(Clone, Copy)]
pub struct Parent {
    program: &'static Program,
    policy: Policy,
    priority: Priority,
    affinity: Affinity,
    blocked: u64,
}

impl Parent {
    #[inline(always)]
    pub fn caller() -> Self {
        let own = Record::own();
        Self {
            program: own.program(),
            policy: own.policy.get(),
            priority: sched::current().base_priority(),
            affinity: Affinity::of_caller(),
            blocked: own.signals.blocked(),
        }
    }

    /// Starts `function(argument)`, having stored the new thread's id in `id`.
    /// Call it from a thread; from outside the application, in `app::unless_ended`.
    #[inline(always)]
    pub fn start(
        &self,
        id: &mut ThreadId,
        attributes: &Attributes,
        function: Function,
        argument: usize,
    ) -> Result {
        let (policy, priority) = attributes.schedule()?.unwrap_or((self.policy, self.priority));
        let affinity = attributes.affinity.unwrap_or(self.affinity);
        let hold = Hold::take();
        let kernel = hold.kernel();
        let app = self.program.process.app.get();
        let thread = kernel.claim_slot(app, affinity).ok_or(Errno::EAGAIN)?;
        thread.name.set(None);
        thread.fifo.set(policy == Policy::Fifo);
        let record = Record::of(thread);
        record.reset(self.program, policy, self.blocked);
        record.function.set(Some(function));
        record.value.set(argument);
        tls::assign(thread);
        if launch::needs_outfit(attributes.stack_request()) {
            // Or the caller could end here, and leave the slot claimed and not started.
            let _shield = Shield::raise_held(kernel);
            drop(hold);
            return outfit_and_set_off(thread, id, attributes, priority);
        }
        *id = thread.tag();
        set_off(kernel, thread, self.program.process, attributes, priority, thread.stack_top.get());
        Ok(())
    }
}

#[inline(never)]
fn outfit_and_set_off(
    thread: ThreadRef,
    id: &mut ThreadId,
    attributes: &Attributes,
    priority: Priority,
) -> Result {
    launch::outfit(thread, attributes.stack_request()).map_err(|_| Errno::EAGAIN)?;
    let top = thread.large_stack.get().map_or(thread.stack_top.get(), |stack| stack.top());
    *id = thread.tag();
    let process = Record::of(thread).process();
    locked(|kernel| set_off(kernel, thread, process, attributes, priority, top));
    Ok(())
}

/// Starts a thread whose record is complete, below `top` unless `attributes` give it a stack.
#[inline(always)]
fn set_off(
    kernel: Locked,
    thread: ThreadRef,
    process: &Process,
    attributes: &Attributes,
    priority: Priority,
    top: usize,
) {
    let given = attributes.given_stack();
    thread.given_stack.set(given);
    let top = given.map_or(top, |(bottom, size)| (bottom.get() + size) & !(STACK_ALIGNMENT - 1));
    let by_stranger = sched::current().app.get() != thread.app.get();
    if by_stranger || !kernel.stop_with_parent(thread) {
        if attributes.is_detached() {
            thread.life.set(Life::Detached);
        }
        process.thread_count.update(|count| count + 1);
        // SAFETY: the stack is the thread's, by the caller's word if it gave one.
        unsafe { kernel.start(thread, priority, top, entry) };
    }
}

extern "C" fn entry(_: usize) -> ! {
    // SAFETY: this is a thread's entry, and `start` has given it its block.
    unsafe {
        sched::begin();
        tls::fill_in();
    }
    let own = Record::of(sched::current());
    signal::admit(own);
    let result = own.function.get().map_or(0, |function| function(own.value.get()));
    end(own, result)
}

#[unsafe(no_mangle)]
extern "C" fn pthread_create(
    id: Option<&mut ThreadId>,
    attributes: Option<&Attributes>,
    function: Option<Function>,
    argument: usize,
) -> c_int {
    errno::code(|| {
        let (id, function) = id.zip(function).ok_or(Errno::EINVAL)?;
        let attributes = attributes.map_or(Ok(&Attributes::DEFAULT), Attributes::checked)?;
        Parent::caller().start(id, attributes, function, argument)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn pthread_exit(result: usize) -> ! {
    cancel::run_cleanup_handlers();
    end_step_by_step(Record::own(), result)
}

/// Ends the running thread, in one hold if it has no destructor, large stack or signal to see to.
#[inline(always)]
fn end(own: &'static Record, result: usize) -> ! {
    let hold = Hold::take();
    let kernel = hold.kernel();
    if own.process().at_thread_exit.get().is_none()
        && sched::current().large_stack.get().is_none()
        && signal::leave_quietly(kernel, own)
    {
        own.value.set(result);
        kernel.withdraw_cancel();
        kernel.end_running()
    }
    drop(hold);
    end_step_by_step(own, result)
}

#[inline(never)]
fn end_step_by_step(own: &'static Record, result: usize) -> ! {
    cancel::disable();
    if let Some(run_destructors) = own.process().at_thread_exit.get() {
        run_destructors();
    }
    own.value.set(result);
    if !signal::leave_unless_last(own) {
        (own.program().exit)(0);
    }
    let last: fn() -> ! = || locked(|kernel| kernel.end_running());
    if sched::current().large_stack.get().is_none() {
        last()
    }
    // SAFETY: POSIX ends the life of a thread's variables here.
    unsafe { launch::abandon_stack(last) }
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_at_thread_exit(function: extern "C" fn()) {
    Record::own().process().at_thread_exit.set(Some(function));
}

/// The thread, if it may be joined or detached.
#[inline(always)]
fn joinable(kernel: Locked, id: ThreadId) -> Result<ThreadRef> {
    kernel.stop_if_ended();
    let thread = find(kernel, id)?;
    let taken = thread.life.get() == Life::Detached || Record::of(thread).has_joiner.get();
    if taken { Err(Errno::EINVAL) } else { Ok(thread) }
}

#[unsafe(no_mangle)]
extern "C" fn pthread_join(id: ThreadId, result: Option<&mut usize>) -> c_int {
    errno::code(|| join(id, result, Forever))
}

#[unsafe(no_mangle)]
extern "C" fn pthread_timedjoin_np(
    id: ThreadId,
    result: Option<&mut usize>,
    time: Option<&Timespec>,
) -> c_int {
    errno::code(|| join(id, result, time::deadline(time::REALTIME, time.ok_or(Errno::EINVAL)?)?))
}

fn join(id: ThreadId, result: Option<&mut usize>, limit: impl Limit) -> Result {
    let value = cancellation_point(OnSignal::Restart, || {
        let hold = Hold::take();
        let kernel = hold.kernel();
        let thread = joinable(kernel, id)?;
        if thread == sched::current() {
            return Err(Errno::EDEADLK);
        }
        let record = Record::of(thread);
        if thread.is_running() {
            record.has_joiner.set(true);
            // A joiner that is cancelled must first leave it joinable.
            let leave = |record: &Record| record.has_joiner.set(false);
            let wait = || kernel.wait_for_end(thread, Cancellable(limit));
            let outcome = cancel::deferred(record, leave, wait);
            leave(record);
            outcome?;
            kernel.stop_if_ended();
        }
        kernel.free_slot(thread);
        Ok(record.value.get())
    })?;
    cancel::test_if_asynchronous();
    store(result, value);
    Ok(())
}

#[unsafe(no_mangle)]
extern "C" fn pthread_tryjoin_np(id: ThreadId, result: Option<&mut usize>) -> c_int {
    errno::code(|| {
        let value = locked(|kernel| {
            let thread = joinable(kernel, id)?;
            if thread.is_running() {
                return Err(Errno::EBUSY);
            }
            kernel.free_slot(thread);
            Ok(Record::of(thread).value.get())
        })?;
        store(result, value);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_detach(id: ThreadId) -> c_int {
    errno::code(|| {
        locked(|kernel| {
            let thread = joinable(kernel, id)?;
            if thread.is_running() {
                thread.life.set(Life::Detached);
            } else {
                kernel.free_slot(thread);
            }
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
extern "C" fn pthread_self() -> ThreadId {
    sched::current().tag()
}

#[unsafe(no_mangle)]
extern "C" fn pthread_equal(one: ThreadId, other: ThreadId) -> c_int {
    (one == other).into()
}

#[unsafe(no_mangle)]
extern "C" fn pepita_thread_id() -> c_int {
    sched::current().slot() as c_int
}

#[unsafe(no_mangle)]
extern "C" fn pthread_setname_np(id: ThreadId, name: CText) -> c_int {
    errno::code(|| {
        let (name, mut copy) = (name.bytes(), [0; NAME_SIZE]);
        copy[..NAME_SIZE - 1].get_mut(..name.len()).ok_or(Errno::ERANGE)?.copy_from_slice(name);
        str::from_utf8(name).map_err(|_| Errno::EINVAL)?;
        locked(|kernel| {
            let thread = find(kernel, id)?;
            let kept = &Record::of(thread).name;
            kept.set(copy);
            // SAFETY: it is UTF-8, and a C thread's name is read only under the lock.
            let name = unsafe { str::from_utf8_unchecked(&(&*kept.as_ptr())[..name.len()]) };
            thread.name.set(Some(name));
            Ok(())
        })
    })
}

/// A thread that has no name has its application's, as on Linux.
#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_getname_np(id: ThreadId, buffer: *mut u8, size: usize) -> c_int {
    errno::code(|| {
        // SAFETY: the caller's buffer.
        let buffer =
            unsafe { bytes_mut(buffer, size) }.get_mut(..NAME_SIZE).ok_or(Errno::ERANGE)?;
        let fallback = Record::own().program().name();
        locked(|kernel| {
            let name = find(kernel, id)?.name.get().unwrap_or(fallback).bytes();
            buffer.fill(0);
            buffer.iter_mut().zip(name.take(NAME_SIZE - 1)).for_each(|(to, from)| *to = from);
            Ok(())
        })
    })
}

//! Lets Rust's threads call the C that crates have brought, when that uses the C library.
//!
//! All of it shares one copy of the library. Each Rust application is a program to that, and each
//! of its threads has an `errno`.

use super::policy::Policy;
use super::program::Program;
use super::record::Record;
use super::{threads, tls};
use crate::sched;
use crate::threads::app;
use crate::threads::sync::KernelMutex;

/// `struct crates` of `runtime.h`.
#[repr(C)]
struct Crates {
    construct: extern "C" fn(),
    flush: extern "C" fn(),
    /// One for each application of the image.
    programs: *const Program,
}

#[allow(improper_ctypes, reason = "C only makes room for a `Process`")]
unsafe extern "C" {
    // SAFETY: `cargo xtask` defines it so, as a constant.
    safe static __pepita_crates: Crates;
}

/// The program of the running thread, if that belongs to a Rust application.
fn own_program() -> Option<&'static Program> {
    let number = usize::from(sched::current().app.get());
    // SAFETY: there are as many programs as applications.
    app::all().get(number)?.is_rust.then(|| unsafe { &*__pepita_crates.programs.add(number) })
}

/// Readies a thread that Rust has started.
///
/// # Safety
/// It has not run any C yet.
pub unsafe fn adopt_thread() {
    static CONSTRUCTED: KernelMutex<bool> = KernelMutex::new(false);
    let Some(program) = own_program() else { return };
    // An application's first thread is its main one, and only that can have started the others.
    if program.process.main_thread.get().is_some() {
        // SAFETY: the caller's promise.
        unsafe { tls::enter() };
        return Record::own().reset(program, Policy::of_main(sched::current().base_priority()), 0);
    }
    // SAFETY: the caller's promise.
    unsafe { threads::adopt_main(program) };
    let mut constructed = CONSTRUCTED.lock_forever();
    if !core::mem::replace(&mut *constructed, true) {
        (__pepita_crates.construct)();
    }
}

/// Writes out what C's streams hold, when a Rust application's `main` returns.
pub fn flush_streams() {
    if own_program().is_some() {
        (__pepita_crates.flush)();
    }
}

//! The applications in the image, and which of them is calling.

#![allow(unsafe_code, reason = "names that the image defines")]

use super::sync::KernelMutex;
use super::thread::launch::{self, Plan, StackRequest};
use crate::arch;
use crate::config::CORES;
use crate::sched::{self, Affinity, Priority, Thread};
use core::sync::atomic::{AtomicU16, Ordering::Relaxed};

/// One line of the table that [`image!`](crate::image) makes.
pub struct App {
    /// A function, because a C application's name is known only at link time.
    name: fn() -> &'static str,
    /// Its name, then its arguments.
    pub(crate) args: &'static [&'static str],
    main: fn() -> i32,
    priority: Priority,
    affinity: Affinity,
    stack: Option<StackRequest>,
    pub(crate) is_rust: bool,
    pub(crate) is_process: bool,
}

impl App {
    /// `args` begins with the name. `large_stack` is a size, if a slot's stack is too small.
    pub const fn new(
        name: fn() -> &'static str,
        args: &'static [&'static str],
        main: fn() -> i32,
        priority: u8,
        cores: u8,
        large_stack: Option<usize>,
    ) -> Self {
        let Ok(priority) = Priority::new(priority) else { panic!("a priority is 0 to 31") };
        let affinity = Affinity::from_bits(cores);
        let stack = match large_stack {
            Some(size) => Some(StackRequest::new(size)),
            None => None,
        };
        Self { name, args, main, priority, affinity, stack, is_rust: true, is_process: false }
    }

    /// Says that it is written in C.
    pub const fn in_c(self) -> Self {
        Self { is_rust: false, ..self }
    }

    /// `supervise` starts a process, and is most urgent until it has seen what that is to have.
    pub const fn process(name: fn() -> &'static str, supervise: fn() -> i32) -> Self {
        let app = Self::new(name, &[], supervise, super::thread::MAX_PRIORITY, u8::MAX, None);
        Self { is_rust: false, is_process: true, ..app }
    }

    pub(crate) fn name(&self) -> &'static str {
        (self.name)()
    }
}

#[cfg(target_os = "none")]
pub(crate) fn all() -> &'static [App] {
    unsafe extern "Rust" {
        // SAFETY: `image!` defines it with this type.
        safe static PEPITA_APPS: &'static [App];
    }
    PEPITA_APPS
}

#[cfg(not(target_os = "none"))]
pub(crate) fn all() -> &'static [App] {
    &[]
}

/// A constant once the image is linked. Only then can anything outlive an application. The thread
/// that takes updates counts as one.
#[inline(always)]
pub fn are_several() -> bool {
    cfg!(feature = "update") || all().len() != 1
}

pub fn of(thread: &Thread) -> &'static App {
    numbered(thread.app.get())
}

pub fn numbered(app: u16) -> &'static App {
    &all()[usize::from(app) % all().len()]
}

/// `None` for [`NONE`].
pub fn name_of(app: u16) -> Option<&'static str> {
    all().get(usize::from(app)).map(App::name)
}

/// In place of an application's number: an owner that never ends.
pub const NONE: u16 = u16::MAX;

/// Held by a thread that starts one for another application.
static VISIT: KernelMutex<()> = KernelMutex::new(());

/// Runs `work` unless `app` has ended. Its threads are not stopped meanwhile, so one
/// that `work` starts cannot be missed.
pub fn unless_ended<T>(app: u16, work: impl FnOnce() -> T) -> Option<T> {
    let _visit = VISIT.lock_forever();
    (!sched::locked(|kernel| kernel.has_ended(app))).then(work)
}

/// Waits for any [`unless_ended`] that began before the caller's application ended.
#[inline(always)]
pub fn await_visitors() {
    if cfg!(feature = "posix") {
        drop(VISIT.lock_forever());
    }
}

/// Whose handler each core is in. Only that core uses its entry.
static OWNERS: [AtomicU16; CORES] = [const { AtomicU16::new(NONE) }; _];

/// For a handler: what `work` takes or starts belongs to `owner`.
#[inline(always)]
pub fn on_behalf_of(owner: u16, work: impl FnOnce()) {
    if !are_several() {
        return work();
    }
    let innermost = &OWNERS[arch::core_index()];
    let interrupted = innermost.load(Relaxed);
    innermost.store(owner, Relaxed);
    work();
    innermost.store(interrupted, Relaxed);
}

/// The application of the calling thread or, in a handler, the one that attached it.
#[inline(always)]
pub fn calling_app() -> u16 {
    match sched::handler_depth() {
        0 => sched::current().app.get(),
        _ if are_several() => OWNERS[arch::core_index()].load(Relaxed),
        _ => 0,
    }
}

/// Starts the main thread of each, which gives its `main` to `run`.
#[inline(always)]
pub fn start_all(run: impl Fn(fn() -> i32) + Copy + Send + 'static) {
    // Tested at its end, this is no loop for a single application, and the table leaves the image.
    let mut index = 0;
    loop {
        let app = numbered(index);
        let plan = Plan {
            app: index,
            name: Some("main"),
            priority: app.priority,
            // If its cores did not start, any will do.
            affinity: Affinity::checked(app.affinity.bits().into()).unwrap_or(Affinity::ALL),
            fifo: false,
            stack: app.stack.and_then(StackRequest::if_large),
        };
        let main = app.main;
        // SAFETY: the closure borrows nothing.
        if let Err(error) = unsafe { launch::spawn::<_, ()>(plan, None, move || run(main)) } {
            launch::cannot_spawn(error);
        }
        index += 1;
        if usize::from(index) == all().len() {
            return;
        }
    }
}

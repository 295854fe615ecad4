//! The applications in the image: starting them, and ending them.

use crate::config::{MAX_THREADS, REBOOT_ON_CRASH};
use crate::sched::{self, Affinity, Hold, Priority, Protected, Thread};
use crate::thread::launch::{self, Plan, StackRequest};
use crate::thread::remains;
use crate::{console, crash, device, interrupt};
use core::cell::Cell;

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
    is_rust: bool,
}

impl App {
    /// `args` begins with the name.
    pub const fn new(
        name: fn() -> &'static str,
        args: &'static [&'static str],
        main: fn() -> i32,
        priority: u8,
        cores: u8,
        stack_size: usize,
    ) -> Self {
        let Ok(priority) = Priority::new(priority) else { panic!("a priority is 0 to 31") };
        let affinity = Affinity::from_bits(cores);
        let stack = StackRequest::for_size(stack_size);
        Self { name, args, main, priority, affinity, stack, is_rust: true }
    }

    /// Says that it is written in C.
    pub const fn in_c(self) -> Self {
        Self { is_rust: false, ..self }
    }

    pub(crate) fn name(&self) -> &'static str {
        (self.name)()
    }
}

/// Lists the applications of an image. `cargo xtask` writes the one call to it.
#[doc(hidden)]
#[macro_export]
macro_rules! image {
    ($($language:ident $fields:tt),+ $(,)?) => {
        #[unsafe(no_mangle)]
        static PEPITA_APPS: &[$crate::__private::App] = &[$($crate::image!(@$language $fields)),+];
    };
    (@rust {
        name: $name:expr,
        main: $main:path,
        priority: $priority:expr,
        cores: $cores:expr,
        stack_size: $stack_size:expr,
        args: [$($argument:expr),*]
    }) => {
        $crate::__private::App::new(
            || $name,
            &[$name, $($argument),*],
            || $crate::process::Termination::status($main()),
            $priority,
            $cores,
            $stack_size,
        )
    };
    (@c { program: $program:ident, priority: $priority:expr, cores: $cores:expr, stack_size: $stack_size:expr }) => {{
        unsafe extern "C" {
            safe static $program: $crate::__private::Program;
        }
        $crate::__private::App::new(|| $program.name(), &[], || $program.run(), $priority, $cores, $stack_size).in_c()
    }};
}

#[cfg(target_os = "none")]
fn all() -> &'static [App] {
    unsafe extern "Rust" {
        // SAFETY: `image!` defines it with this type.
        safe static PEPITA_APPS: &'static [App];
    }
    PEPITA_APPS
}

#[cfg(not(target_os = "none"))]
fn all() -> &'static [App] {
    &[]
}

/// A constant once the image is linked. Only then can anything outlive an application.
#[inline(always)]
pub fn are_several() -> bool {
    all().len() != 1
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

struct Progress {
    ended: [Cell<bool>; MAX_THREADS],
    ended_count: Cell<usize>,
    /// The first that was not zero.
    status: Cell<i32>,
}

static PROGRESS: Protected<Progress> = Protected::new(Progress {
    ended: [const { Cell::new(false) }; _],
    ended_count: Cell::new(0),
    status: Cell::new(0),
});

/// In place of an application's number: an owner that never ends.
pub const NONE: u16 = u16::MAX;

pub fn has_ended(kernel: sched::Locked, app: u16) -> bool {
    PROGRESS.get(kernel).ended.get(usize::from(app)).is_some_and(Cell::get)
}

/// Held by a thread that starts one for another application.
#[cfg(all(feature = "posix", target_os = "none"))]
static VISIT: crate::sync::KernelMutex<()> = crate::sync::KernelMutex::new(());

/// Runs `work` unless `app` has ended. Its threads are not stopped meanwhile, so one
/// that `work` starts cannot be missed.
#[cfg(all(feature = "posix", target_os = "none"))]
pub fn unless_ended<T>(app: u16, work: impl FnOnce() -> T) -> Option<T> {
    let _visit = VISIT.lock(sched::Forever);
    (!sched::locked(|kernel| has_ended(kernel, app))).then(work)
}

pub fn start_all() {
    for (index, app) in (0..).zip(all()) {
        let plan = Plan {
            app: index,
            name: Some("main"),
            priority: app.priority,
            // If its cores did not start, any will do.
            affinity: Affinity::checked(app.affinity.bits().into()).unwrap_or(Affinity::ALL),
            fifo: false,
            stack: app.stack,
        };
        // SAFETY: the closure borrows nothing.
        if let Err(error) = unsafe { launch::spawn::<_, ()>(plan, None, || exit((app.main)())) } {
            crash::cannot_spawn(error);
        }
    }
    #[cfg(feature = "net")]
    crate::net::stack::at_boot();
}

/// Whether the system's end can take seconds, or be ordered while applications run.
const HAS_LONG_END: bool = cfg!(any(feature = "files", feature = "net", feature = "shell"));
/// In place of 0, if written data has been lost.
const STATUS_AFTER_LOSS: i32 = 1;

/// Finishes all output, for a shielded thread that is about to stop the system. Returns the
/// status to stop with.
#[inline(always)]
pub fn wind_down(status: i32) -> i32 {
    // A short end, which only the last application can bring about, needs none of this.
    let stops_all = HAS_LONG_END || REBOOT_ON_CRASH && are_several();
    if stops_all {
        #[cfg(has = "watchdog")]
        crate::watchdog::extend();
        end_all();
    }
    #[cfg(has = "uart")]
    crate::uart::drain_before_exit();
    if stops_all {
        sched::locked(device::ending::before_halt);
    }
    #[cfg(feature = "net")]
    let has_lost = crate::net::stack::before_halt();
    #[cfg(not(feature = "net"))]
    let has_lost = false;
    if stops_all {
        console::take_turn_from_stopped();
    } else {
        console::take_turn();
    }
    let has_lost = crate::fs::before_halt() || has_lost;
    console::await_writers();
    #[cfg(has = "watchdog")]
    if stops_all {
        crate::watchdog::restore();
    }
    if has_lost && status == 0 { STATUS_AFTER_LOSS } else { status }
}

/// Ends every application but for the running thread. It waits for none, and frees nothing.
fn end_all() {
    for app in (0..).take(all().len()) {
        let had_ended = sched::locked(|kernel| {
            PROGRESS.get(kernel).ended[usize::from(app) % MAX_THREADS].replace(true)
        });
        // Otherwise a thread of its own is seeing to that.
        if !had_ended || app == sched::current().app.get() {
            sched::request_stops(app);
        }
    }
    interrupt::disable_all();
}

/// Ends the running thread's application, and the system with the last one.
#[track_caller]
pub fn exit(status: i32) -> ! {
    let thread = sched::current();
    if sched::in_handler() || thread.is_kernel() {
        crash::misuse("only a thread can exit: wake one to do it");
    }
    console::end_turn();
    // From here on nothing may suspend us.
    core::mem::forget(sched::Shield::raise());

    let hold = Hold::take();
    let progress = PROGRESS.get(hold.kernel());
    if progress.ended[usize::from(thread.app.get()) % MAX_THREADS].replace(true) {
        // Another of its threads came first.
        hold.kernel().await_stop();
    }
    if progress.status.get() == 0 {
        progress.status.set(status);
    }
    progress.ended_count.update(|count| count + 1);
    let (status, last) = (progress.status.get(), progress.ended_count.get() == all().len());
    drop(hold);

    // Another application may run for ever, so a failure cannot wait for the last.
    let reboots = |status| REBOOT_ON_CRASH && status != 0;
    // The first test is a constant, which keeps the rest out of most images.
    if !are_several() || last || reboots(status) {
        let status = wind_down(status);
        if reboots(status) {
            console::sign_off(status);
            console::restart();
        }
        console::halt(status);
    }
    #[cfg(has = "uart")]
    crate::uart::drain_before_exit();
    #[cfg(all(feature = "posix", target_os = "none"))]
    drop(VISIT.lock(sched::Forever));
    sched::stop_application(console::cut_stuck_print);
    device::ending::after_application(thread.app.get());
    if of(thread).is_rust {
        remains::preserve();
    }
    // SAFETY: its threads have stopped, and the cleanups have taken its handlers and timers.
    unsafe { remains::free() }
}

//! All that the tool finds in the kernel by its name.
//!
//! Whoever moves or renames one of these changes it here. `tests/names.rs` looks for each in a
//! real image.

macro_rules! names {
    ($all:ident: $($(#[$doc:meta])* $name:ident = $path:literal,)*) => {
        $($(#[$doc])* pub const $name: &str = $path;)*
        pub const $all: &[&str] = &[$($name),*];
    };
}

names! { TYPES:
    SCHEDULER_TYPE = "pepita::sched::scheduler::Scheduler",
    CORE = "pepita::sched::lock::Core",
    THREAD = "pepita::sched::thread::Thread",
    LIFE = "pepita::sched::thread::Life",
    CONTEXT = "pepita::arch::state::Context",
    SWITCH_FRAME = "pepita::arch::state::SwitchFrame",
    TRACE_HEADER_TYPE = "pepita::sched::record::Header",
    TRACE_EVENT = "pepita::sched::record::Event",
    TRACE_KIND = "pepita::sched::record::Kind",
}

names! { STATICS:
    /// It holds the PCBs, in which the only queues are those of joiners.
    SCHEDULER = "pepita::sched::scheduler::SCHEDULER",
    CORES = "pepita::sched::lock::ALL",
    /// The thread of the timers' callbacks waits here when it has nothing to do.
    TIMERS_AT_REST = "pepita::threads::time::timer::WAITING_FOR_WORK",
    TRACE_HEADER = "pepita::sched::record::HEADER",
    TRACE_EVENTS = "pepita::sched::record::EVENTS",
}

names! { SYMBOLS:
    BUILD_ID = "__build_id",
    RODATA_PACKED = "__rodata_packed",
    /// Where a loader may put a random seed. Only an image that uses randomness has it.
    SEED = "PEPITA_SEED",
    SWITCH = "pepita_switch",
    FIRST_RUN = "pepita_first_run",
    DETOUR = "pepita_detour",
    STACK_CHANGE = "__morestack",
}

// An image has one of these if it has that driver: see the kernel's `arch/marker.rs`.
names! { MARKERS:
    USES_PINS = "__uses_pins",
    USES_TIMER = "__uses_timer",
    USES_WATCHDOG = "__uses_watchdog",
    USES_CARD = "__uses_card",
    USES_ETHERNET = "__uses_ethernet",
    USES_THERMAL = "__uses_thermal",
}

/// The functions in which a stack begins.
pub const ROOTS: &[&str] = &[FIRST_RUN, "pepita::boot::start"];

/// How the names begin of the functions that make a crash's report.
pub const REPORTING: &[&str] = &[
    "pepita::arch::armv7::context::capture",
    "pepita::system::crash::",
    "core::panicking::",
    "__rustc::rust_begin_unwind",
    "__pepita_abort",
    "__assert_func",
];

/// Likewise, in an application with C++.
pub const REPORTING_IN_CPP: &[&str] = &[
    "crash(char const*, char const*)",
    "report_termination",
    "__cxxabiv1::",
    "std::terminate()",
    "__cxa_throw",
    "__cxa_rethrow",
];

/// Likewise, of those that only pass a call or a value on.
pub const SHIMS: &[&str] = &[
    "core::cell::Cell<",
    "core::mem::replace",
    "core::ops::function::",
    "pepita_image::",
    STACK_CHANGE,
    DETOUR,
];

/// How the paths begin of the sources that are no application's.
pub const SYSTEM_FOLDERS: &[&str] =
    &["kernel/src/", "kernel/libc/", "/rustc/", "/cargo/", "/picolibc/"];
/// Only an image with C++ has it.
const CPP_FOLDER: &str = "/libstdc++/";

pub fn is_in_system(file: &str) -> bool {
    SYSTEM_FOLDERS.iter().chain([&CPP_FOLDER]).any(|folder| file.starts_with(folder))
}

/// What a thread waits for, by part of a path in its backtrace. The first that fits counts.
pub const WAITS: &[(&str, &str)] = &[
    ("net/wait.rs", "a socket on 127.0.0.1"),
    ("unix/locks/", "a lock on a file"),
    ("unix/poll.rs", "one of its descriptors"),
    ("unix/pipe.rs", "a pipe"),
    ("/rwlock.rs", "read-write lock"),
    ("sched/mutex.rs", "mutex"),
    ("/condvar.rs", "condition variable"),
    ("/condition.rs", "condition variable"),
    ("/once.rs", "once"),
    ("/mqueue/", "message queue"),
    ("/semaphore.rs", "semaphore"),
    ("/channel.rs", "channel"),
    ("/event_flags.rs", "event flags"),
    ("/pool.rs", "pool"),
    ("/barrier.rs", "barrier"),
    ("/signal/mask.rs", "a signal"),
    ("/time/sleep.rs", "a time that never comes"),
    ("thread/mod.rs", "a time that never comes"),
    ("thread/scope.rs", "the threads of its scope"),
    ("posix/shell.rs", "the end of the shell"),
    ("sched/lifecycle.rs", "its application to end"),
    ("task/parking.rs", "a waker of one of its tasks"),
];

//! Prints the records of the `log` crate.
//!
//! The kernel does not depend on that crate. `cargo xtask` calls [`logger!`](crate::logger) in an
//! image that has it, so no other pays for this, and none needs a kernel of its own.

use crate::println;
use crate::sched::{self, clock};
use crate::threads::{app, thread};
use core::fmt::Arguments;

/// Defines `start_logger`, which has `log` print from this level up.
#[doc(hidden)]
#[macro_export]
macro_rules! logger {
    ($level:ident) => {
        fn start_logger() {
            struct Console;
            impl log::Log for Console {
                fn enabled(&self, metadata: &log::Metadata) -> bool {
                    metadata.level() <= log::max_level()
                }

                fn log(&self, record: &log::Record) {
                    if self.enabled(record.metadata()) {
                        let level = record.level().as_str();
                        $crate::__private::print_record(level, record.target(), record.args());
                    }
                }

                fn flush(&self) {}
            }
            // No application has run, so there is no other.
            let _ = log::set_logger(&Console);
            log::set_max_level(log::LevelFilter::$level);
        }
    };
}

/// In one print, so that records are never mixed.
pub fn print_record(level: &str, target: &str, message: &Arguments) {
    let micros = clock::now() / 1000;
    let (seconds, micros) = (micros / 1_000_000, micros % 1_000_000);
    let print = |source: Arguments| {
        println!("{seconds:4}.{micros:06} {level:5} [{source}] {target}: {message}");
    };
    if sched::handler_depth() > 0 {
        return print(format_args!("handler"));
    }
    let thread = thread::current();
    let app = app::name_of(sched::current().app.get()).unwrap_or("kernel");
    match thread.name() {
        Some(name) => print(format_args!("{} {app}/{name}", thread.id())),
        None => print(format_args!("{} {app}", thread.id())),
    }
}

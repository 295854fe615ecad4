//! Commands for the `shell` application. `docs/guides/shell.md` describes its own.
//!
//! ```
//! use pepita::{println, shell};
//!
//! shell::add("greet", "Say hello to each argument", |names| {
//!     for name in names {
//!         println!("Hello, {name}!");
//!     }
//! });
//! ```

#[cfg(all(feature = "shell", feature = "files"))]
mod crashes;
#[cfg(any(feature = "shell", test))]
mod editor;
#[cfg(all(feature = "shell", feature = "files"))]
mod files;
#[cfg(all(feature = "shell", feature = "net"))]
mod network;
#[cfg(feature = "shell")]
mod session;
#[cfg(feature = "shell")]
mod system;
#[cfg(feature = "shell")]
mod threads;

#[cfg(feature = "shell")]
pub use session::run;

use crate::config::SHELL;
use crate::system::crash;
use crate::threads::sync::KernelMutex;
use alloc::boxed::Box;
use alloc::vec::Vec;

#[derive(Clone, Copy)]
struct Command {
    name: &'static str,
    help: &'static str,
    run: &'static (dyn Fn(&[&str]) + Sync),
}

static ADDED: KernelMutex<Vec<Command>> = KernelMutex::new(Vec::new());

/// Adds a command, in place of any with this name. `help` is its line in the list.
///
/// `run` is called on the shell's thread with the words after the name, even once the
/// caller's application has ended. In an image without the shell, this does nothing.
///
/// # Panics
/// If `name` is not one word, and in an interrupt handler.
#[inline]
#[track_caller]
pub fn add(name: &'static str, help: &'static str, run: impl Fn(&[&str]) + Send + Sync + 'static) {
    if SHELL {
        register(Command { name, help, run: Box::leak(Box::new(run)) });
    }
}

#[track_caller]
fn register(command: Command) {
    if !is_word(command.name) {
        crash::misuse("a command's name is one word, without quotes");
    }
    let mut added = ADDED.lock_forever();
    added.retain(|earlier| earlier.name != command.name);
    added.push(command);
}

pub(crate) fn is_word(name: &str) -> bool {
    !name.is_empty() && !name.contains(|c: char| c.is_whitespace() || c.is_control() || c == '"')
}

/// Whether the shell has ended, or the image has none.
pub(crate) mod end {
    use crate::sched::{Broadcast, Protected};
    use core::cell::Cell;

    pub static HAS_COME: Protected<Cell<bool>> = Protected::new(Cell::new(!super::SHELL));
    pub static WAITERS: Broadcast = Broadcast::new();
}

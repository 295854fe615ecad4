//! Terminals as processes know them. `unix` edits the lines, and here are the jobs.
//!
//! | module | job |
//! |---|---|
//! | `control` | which session a terminal belongs to, and which group is in the foreground |
//! | `console` | the console as a file, which never crowds linked threads out |
//! | `listener` | the thread that sees to keys as they are typed |
//! | `pseudo` | pseudo-terminals |
//! | `requests` | `ioctl` |

mod console;
mod control;
mod listener;
mod pseudo;
mod requests;

pub use console::{await_room, open as console, open_piped as piped_console};
pub use control::{Claim, attach, controlling, leave};
pub use pseudo::{open_master, open_slave};
pub use requests::ioctl;

use super::signal::Signal;
use super::task::Task;
use crate::unix::file::File;
use crate::unix::terminal::Local;
use crate::unix::{Description, Errno, Result};
use alloc::boxed::Box;
use control::Control;

/// Opens `/dev/ttySn`, or with `None` the caller's `/dev/tty`. If it `takes_control`, the leader of
/// a session that has no terminal gets the console, if that has no session.
pub fn open(task: &Task, line: Option<usize>, takes_control: bool) -> Result<Box<dyn File>> {
    let (process, control) = (&*task.process, &control::CONSOLE);
    match line {
        None if !control.controls(process) => {
            let own = Control::of(process).and_then(|it| it.terminal.pseudo_index());
            open_slave(task, own.ok_or(Errno::ENXIO)?, false)
        }
        None | Some(0) => {
            let file = console::open()?;
            if takes_control {
                let _ = control.give_to(process, false);
            }
            if control.controls(process) {
                file.join_session();
            }
            Ok(file)
        }
        #[cfg(has = "uart")]
        Some(number @ 1..=3) => crate::unix::terminal::serial::open(number),
        Some(_) => Err(Errno::ENXIO),
    }
}

/// A job in the background that reads its terminal is stopped.
#[inline(always)]
pub fn before_reading(task: &Task, description: &Description) -> Result {
    match Control::over(description) {
        Some(control) => control.admit(task, Signal::TTIN),
        None => Ok(()),
    }
}

/// So is one that writes to it, after `stty tostop`.
#[inline(always)]
pub fn before_writing(task: &Task, description: &Description) -> Result {
    match Control::over(description) {
        Some(control)
            if control.has_in_background(&task.process)
                && control.terminal.settings()?.local.contains(Local::TOSTOP) =>
        {
            control.admit(task, Signal::TTOU)
        }
        _ => Ok(()),
    }
}

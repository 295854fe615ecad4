//! The tool's own words, which all go to standard error.

use crate::host::installed;
use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

/// Prints a line. Unlike `eprintln!`, it does not panic when nobody listens.
/// Write `cargo xtask` in it: the installed tool puts its own name there.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", installed::reword(&line.to_string()));
}

thread_local! {
    /// Leads to the clock of this thread's [`step`].
    static DOING: Cell<Option<Sender<Note>>> = const { Cell::new(None) };
}

enum Note {
    Doing(String),
    Pause,
    Resume,
}

fn tell_clock(note: Note) {
    DOING.set(DOING.take().inspect(|clock| drop(clock.send(note))));
}

/// Keeps the clock of this thread's [`step`] from writing over what `work` says or asks.
pub fn undisturbed<T>(work: impl FnOnce() -> T) -> T {
    tell_clock(Note::Pause);
    let done = work();
    tell_clock(Note::Resume);
    done
}

/// Names the part of this thread's [`step`] that is under way. It shows only if that takes long.
pub fn doing(part: impl Into<String>) {
    tell_clock(Note::Doing(part.into()));
}

/// Says `what`, does `work`, and shows the time passing meanwhile: in place on
/// a terminal, else as a line now and then.
pub fn step<T>(what: &str, work: impl FnOnce() -> T) -> T {
    undisturbed(|| with_clock(what, work))
}

fn with_clock<T>(what: &str, work: impl FnOnce() -> T) -> T {
    say(what);
    let terminal = io::stderr().is_terminal();
    let interval = Duration::from_secs(if terminal { 1 } else { 3 });
    let start = Instant::now();
    let (clock, notes) = mpsc::channel();
    let outer = DOING.replace(Some(clock));
    thread::scope(|scope| {
        let (_working, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            let end_of_line = if terminal { format!("{ERASE_LINE}\r") } else { "\n".into() };
            let (mut part, mut pauses) = (String::new(), 0);
            while finished.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                for note in notes.try_iter() {
                    match note {
                        Note::Doing(now) => part = format!(": {now}"),
                        Note::Pause => pauses += 1,
                        Note::Resume => pauses -= 1,
                    }
                }
                if pauses > 0 {
                    continue;
                }
                let seconds = start.elapsed().as_secs();
                let _ = write!(io::stderr(), "  ... {seconds} s{part}{end_of_line}");
            }
            if terminal {
                let _ = write!(io::stderr(), "{ERASE_LINE}");
            }
        });
        let done = work();
        DOING.set(outer);
        done
    })
}

const ERASE_LINE: &str = "\x1b[K";

//! `qemu --gdb`: stands between GDB and QEMU's stub, which takes only one client.
//!
//! The engine's own stops stay hidden, and the kernel's threads take the place of
//! QEMU's cores. This file stops and starts the board, `requests` answers GDB while
//! it is stopped, `threads` presents the threads, and `port` is the connection.

mod port;
mod requests;
mod threads;

use super::cores::Cores;
use super::gdb::{Gdb, PC, Point, SIGINT, Stop};
use anyhow::{Context, Result};
use port::Heard;
pub use port::{Port, listen};
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use threads::{Id, Threads};

const FIRST_CORE: &str = "01";
const SIGTRAP: u8 = 5;

/// GDB has ended the run.
#[derive(Debug)]
pub struct Killed;

impl fmt::Display for Killed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("killed from GDB")
    }
}

/// How GDB wants the board to go on.
#[derive(Clone, Copy)]
enum Motion {
    Run,
    /// One instruction of the running thread, which is at `pc`.
    Step {
        thread: Id,
        pc: u32,
    },
    /// A step of another thread: run until it is back at `pc`, where we have a breakpoint.
    Await {
        thread: Id,
        pc: u32,
    },
}

pub struct Debugger {
    port: Arc<Port>,
    threads: Threads,
    points: BTreeSet<Point>,
    motion: Motion,
    core: String,
    /// The board is stopped with this signal and these details, and GDB is yet to have it.
    halt: Option<(u8, String)>,
    /// GDB waits to hear of the next halt. One that has just arrived asks for it.
    awaited: bool,
    interrupting: bool,
}

impl Debugger {
    /// Takes a board that is stopped at or before the image's entry.
    pub fn new(port: Arc<Port>, gdb: &mut Gdb) -> Result<Debugger> {
        // A core that is there already stops again at once.
        gdb.break_at(port.entry, true);
        let core = gdb.run_to_break()?.context("the board did not reach the image")?;
        gdb.break_at(port.entry, false);
        Ok(Debugger {
            threads: Threads::new(port.clone()),
            port,
            points: BTreeSet::new(),
            motion: Motion::Run,
            core,
            halt: Some((SIGTRAP, String::new())),
            awaited: false,
            interrupting: false,
        })
    }

    /// As `Gdb::wait`, but serves GDB, and returns only the stops that are the engine's.
    pub fn wait(&mut self, gdb: &mut Gdb, cores: &mut Cores) -> Result<Option<Stop>> {
        if let Some((signal, details)) = self.halt.take() {
            self.serve(gdb, signal, &details)?;
        }
        while let Some(heard) = self.port.hear() {
            self.awaited &= matches!(heard, Heard::Interrupt);
            self.interrupting = true;
            // What a new GDB sends next must wait until the board has stopped.
            if matches!(heard, Heard::Arrived) {
                break;
            }
        }
        if self.interrupting {
            gdb.interrupt()?;
        }
        let Some(stop) = gdb.wait()? else { return Ok(None) };
        // A Ctrl-C is of no core, and QEMU may name one that the image has not started.
        self.core =
            if stop.signal == SIGINT && matches!(self.motion, Motion::Run | Motion::Await { .. }) {
                FIRST_CORE.into()
            } else {
                stop.core.clone()
            };
        let watched = |point: &&Point| point.is_watch() && point.address == stop.range_start;
        let point = self.points.iter().find(watched).copied();
        cores.suspects_all = self.points.iter().any(Point::is_watch);
        if stop.signal == SIGINT && self.interrupting {
            cores.forget(gdb, |_| true)?;
        } else if stop.signal == SIGTRAP
            && (point.is_some() || !stop.is_watch())
            && !matches!(self.motion, Motion::Step { .. })
        {
            cores.forget_other_hits(gdb, &stop.core)?;
        }
        let details = match point {
            Some(point) => {
                let access = ["", "r", "a"][point.kind as usize - 2];
                format!("{access}watch:{:x};", point.address)
            }
            None if stop.is_watch() => return Ok(Some(stop)),
            None if stop.signal == SIGINT && self.interrupting => String::new(),
            None if stop.signal != SIGTRAP => return Ok(None),
            None if self.passes(gdb)? => return self.go(gdb, None).map(|()| None),
            None => String::new(),
        };
        self.halt = Some((stop.signal, details));
        Ok(None)
    }

    /// As `Gdb::resume`, after a stop of the engine's.
    pub fn resume(&mut self, gdb: &mut Gdb, core: Option<&str>) -> Result<()> {
        // The engine may have done the instruction that was to be stepped.
        if matches!(self.motion, Motion::Step { pc, .. } if pc != gdb.registers()?.r[PC]) {
            self.halt = Some((SIGTRAP, String::new()));
        } else if self.interrupting {
            self.halt = Some((SIGINT, String::new()));
        }
        if self.halt.is_some() { Ok(()) } else { self.go(gdb, core) }
    }

    fn go(&mut self, gdb: &mut Gdb, core: Option<&str>) -> Result<()> {
        match self.motion {
            Motion::Step { .. } => gdb.start_step(&self.core),
            _ if self.interrupting => {
                self.halt = Some((SIGINT, String::new()));
                Ok(())
            }
            _ => gdb.resume(core),
        }
    }

    /// Sees to a stop at our own breakpoint. Returns whether GDB need not hear of it.
    fn passes(&mut self, gdb: &mut Gdb) -> Result<bool> {
        let Motion::Await { thread, pc } = self.motion else { return Ok(false) };
        let is_gdbs = self.points.iter().any(|point| !point.is_watch() && point.address == pc);
        if is_gdbs || gdb.registers()?.r[PC] != pc {
            return Ok(false);
        }
        let is_another = self.threads.find_running(gdb, &self.core, None)? != thread;
        if is_another {
            gdb.step(&self.core)?;
        }
        Ok(is_another)
    }

    fn set_motion(&mut self, gdb: &mut Gdb, motion: Motion) -> Result<()> {
        for (motion, on) in [(std::mem::replace(&mut self.motion, motion), false), (motion, true)] {
            if let Motion::Await { pc, .. } = motion {
                gdb.ask(&Point { kind: 1, address: pc, length: 2 }.request(on))?;
            }
        }
        Ok(())
    }

    /// Answers GDB until it lets the board go on.
    fn serve(&mut self, gdb: &mut Gdb, signal: u8, details: &str) -> Result<()> {
        let stepped = match self.motion {
            Motion::Step { thread, .. } => Some(thread),
            _ => None,
        };
        let was_interrupted = std::mem::take(&mut self.interrupting);
        self.set_motion(gdb, Motion::Run)?;
        gdb.ask(&format!("Hg{}", self.core))?;
        let thread = self.threads.stopped(gdb, &self.core, stepped)?;
        let signal = if was_interrupted && stepped.is_some() { SIGINT } else { signal };
        if std::mem::take(&mut self.awaited) {
            self.port.send(&format!("T{signal:02x}thread:{thread:x};{details}"));
        }
        // Unless a GDB went away as the board ran, one is there or is awaited.
        let mut left = was_interrupted && !self.port.has_client();
        while !left {
            match self.port.hear() {
                Some(Heard::Request(request)) => {
                    if let Some(motion) = self.answer(gdb, &request, thread)? {
                        self.awaited = true;
                        self.set_motion(gdb, motion)?;
                        return self.go(gdb, None);
                    }
                    left = request.starts_with('D');
                }
                // Something that only looks whether the port is open does not start the board.
                Some(Heard::Left) => left = self.threads.were_listed,
                Some(Heard::Arrived | Heard::Interrupt) => {}
                None => self.port.wait(gdb.readable())?,
            }
        }
        self.port.hang_up();
        for point in std::mem::take(&mut self.points) {
            gdb.ask(&point.request(false))?;
        }
        self.go(gdb, None)
    }
}

//! Which session a terminal belongs to, and which of its groups is in the foreground.

use super::{console, listener};
use crate::linux::process::{self, Process};
use crate::linux::signal::{self, Info, Signal};
use crate::linux::task::Task;
use crate::sched::Priority;
use crate::threads::sync::KernelMutex;
use crate::unix::terminal::pseudo::{COUNT, PAIRS};
use crate::unix::terminal::{self, Requests, Settings, Terminal};
use crate::unix::{Description, Errno, Result};
use core::sync::atomic::{AtomicI32, Ordering::SeqCst};

/// No session and no group has this id.
const NONE: i32 = 0;

pub static CONSOLE: Control = Control::new(&terminal::console::TERMINAL);
static PSEUDO: [Control; COUNT] = {
    let (mut all, mut index) = ([const { Control::new(&terminal::console::TERMINAL) }; COUNT], 0);
    while index < COUNT {
        all[index].terminal = &PAIRS[index].terminal;
        index += 1;
    }
    all
};

const SIGNALS: [(Requests, Signal); 3] = [
    (Requests::INTERRUPT, Signal::INT),
    (Requests::QUIT, Signal::QUIT),
    (Requests::SUSPEND, Signal::TSTP),
];

pub struct Control {
    pub terminal: &'static Terminal,
    session: AtomicI32,
    foreground: AtomicI32,
    /// Held while the session or the foreground changes. It has the settings from before a
    /// process first changed them.
    changing: KernelMutex<Option<Settings>>,
}

impl Control {
    const fn new(terminal: &'static Terminal) -> Self {
        let (session, foreground) = (AtomicI32::new(NONE), AtomicI32::new(NONE));
        Self { terminal, session, foreground, changing: KernelMutex::new(None) }
    }

    /// No session can have a serial port.
    pub fn at(terminal: &Terminal) -> Option<&'static Self> {
        if terminal.is_console() { Some(&CONSOLE) } else { PSEUDO.get(terminal.pseudo_index()?) }
    }

    /// The same for an opening, unless that is a master, which is no one's job.
    #[inline(always)]
    pub fn over(description: &Description) -> Option<&'static Self> {
        let file = &description.file;
        file.as_terminal().ok().filter(|_| file.as_master().is_none()).and_then(Self::at)
    }

    fn all() -> impl Iterator<Item = &'static Self> {
        core::iter::once(&CONSOLE).chain(&PSEUDO)
    }

    /// That of the controlling terminal.
    pub fn of(process: &Process) -> Option<&'static Self> {
        Self::all().find(|it| it.controls(process))
    }

    pub fn controls(&self, process: &Process) -> bool {
        self.session.load(SeqCst) == process.session() && !process.has_left_terminal.load(SeqCst)
    }

    pub fn has_session(&self) -> bool {
        self.session.load(SeqCst) != NONE
    }

    pub fn foreground(&self) -> i32 {
        self.foreground.load(SeqCst)
    }

    pub fn has_in_background(&self, process: &Process) -> bool {
        self.controls(process) && self.foreground() != process.group()
    }

    pub fn signal_foreground(&self, signal: Signal) {
        send(self.foreground(), signal);
    }

    /// Sends the signals that keys have asked for.
    pub fn grant(&self, requests: Requests) {
        for (_, signal) in SIGNALS.into_iter().filter(|(it, _)| requests.contains(*it)) {
            self.signal_foreground(signal);
        }
    }

    pub fn session(&self) -> Option<i32> {
        Some(self.session.load(SeqCst)).filter(|&it| it != NONE)
    }

    /// Lets the foreground pass. Another job gets `signal`, and makes its call again afterwards.
    pub fn admit(&self, task: &Task, signal: Signal) -> Result {
        if !self.has_in_background(&task.process) {
            return Ok(());
        }
        if signal::is_blocked_or_ignored(task, signal) {
            return if signal == Signal::TTIN { Err(Errno::EIO) } else { Ok(()) };
        }
        // No shell is left that would ever continue it.
        if process::is_orphaned_group(task.process.group()) {
            return Err(Errno::EIO);
        }
        send(task.process.group(), signal);
        Err(Errno::EINTR)
    }

    pub fn bring_forward(&self, process: &Process, group: i32) -> Result {
        let _changing = self.changing.lock_forever();
        match process::session_of_group(group) {
            _ if !self.controls(process) => return Err(Errno::ENOTTY),
            _ if group < 0 => return Err(Errno::EINVAL),
            None => return Err(Errno::ESRCH),
            Some(session) if session != process.session() => return Err(Errno::EPERM),
            Some(_) => self.foreground.store(group, SeqCst),
        }
        Ok(())
    }

    /// Makes it the terminal of the session that `leader` leads, even if another has it and it `steals`.
    pub fn give_to(&self, leader: &Process, steals: bool) -> Result {
        let _changing = self.changing.lock_forever();
        match leader.session() == leader.pid {
            true if self.controls(leader) => return Ok(()),
            true if Self::of(leader).is_none() && (steals || !self.has_session()) => {}
            _ => return Err(Errno::EPERM),
        }
        if let Some(index) = self.terminal.pseudo_index() {
            PAIRS[index].has_master().then_some(()).ok_or(Errno::EIO)?;
        } else if !self.has_session() {
            listener::start(None)?;
            self.terminal.configure_as_given(self.terminal.settings()?.for_processes())?;
        }
        leader.has_left_terminal.store(false, SeqCst);
        self.foreground.store(leader.group(), SeqCst);
        self.session.store(leader.pid, SeqCst);
        if self.terminal.is_console() {
            listener::follow_session();
        }
        Ok(())
    }

    /// Call it before a process changes the settings.
    pub fn keep_settings(&self) -> Result {
        let mut kept = self.changing.lock_forever();
        if kept.is_none() && self.has_session() && self.terminal.is_console() {
            *kept = Some(self.terminal.settings()?);
        }
        Ok(())
    }

    /// Takes it from the session of `leader`, and tells the foreground.
    pub fn take_from(&self, leader: &Process, has_ended: bool) {
        let mut kept = self.changing.lock_forever();
        if self.session.compare_exchange(leader.pid, NONE, SeqCst, SeqCst).is_err() {
            return;
        }
        let foreground = self.foreground.swap(NONE, SeqCst);
        if self.terminal.is_console() {
            // A program that was killed has left it raw, or its output stopped.
            let settings = kept.take().map_or(self.terminal.settings(), Ok);
            let _ = settings.map(|it| self.terminal.configure(it));
            self.terminal.set_stopped(false);
            listener::follow_session();
            if has_ended {
                console::hang_up();
            }
        }
        drop(kept);
        send(foreground, Signal::HUP);
        send(foreground, Signal::CONT);
    }

    /// Its other end goes, by `close`. The session's leader and the foreground are told.
    pub fn disconnect(&self, close: impl FnOnce()) {
        let _changing = self.changing.lock_forever();
        let [session, foreground] =
            [&self.session, &self.foreground].map(|it| it.swap(NONE, SeqCst));
        // A leader's group has the id of its session.
        for group in [session, if foreground == session { NONE } else { foreground }] {
            send(group, Signal::HUP);
            send(group, Signal::CONT);
        }
        close();
    }
}

fn send(group: i32, signal: Signal) {
    if group != NONE {
        let _ = signal::send_to_group(group, Info::from_kernel(signal));
    }
}

/// Whether a process that the kernel starts gets the console for its session.
#[derive(Clone, Copy, PartialEq)]
pub enum Claim {
    Never,
    IfFree,
    Always,
}

/// For a `leader` that has yet to run. `lifted` is its priority, if it has one.
pub fn attach(leader: &Process, claim: Claim, lifted: Option<Priority>) {
    if claim != Claim::Never
        && listener::start(lifted).is_ok()
        && CONSOLE.give_to(leader, claim == Claim::Always).is_ok()
    {
        let descriptors = &leader.descriptors;
        let open = descriptors.within(0..=usize::MAX).flat_map(|it| descriptors.get(it));
        open.for_each(|description| description.file.join_session());
    }
}

/// For every process that ends. If it leads a session, that loses its terminal.
pub fn leave(process: &Process) {
    if process.session() == process.pid {
        let own = Control::all().filter(|it| it.session() == Some(process.pid));
        own.for_each(|control| control.take_from(process, true));
    }
}

/// Of its controlling terminal, if it has one: which pseudo-terminal that is, and the foreground.
pub fn controlling(process: &Process) -> Option<(Option<usize>, i32)> {
    Control::of(process).map(|it| (it.terminal.pseudo_index(), it.foreground()))
}

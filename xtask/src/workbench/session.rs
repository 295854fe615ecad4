//! One run's workbench, on a thread of its own beside the console.

use super::debugger::{Killed, Port};
use super::engine::{Engine, Gift, Kept, Links, Setup};
use super::monitor::Hdmi;
use super::time::MILLISECOND;
use super::usb::Backing;
use super::view::View;
use super::{Bench, Plan};
use crate::board::Chip;
use crate::debug::Elf;
use crate::host::{HostCore, poll};
use anyhow::{Error, Result};
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// How often the board is held back to the wall clock, and takes keys.
const TICK: u64 = 10 * MILLISECOND;
/// A board that has fallen further behind than this does not make up for it.
const LONGEST_LAG: Duration = Duration::from_millis(250);
/// A board that is polled is looked at this often, unless it lags.
const POLL: Duration = Duration::from_millis(2);
/// About how many times faster than the wall clock an idle board runs.
const IDLE_PACE: u32 = 10;
const FRAME_TIME: Duration = Duration::from_millis(30);

const JOINED_LATE: &str = "the program uses a device by its address, so the workbench joins \
    late and its times may be wrong; put `raw_addresses = true` under [workbench] in config.toml";

/// Where the board's time comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    Host,
    /// It counts instructions, and sleeps take no wall time.
    Deterministic,
    /// It counts instructions, so that neither stops nor a busy host stretch a
    /// pulse, and is held back to the wall clock.
    Paced,
}

/// What the image's symbols do not tell of it.
pub struct Guest {
    pub cores: u32,
    pub has_processes: bool,
    pub hdmi: Option<Arc<Hdmi>>,
    /// Where it starts.
    pub load_address: u32,
}

pub enum Message {
    Line(String),
    View(View),
    /// The watchdog has reset the board.
    Reset,
    /// GDB has ended the run.
    Killed,
    Failed(Error),
}

/// QEMU's ends of the connections, and where it is to run.
pub struct Sockets {
    pub gdb: OwnedFd,
    pub qtest: OwnedFd,
    /// Only if there are USB parts.
    pub qmp: Option<OwnedFd>,
    pub backings: Arc<[Backing]>,
    pub host_core: Option<HostCore>,
}

/// How the program comes to run.
#[derive(Clone, Copy)]
pub struct Handover {
    /// With this, a boot loader runs first, and the workbench starts when it jumps there.
    pub entry: Option<u32>,
    pub seed: Option<Gift>,
}

/// One start of the board, with our ends of the connections to its QEMU.
struct Boot {
    links: Links,
    handover: Handover,
}

pub struct Session {
    pub clock: Clock,
    /// Takes commands such as `button click`.
    pub commands: Sender<String>,
    messages: Receiver<Message>,
    /// `None` once the thread has ended.
    doorbell: Option<UnixStream>,
    thread: JoinHandle<()>,
    boots: Sender<Boot>,
    host_core: Option<HostCore>,
    watchdog_runs: Arc<AtomicBool>,
    /// `None` without USB parts.
    backings: Option<Arc<[Backing]>>,
}

impl Session {
    /// `elf` is the program to be run. With `views`, a program that uses the workbench sends them.
    pub fn start(
        plan: &Plan,
        elf: &Elf,
        Guest { cores, has_processes, hdmi, load_address }: Guest,
        deterministic: bool,
        views: bool,
        port: Option<Arc<Port>>,
    ) -> Result<Session> {
        let (boots, booted) = mpsc::channel();
        let (doorbell, bell) = UnixStream::pair()?;
        doorbell.set_nonblocking(true)?;
        bell.set_nonblocking(true)?;
        let ((commands, inbox), (outbox, messages)) = (mpsc::channel(), mpsc::channel());
        let (chip, used, has_alarm) = (plan.chip, plan.is_needed_by(elf)?, plan.chip == Chip::H3);
        let clock = match (deterministic, used && has_alarm) {
            (true, _) => Clock::Deterministic,
            (false, true) => Clock::Paced,
            (false, false) => Clock::Host,
        };
        let next_view = (views && used).then(Instant::now);
        let tick = (clock == Clock::Paced || next_view.is_some()).then_some(TICK);
        // Processes bring a stream of interrupts: from the card, the network and their turns.
        let is_polled = tick.is_some() && has_alarm && port.is_none() && has_processes;
        let tick = tick.filter(|_| !is_polled);
        let counted = clock != Clock::Host;
        // Without the engine's timers, a counted clock leaps at each of GDB's stops.
        let at_boot = used || counted && port.is_some();
        let setup = Setup {
            chip,
            cores,
            counted,
            at_boot,
            tick,
            is_polled,
            load_address,
            entry: None,
            seed: None,
        };
        let (plan, (ready, built)) = (plan.clone(), mpsc::channel());
        // The models share parts among themselves, so they cannot change threads.
        let thread = thread::spawn(move || {
            let mut bench = match plan.build() {
                Ok(bench) => bench,
                Err(error) => return drop(ready.send(Err(error))),
            };
            bench.cx.hdmi = hdmi;
            // With a clock that counts instructions, QEMU runs all the board's cores in one thread.
            let host_core = HostCore::current().filter(|_| used && has_alarm);
            let host_core = host_core.inspect(|core| core.settle());
            let backings = bench.usb.borrow_mut().take_backings();
            let _ = ready.send(Ok((host_core, bench.cx.watchdog_runs.clone(), backings)));
            Worker { bench, clock, has_alarm, inbox, outbox, bell, next_view }
                .run(booted, setup, port);
        });
        let ((host_core, watchdog_runs, backings), doorbell) = (built.recv()??, Some(doorbell));
        Ok(Session {
            clock,
            commands,
            messages,
            doorbell,
            thread,
            boots,
            host_core,
            watchdog_runs,
            backings,
        })
    }

    /// Gets ready for a QEMU. Each after the first is the board after a reset: end the last before.
    pub fn boot(&self, handover: Handover) -> Result<Sockets> {
        let ((gdb, their_gdb), (qtest, their_qtest)) = (UnixStream::pair()?, UnixStream::pair()?);
        let (qmp, their_qmp) =
            self.backings.as_ref().map(|_| UnixStream::pair()).transpose()?.unzip();
        // If the thread has ended, its last message says why.
        let _ = self.boots.send(Boot { links: Links { gdb, qtest, qmp }, handover });
        Ok(Sockets {
            gdb: their_gdb.into(),
            qtest: their_qtest.into(),
            qmp: their_qmp.map(Into::into),
            backings: self.backings.clone().unwrap_or_default(),
            host_core: self.host_core,
        })
    }

    /// Tells, each time it is called, whether a board that does nothing more will be reset.
    pub fn watchdog_runs(&self) -> impl Fn() -> bool + use<> {
        let runs = self.watchdog_runs.clone();
        move || runs.load(Ordering::SeqCst)
    }

    /// Readable when there are messages.
    pub fn doorbell(&self) -> poll::Watch<'_> {
        self.doorbell.as_ref().and_then(poll::readable)
    }

    pub fn take_messages(&mut self) -> Vec<Message> {
        self.doorbell.take_if(|doorbell| matches!(doorbell.read(&mut [0; 4096]), Ok(0)));
        self.messages.try_iter().collect()
    }

    /// The last messages. End QEMU first.
    pub fn finish(self) -> Vec<Message> {
        drop(self.boots);
        let failure = self.thread.join().err().map(|_| Error::msg("the workbench crashed"));
        self.messages.try_iter().chain(failure.map(Message::Failed)).collect()
    }
}

struct Worker {
    bench: Bench,
    clock: Clock,
    has_alarm: bool,
    inbox: Receiver<String>,
    outbox: Sender<Message>,
    bell: UnixStream,
    next_view: Option<Instant>,
}

impl Worker {
    fn run(mut self, boots: Receiver<Boot>, setup: Setup, port: Option<Arc<Port>>) {
        let outcome = self.serve_each(boots, setup, port);
        self.bench.finish();
        self.next_view = self.next_view.map(|_| Instant::now());
        self.report();
        match self.check_saved().and(outcome) {
            Ok(()) => {}
            Err(error) if error.is::<Killed>() => self.send(Message::Killed),
            Err(error) => self.send(Message::Failed(error)),
        }
    }

    fn serve_each(
        &mut self,
        boots: Receiver<Boot>,
        setup: Setup,
        port: Option<Arc<Port>>,
    ) -> Result<()> {
        let (clocks, mut kept) = (self.bench.cx.clocks.clone(), Kept::default());
        for (resets, Boot { links, handover }) in boots.iter().enumerate() {
            if resets > 0 {
                self.bench.reset_chip(&clocks);
            }
            let setup = Setup { entry: handover.entry, seed: handover.seed, ..setup };
            let engine = Engine::start(links, setup, port.clone(), &mut self.bench, &kept);
            let outcome = engine.and_then(|mut engine| {
                if !self.bench.cx.board_was_reset {
                    self.serve(&mut engine, setup)?;
                }
                engine.kept()
            });
            self.report();
            match outcome {
                Ok(now_kept) => {
                    kept = now_kept;
                    self.send(Message::Reset);
                }
                // QEMU has ended, and the console knows why.
                Err(error) if error.is::<io::Error>() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Returns when the watchdog resets the board.
    fn serve(&mut self, engine: &mut Engine, setup: Setup) -> Result<()> {
        let (mut boot, mut has_joined, mut commands) = (Instant::now(), setup.at_boot, Vec::new());
        self.report();
        loop {
            let stop = engine.wait()?;
            if stop.is_some() && !std::mem::replace(&mut has_joined, true) {
                // A counted clock only leaps once, which need not fail a test as a complaint does.
                let tag = if self.clock == Clock::Host { "workbench" } else { "board" };
                self.send(Message::Line(format!("[{tag}] {JOINED_LATE}")));
            }
            let (mut lead, mut lag) = (Duration::ZERO, Duration::ZERO);
            if self.clock == Clock::Paced {
                let (due, now) = (boot + Duration::from_nanos(engine.now), Instant::now());
                boot += now.saturating_duration_since(due + LONGEST_LAG);
                lead = due.saturating_duration_since(now);
                lag = now.saturating_duration_since(due).min(LONGEST_LAG);
            }
            if setup.is_polled {
                engine.set_patience(POLL.max(lag / IDLE_PACE))?;
            }
            commands.extend(self.inbox.try_iter());
            if stop.is_some() || !setup.is_polled {
                thread::sleep(lead.min(LONGEST_LAG));
            } else if lead >= Duration::from_nanos(TICK) || !commands.is_empty() {
                engine.ask_to_stop()?;
            }
            self.bench.advance(engine.bench_time());
            if self.bench.cx.board_was_reset {
                return Ok(());
            }
            if stop.is_some() || !self.has_alarm {
                for command in commands.drain(..).chain(self.inbox.try_iter()) {
                    self.bench.command(&command).map_err(Error::msg)?;
                }
                match stop {
                    Some(stop) => engine.serve(&stop, &mut self.bench)?,
                    None => engine.catch_up(&self.bench)?,
                }
            }
            self.report();
            self.check_saved()?;
        }
    }

    fn check_saved(&self) -> Result<()> {
        const UNSAVED: &str =
            "a memory's file could not be written\n  = help: the disk that holds it may be full";
        if self.bench.unsaved.get() { Err(Error::msg(UNSAVED)) } else { Ok(()) }
    }

    fn report(&mut self) {
        for line in std::mem::take(&mut self.bench.cx.lines) {
            self.send(Message::Line(line));
        }
        if self.next_view.is_some_and(|due| due <= Instant::now()) {
            self.next_view = Some(Instant::now() + FRAME_TIME);
            self.send(Message::View(View::of(&self.bench)));
        }
    }

    fn send(&mut self, message: Message) {
        // Either fails only if the console has gone, or has been rung already.
        let _ = self.outbox.send(message);
        let _ = self.bell.write(&[0]);
    }
}

//! Boots an image in QEMU and is its console.

mod cable;
mod loader_log;
mod network;
mod qemu;
mod seed;

use crate::build::Image;
use crate::console::protocol::{Decoder, Sequel};
use crate::console::{Ending, Input, Relay, Screen};
use crate::debug::Elf;
use crate::debug::trace::Ram;
use crate::host::{files, poll};
use crate::signing::format::PORT;
use crate::workbench::debugger::Port;
use crate::workbench::monitor::Hdmi;
use crate::workbench::{Clock, Guest, Handover, Message, Plan, Session};
use anyhow::Result;
use cable::Cable;
use loader_log::LoaderLog;
pub use network::{Forward, Network};
use qemu::Qemu;
use std::ffi::OsString;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

/// The status of a run that the watchdog ends: that of any other fault.
pub const RESET_STATUS: u8 = 101;

/// How to run an image.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub timeout: Option<Duration>,
    /// One instruction is one nanosecond, and sleeps take no wall time.
    pub deterministic: bool,
    /// Hide the kernel's own remarks.
    pub quiet: bool,
    pub input: Input,
    pub boot: Boot,
    /// Leave the console unread until the board can send no more.
    pub stall_output: bool,
    /// Go on after the kernel has halted, to see what the board does next.
    pub outlast_halt: bool,
    /// How many resets the run goes on through.
    pub reboots: u32,
    /// Hand over no random seed, so that the card has the only one, as on a real board.
    pub withhold_seed: bool,
    pub qemu_args: Vec<OsString>,
    pub workbench: Plan,
    pub network: Network,
    /// Wait for GDB here.
    pub gdb: Option<Arc<Port>>,
    /// Keep the board's RAM here, to be read after the run.
    pub ram: Option<Arc<Ram>>,
    /// For an image with `[hdmi]`, if its picture is wanted. It has the RAM.
    pub hdmi: Option<Arc<Hdmi>>,
}

/// What QEMU starts, which decides the mode that the kernel is entered in.
#[derive(Clone, Debug, Default)]
pub enum Boot {
    /// In HYP mode, as under U-Boot.
    #[default]
    UImage,
    /// In secure SVC mode.
    Elf,
    /// Another program, such as a loader; `qemu_args` must load the image.
    Other(PathBuf),
    /// The boot ROM, with this value of `-drive` in the slot: the SPL, then U-Boot.
    Card(OsString),
}

/// Boots `image`, and shows its console and its workbench on `screen` until the run ends.
pub fn run(image: &Image, options: &Options, screen: &mut dyn Screen) -> Result<Ending> {
    let options = &with_memory(image, options)?;
    let (elf, views) = (files::read(&image.elf)?, screen.wants_views());
    let elf = Elf::parse(&elf)?;
    let mut session = Session::start(
        &options.workbench.on(image.board.chip),
        &elf,
        Guest {
            cores: image.cores,
            has_processes: image.root.is_some(),
            hdmi: options.hdmi.clone(),
            load_address: image.board.load_address,
        },
        options.deterministic,
        views,
        options.gdb.clone(),
    )?;
    if session.clock == Clock::Paced && image.cores > 1 {
        screen.line("[board] the cores run in turns, because the image uses the workbench");
    }
    let ending = boot_until_the_end(image, &elf, options, &mut session, screen);
    let commands = session.commands.clone();
    show(session.finish(), &commands, screen)?;
    ending
}

/// RAM is a file if it must outlast a reset, or has a picture in it.
pub fn with_memory(image: &Image, options: &Options) -> Result<Options> {
    let mut ram = options.hdmi.as_ref().map(|hdmi| hdmi.ram.clone()).or(options.ram.clone());
    if ram.is_none() && (options.reboots > 0 || image.has_hdmi) {
        ram = Some(Ram::new(image.board)?.into());
    }
    let own = || ram.clone().filter(|_| image.has_hdmi).map(|ram| Hdmi::new(ram).into());
    Ok(Options { hdmi: options.hdmi.clone().or_else(own), ram, ..options.clone() })
}

/// Each boot is a QEMU of its own, so that the board starts just as the first time. What silicon
/// keeps is outside it: RAM and the card are files, and the session has the rest.
fn boot_until_the_end(
    image: &Image,
    elf: &Elf,
    options: &Options,
    session: &mut Session,
    screen: &mut dyn Screen,
) -> Result<Ending> {
    let entry = matches!(options.boot, Boot::Card(_)).then_some(image.board.load_address);
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let decoder = Decoder::new(options.quiet, &image.elf);
    let mut console = Relay::new(decoder, screen, &options.input, deadline);
    console.has_keyboard = options.workbench.has_keyboard()?;
    let can_be_updated = options.network.forwards.iter().any(|it| it.guest == PORT && !it.is_udp);
    for left in (0..=options.reboots).rev() {
        let (mut cable, plug) = Cable::new(&options.network, elf)?;
        let sockets = session.boot(Handover { entry, seed: seed::to_hand_over(elf, options)? })?;
        let mut qemu = Qemu::start(image, options, session.clock, sockets, plug)?;
        let watchdog_runs = session.watchdog_runs();
        console.outlasts_halt = Box::new(move |sequel| {
            let will_restart = match sequel {
                Sequel::Rest => false,
                Sequel::Restart => true,
                Sequel::AwaitUpdate => can_be_updated,
            };
            options.outlast_halt || left > 0 && (will_restart || watchdog_runs())
        });
        let ending = relay(&mut qemu, session, options, &mut console, deadline)
            .map(|ending| deliver_the_rest(&mut cable, ending, console.screen, deadline));
        match qemu.finish().and(ending)? {
            Ending::Reset => {}
            ending => return Ok(ending),
        }
    }
    Ok(Ending::Reset)
}

/// A loss turns a status of 0 into 1, as on the board.
fn deliver_the_rest(
    cable: &mut Cable,
    ending: Ending,
    screen: &mut dyn Screen,
    deadline: Option<Instant>,
) -> Ending {
    let (Ending::Halted(_) | Ending::Reset) = ending else { return ending };
    let Some(losses) = cable.drain(deadline) else { return Ending::TimedOut };
    for loss in &losses {
        screen.line(&format!("[network] {loss}"));
    }
    if ending == Ending::Halted(0) && !losses.is_empty() { Ending::Halted(1) } else { ending }
}

fn relay(
    qemu: &mut Qemu,
    session: &mut Session,
    options: &Options,
    relay: &mut Relay,
    deadline: Option<Instant>,
) -> Result<Ending> {
    if options.stall_output {
        poll::wait_until_full(&qemu.console, deadline)?;
    }
    relay.connect(qemu.keyboard.try_clone()?);
    let mut loader = LoaderLog::new(matches!(options.boot, Boot::Card(_)), options.quiet);
    let (mut received, mut reset) = ([0; 4096], false);
    loop {
        let [text_waits, message_waits] =
            match relay.wait([poll::readable(&qemu.console), session.doorbell()])? {
                Ok(waiting) => waiting,
                Err(ending) => return Ok(ending),
            };
        if message_waits {
            match show(session.take_messages(), &session.commands, relay.screen)? {
                // What the board has printed so far is still to be read.
                Some(Ending::Reset) => reset = qemu.kill(),
                Some(ending) => return Ok(ending),
                None => {}
            }
        }
        if !text_waits {
            continue;
        }
        let count = qemu.console.read(&mut received)?;
        if count == 0 {
            if !reset {
                qemu.post_mortem()?;
                relay.screen.line("[board] reset");
            }
            return Ok(Ending::Reset);
        }
        if let Some(ending) = relay.show(loader.filter(&received[..count])?)? {
            return Ok(ending);
        }
    }
}

/// Returns the ending, if the run ends here.
fn show(
    messages: Vec<Message>,
    commands: &Sender<String>,
    screen: &mut dyn Screen,
) -> Result<Option<Ending>> {
    let mut ending = None;
    for message in messages {
        match message {
            Message::Line(line) => ending = ending.or(screen.line(&line)),
            Message::View(view) => screen.view(&view, commands),
            Message::Reset => ending = ending.or(Some(Ending::Reset)),
            Message::Killed => ending = ending.or(Some(Ending::Killed)),
            Message::Failed(error) => return Err(error),
        }
    }
    Ok(ending)
}

//! The QEMU process.

use super::cable::Plug;
use super::{Boot, Options};
use crate::build::Image;
use crate::debug::trace::Ram;
use crate::host::process::Leash;
use crate::host::raw;
use crate::setup::QEMU;
use crate::workbench::usb::Backing;
use crate::workbench::{Clock, Sockets};
use anyhow::{Result, ensure};
use std::io::{self, BufRead, BufReader, PipeReader, PipeWriter};
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::{Child, Command};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

/// QEMU says this when it cannot read or write a card's image, and tells the board that all is well.
const CARD_FAILED: &str = "error on host side";

/// A running emulator, ended when dropped.
pub struct Qemu {
    /// What the board sends on its console.
    pub console: PipeReader,
    /// Writes to the board's console. Hand out only copies, so that QEMU's input stays open.
    pub keyboard: PipeWriter,
    child: Arc<Mutex<Child>>,
    /// QEMU's own words, which matter only if it fails.
    complaints: Option<JoinHandle<String>>,
    said: String,
    leash: Option<Leash>,
}

impl Qemu {
    pub fn start(
        image: &Image,
        options: &Options,
        clock: Clock,
        sockets: Sockets,
        plug: Plug,
    ) -> Result<Qemu> {
        let (stdin, keyboard) = io::pipe()?;
        let (console, stdout) = io::pipe()?;
        let (complaints, stderr) = io::pipe()?;
        let leash = Leash::new()?;
        let mut command = command(image, options, clock);
        connect(&mut command, sockets, plug, options.ram.as_deref())?;
        let child = leash.spawn(command.stdin(stdin).stdout(stdout).stderr(stderr))?;
        let child = Arc::new(Mutex::new(child));
        let watched = child.clone();
        let complaints = Some(thread::spawn(move || listen(complaints, &watched)));
        Ok(Qemu { console, keyboard, child, complaints, said: String::new(), leash: Some(leash) })
    }

    /// Ends QEMU, but leaves the console to be read. Returns whether it could.
    pub fn kill(&mut self) -> bool {
        lock(&self.child).kill().is_ok()
    }

    /// Once the console has closed: `Ok` if a reset of the board was the cause.
    pub fn post_mortem(&mut self) -> Result<()> {
        let status = lock(&self.child).wait()?;
        self.finish()?;
        ensure!(
            status.success() && !self.said.contains("terminating on signal"),
            "QEMU ended before the kernel halted ({status})\n{}",
            self.said.trim_end()
        );
        Ok(())
    }

    /// Ends QEMU. Fails if the card's image has let it down, whatever the board made of that.
    pub fn finish(&mut self) -> Result<()> {
        self.kill();
        let _ = lock(&self.child).wait();
        self.leash = None;
        self.said.extend(self.complaints.take().and_then(|thread| thread.join().ok()));
        ensure!(
            !self.said.contains(CARD_FAILED),
            "the host could not write or read the card's image, so the run was stopped; \
             what the board wrote last is not in it\n  \
             = help: the disk that holds the image is probably full; an image takes room as it is written"
        );
        Ok(())
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        let _ = self.finish();
    }
}

fn lock(child: &Mutex<Child>) -> MutexGuard<'_, Child> {
    child.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Collects QEMU's words, and ends it before the board builds on a block that is lost.
fn listen(complaints: PipeReader, qemu: &Mutex<Child>) -> String {
    let mut said = String::new();
    for line in BufReader::new(complaints).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        if line.contains(CARD_FAILED) {
            let _ = lock(qemu).kill();
        }
        said.extend([&line, "\n"]);
    }
    said
}

/// While it counts instructions, QEMU runs one core at a time, and moves on to the next
/// only when a timer expires; before 8.1 a busy core can keep the next from ever running.
/// This filter, on a network that leads nowhere, is a timer that any board can have.
const TAKE_TURNS: [&str; 4] = [
    "-netdev",
    "hubport,id=turns,hubid=99",
    "-object",
    "filter-buffer,id=turn-timer,netdev=turns,interval=250",
];

fn command(image: &Image, options: &Options, clock: Clock) -> Command {
    let mut qemu = Command::new(QEMU.program);
    qemu.args(image.board.qemu.machine);
    if let Some([option, value]) = image.board.qemu.cores {
        qemu.args([option, &format!("{value}{}", image.cores)]);
    }
    qemu.args(["-nodefaults", "-no-user-config", "-display", "none"])
        .args(["-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"])
        .arg("-no-reboot");
    match clock {
        Clock::Host => &mut qemu,
        Clock::Deterministic => {
            // The date of a clock chip that was never set.
            qemu.args(["-icount", "shift=0,sleep=off", "-rtc", "base=1970-01-01"])
        }
        // At 4 ns an instruction, a host can keep up with a busy board.
        Clock::Paced => qemu.args(["-icount", "shift=2,sleep=off"]),
    };
    if clock != Clock::Host && image.cores > 1 {
        qemu.args(TAKE_TURNS);
    }
    match &options.boot {
        Boot::UImage => qemu.arg("-kernel").arg(&image.uimage),
        Boot::Elf => qemu.arg("-kernel").arg(&image.elf),
        Boot::Other(program) => qemu.arg("-kernel").arg(program),
        Boot::Card(drive) => qemu.arg("-drive").arg(drive),
    };
    qemu.args(&options.qemu_args);
    qemu
}

/// Hands QEMU the workbench's sockets, the cable and any file for RAM, which have no names and so
/// leave no files.
fn connect(qemu: &mut Command, sockets: Sockets, plug: Plug, ram: Option<&Ram>) -> Result<()> {
    let (gdb, qtest) = (sockets.gdb.as_raw_fd(), sockets.qtest.as_raw_fd());
    let mut inherited = plug.descriptors;
    qemu.args(&plug.arguments);
    if let Some(Ram { file, size, .. }) = ram {
        let file = file.try_clone()?;
        let fd = file.as_raw_fd();
        let backend =
            format!("memory-backend-file,id=ram,size={size},mem-path=/dev/fd/{fd},share=on");
        qemu.args(["-object", &backend, "-machine", "memory-backend=ram"]);
        inherited.push(file.into());
    }
    qemu.args(["-accel", "tcg", "-S"])
        .args(["-chardev", &format!("socket,id=gdb,fd={gdb}"), "-gdb", "chardev:gdb"])
        .args(["-chardev", &format!("socket,id=qtest,fd={qtest}"), "-qtest", "chardev:qtest"])
        .args(["-qtest-log", "none"]);
    inherited.extend([sockets.gdb, sockets.qtest]);
    if let Some(qmp) = sockets.qmp {
        let socket = format!("socket,id=plugs,fd={}", qmp.as_raw_fd());
        qemu.args(["-chardev", &socket, "-mon", "chardev=plugs,mode=control"]);
        inherited.push(qmp);
    }
    for backing in &*sockets.backings {
        inherited.push(back(qemu, backing)?);
    }
    raw::hand_down(qemu, inherited, sockets.host_core);
    Ok(())
}

/// Tells QEMU what is behind a USB device, and returns the descriptor that it is to inherit.
fn back(qemu: &mut Command, backing: &Backing) -> Result<OwnedFd> {
    let (Backing::Image { file: ours, .. } | Backing::Line { socket: ours, .. }) = backing;
    let theirs = ours.try_clone()?;
    let fd = theirs.as_raw_fd();
    match backing {
        // QEMU would otherwise wait for the host's disk at each stop of the board.
        Backing::Image { id, .. } => qemu.arg("-blockdev").arg(format!(
            "file,node-name={id},filename=/dev/fd/{fd},locking=off,cache.no-flush=on"
        )),
        Backing::Line { id, .. } => qemu.arg("-chardev").arg(format!("socket,id={id},fd={fd}")),
    };
    Ok(theirs)
}

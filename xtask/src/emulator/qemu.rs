//! The QEMU process.

use super::{Boot, Options};
use crate::build::Image;
use crate::process::Leash;
use crate::setup::QEMU;
use anyhow::{Error, Result, anyhow};
use std::io::{self, PipeReader, PipeWriter, Read};
use std::process::{Child, Command};
use std::thread::{self, JoinHandle};

/// A running emulator, ended when dropped.
pub struct Qemu {
    /// What the board sends on its console.
    pub console: PipeReader,
    keyboard: PipeWriter,
    child: Child,
    /// QEMU's own words, which matter only if it fails.
    complaints: Option<JoinHandle<Vec<u8>>>,
    leash: Option<Leash>,
}

impl Qemu {
    pub fn start(image: &Image, options: &Options) -> Result<Qemu> {
        let (stdin, keyboard) = io::pipe()?;
        let (console, stdout) = io::pipe()?;
        let (mut complaints, stderr) = io::pipe()?;
        let leash = Leash::new()?;
        let child =
            leash.spawn(command(image, options).stdin(stdin).stdout(stdout).stderr(stderr))?;
        let complaints = thread::spawn(move || {
            let mut text = Vec::new();
            let _ = complaints.read_to_end(&mut text);
            text
        });
        Ok(Qemu { console, keyboard, child, complaints: Some(complaints), leash: Some(leash) })
    }

    /// Writes to the board's console. Closing it does not close QEMU's input.
    pub fn keyboard(&self) -> io::Result<PipeWriter> {
        self.keyboard.try_clone()
    }

    /// Says why the console has closed.
    pub fn post_mortem(mut self) -> Error {
        let status = self.child.wait();
        self.leash = None;
        let said = self.complaints.take().and_then(|thread| thread.join().ok());
        let said = String::from_utf8_lossy(&said.unwrap_or_default()).trim_end().to_string();
        match status {
            Ok(status) if status.success() && !said.contains("terminating on signal") => {
                anyhow!("the board reset or powered off before the kernel halted")
            }
            Ok(status) => anyhow!("QEMU ended before the kernel halted ({status})\n{said}"),
            Err(error) => error.into(),
        }
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn command(image: &Image, options: &Options) -> Command {
    let mut qemu = Command::new(QEMU.program);
    qemu.args(["-M", image.board.qemu_machine])
        .args(["-nodefaults", "-no-user-config", "-display", "none", "-nic", "none"])
        .args(["-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"])
        .arg("-no-reboot");
    if options.deterministic {
        qemu.args(["-icount", "shift=0,sleep=off"]);
    }
    qemu.arg("-kernel").arg(match &options.boot {
        Boot::UImage => &image.uimage,
        Boot::Elf => &image.elf,
        Boot::Other(program) => program,
    });
    qemu.args(&options.qemu_args);
    qemu
}

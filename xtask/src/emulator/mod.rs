//! Boots an image in QEMU and is its console.

mod input;
mod poll;
mod protocol;
mod qemu;
mod terminal;

use crate::build::Image;
use anyhow::{Context, Result};
use protocol::{Decoder, Event};
use qemu::Qemu;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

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
    pub qemu_args: Vec<OsString>,
}

/// What the board gets when it reads its console.
#[derive(Clone, Debug)]
pub enum Input {
    /// This process's standard input.
    Inherit,
    /// These bytes, then end of file.
    Bytes(Vec<u8>),
}

impl Default for Input {
    fn default() -> Self {
        Input::Bytes(Vec::new())
    }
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
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The kernel halted with this status.
    Halted(i32),
    TimedOut,
    /// Nobody reads the output any more.
    OutputClosed,
}

/// Boots `image` and copies its console to `output` until the run ends.
pub fn run(image: &Image, options: &Options, output: &mut dyn Write) -> Result<Ending> {
    relay(image, options, Output { writer: output, fd: None })
}

/// Like [`run`] with standard output, but the run also ends when the reader of
/// that goes away, and times out even if the reader is stuck.
pub fn run_on_stdout(image: &Image, options: &Options) -> Result<Ending> {
    let mut unbuffered = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let fd = Some(unbuffered.as_raw_fd());
    relay(image, options, Output { writer: &mut unbuffered, fd })
}

fn relay(image: &Image, options: &Options, mut output: Output) -> Result<Ending> {
    let mut qemu = Qemu::start(image, options)?;
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let console = qemu.console.as_raw_fd();
    if options.stall_output {
        poll::wait_until_full(console, deadline)?;
    }

    let mut decoder = Decoder::new(options.quiet);
    let mut keyboard = Some(qemu.keyboard()?);
    let mut _raw_mode = None;
    let mut received = [0; 4096];
    loop {
        let watched = [(console, libc::POLLIN), (output.fd.unwrap_or(-1), 0)];
        match poll::wait(watched, deadline)? {
            None => return Ok(Ending::TimedOut),
            Some([_, 0]) => {}
            // macOS cannot poll every kind of file.
            Some([_, libc::POLLNVAL]) => {
                output.fd = None;
                continue;
            }
            Some(_) => return Ok(Ending::OutputClosed),
        }
        let count = qemu.console.read(&mut received)?;
        if count == 0 {
            return Err(qemu.post_mortem());
        }

        let (mut text, mut halted) = (Vec::new(), None);
        for &byte in &received[..count] {
            match decoder.push(byte, &mut text)? {
                Some(Event::WantsInput) => {
                    if let Some(keyboard) = keyboard.take() {
                        _raw_mode = input::start(&options.input, keyboard);
                    }
                }
                Some(Event::Halted(status)) => {
                    halted = Some(Ending::Halted(status));
                    break;
                }
                None => {}
            }
        }
        if let Some(ending) = output.write(&text, deadline)?.or(halted) {
            return Ok(ending);
        }
    }
}

struct Output<'a> {
    writer: &'a mut dyn Write,
    /// The descriptor behind `writer`, if it may block or be closed.
    fd: Option<RawFd>,
}

impl Output<'_> {
    /// Returns the ending, if the run ends here.
    fn write(&mut self, text: &[u8], deadline: Option<Instant>) -> Result<Option<Ending>> {
        // A pipe that polls as writable takes this much without blocking.
        for piece in text.chunks(libc::PIPE_BUF) {
            if let Some(fd) = self.fd
                && poll::wait([(fd, libc::POLLOUT)], deadline)?.is_none()
            {
                return Ok(Some(Ending::TimedOut));
            }
            match self.writer.write_all(piece).and_then(|()| self.writer.flush()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                    return Ok(Some(Ending::OutputClosed));
                }
                written => written.context("cannot write the console's output")?,
            }
        }
        Ok(None)
    }
}

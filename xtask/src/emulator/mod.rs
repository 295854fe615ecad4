//! Boots an image in QEMU and is its console.

use crate::build::Image;
use anyhow::{Result, bail};
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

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
pub fn run(_image: &Image, _options: &Options, _output: &mut dyn Write) -> Result<Ending> {
    bail!("running is not written yet")
}

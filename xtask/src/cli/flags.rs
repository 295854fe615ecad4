//! The commands and their flags. The comments are the text of `--help`.

use crate::card::flash;
use crate::config::{self, Overrides, Settings};
use crate::emulator::Forward;
use crate::host::{Project, installed};
use crate::update::Address;
use anyhow::Result;
use clap::{Args, Parser};
use std::path::PathBuf;
use std::time::Duration;

/// Builds, runs and tests Pepita images
#[derive(Parser)]
#[command(name = "pepita", bin_name = installed::command(), version)]
pub enum Command {
    /// Build pepita.elf and uImage
    Build {
        #[command(flatten)]
        flags: BuildArgs,
        /// Show where the bytes go
        #[arg(long)]
        sizes: bool,
    },
    /// Build, then boot the image on the emulated board
    Qemu(QemuArgs),
    /// Build, then write a bootable card or card image
    FlashSd {
        #[command(flatten)]
        card: flash::Options,
        #[command(flatten)]
        build: BuildArgs,
    },
    #[command(name = flash::OPEN_DISK, hide = true)]
    OpenDisk { disk: PathBuf, socket: PathBuf },
    /// Build, send the image to U-Boot over a serial port, and be its console
    Load(LoadArgs),
    /// Build, sign, and send the image to a running board; ends with 0 once the board has confirmed it
    Update(UpdateArgs),
    /// Turn a crash report from a board into functions and source lines
    Decode {
        /// The log that has the report; without it, or with -, standard input
        file: Option<PathBuf>,
        /// The ELF of the image that crashed, instead of the last one built
        #[arg(long, value_name = "FILE")]
        elf: Option<PathBuf>,
    },
    /// Start an application: in a checkout apps/NAME, once installed the project ./NAME
    New {
        name: String,
        /// Write it in C instead of Rust
        #[arg(long)]
        c: bool,
    },
    /// Run every check: formatting, lints, host tests and tests on the emulated board
    Test {
        /// Run only the checks with this in their name
        filter: Option<String>,
        /// Run only the tests on the emulated board, and run them all on this one
        #[arg(long)]
        board: Option<String>,
        /// Run only the tests on the emulated board, and run them all on this many cores
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4))]
        cores: Option<u32>,
        /// Run only the tests that have `#[ignore]`, or the key `ignore`
        #[arg(long, conflicts_with = "include_ignored")]
        ignored: bool,
        /// Run those tests too
        #[arg(long)]
        include_ignored: bool,
    },
    /// Run the benchmarks and print them beside ThreadX and FreeRTOS
    Bench(crate::checks::bench::Flags),
    /// Run other people's tests and programs on the emulated board, linked and as processes
    Conformance {
        /// Run only the tests with this in their name
        filter: Option<String>,
        /// The board to run them on
        #[arg(long)]
        board: Option<String>,
        /// Run the suites of processes on Debian's Linux instead, and record which pass there
        #[arg(long, conflicts_with = "board")]
        on_linux: bool,
    },
}

#[derive(Args)]
pub struct BuildArgs {
    #[command(flatten)]
    overrides: Overrides,
    /// Write the image into DIR instead of target/pepita
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct QemuArgs {
    #[command(flatten)]
    pub build: BuildArgs,
    /// End the run with status 124 after this long, not counting the build
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Count one nanosecond an instruction: runs repeat exactly, sleeps take no time
    #[arg(long)]
    pub deterministic: bool,
    /// Preempt at random points, to shake out races; the same SEED repeats the same run
    #[arg(long, value_name = "SEED")]
    pub shuffle: Option<u32>,
    /// Let the board reset N times, keeping its card, RAM and clock chip, before a reset ends the run
    #[arg(long, value_name = "N", default_value = "0", conflicts_with = "gdb")]
    pub reboots: u32,
    /// Boot from a card image, through the board's SPL and U-Boot
    #[arg(long)]
    pub sd: bool,
    /// Put this card image in the slot; it is made if it is missing, and keeps its files
    #[arg(long, value_name = "IMAGE")]
    pub card: Option<PathBuf>,
    /// Plug in a USB stick with this image; it is made if it is missing, and keeps its files
    #[arg(long, value_name = "IMAGE")]
    pub usb_disk: Option<PathBuf>,
    /// With --sd: use FILE, a u-boot-sunxi-with-spl.bin, instead of building U-Boot
    #[arg(long, value_name = "FILE", requires = "sd")]
    pub u_boot: Option<PathBuf>,
    /// Show only what the applications print, and errors
    #[arg(long)]
    pub quiet: bool,
    /// Lead port HOST of this computer's loopback address to port GUEST of the board; add /udp for UDP
    #[arg(long, value_name = "HOST:GUEST")]
    pub forward: Vec<Forward>,
    /// Let the board reach whatever this computer can
    #[arg(long)]
    pub online: bool,
    /// Save the changes of the pins in FILE, as a Value Change Dump
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Save the monitor's picture in FILE, a PNG, when the run ends; it needs HDMI on
    #[arg(long, value_name = "FILE")]
    pub screenshot: Option<PathBuf>,
    /// Save switches, interrupts, waits and locks in FILE, as Chrome trace JSON, and an SVG beside it
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Wait for GDB on this port of 127.0.0.1: by default 1234, and with 0 any that is free
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "1234")]
    pub gdb: Option<u16>,
    /// Arguments for the first application
    #[arg(last = true)]
    pub args: Option<Vec<String>>,
}

#[derive(Args)]
pub struct LoadArgs {
    /// The serial port of the board's console, such as /dev/ttyUSB0
    pub port: PathBuf,
    #[command(flatten)]
    pub build: BuildArgs,
    /// How long to wait for the board to be switched on
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "30")]
    pub wait: Duration,
    /// Leave the console with status 124 this long after the image starts
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Show only what the applications print, what you must do, and errors
    #[arg(long)]
    pub quiet: bool,
    /// Arguments for the first application
    #[arg(last = true)]
    pub args: Option<Vec<String>>,
}

#[derive(Args)]
pub struct UpdateArgs {
    /// The board's address or name; the port is 3232 unless it is given
    #[arg(value_name = "HOST:PORT", required_unless_present = "save")]
    pub address: Option<Address>,
    #[command(flatten)]
    pub build: BuildArgs,
    /// How long to wait for a board that is booting
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "30")]
    pub wait: Duration,
    /// Where the new image will be, if it changes the board's address
    #[arg(long, value_name = "HOST:PORT")]
    pub then: Option<Address>,
    /// Write the signed update to FILE instead, for an application to fetch
    #[arg(long, value_name = "FILE", conflicts_with_all = ["address", "wait", "then"])]
    pub save: Option<PathBuf>,
}

impl BuildArgs {
    pub fn settings(&self, project: &Project, args: Option<Vec<String>>) -> Result<Settings> {
        config::load(project, &Overrides { args, ..self.overrides.clone() })
    }

    pub fn out_dir(&self, project: &Project) -> PathBuf {
        self.out.clone().unwrap_or_else(|| project.output_dir())
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .filter(|duration| !duration.is_zero())
        .ok_or("expected a number of seconds above 0, such as 10 or 0.5")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timeout_is_a_positive_number() {
        assert_eq!(parse_seconds("0.5"), Ok(Duration::from_millis(500)));
        for bad in ["", "0", "-1", "nan", "inf", "1e99", "5s"] {
            assert!(parse_seconds(bad).is_err(), "{bad}");
        }
    }
}

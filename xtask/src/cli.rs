//! The command line, and the exit status of each command.

use crate::build::{self, ELF_NAME, Image};
use crate::card::{self, Loader};
use crate::config::{self, Overrides, Settings};
use crate::emulator::{self, Boot, Ending, Forward, Input, Network};
use crate::flash;
use crate::observers::Observers;
use crate::progress::{say, step};
use crate::project::Project;
use crate::setup::{self, MKIMAGE, QEMU};
use crate::{files, installed, load};
use anyhow::Result;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, Parser};
use std::env;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

/// Builds, runs and tests Pepita images
#[derive(Parser)]
#[command(name = "pepita", bin_name = installed::command(), version)]
enum Command {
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
    },
    /// Run the benchmarks and print them beside ThreadX and FreeRTOS
    Bench(crate::bench::Flags),
    /// Run the Open POSIX Test Suite on the emulated board
    Conformance {
        /// Run only the tests with this in their name
        filter: Option<String>,
        /// The board to run them on
        #[arg(long)]
        board: Option<String>,
    },
}

#[derive(Args)]
struct BuildArgs {
    /// Names under apps/, or paths to a crate, a .rs file, a .c file or a folder of C files
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    apps: Option<Vec<String>>,
    /// The board to build for: orangepi-pc, raspi2b or virt
    #[arg(long)]
    board: Option<String>,
    /// How many cores run threads
    #[arg(long, value_name = "N")]
    cores: Option<u32>,
    /// Read FILE instead of config.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write the image into DIR instead of target/pepita
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Args)]
struct QemuArgs {
    #[command(flatten)]
    build: BuildArgs,
    /// End the run with status 124 after this long, not counting the build
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Count one nanosecond an instruction: runs repeat exactly, sleeps take no time
    #[arg(long)]
    deterministic: bool,
    /// Preempt at random points, to shake out races; the same SEED repeats the same run
    #[arg(long, value_name = "SEED")]
    shuffle: Option<u32>,
    /// Boot from a card image, through the board's SPL and U-Boot
    #[arg(long)]
    sd: bool,
    /// Put this card image in the slot; it is made if it is missing, and keeps its files
    #[arg(long, value_name = "IMAGE")]
    card: Option<PathBuf>,
    /// With --sd: use FILE, a u-boot-sunxi-with-spl.bin, instead of building U-Boot
    #[arg(long, value_name = "FILE", requires = "sd")]
    u_boot: Option<PathBuf>,
    /// Show only what the applications print, and errors
    #[arg(long)]
    quiet: bool,
    /// Lead port HOST of this computer's loopback address to port GUEST of the board; add /udp for UDP
    #[arg(long, value_name = "HOST:GUEST")]
    forward: Vec<Forward>,
    /// Let the board reach whatever this computer can
    #[arg(long)]
    online: bool,
    /// Save the changes of the pins in FILE, as a Value Change Dump
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Save switches, interrupts, waits and locks in FILE, as Chrome trace JSON, and an SVG beside it
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Wait for GDB on this port of 127.0.0.1: by default 1234, and with 0 any that is free
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "1234")]
    gdb: Option<u16>,
    /// Arguments for the first application
    #[arg(last = true)]
    args: Option<Vec<String>>,
}

#[derive(Args)]
struct LoadArgs {
    /// The serial port of the board's console, such as /dev/ttyUSB0
    port: PathBuf,
    #[command(flatten)]
    build: BuildArgs,
    /// How long to wait for the board to be switched on
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, default_value = "30")]
    wait: Duration,
    /// Leave the console with status 124 this long after the image starts
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Show only what the applications print, what you must do, and errors
    #[arg(long)]
    quiet: bool,
    /// Arguments for the first application
    #[arg(last = true)]
    args: Option<Vec<String>>,
}

// Exit statuses of `qemu` and `load` that are not the image's, as `timeout` and shells use them.
const TIMED_OUT: u8 = 124;
const TOOL_FAILED: u8 = 125;
const KILLED: u8 = 128 + libc::SIGKILL as u8;
const OUTPUT_CLOSED: u8 = 128 + libc::SIGPIPE as u8;

/// Runs the command that this process was given.
pub fn main() -> ExitCode {
    // Under `qemu` and `load`, the usual 1 and 2 would pass for an application's status.
    let runs_image = arguments().get(1).is_some_and(|name| name == "qemu" || name == "load");
    let failure = |usual| ExitCode::from(if runs_image { TOOL_FAILED } else { usual });
    let command = match Command::try_parse_from(arguments()) {
        Ok(command) => command,
        Err(mut usage) => {
            suggest_apps_flag(&mut usage);
            let _ = usage.print();
            return if usage.use_stderr() { failure(2) } else { ExitCode::SUCCESS };
        }
    };
    run(command).unwrap_or_else(|error| {
        say(format!("error: {error:#}").trim_end());
        failure(1)
    })
}

/// The command line, less the subcommand's own name, which cargo puts first.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = env::args_os().collect();
    if installed::is_installed() && arguments.get(1).is_some_and(|name| name == "pepita") {
        arguments.remove(1);
    }
    arguments
}

/// Answers `qemu hello` and `build --apps a b`, where a name stands by itself.
fn suggest_apps_flag(usage: &mut clap::Error) {
    let takes_apps = arguments().get(1).is_some_and(|name| name == "build" || name == "qemu");
    if takes_apps
        && usage.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(word)) = usage.get(ContextKind::InvalidArg)
        && !word.starts_with('-')
    {
        let tip = format!("for an application, write `--apps {word}`; for several, `--apps A,B`");
        usage.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
}

fn run(command: Command) -> Result<ExitCode> {
    if let Command::New { name, c } = &command
        && installed::is_installed()
    {
        return installed::new::run(Path::new(name), *c);
    }
    // This runs as root, and so must not look for a project or unpack one.
    if let Command::OpenDisk { disk, socket } = &command {
        return flash::open_for_user(disk, socket).map(|()| ExitCode::SUCCESS);
    }
    let project = Project::find()?;
    match command {
        Command::Build { flags, sizes } => build(&project, &flags, sizes),
        Command::Qemu(flags) => qemu(&project, flags),
        Command::FlashSd { card, build } => flash_sd(&project, &card, &build),
        Command::OpenDisk { .. } => unreachable!(),
        Command::Load(flags) => load(&project, flags),
        Command::Decode { file, elf } => decode(&project, file, elf),
        Command::New { name, c } => crate::new::run(&project, &name, c),
        Command::Test { filter, board, cores } => {
            crate::testing::run(&project, filter.as_deref(), board.as_deref(), cores)
        }
        Command::Bench(flags) => crate::bench::run(&project, &flags),
        Command::Conformance { filter, board } => {
            crate::conformance::run(&project, filter.as_deref(), board.as_deref())
        }
    }
}

impl BuildArgs {
    fn settings(&self, project: &Project, args: Option<Vec<String>>) -> Result<Settings> {
        let overrides = Overrides {
            config: self.config.clone(),
            apps: self.apps.clone(),
            board: self.board.clone(),
            cores: self.cores,
            args,
        };
        config::load(project, &overrides)
    }

    fn out_dir(&self, project: &Project) -> PathBuf {
        self.out.clone().unwrap_or_else(|| project.output_dir())
    }
}

fn build(project: &Project, flags: &BuildArgs, sizes: bool) -> Result<ExitCode> {
    let settings = flags.settings(project, None)?;
    setup::tools(project, &[&MKIMAGE])?;
    let out = flags.out_dir(project);
    let image = build_aloud(project, &settings, &out, false)?;
    let here = env::current_dir().unwrap_or_default();
    let out = out.strip_prefix(here).unwrap_or(&out);
    for (name, bytes) in image.files()? {
        let size = bytes.len();
        // The image is there whether or not anyone reads this.
        let _ = writeln!(io::stdout(), "{size:>9} bytes  {}", out.join(name).display());
    }
    if sizes {
        let report = build::report_sizes(&crate::files::read(&image.elf)?)?;
        let _ = io::stdout().write_all(report.as_bytes());
    }
    Ok(ExitCode::SUCCESS)
}

fn qemu(project: &Project, flags: QemuArgs) -> Result<ExitCode> {
    let mut settings = flags.build.settings(project, flags.args)?;
    settings.kernel.shuffle = flags.shuffle;
    if flags.sd {
        settings.board.u_boot("--sd")?;
    }
    settings.kernel.trace = flags.trace.is_some();
    let observers = Observers::claim(flags.trace.as_deref(), flags.gdb)?;
    let loader = flags.u_boot.map(|file| Loader::given(settings.board, &file)).transpose()?;
    let (forwards, online) = (flags.forward, flags.online);
    let network = Network { forwards, online, settings: settings.net.clone() };
    network.check()?;
    if let Some(path) = &flags.card {
        card::slot::check(settings.board, path)?;
    }
    setup::tools(project, &[&QEMU, &MKIMAGE])?;
    let image = build_aloud(project, &settings, &flags.build.out_dir(project), flags.quiet)?;
    let (boot, inserted) = match (flags.sd, &flags.card) {
        (true, Some(path)) => {
            let to_boot = card::to_boot(project, &image, loader)?;
            (Boot::Card(card::slot::bootable(path, &to_boot)?), None)
        }
        (true, None) => (Boot::Card(card::beside(project, &image, loader)?), None),
        (false, card) => (Boot::UImage, card.as_deref().map(card::slot::insert).transpose()?),
    };
    if !network.forwards.is_empty() && !emulator::uses_network(&files::read(&image.elf)?) {
        anyhow::bail!("--forward has nowhere to lead: no application uses the network");
    }
    network.directions().filter(|_| !flags.quiet).for_each(say);
    let elf = flags.build.out_dir(project).join(ELF_NAME);
    let observers = observers.attach(project, &settings, &elf, &image)?;
    let mut workbench = settings.workbench;
    workbench.vcd = flags.vcd.or(workbench.vcd);
    let options = emulator::Options {
        workbench,
        network,
        boot,
        timeout: flags.timeout,
        deterministic: flags.deterministic || flags.shuffle.is_some(),
        quiet: flags.quiet,
        input: Input::Inherit,
        gdb: observers.gdb.clone(),
        ram: observers.ram(),
        qemu_args: inserted.iter().flat_map(|card| card.qemu_args.clone()).collect(),
        ..Default::default()
    };
    if !flags.quiet && io::stdin().is_terminal() {
        say(format_args!("Booting {} in QEMU (Ctrl-C ends the run)", image.board.name));
    }
    let run = || {
        let ending = emulator::run(&image, &options, &mut emulator::Standard::new()?);
        let status = ending.as_ref().map_or(TOOL_FAILED, |&ending| exit_status(ending));
        let finished = emulator::unhurried(|| observers.finish(status, flags.quiet));
        ending.and_then(|ending| finished.map(|()| ending))
    };
    let ending = emulator::defer_signals(run)?;
    if let (Ending::TimedOut, Some(timeout)) = (ending, flags.timeout) {
        say(format_args!("Timed out after {} s", timeout.as_secs_f64()));
    }
    Ok(exit_status(ending).into())
}

fn load(project: &Project, flags: LoadArgs) -> Result<ExitCode> {
    let settings = flags.build.settings(project, flags.args)?;
    settings.board.u_boot("load")?;
    // A wrong port is reported before the build, and the right one is held during it.
    let mut port = load::Port::open(&flags.port)?;
    setup::tools(project, &[&MKIMAGE])?;
    let image = build_aloud(project, &settings, &flags.build.out_dir(project), flags.quiet)?;
    let LoadArgs { wait, timeout, quiet, .. } = flags;
    let options =
        load::Options { wait, timeout, quiet, input: Input::Inherit, elf: image.elf.clone() };
    let (uimage, mut screen) = (files::read(&image.uimage)?, emulator::Standard::new()?);
    let ending = load::run(&mut port, image.board, &uimage, &options, &mut screen)?;
    if let (Ending::TimedOut, Some(timeout)) = (ending, timeout) {
        say(format_args!("Timed out after {} s; the image still runs", timeout.as_secs_f64()));
    }
    Ok(exit_status(ending).into())
}

fn flash_sd(project: &Project, card: &flash::Options, flags: &BuildArgs) -> Result<ExitCode> {
    let settings = flags.settings(project, None)?;
    flash::run(project, settings.board, card, || {
        setup::tools(project, &[&MKIMAGE])?;
        build_aloud(project, &settings, &flags.out_dir(project), false)
    })?;
    Ok(ExitCode::SUCCESS)
}

fn decode(project: &Project, file: Option<PathBuf>, elf: Option<PathBuf>) -> Result<ExitCode> {
    let mut log = Vec::new();
    if let Some(file) = file.filter(|file| file.as_os_str() != "-") {
        log = files::read(&file)?;
    } else {
        if io::stdin().is_terminal() {
            say("Paste the report, then press Enter and Ctrl-D");
        }
        io::stdin().read_to_end(&mut log)?;
    }
    let elf = elf.unwrap_or_else(|| project.output_dir().join(ELF_NAME));
    let elf = if elf.is_dir() { elf.join(ELF_NAME) } else { elf };
    let text = crate::crash::decode(&log, &elf)?;
    // A reader such as `head` may have seen enough.
    let _ = io::stdout().write_all(text.as_bytes());
    Ok(ExitCode::SUCCESS)
}

/// Builds with progress and the compiler's warnings shown, unless `quiet`.
fn build_aloud(project: &Project, settings: &Settings, out: &Path, quiet: bool) -> Result<Image> {
    // First, because set-up shows progress of its own.
    setup::toolchain(project)?;
    if settings.apps.iter().any(|app| app.source.is_c()) {
        setup::gcc(project)?;
    }
    let build = || build::build(project, settings, Some(out));
    if quiet {
        return build();
    }
    let names: Vec<_> = settings.apps.iter().map(|app| &*app.name).collect();
    let image = step(&format!("Building {} for {}", names.join(", "), settings.board.name), build)?;
    if !image.warnings.is_empty() {
        say(image.warnings.trim_end());
    }
    Ok(image)
}

fn exit_status(ending: Ending) -> u8 {
    match ending {
        Ending::Halted(0) | Ending::Satisfied => 0,
        Ending::Reset => emulator::RESET_STATUS,
        // Only eight bits fit, and a failure such as 256 must stay a failure.
        Ending::Halted(status) => (status as u8).max(1),
        Ending::TimedOut => TIMED_OUT,
        Ending::Killed => KILLED,
        Ending::OutputClosed => OUTPUT_CLOSED,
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
    fn no_failure_becomes_success() {
        let statuses = [0, 1, 101, 255, 256, 258, -1, i32::MIN];
        let exits = statuses.map(|status| exit_status(Ending::Halted(status)));
        assert_eq!(exits, [0, 1, 101, 255, 1, 2, 255, 1]);
    }

    #[test]
    fn a_timeout_is_a_positive_number() {
        assert_eq!(parse_seconds("0.5"), Ok(Duration::from_millis(500)));
        for bad in ["", "0", "-1", "nan", "inf", "1e99", "5s"] {
            assert!(parse_seconds(bad).is_err(), "{bad}");
        }
    }
}

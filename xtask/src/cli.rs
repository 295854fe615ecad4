//! The command line, and the exit status of each command.

use crate::build::{self, Image};
use crate::config::{self, Overrides};
use crate::emulator::{self, Ending, Input};
use crate::project::Project;
use anyhow::Result;
use clap::{Args, Parser};
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

/// Builds, runs and tests Pepita images
#[derive(Parser)]
#[command(bin_name = "cargo xtask", version)]
enum Command {
    /// Build pepita.elf and uImage
    Build(BuildArgs),
    /// Build, then boot the image on the emulated board
    Qemu(QemuArgs),
    /// Start an application in apps/NAME
    New { name: String },
    /// Run every check: formatting, lints, host tests and tests on the emulated board
    Test {
        /// Run only the checks with this in their name
        filter: Option<String>,
    },
    /// Run the benchmarks and print them beside ThreadX and FreeRTOS
    Bench,
}

#[derive(Args)]
struct BuildArgs {
    /// Names under apps/, or paths to a crate or a .rs file
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    apps: Option<Vec<String>>,
    /// The board to build for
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
    /// Show only what the applications print, and errors
    #[arg(long)]
    quiet: bool,
    /// Arguments for the first application
    #[arg(last = true)]
    args: Option<Vec<String>>,
}

/// Runs the command that this process was given.
pub fn main() -> ExitCode {
    let command = Command::parse();
    let result = Project::find().and_then(|project| match command {
        Command::Build(args) => build_image(&project, args, None).map(|_| ExitCode::SUCCESS),
        Command::Qemu(args) => qemu(&project, args),
        Command::New { name } => crate::new::run(&project, &name),
        Command::Test { filter } => crate::testing::run(&project, filter.as_deref()),
        Command::Bench => crate::bench::run(&project),
    });
    result.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::FAILURE
    })
}

fn build_image(project: &Project, flags: BuildArgs, args: Option<Vec<String>>) -> Result<Image> {
    let overrides = Overrides {
        config: flags.config,
        apps: flags.apps,
        board: flags.board,
        cores: flags.cores,
        args,
    };
    let settings = config::load(project, &overrides)?;
    let out = flags.out.unwrap_or_else(|| project.output_dir());
    build::build(project, &settings, Some(&out))
}

fn qemu(project: &Project, flags: QemuArgs) -> Result<ExitCode> {
    let image = build_image(project, flags.build, flags.args)?;
    let options = emulator::Options {
        timeout: flags.timeout,
        deterministic: flags.deterministic,
        quiet: flags.quiet,
        input: Input::Inherit,
        ..Default::default()
    };
    Ok(match emulator::run(&image, &options, &mut io::stdout())? {
        Ending::Halted(0) => ExitCode::SUCCESS,
        _ => ExitCode::FAILURE,
    })
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .filter(|duration| !duration.is_zero())
        .ok_or("expected a number of seconds above 0, such as 10 or 0.5")
}

//! The command line, and the exit status of each command.

mod commands;
mod flags;
mod new;
mod observers;
mod screen;
mod standalone;

use crate::card::flash;
use crate::checks::testing::{self, Ignored};
use crate::checks::{bench, conformance};
use crate::console::Ending;
use crate::emulator;
use crate::host::signal::Signal;
use crate::host::{Project, files, installed, say};
use anyhow::Result;
use clap::Parser;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use commands::{build, decode, flash_sd, load, qemu, update};
use flags::Command;
use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

// Exit statuses of `qemu` and `load` that are not the image's, as `timeout` and shells use them.
const TIMED_OUT: u8 = 124;
const TOOL_FAILED: u8 = 125;
const KILLED: u8 = 128 + Signal::KILL.as_raw() as u8;
const OUTPUT_CLOSED: u8 = 128 + Signal::PIPE.as_raw() as u8;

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
        failure(if error.is::<files::InUse>() { TOOL_FAILED } else { 1 })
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
        return new::project(Path::new(name), *c);
    }
    // This runs as root, and so must not look for a project or unpack one.
    if let Command::OpenDisk { disk, socket } = &command {
        return flash::open_for_user(disk, socket).map(|()| ExitCode::SUCCESS);
    }
    let project =
        if installed::is_installed() { standalone::find_project() } else { Project::find() }?;
    match command {
        Command::Build { flags, sizes } => build(&project, &flags, sizes),
        Command::Qemu(flags) => qemu(&project, flags),
        Command::FlashSd { card, build } => flash_sd(&project, &card, &build),
        Command::OpenDisk { .. } => unreachable!(),
        Command::Load(flags) => load(&project, flags),
        Command::Update(flags) => update(&project, flags),
        Command::Decode { file, elf } => decode(&project, file, elf),
        Command::New { name, c } => new::application(&project, &name, c),
        Command::Test { filter, board, cores, ignored, include_ignored } => {
            let ignored = match (ignored, include_ignored) {
                (true, _) => Ignored::Only,
                (_, true) => Ignored::Include,
                _ => Ignored::Skip,
            };
            testing::run(&project, filter.as_deref(), board.as_deref(), cores, ignored)
        }
        Command::Bench(flags) => bench::run(&project, &flags),
        Command::Conformance { filter, on_linux: true, .. } => {
            conformance::suites::measure(&project, &filter.unwrap_or_default())?;
            Ok(ExitCode::SUCCESS)
        }
        Command::Conformance { filter, board, .. } => {
            conformance::run(&project, filter.as_deref(), board.as_deref())
        }
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_failure_becomes_success() {
        let statuses = [0, 1, 101, 255, 256, 258, -1, i32::MIN];
        let exits = statuses.map(|status| exit_status(Ending::Halted(status)));
        assert_eq!(exits, [0, 1, 101, 255, 1, 2, 255, 1]);
    }
}

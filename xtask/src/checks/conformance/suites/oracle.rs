//! Finds which tests of a suite pass on Debian's Linux, on the same emulated board.

use super::log::Log;
use super::overlay::{DRIVER, Overlay};
use super::{ALL, Suite, group_of, record};
use crate::checks::debian_linux::DebianLinux;
use crate::host::process::Leash;
use crate::host::progress::doing;
use crate::host::{Project, files, say, step};
use crate::root::Recipe;
use anyhow::{Context, Result, ensure};
use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::process::Stdio;

/// From the top of the checkout.
const SUITES: &str = "xtask/src/checks/conformance/suites";

/// Runs the groups that `filter` names, and records what passes. It is empty, or a suite's name
/// and perhaps the start of a group's.
pub fn measure(project: &Project, filter: &str) -> Result<()> {
    ensure!(project.is_checkout(), "`--on-linux` changes Pepita's source, so it needs a checkout");
    let (name, start) = filter.split_once('/').unwrap_or((filter, ""));
    let suites: Vec<_> = ALL.iter().filter(|it| name.is_empty() || it.name == name).collect();
    let names = Vec::from_iter(ALL.iter().map(|suite| suite.name)).join(", ");
    ensure!(!suites.is_empty(), "there is no suite `{name}`\n  = help: the suites are {names}");
    suites.into_iter().try_for_each(|suite| measure_suite(project, suite, start))
}

fn measure_suite(project: &Project, suite: &Suite, start: &str) -> Result<()> {
    let is_wanted = |group: &str| format!("{group}/").starts_with(start);
    let overlay = Overlay::new(project, suite)?;
    let mut groups = (suite.lay_out)(project, &overlay, &is_wanted)?;
    groups.retain(|group| is_wanted(group));
    ensure!(!groups.is_empty(), "no group of {}'s tests starts with `{start}`", suite.name);
    let kernel = DebianLinux::fetch(project)?;
    let what = format!("Running {}'s tests on {}", suite.name, kernel.name());
    let log = step(&what, || boot(project, suite, &overlay, &kernel, &groups))?;

    // What a long run has finished is kept, even if it did not reach its end.
    let finished = &log.groups[..log.groups.len().saturating_sub(usize::from(!log.is_complete))];
    let is_finished = |name: &str| finished.iter().any(|group| group == group_of(name));
    let path = format!("{SUITES}/{}/passes-on-linux.txt", suite.name.replace('-', "_"));
    let before = String::from_utf8(files::read(&project.root.join(&path))?)?;
    let mut passes = BTreeSet::from_iter(record::parse(&before));
    passes.retain(|name| !is_finished(name));
    for (name, outcome) in log.results.iter().filter(|(name, _)| is_finished(name)) {
        match outcome {
            Ok(()) => drop(passes.insert(name.clone())),
            Err(failure) => say(format_args!("{:<8}{name}", failure.verdict)),
        }
    }
    files::update(&project.root.join(&path), record::write(&passes))?;
    ensure!(log.is_complete, "Linux did not finish the tests:\n{}", log.last_words());
    let passed = log.results.values().filter(|outcome| outcome.is_ok()).count();
    say(format_args!("{passed} of {} pass on Linux; see {path}", log.results.len()));
    Ok(())
}

fn boot(
    project: &Project,
    suite: &Suite,
    overlay: &Overlay,
    kernel: &DebianLinux,
    groups: &[String],
) -> Result<Log> {
    let packages = suite.packages.iter().copied().map(String::from).collect();
    let recipe = Recipe { packages, overlay: Some(overlay.dir.clone()), ..Recipe::default() };
    let command = format!("{DRIVER} {}", groups.join(" "));
    let arguments = format!("nr_cpus={}", suite.cores);
    let mut qemu = kernel.emulator(project, &recipe, &command, &arguments, &overlay.scratch)?;
    qemu.args(suite.clocks[1].qemu_args());
    let leash = Leash::new()?;
    let mut child = leash.spawn(qemu.stdin(Stdio::null()).stdout(Stdio::piped()))?;
    let mut console = child.stdout.take().context("no pipe")?;

    let mut transcript = overlay.transcript("linux")?;
    let (mut log, mut received) = (Log::new(suite.name), [0; 4096]);
    while !log.is_complete && log.ticks < suite.most_ticks[1] {
        let count @ 1.. = console.read(&mut received)? else { break };
        transcript.write_all(&received[..count])?;
        log.add(&received[..count]);
        let group = log.groups.last().map_or("booting", String::as_str);
        doing(format!("{group} ({} of {})", log.groups.len(), groups.len()));
    }
    child.kill().and_then(|()| child.wait())?;
    Ok(log)
}

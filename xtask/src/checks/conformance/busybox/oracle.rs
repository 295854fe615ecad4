//! Finds which of busybox's tests pass on Debian's Linux, on the same emulated board.

use super::log::Log;
use super::suite::{DRIVER, Suite};
use super::{RECORD, group_of, names};
use crate::host::process::Leash;
use crate::host::progress::doing;
use crate::host::{Project, files, say, step};
use crate::root::{self, Debian, Recipe};
use crate::setup::{self, QEMU};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Linux runs by the host's clock, and the slowest test takes minutes.
const MOST_TICKS: u32 = 360;

const HEADING: &str = "# The tests of busybox that pass on Debian's Linux on the emulated Orange Pi PC.\n\
                       # `cargo xtask conformance --on-linux` writes this file.\n";

/// Runs the groups with `filter` in their name, and records what passes.
pub fn measure(project: &Project, filter: &str) -> Result<()> {
    ensure!(project.is_checkout(), "`--on-linux` changes Pepita's source, so it needs a checkout");
    let suite = Suite::new(project)?;
    let mut groups = suite.groups();
    groups.retain(|group| format!("busybox/{group}/").contains(filter));
    ensure!(!groups.is_empty(), "no group of busybox's tests has `{filter}` in its name");
    let kernel = Debian::new(project).alone("linux-image-armmp")?;
    let what = format!("Running busybox's tests on {}", kernel.name);
    let log = step(&what, || boot(project, &suite, &kernel.folder, &groups))?;

    let mut passes: BTreeSet<_> = names().into_iter().collect();
    passes.retain(|name| !groups.iter().any(|group| group == group_of(name)));
    for (name, outcome) in &log.results {
        match outcome {
            Ok(()) => drop(passes.insert(name)),
            Err(failure) => say(format_args!("{:<8}{name}", failure.verdict)),
        }
    }
    let passed = log.results.values().filter(|outcome| outcome.is_ok()).count();
    say(format_args!("{passed} of {} pass on Linux; see {RECORD}", log.results.len()));
    let lines: String = passes.iter().map(|name| format!("{name}\n")).collect();
    files::update(&project.root.join(RECORD), format!("{HEADING}{lines}")).map(drop)
}

fn boot(project: &Project, suite: &Suite, kernel: &Path, groups: &[String]) -> Result<Log> {
    suite.add_script("/init", include_str!("init.sh"))?;
    files::update(&suite.overlay.join("command"), format!("{DRIVER} {}", groups.join(" ")))?;
    let recipe = Recipe { overlay: Some(suite.overlay.clone()), ..Recipe::default() };
    let archive = suite.scratch.dir.join("initramfs");
    files::update(&archive, root::build(project, &recipe)?.initramfs()?)?;

    setup::tools(project, &[&QEMU])?;
    let tree = starting_with(&kernel.join("usr/lib"), "linux-image")?;
    let mut qemu = Command::new(QEMU.program);
    qemu.args([
        "-M",
        "orangepi-pc",
        "-nic",
        "none",
        "-monitor",
        "none",
        "-display",
        "none",
        "-serial",
        "stdio",
    ]);
    qemu.args(["-no-reboot", "-append", "console=ttyS0 quiet panic=-1 nosmp"]);
    qemu.arg("-kernel").arg(starting_with(&kernel.join("boot"), "vmlinuz")?);
    qemu.arg("-dtb").arg(tree.join("sun8i-h3-orangepi-pc.dtb")).arg("-initrd").arg(archive);
    let leash = Leash::new()?;
    let mut child = leash.spawn(qemu.stdin(Stdio::null()).stdout(Stdio::piped()))?;
    let mut console = child.stdout.take().context("no pipe")?;

    let (mut log, mut received) = (Log::default(), [0; 4096]);
    while !log.is_complete && log.ticks < MOST_TICKS {
        let count @ 1.. = console.read(&mut received)? else { break };
        log.add(&received[..count]);
        let group = log.groups.last().map_or("booting", String::as_str);
        doing(format!("{group} ({} of {})", log.groups.len(), groups.len()));
    }
    child.kill().and_then(|()| child.wait())?;
    ensure!(log.is_complete, "Linux did not finish the tests:\n{}", log.last_words());
    Ok(log)
}

/// The rest of the name is the kernel's version.
fn starting_with(folder: &Path, start: &str) -> Result<PathBuf> {
    let has_start =
        |path: &PathBuf| path.file_name().is_some_and(|it| it.to_string_lossy().starts_with(start));
    let found = files::entries(folder).into_iter().find(has_start);
    found.with_context(|| format!("Debian's kernel has no {}/{start}*", folder.display()))
}

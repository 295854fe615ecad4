//! Whole programs beside Debian's Linux: its figures, how to measure them again, and the ratios.

use super::figures::{Figures, HOW_TO_RECORD};
use crate::build;
use crate::checks::debian_linux::DebianLinux;
use crate::checks::testing;
use crate::host::process::Leash;
use crate::host::progress::doing;
use crate::host::{Project, Scratch, files, say, step};
use crate::root::{Program, Recipe};
use anyhow::{Context, Result, ensure};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

/// Both from the top of the checkout.
const SOURCE: &str = "kernel/benches/linux/whole_programs.c";
const KEPT_IN: &str = "xtask/src/checks/bench/on-linux.txt";
const ON_LINUX: &str = include_str!("on-linux.txt");

/// One core, as on Pepita, and no work against speculation, which this processor does not need.
const ARGUMENTS: &str = "nosmp mitigations=off";
/// It waits until the work that the kernel puts off at boot is done.
const DRIVER: &str = "sleep 60; whole_programs; echo ended with $?";

pub struct Row {
    pub name: String,
    pub ours: f64,
    pub linux: f64,
}

impl Row {
    pub fn ratio(&self) -> f64 {
        self.ours / self.linux
    }
}

/// Those that `figures` have.
pub fn rows(figures: &Figures) -> Vec<Row> {
    let linux = Figures::printed(ON_LINUX).unwrap_or_default().0.into_iter();
    let rows = linux.filter_map(|it| {
        Some(Row { ours: figures.get(&it.name)?.value, linux: it.value, name: it.name })
    });
    rows.collect()
}

pub fn check(figures: &Figures) -> Result<()> {
    rows(figures).iter().try_for_each(|Row { name, ours, linux }| {
        ensure!(ours <= linux, "`{name}` takes {ours} instructions, and on Linux {linux}");
        Ok(())
    })
}

pub fn for_terminal(figures: &Figures) -> String {
    let line =
        |row: &Row| format!("{} takes {:.2} of Linux's instructions\n", row.name, row.ratio());
    rows(figures).iter().map(line).collect()
}

pub fn for_manual(figures: &Figures) -> String {
    let mut text =
        "| millions of instructions | Pepita | Linux | ratio |\n|---|--:|--:|--:|\n".to_owned();
    for row in rows(figures) {
        let [ours, linux] = [row.ours, row.linux].map(|count| count / 1e6);
        text += &format!("| {} | {ours:.1} | {linux:.1} | {:.2} |\n", row.name, row.ratio());
    }
    text
}

/// Runs the same program, over the same packages, and keeps what it prints.
pub fn measure_on_linux(project: &Project) -> Result<()> {
    ensure!(project.is_checkout(), "`--on-linux` changes Pepita's source, so it needs a checkout");
    let kernel = DebianLinux::fetch(project)?;
    let what = format!("Running whole programs on {}", kernel.name());
    let console = step(&what, || boot(project, &kernel))?;
    ensure!(console.ends_with("ended with 0\n"), "the programs failed on Linux:\n{console}");
    let mut kept = format!("# `cargo xtask bench --on-linux` wrote this, on {}.\n", kernel.name());
    for figure in Figures::printed(&console)?.0 {
        kept += &format!("bench {} {}\n", figure.name, figure.value);
    }
    files::update(&project.root.join(KEPT_IN), kept)?;
    say(format_args!("See {KEPT_IN}; `{HOW_TO_RECORD}` brings the manual up to date"));
    Ok(())
}

fn boot(project: &Project, kernel: &DebianLinux) -> Result<String> {
    let (source, scratch) =
        (project.root.join(SOURCE), Scratch::new(&project.output_dir().join("runs"))?);
    let settings = &testing::runs_of_file(project, SOURCE, &source)?[0].settings;
    let (file, overlay) = (scratch.dir.join("program"), scratch.dir.join("root"));
    build::build_linux_c(project, settings.board, &source, &file)?;
    files::update(&overlay.join("drive"), DRIVER)?;
    let recipe = Recipe {
        packages: settings.linux.packages.clone(),
        overlay: Some(overlay),
        programs: vec![Program { name: "whole_programs".into(), file }],
        lock: None,
    };
    let mut qemu = kernel.emulator(project, &recipe, "sh /drive", ARGUMENTS, &scratch)?;
    qemu.args(["-icount", "shift=0,sleep=off", "-rtc", "base=2025-01-01,clock=vm"]);
    doing("booting it, and running them");
    let leash = Leash::new()?;
    let mut child = leash.spawn(qemu.stdin(Stdio::null()).stdout(Stdio::piped()))?;
    let mut console = String::new();
    for line in BufReader::new(child.stdout.take().context("no pipe")?).lines() {
        let line = line?;
        console.extend([&line, "\n"]);
        if line.starts_with("ended with ") {
            break;
        }
    }
    child.kill().and_then(|()| child.wait())?;
    Ok(console)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_program_is_recorded_and_fails_if_it_is_slower_than_on_linux() {
        assert_eq!(rows(&Figures::recorded(&Project::find().unwrap()).unwrap()).len(), 3);
        let mut figures = Figures::printed(ON_LINUX).unwrap();
        assert!(check(&figures).is_ok() && for_manual(&figures).ends_with(" | 1.00 |\n"));
        figures.0[2].value += 1.0;
        assert!(check(&figures).is_err());
    }
}

//! The checks that only run a tool: rustfmt, shellcheck, ruff, mypy and the host's tests.

use super::Plan;
use super::needs::Need;
use super::report::Stopwatch;
use super::sources::{files_under, programs_in, stem};
use crate::host::process;
use crate::host::project::Project;
use crate::setup;
use anyhow::{Result, ensure};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

pub const TOOL: &str = "cargo-pepita";
pub const KERNEL: &str = "pepita";
const TOOL_TESTS: &str = "host/xtask";

/// The lane of the jobs that compile for the host, and so take turns at cargo's lock.
pub const CARGO: &str = "cargo";

/// The files of `xtask/tests` that take longest, which start first.
const LONGEST: [&str; 9] =
    ["install", "network", "delivery", "trace", "card", "load", "build", "random", "boards"];
/// They are a third of the whole, and often wait on the real clock.
const TOOL_TESTS_AT_ONCE: usize = 3;

pub fn plan(plan: &mut Plan) {
    let project = plan.project;
    if plan.wants(TOOL_TESTS) {
        // This needs no set-up. Each check reports its own errors.
        plan.add_job(CARGO, Need::Nothing, move |_| {
            drop(process::run(cargo(project, "test").args(["--no-run", "--package", TOOL])));
        });
    }
    let kernel = |project: &Project, watch: &mut _| host_tests(project, KERNEL, "--lib", watch);
    plan.add_check_in(CARGO, "host/kernel", Need::KernelTests, kernel);
    plan.add_check("rustfmt", Need::Rustfmt, |project, _| rustfmt(project));
    plan.add_check("shellcheck", Need::Shellcheck, |project, _| shellcheck(project));
    plan.add_check("ruff", Need::PythonCheckers, |project, _| ruff(project));
    plan.add_check("mypy", Need::PythonCheckers, |project, _| mypy(project));

    let mut files = programs_in(&project.root.join("xtask/tests"));
    files.retain(|file| !has_only_longer_runs(file));
    let mut names: Vec<_> = files.iter().map(|file| stem(file)).chain(["unit".into()]).collect();
    names.sort_by_key(|name| LONGEST.iter().position(|it| it == name).unwrap_or(LONGEST.len()));
    for (index, name) in names.iter().enumerate() {
        let lane = format!("{TOOL_TESTS} {}", index % TOOL_TESTS_AT_ONCE);
        let part = if name == "unit" { "--lib".into() } else { format!("--test={name}") };
        let check = move |project: &Project, watch: &mut _| host_tests(project, TOOL, &part, watch);
        plan.add_check_in(&lane, &format!("{TOOL_TESTS}/{name}"), Need::ToolTests, check);
    }
}

/// Whether it has tests, and all are ignored. One that cannot be read is left for cargo to report.
fn has_only_longer_runs(file: &Path) -> bool {
    let text = fs::read_to_string(file).unwrap_or_default();
    let [tests, ignored] = ["#[test]", "#[ignore"].map(|mark| text.matches(mark).count());
    tests > 0 && tests == ignored
}

/// `cargo SUBCOMMAND` for the host, in the workspace.
pub fn cargo(project: &Project, subcommand: &str) -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo
        .args([subcommand, "--locked"])
        .env("CARGO_TARGET_DIR", &project.target_dir)
        .current_dir(&project.root);
    cargo
}

/// `cargo fmt` would miss the applications, board tests and benchmarks.
fn rustfmt(project: &Project) -> Result<()> {
    let folders = ["kernel", "xtask", "apps"].map(|name| project.root.join(name));
    let mut rustfmt = Command::new("rustfmt");
    rustfmt.args(["--check", "--edition=2024", "--color=never"]);
    rustfmt.args(folders.iter().flat_map(|dir| files_under(dir, "rs")));
    process::run(&mut rustfmt).map(drop).map_err(|error| {
        anyhow::anyhow!("{error:#}\nhelp: run `rustfmt --edition 2024 FILE` on each of these files")
    })
}

fn shellcheck(project: &Project) -> Result<()> {
    let folders = ["scripts", "kernel", "xtask", "apps"].map(|name| project.root.join(name));
    let mut shellcheck = Command::new(setup::SHELLCHECK.program);
    shellcheck.current_dir(&project.root).arg(".ci/run");
    shellcheck.args(folders.iter().flat_map(|dir| files_under(dir, "sh")));
    process::run(&mut shellcheck).map(drop)
}

/// `program`, with `arguments` and then every Python file.
fn check_python(project: &Project, program: &str, arguments: &[&str]) -> Result<()> {
    let folders = ["kernel", "xtask", "apps"].map(|name| project.root.join(name));
    let mut checker = Command::new(setup::python_checkers(project)?.join(program));
    checker.args(arguments).arg("--cache-dir").arg(project.output_dir().join(program));
    process::run(checker.args(folders.iter().flat_map(|dir| files_under(dir, "py")))).map(drop)
}

fn ruff(project: &Project) -> Result<()> {
    let style = ["--isolated", "--target-version=py313", "--line-length=120"];
    check_python(project, "ruff", &[&["format", "--diff"], &style[..]].concat())?;
    check_python(
        project,
        "ruff",
        &[&["check", "--select=B,E,F,I,RUF,SIM,UP,W"], &style[..]].concat(),
    )
}

/// For the board's Python, whatever the host has.
fn mypy(project: &Project) -> Result<()> {
    check_python(project, "mypy", &["--strict", "--python-version=3.13", "--platform=linux"])
}

fn host_tests(project: &Project, package: &str, part: &str, watch: &mut Stopwatch) -> Result<()> {
    let test = |more: &[&str]| {
        process::run(cargo(project, "test").args(["--package", package, part]).args(more))
    };
    watch.build(|| test(&["--no-run"]))?;
    let printed = test(&[])?;
    let ran_one = printed.lines().any(|line| line.ends_with("... ok"));
    ensure!(ran_one, "`{package} {part}` has no tests:\n{printed}");
    Ok(())
}

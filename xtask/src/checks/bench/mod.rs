//! `cargo xtask bench`: runs `kernel/benches` and sets the figures beside the peers'.

mod chart;
mod edit_loop;
mod figures;
mod first_process;
mod linux;
mod manual;
mod masked;
mod peers;
mod profile;
mod scaling;
mod several_cores;
mod table;
mod trace;
mod whole_programs;

use crate::build::{self, Image};
use crate::checks::testing::{self, Run};
use crate::config::{self, Overrides};
use crate::document::Document;
use crate::host::files;
use crate::host::progress::say;
use crate::host::project::Project;
use crate::setup;
use anyhow::{Context, Result, ensure};
use figures::{CALIBRATION, Figures};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

pub(crate) use manual::check as check_manual;

#[derive(clap::Args)]
pub struct Flags {
    /// Run only the benchmarks with this in their file's name
    filter: Option<String>,
    /// Also write the figures to FILE
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Show where the instructions of a row go, by function and by instruction
    #[arg(long, value_name = "ROW")]
    profile: Vec<String>,
    /// Make these the recorded figures, and bring the manual up to date
    #[arg(long)]
    record: bool,
    /// Run the whole programs on Debian's Linux instead, and keep its figures to compare with
    #[arg(long, exclusive = true)]
    on_linux: bool,
}

/// Runs the benchmarks and prints the table.
pub fn run(project: &Project, flags: &Flags) -> Result<ExitCode> {
    ensure!(project.is_checkout() || !flags.record, "--record needs a checkout of Pepita");
    if flags.on_linux {
        return whole_programs::measure_on_linux(project).map(|()| ExitCode::SUCCESS);
    }
    testing::set_up(project)?;
    let wanted = |name: &str| name.contains(flags.filter.as_deref().unwrap_or_default());
    let (mut all, mut profiles) = (Figures::default(), Vec::new());
    let mut text = String::new();
    let folder = project.kernel_dir().join("benches");
    for file in [&folder, &folder.join("linux")].into_iter().flat_map(|it| testing::programs_in(it))
    {
        let name = file.strip_prefix(&folder)?.to_string_lossy().into_owned();
        if !wanted(&name) {
            continue;
        }
        for run in testing::runs_of_file(project, &name, &file)? {
            say(format!("Running {}", run.name));
            if run.settings.apps.iter().any(|app| app.source.is_c()) {
                setup::gcc(project)?;
            }
            let image = build::build(project, &run.settings, None)?;
            let (figures, found, notes) = testing::run_once(project, &image, &run)
                .and_then(|console| measure(project, &image, &run, &console))
                .with_context(|| format!("{} failed", run.name))?;
            all.extend(figures);
            profiles.extend(found);
            text += &notes;
        }
    }
    if wanted("sizes") {
        all.extend(sizes(project)?);
    }
    if wanted("edit_loop") {
        say("Timing the edit loop");
        let (figures, notes) = edit_loop::measure(project)?;
        all.extend(figures);
        text += &notes;
    }
    if wanted("scaling") {
        say("Computing on four cores");
        text += &scaling::measure(project)?;
    }
    ensure!(
        !all.is_empty() || !text.is_empty(),
        "no benchmark has that in its name\n  = help: see kernel/benches/"
    );
    ensure!(
        flags.filter.is_some() || all.get(CALIBRATION).is_some(),
        "no benchmark printed the `{CALIBRATION}` row"
    );

    for row in &flags.profile {
        let names: Vec<_> = profiles.iter().map(|profile| profile.row.as_str()).collect();
        let profile = profiles.iter().find(|profile| profile.row == *row).with_context(|| {
            format!(
                "no row `{row}` was traced\n  = help: {}",
                crate::document::suggest(row, &names)
            )
        })?;
        text += &format!("{profile}\n");
    }
    text += &(linux::for_terminal(&all) + &whole_programs::for_terminal(&all));
    io::stdout().write_all((text + &table::for_terminal(&all)).as_bytes())?;
    if let Some(file) = &flags.json {
        files::update(file, all.to_json())?;
    }
    let within_limits = peers::check(&all);
    if flags.record {
        record(project, all, flags.filter.is_some())?;
    }
    within_limits.map(|()| ExitCode::SUCCESS)
}

fn record(project: &Project, figures: Figures, partly: bool) -> Result<()> {
    let mut recorded = if partly { Figures::recorded(project)? } else { Figures::default() };
    recorded.extend(figures);
    files::update(&project.root.join(figures::RECORD), recorded.to_json())?;
    manual::write(project, &recorded)
}

/// The figures that a run printed, with what a trace adds if it asks for one, and its notes.
fn measure(
    project: &Project,
    image: &Image,
    run: &Run,
    console: &str,
) -> Result<(Figures, Vec<profile::Profile>, String)> {
    ensure!(run.deterministic, "a benchmark must use the deterministic clock");
    if first_process::is_asked_for(console) {
        let (figures, profile) = first_process::measure(project, image, run)?;
        return Ok((figures, vec![profile], String::new()));
    }
    let mut figures = Figures::printed(console)?;
    let profiles = profile::of_warm_up(project, image, run, console, &mut figures)?;
    let notes = console.lines().filter_map(|line| line.strip_prefix("note:"));
    let notes: String =
        notes.map(|note| format!("{}\n", note.strip_prefix(' ').unwrap_or(note))).collect();
    let places = masked::of_run(project, image, run, console, &mut figures)?;
    let paths = several_cores::of_run(project, image, run, console, &mut figures)?;
    Ok((figures, profiles, notes + &places + &paths))
}

fn sizes(project: &Project) -> Result<Figures> {
    const UIMAGE_HEADER: usize = 64;
    const MOST_MINIMAL_BYTES: usize = 6144;
    let mut figures = Figures::default();
    let defaults = Document::new(&project.root.join("config.toml"), "");
    setup::gcc(project)?;
    for app in ["threads", "lcd", "hello-c"] {
        let overrides = Overrides { apps: Some(vec![app.into()]), ..Overrides::default() };
        let image = build::build(project, &config::resolve(project, &defaults, &overrides)?, None)?;
        let bytes = files::read(&image.uimage)?.len();
        figures.add(&format!("bytes in the uImage of {app}"), bytes as f64);
    }
    let minimal = project.kernel_dir().join("benches/support/minimal.rs");
    for run in testing::runs_of_file(project, "minimal", &minimal)? {
        let image = build::build(project, &run.settings, None)?;
        testing::run_once(project, &image, &run).context("the minimal image failed")?;
        let bytes = files::read(&image.uimage)?.len() - UIMAGE_HEADER;
        ensure!(
            bytes <= MOST_MINIMAL_BYTES,
            "the minimal image has {bytes} bytes, and may have {MOST_MINIMAL_BYTES}\n  \
             = help: `cargo xtask build --sizes` shows where an image's bytes go"
        );
        figures.add("bytes of the minimal image", bytes as f64);
    }
    Ok(figures)
}

/// Fails if a figure of this run has grown past its record or its limit, or loses to Linux.
pub(crate) fn check_run(project: &Project, image: &Image, run: &Run, console: &str) -> Result<()> {
    let (figures, ..) = measure(project, image, run, console)?;
    peers::check(&figures)?;
    linux::check(&figures)?;
    whole_programs::check(&figures)?;
    figures.check_against(&Figures::recorded(project)?)
}

/// Likewise for the sizes.
pub(crate) fn check_sizes(project: &Project) -> Result<()> {
    sizes(project)?.check_against(&Figures::recorded(project)?)
}

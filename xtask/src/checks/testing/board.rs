//! Runs the board tests, the examples and the benchmarks on the emulated board.

use super::batches::Recipe;
use super::card::TestCard;
use super::needs::Need;
use super::report::{Report, Stopwatch};
use super::run::Run;
use super::sources::{programs_in, stem};
use super::spec;
use super::transcript::Transcript;
use super::{Ignored, OTHER_JOBS, Plan, cuts, functions, loader};
use crate::board::Board;
use crate::build::{Image, Lacking};
use crate::card::Contents;
use crate::card::slot::Slot;
use crate::checks::bench;
use crate::config::{self, Source, TestKind, Tests};
use crate::console::{Ending, Input};
use crate::document::Document;
use crate::emulator::{self, Network, Options};
use crate::host::project::Project;
use anyhow::{Context, Result, anyhow, ensure};
use std::path::Path;

/// A runaway program prints megabytes, of which only the two ends tell anything.
const MOST_LINES_SHOWN: usize = 2000;

/// The runs that every test run also makes as `--cores 4` would: one for each part of the kernel.
const ON_FOUR_CORES: [&str; 13] = [
    "board/sync",
    "board/inheritance",
    "board/deadlock/mutexes",
    "board/timers",
    "board/remains",
    "board/c/threads",
    "board/c/signals",
    "board/c/sync_waits",
    "board/c/timers",
    "board/c/stream_locks",
    "board/c/heap/good",
    "board/c/clocks",
    "board/c/crash/null",
];

/// A further demand on the console of a run that went as described.
type Demand = fn(&Project, &Image, &Run, &str) -> Result<()>;

pub fn plan(plan: &mut Plan) {
    let project = plan.project;
    let mut runs: Vec<(Run, Demand)> = Vec::new();
    for (name, described, demand) in programs(project) {
        if name.starts_with("board/cpp/") && !plan.asks_for_cpp() {
            continue;
        }
        match described {
            Ok(described) => {
                let placed = described.iter().flat_map(|run| variants(run, plan.board, plan.cores));
                for run in Vec::from_iter(placed.filter(|run| plan.wants(&run.name))) {
                    match (run.ignored.clone(), plan.ignored) {
                        (Some(reason), Ignored::Skip) => {
                            let tell = move |report: &Report| report.ignore(&run.name, &reason);
                            plan.add_job(OTHER_JOBS, Need::Nothing, tell);
                        }
                        (None, Ignored::Only) => {}
                        _ => runs.push((run, demand)),
                    }
                }
            }
            // The filter may be after one of the runs that could not be read.
            Err(error) if plan.filter.starts_with(&name) || plan.wants(&name) => {
                plan.add_job(OTHER_JOBS, Need::Nothing, move |report| report.fail(&name, error));
            }
            Err(_) => {}
        }
    }
    while let Some((first, _)) = runs.first().cloned() {
        let is_alike = |(run, _): &mut (Run, _)| run.settings.gives_same_image(&first.settings);
        let alike = Vec::from_iter(runs.extract_if(.., is_alike));
        let work = move |recipe: &Recipe, report: &Report| run_all(project, recipe, &alike, report);
        plan.images.push((first, Box::new(work)));
    }
}

/// `run` on all the boards and numbers of cores that it or the command line asks for.
pub fn variants(run: &Run, board: Option<&'static Board>, cores: Option<u32>) -> Vec<Run> {
    spread(run, cores).iter().flat_map(|run| place(run, board)).collect()
}

/// `run` on each of its own numbers of cores, or on the number that is asked for.
fn spread(run: &Run, asked: Option<u32>) -> Vec<Run> {
    // Such a run is about its own number.
    let is_fixed = run.settings.kernel.cores > 1 || run.name.starts_with("bench/");
    match asked {
        Some(cores) if cores == run.settings.kernel.cores => vec![run.clone()],
        Some(_) if is_fixed => Vec::new(),
        Some(cores) => vec![run.with_cores(cores)],
        None => {
            let sampled = ON_FOUR_CORES.contains(&&*run.name).then_some(&4);
            let more = run.more_cores.iter().chain(sampled).map(|&cores| run.with_cores(cores));
            [run.clone()].into_iter().chain(more).collect()
        }
    }
}

/// `run` on each of its own boards, or on the one that is asked for.
fn place(run: &Run, asked: Option<&'static Board>) -> Vec<Run> {
    // The recorded figures are the default board's.
    let only = run.only || run.name.starts_with("bench/");
    let boards = match asked {
        None => run.boards.clone(),
        Some(board) => Vec::from_iter((!only || run.boards.contains(&board)).then_some(board)),
    };
    boards.into_iter().map(|board| run.on(board)).collect()
}

fn programs(project: &Project) -> Vec<(String, Result<Vec<Run>>, Demand)> {
    let nothing_more: Demand = |_, _, _, _| Ok(());
    let mut programs = Vec::new();
    if let Ok(Some(own)) = config::own_app(project) {
        let (name, spec) = (format!("app/{}", own.name), project.home().join("test.toml"));
        let runs = runs_of_example(project, &name, &own.dir, &spec);
        programs.push((name, runs, nothing_more));
        let is_crate = own.dir.join("Cargo.toml").exists();
        for file in programs_in(&project.home().join("tests")) {
            // A project's scripts are for its PC.
            let is_script = file.extension().is_some_and(|kind| kind == "sh");
            if is_script || is_crate && !functions::is_program(&file) {
                continue;
            }
            let name = format!("board/{}", stem(&file));
            let mut runs = spec::runs_of_file(project, &name, &file);
            for app in runs.iter_mut().flatten().map(|run| &mut run.settings.apps[0]) {
                if let (true, Source::RustFile(file)) = (is_crate, &app.source) {
                    let (of, file) = (own.dir.clone(), file.clone());
                    app.source = Source::Tests(Tests { of, file, kind: TestKind::Program });
                }
            }
            programs.push((name, runs, nothing_more));
        }
        return programs;
    }
    for (kind, folder, demand) in [
        ("board", "tests", nothing_more),
        ("board/c", "tests/c", nothing_more),
        ("board/linux", "tests/linux", nothing_more),
        ("board/cpp", "tests/cpp", nothing_more),
        ("board/cpp/linux", "tests/cpp/linux", nothing_more),
        ("bench", "benches", bench::check_run),
        ("bench/linux", "benches/linux", bench::check_run),
    ] {
        for file in programs_in(&project.kernel_dir().join(folder)) {
            let name = format!("{kind}/{}", stem(&file));
            let runs = spec::runs_of_file(project, &name, &file);
            programs.push((name, runs, demand));
        }
    }
    let mut add_example = |name: String, program: &Path, folder: &Path| {
        let runs = runs_of_example(project, &name, program, &folder.join("test.toml"));
        programs.push((name, runs, nothing_more));
    };
    for app in config::examples(project) {
        let folder = project.root.join("apps").join(&app);
        add_example(format!("app/{app}"), &folder, &folder);
    }
    let templates = project.root.join("xtask/templates");
    add_example("template/rust".into(), &templates.join("lib.rs"), &templates);
    add_example("template/c".into(), &templates.join("main.c"), &templates);
    programs
}

fn runs_of_example(project: &Project, name: &str, program: &Path, spec: &Path) -> Result<Vec<Run>> {
    ensure!(
        spec.exists(),
        "{} is missing\n  = help: say in it what the application prints, \
         as in `expect = ['^Hello']`; see docs/guides/testing.md",
        spec.display()
    );
    spec::runs(project, name, program, &Document::read(spec)?)
}

/// Builds the image that `runs` share, and boots it for each.
fn run_all(project: &Project, recipe: &Recipe, runs: &[(Run, Demand)], report: &Report) {
    let mut watch = Stopwatch::start();
    let image = watch.build(|| recipe.build(project));
    for (run, demand) in runs {
        let lacking = image.as_ref().err().and_then(|error| error.downcast_ref::<Lacking>());
        let lacks_card = run.card.is_some() && !run.settings.board.has_card();
        let need = lacking.map(|it| it.need.to_string()).or(lacks_card.then(|| "a card".into()));
        if let Some(need) = need.filter(|_| !run.boards.contains(&run.settings.board)) {
            report.skip(&run.name, &format!("needs {need}"));
            continue;
        }
        report.check(&run.name, &mut watch, |_| match &image {
            // The lints see the kernel with every feature on, and a user sees it without.
            Ok(image) if project.is_checkout() && !image.warnings.is_empty() => {
                Err(anyhow!("the build has warnings:\n{}", image.warnings))
            }
            Ok(image) => run_once(project, image, run)
                .and_then(|console| demand(project, image, run, &console))
                .map_err(|error| recipe.explain(error)),
            Err(error) => Err(anyhow!("{error:#}")),
        });
    }
}

/// Boots `image` as `run` says; the console if all went as described.
pub fn run_once(project: &Project, image: &Image, run: &Run) -> Result<String> {
    if run.cuts > 0 {
        return cuts::run(project, image, run);
    }
    let mut options = options(run);
    let _loader_files = loader::prepare(project, image, run, &mut options)?;
    boot_with_card(project, image, options, run)
}

/// With the card and the stick that `run` asks for.
pub fn boot_with_card(
    project: &Project,
    image: &Image,
    mut options: Options,
    run: &Run,
) -> Result<String> {
    let Some(kind) = run.stick else { return boot_with_slot_filled(project, image, options, run) };
    let stick = TestCard::with(project, kind, &Contents::default())?;
    options.workbench.add_stick(&stick.path)?;
    let console = boot_with_slot_filled(project, image, options, run)?;
    stick.judge(project, run, &run.on_stick).context("on the stick").map(|()| console)
}

/// With the card that `run` asks for, or else with one for the image's root.
fn boot_with_slot_filled(
    project: &Project,
    image: &Image,
    mut options: Options,
    run: &Run,
) -> Result<String> {
    let card = match run.card {
        Some(kind) => TestCard::new(project, kind, image)?,
        None if image.root.is_some() && image.board.has_card() => {
            TestCard::with_root_of(project, image)?
        }
        None => return boot(image, &options, run),
    };
    let inserted = Slot::new(&card.path)?.insert()?;
    options.qemu_args.extend(inserted.qemu_args());
    let console = boot(image, &options, run)?;
    drop(inserted);
    run.card.map_or(Ok(()), |_| card.judge(project, run, &run.on_card)).map(|()| console)
}

pub fn options(run: &Run) -> Options {
    Options {
        timeout: Some(run.timeout),
        deterministic: run.deterministic,
        input: Input::Bytes(run.input.clone().into_bytes()),
        outlast_halt: run.outlast_halt,
        reboots: run.reboots,
        withhold_seed: run.withhold_seed,
        stall_output: run.stall_output,
        workbench: run.settings.workbench.clone(),
        network: Network { settings: run.settings.net.clone(), ..Network::default() },
        ..Options::default()
    }
}

pub fn boot(image: &Image, options: &Options, run: &Run) -> Result<String> {
    let mut transcript = Transcript::new(run)?;
    let reads_screen = !run.screen.is_empty() || !run.reject_screen.is_empty();
    ensure!(
        image.has_hdmi || !reads_screen,
        "there is no screen to read: the image has no [hdmi]\n  = help: add that section to its `config`"
    );
    let options = &emulator::with_memory(image, options)?;
    let ending = emulator::run(image, options, &mut transcript);
    let (console, workbench) = (transcript.console_text(), &transcript.workbench);
    let ending = ending.and_then(|ending| transcript.check_all_typed().map(|()| ending));
    let verdict = ending.and_then(|ending| match ending {
        Ending::Halted(status) => run.judge(status, &console, workbench),
        Ending::Reset => run.judge(emulator::RESET_STATUS.into(), &console, workbench),
        Ending::Satisfied => run.judge(run.status, &console, workbench),
        Ending::TimedOut => {
            let missing =
                run.finds_all(&console, workbench).err().map(|error| format!(", and {error}"));
            Err(anyhow!("still running after {:?}{}", run.timeout, missing.unwrap_or_default()))
        }
        Ending::OutputClosed | Ending::Killed => Err(anyhow!("the run ended early")),
    });
    let verdict = verdict.and_then(|()| {
        let Some(hdmi) = options.hdmi.as_ref().filter(|_| reads_screen) else { return Ok(()) };
        let text = hdmi.frame()?.text();
        let judged = run.judge_screen(&text);
        judged.map_err(|error| anyhow!("{error}\nThe screen:\n{}", numbered(&text).trim_end()))
    });
    let Err(error) = verdict else { return Ok(console) };
    let heading = if workbench.is_empty() { "" } else { "The workbench:\n" };
    Err(anyhow!("{error:#}\nThe console:\n{}{heading}{}", numbered(&console), numbered(workbench)))
}

fn numbered(console: &str) -> String {
    let half = MOST_LINES_SHOWN / 2;
    let left_out = half..console.lines().count().saturating_sub(half);
    let mut text = String::new();
    for (index, line) in console.lines().enumerate() {
        if !left_out.contains(&index) {
            text += &format!("{:>4} | {line}\n", index + 1);
        } else if index == left_out.start {
            text += &format!("     ... {} more lines\n", left_out.len());
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_of_the_sample_exists_and_is_made_once_on_four_cores() {
        let programs = programs(&Project::find().unwrap());
        let described = programs.iter().flat_map(|(_, runs, _)| runs).flatten();
        let runs: Vec<_> = described.flat_map(|run| variants(run, None, None)).collect();
        for name in ON_FOUR_CORES {
            let found = runs.iter().filter(|run| run.name == format!("{name}/4-cores"));
            assert_eq!(Vec::from_iter(found.map(|run| run.settings.kernel.cores)), [4], "{name}");
        }
    }
}

//! Many examples in one image, which is booted afresh for each.
//!
//! Building takes seconds and booting a moment. The image holds the number of
//! the example to run, and each boot is of a copy with another number.

use super::Example;
use crate::build::{self, Image};
use crate::checks::testing::batches::Recipe;
use crate::checks::testing::report::{Report, Stopwatch};
use crate::checks::testing::run::Run;
use crate::checks::testing::{Plan, board};
use crate::emulator::Boot;
use crate::host::files::{self, Scratch};
use crate::host::project::Project;
use anyhow::{Context, Result, anyhow};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// Precedes the number in the image, so that it can be found.
const MARK: &str = "example number: ";

pub fn plan(plan: &mut Plan, examples: Vec<Example>) -> Result<()> {
    let project = plan.project;
    let (program, run) = write(project, &examples)?;
    let work =
        move |recipe: &Recipe, report: &Report| check(project, examples, program, recipe, report);
    plan.images.push((run, Box::new(work)));
    Ok(())
}

/// `recipe` is for the `program` that has all the `examples`.
fn check(
    project: &Project,
    mut examples: Vec<Example>,
    program: PathBuf,
    recipe: &Recipe,
    report: &Report,
) {
    let (mut watch, mut whole) = (Stopwatch::start(), Some(program));
    while !examples.is_empty() {
        let build = || match whole.take() {
            Some(program) => anyhow::Ok((program, recipe.build(project)?)),
            None => {
                let (program, run) = write(project, &examples)?;
                Ok((program, build::build(project, &run.settings, None)?))
            }
        };
        let messages = match watch.build(build) {
            Ok((program, image)) => {
                for (number, example) in (0..).zip(&examples) {
                    let check = |_: &mut _| run(project, &program, &image, number, example);
                    report.check(&example.name, &mut watch, check);
                }
                return;
            }
            Err(error) => format!("{error:#}"),
        };
        // Try again without those that the compiler names. If it names none, all fail.
        let blames_some = examples.iter().any(|it| it.is_blamed_in(&messages));
        for failed in examples.extract_if(.., |it| !blames_some || it.is_blamed_in(&messages)) {
            report.check(&failed.name, &mut watch, |_| Err(anyhow!("{messages}")));
        }
    }
}

/// The program that has `examples`, and how it is built.
fn write(project: &Project, examples: &[Example]) -> Result<(PathBuf, Run)> {
    let (mut modules, mut mains) = (String::new(), String::new());
    for (number, example) in examples.iter().enumerate() {
        example.write("")?;
        let file = example.file.file_name().unwrap_or_default();
        modules += &format!("#[path = {file:?}] mod example{number};\n");
        mains += &format!("example{number}::main, ");
    }
    let source = format!(
        r#"#![no_std]
#![allow(warnings)]
extern crate alloc;
{modules}
#[repr(C)]
struct Choice([u8; {mark_length}], u32);
static CHOICE: Choice = Choice(*b"{MARK}", u32::MAX);
pub fn main() {{
    let mains: &[fn()] = &[{mains}];
    // SAFETY: a reference is valid to read; volatile, as the value changes after linking.
    mains[unsafe {{ core::ptr::read_volatile(&CHOICE) }}.1 as usize]();
}}
"#,
        mark_length = MARK.len()
    );
    // Runs with other filters have other batches, perhaps at the same time.
    let mut hasher = DefaultHasher::new();
    source.hash(&mut hasher);
    let name = format!("batch-{:08x}.rs", hasher.finish() as u32);
    let program = examples[0].file.with_file_name(name);
    files::update(&program, source)?;
    let mut run = examples[0].run(project, &program)?;
    // The linker would find that too, but only outside a batch.
    run.settings.features.extend(examples.iter().any(starts_a_process).then_some("linux"));
    Ok((program, run))
}

fn starts_a_process(example: &Example) -> bool {
    example.block.text.contains("Command::new")
}

fn run(
    project: &Project,
    program: &Path,
    image: &Image,
    number: u32,
    example: &Example,
) -> Result<()> {
    if example.block.has("no_run") {
        return Ok(());
    }
    let mut elf = files::read(&image.elf)?;
    let unset = [MARK.as_bytes(), &u32::MAX.to_le_bytes()].concat();
    let found = elf.windows(unset.len()).position(|bytes| bytes == unset);
    let place = found.context("the image lacks the example's number")? + MARK.len();
    elf[place..][..size_of::<u32>()].copy_from_slice(&number.to_le_bytes());

    let scratch = Scratch::new(&project.output_dir().join("loaders"))?;
    let copy = scratch.dir.join("example.elf");
    files::update(&copy, elf)?;
    let run = example.run(project, program)?;
    let mut options = board::options(&run);
    options.boot = Boot::Other(copy);
    // All share the image's root, but a card for it takes time to make.
    match starts_a_process(example) {
        true => board::boot_with_card(project, image, options, &run).map(drop),
        false => board::boot(image, &options, &run).map(drop),
    }
}

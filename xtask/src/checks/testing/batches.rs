//! Builds the kernel's tests and the manual's snippets in batches, since most of a small build is spent on the kernel.
//!
//! Examples and benchmarks are left out: they are to be the very images that users get.

use super::Plan;
use super::needs::Need;
use super::report::Report;
use super::run::Run;
use crate::build::{self, Batch, Image};
use crate::config::Settings;
use crate::host::progress::say;
use crate::host::project::Project;
use anyhow::{Error, Result, anyhow};
use std::mem;
use std::sync::{Arc, OnceLock};

/// What a job does with the recipe for its image.
pub type Work<'a> = Box<dyn FnOnce(&Recipe, &Report) + Send + 'a>;

/// Makes jobs of the plan's images.
pub fn plan(plan: &mut Plan) {
    let mut images = mem::take(&mut plan.images);
    // The others are optimised one by one, and must not be left to run alone at the end.
    images.sort_by_key(|(run, _)| is_test(plan.project, run));
    let recipes = Recipe::for_each(plan.project, &Vec::from_iter(images.iter().map(|it| &it.0)));
    for ((run, work), recipe) in images.into_iter().zip(recipes) {
        plan.add_job(&recipe.lane(), Need::of(&run.settings), move |report| work(&recipe, report));
    }
}

fn is_test(project: &Project, run: &Run) -> bool {
    project.is_checkout() && ["board/", "doc/"].iter().any(|kind| run.name.starts_with(kind))
}

struct Group {
    members: Vec<Settings>,
    /// The first job that needs it builds it. `None` if that fails, or if it would save nothing.
    batch: OnceLock<Option<Batch>>,
}

/// How one job gets its image.
pub struct Recipe {
    group: Arc<Group>,
    number: usize,
}

impl Recipe {
    /// One for the image of each of `runs`.
    fn for_each(project: &Project, runs: &[&Run]) -> Vec<Recipe> {
        let (mut left, mut recipes) = (Vec::from_iter(runs.iter().enumerate()), Vec::new());
        while let Some(&(start, first)) = left.first() {
            let taken = Vec::from_iter(left.extract_if(.., |(index, run)| {
                let are_tests = is_test(project, first) && is_test(project, run);
                *index == start || are_tests && Batch::can_hold(&first.settings, &run.settings)
            }));
            let members = taken.iter().map(|(_, run)| run.settings.clone()).collect();
            let group = Arc::new(Group { members, batch: OnceLock::new() });
            for (number, (index, _)) in taken.into_iter().enumerate() {
                recipes.push((index, Recipe { group: group.clone(), number }));
            }
        }
        recipes.sort_by_key(|(index, _)| *index);
        recipes.into_iter().map(|(_, recipe)| recipe).collect()
    }

    /// Jobs with equal lanes wait for the same batch, or for the same kernel.
    fn lane(&self) -> String {
        match &self.group.members[..] {
            [settings] => build::kernel_name(settings),
            _ => format!("batch at {:p}", self.group),
        }
    }

    /// Whatever fails in a batch is built alone, so that an error is that of its own test.
    pub fn build(&self, project: &Project) -> Result<Image> {
        let Group { members, batch } = &*self.group;
        let together = || (members.len() > 1).then(|| or_say_why(Batch::new(project, members)))?;
        let batch = batch.get_or_init(together).as_ref();
        let image = batch.and_then(|batch| or_say_why(batch.image(project, self.number)));
        image.map_or_else(|| build::build(project, &members[self.number], None), Ok)
    }

    /// Says how to repeat a run that failed, if a narrower filter would give it another image.
    pub fn explain(&self, error: Error) -> Error {
        match self.group.batch.get() {
            Some(Some(_)) => anyhow!(
                "{error:#}\nhelp: it was built in a batch. If it passes alone, repeat it with the filter `board/`"
            ),
            _ => error,
        }
    }
}

fn or_say_why<T>(built: Result<T>) -> Option<T> {
    let cause = |error: &Error| {
        let text = format!("{error:#}");
        let named = text.lines().find(|line| line.contains("error") || line.contains("warning"));
        named.or(text.lines().next()).unwrap_or_default().to_owned()
    };
    built
        .inspect_err(|error| say(format!("Building outside a batch, since: {}", cause(error))))
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::testing::{run_once, runs_of_file, set_up};
    use crate::debug::{Elf, names};
    use crate::host::files;

    const GREETS: &str =
        r#"pub fn main() { pepita::env::args().for_each(|it| pepita::println!("{it}")) }"#;
    const HAS_TIMER: &str = "pub fn main() { drop(pepita::time::HardwareTimer::new()) }";

    /// Each of `programs` is a name and its source. All must be in one group.
    fn build_all(programs: &[(&str, &str)]) -> (bool, Vec<(Run, Result<Image>)>) {
        let (project, scratch) = (Project::find().unwrap(), files::test_dir());
        set_up(&project).unwrap();
        let runs = Vec::from_iter(programs.iter().flat_map(|(name, code)| {
            let file = scratch.dir.join(format!("{name}.rs"));
            files::update(&file, format!("#![no_std]\n{code}")).unwrap();
            runs_of_file(&project, &format!("board/{name}"), &file).unwrap()
        }));
        let recipes = Recipe::for_each(&project, &Vec::from_iter(&runs));
        assert_eq!(recipes[0].group.members.len(), runs.len());
        let images = Vec::from_iter(recipes.iter().map(|recipe| recipe.build(&project)));
        let has_all = |it: &Batch| (0..runs.len()).all(|number| it.image(&project, number).is_ok());
        let is_shared = recipes[0].group.batch.wait().as_ref().is_some_and(has_all);
        (is_shared, runs.into_iter().zip(images).collect())
    }

    #[test]
    fn an_image_of_a_batch_has_its_own_name_arguments_and_drivers() {
        let runs = "//@ [[run]]\n//@ expect = ['^greets\\nPepita halted']\n\
                    //@ [[run]]\n//@ args = ['you']\n//@ expect = ['^greets\\nyou\\nPepita halted']";
        let (is_shared, built) =
            build_all(&[("greets", &format!("{runs}\n{GREETS}")), ("timer", HAS_TIMER)]);
        assert!(is_shared);
        for (run, image) in built {
            let image = image.unwrap();
            run_once(&Project::find().unwrap(), &image, &run).unwrap();
            let has_timer =
                Elf::parse(&files::read(&image.elf).unwrap()).unwrap().has(names::USES_TIMER);
            assert_eq!(has_timer, run.name == "board/timer");
        }
    }

    #[test]
    fn all_that_is_linked_beside_processes_is_one_batch() {
        let project = Project::find().unwrap();
        let files =
            ["command.rs", "beside_processes.rs", "linux/queues.c", "linux/pipes.c", "sync.rs"];
        let runs = files.map(|name| {
            let file = project.kernel_dir().join("tests").join(name);
            runs_of_file(&project, &format!("board/{name}"), &file).unwrap().remove(0)
        });
        let recipes = Recipe::for_each(&project, &runs.each_ref());
        let sizes = Vec::from_iter(recipes.iter().map(|recipe| recipe.group.members.len()));
        assert_eq!(sizes, [3, 3, 3, 1, 1]);
    }

    #[test]
    fn a_test_that_does_not_compile_fails_alone() {
        let (_, built) = build_all(&[("broken", "pub fn main() { gone() }"), ("good", GREETS)]);
        let error = format!("{:#}", built[0].1.as_ref().unwrap_err());
        assert!(error.contains("broken.rs:2"), "{error}");
        assert!(built[1].1.is_ok());
    }
}

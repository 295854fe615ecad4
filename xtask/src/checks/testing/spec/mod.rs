//! Reads how a program is to be run on the board, and what it must do there.
//!
//! The description is TOML: an example's `test.toml`, or the `//@` lines of a
//! single-file program. `docs/guides/testing.md` has the keys.

mod comments;
mod keys;

use super::run::Run;
use crate::document::{Document, Table, Value};
use crate::host::project::Project;
use anyhow::{Result, ensure};
use keys::{KEYS, Keys, Outer};
use std::path::Path;

/// The runs of a single-file program.
pub fn runs_of_file(project: &Project, name: &str, file: &Path) -> Result<Vec<Run>> {
    runs(project, name, file, &comments::of_file(file, &Document::read_source(file)?))
}

/// The runs of the `#[test]` at `line` of `file`, in the crate `dir`.
pub fn runs_of_function(
    project: &Project,
    name: &str,
    dir: &Path,
    file: &Path,
    line: Option<usize>,
    has_defaults: bool,
) -> Result<Vec<Run>> {
    let source = Document::read_source(file)?;
    let [own, shared] = comments::of_function(file, &source, line, has_defaults);
    let (own_table, defaults) = (own.parse()?, shared.parse()?);
    defaults.allow_only(KEYS, |_| None)?;
    let config = project.home().join("config.toml");
    let config = (!project.is_checkout() && config.exists()).then(|| Document::read(&config));
    let outer = Outer { keys: defaults, config: config.transpose()? };
    let runs = runs_within(project, name, dir, &own, &own_table, &outer)?;
    let has_key = runs.iter().any(|run| run.ignored.is_some());
    ensure!(!has_key, "a function takes `#[ignore]`, not the key `ignore`");
    Ok(runs)
}

/// The runs of `program` that `document` describes, with names under `name`.
pub fn runs(
    project: &Project,
    name: &str,
    program: &Path,
    document: &Document,
) -> Result<Vec<Run>> {
    runs_within(project, name, program, document, &document.parse()?, &Outer::default())
}

fn runs_within<'a>(
    project: &Project,
    name: &str,
    program: &Path,
    document: &Document,
    top: &Table<'a>,
    outer: &Outer<'a>,
) -> Result<Vec<Run>> {
    top.allow_only(&[KEYS, &["run"]].concat(), |_| None)?;
    let listed = top.get("run").map_or(Ok(Vec::new()), Value::list)?;
    let mut tables = listed.iter().map(Value::table).collect::<Result<Vec<_>>>()?;
    if tables.is_empty() {
        tables.push(Table::default());
    }
    let mut runs = Vec::new();
    for (index, own) in tables.iter().enumerate() {
        own.allow_only(KEYS, |_| None)?;
        let keys = Keys { own, top, outer };
        let name = match keys.read("name", Value::text)? {
            Some(run) => format!("{name}/{run}"),
            None if tables.len() > 1 => format!("{name}/{}", index + 1),
            None => name.into(),
        };
        let run = keys.run(name, keys.settings(project, program, document)?)?;
        let seeds = keys.list("shuffle", |seed| seed.integer(0..=u32::MAX))?;
        for &seed in &seeds {
            let mut shuffled = Run { name: format!("{}/seed-{seed}", run.name), ..run.clone() };
            shuffled.settings.kernel.shuffle = Some(seed);
            runs.push(shuffled);
        }
        if !seeds.is_empty() {
            continue;
        }
        let clocks: [(_, &[bool]); 3] =
            [("deterministic", &[true]), ("real", &[false]), ("both", &[true, false])];
        for &deterministic in keys.choice("clock", &clocks)? {
            let suffix = if deterministic { "" } else { "/real-clock" };
            runs.push(Run { name: format!("{}{suffix}", run.name), deterministic, ..run.clone() });
        }
    }
    Ok(runs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::files;

    fn parse(source: &str) -> Result<Vec<Run>> {
        let scratch = files::test_dir();
        let file = scratch.dir.join("topic.rs");
        files::update(&file, source)?;
        files::update(&scratch.dir.join("support/other.rs"), "")?;
        runs_of_file(&Project::find()?, "board/topic", &file)
    }

    #[test]
    fn runs_inherit_the_top_level() {
        let runs = parse(
            "//! Topic.\n//@ status = 3\n//@ config = 'kernel.quantum_ms = 5'\n//@\n\
             //@ [[run]]\n//@ name = 'first'\n//@ clock = 'both'\n//@ args = ['x']\n\
             //@ [[run]]\n//@ status = -1\n//@ apps = ['support/other.rs']\nfn main() {}",
        );
        let runs = runs.unwrap();
        let summary = runs.iter().map(|run| {
            assert_eq!(run.settings.kernel.quantum_ms, 5);
            let apps = &run.settings.apps;
            (&run.name[6..], run.status, run.deterministic, apps.len(), apps[0].args.len())
        });
        let expected = [
            ("topic/first", 3, true, 1, 1),
            ("topic/first/real-clock", 3, false, 1, 1),
            ("topic/2", -1, true, 2, 0),
        ];
        assert_eq!(summary.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_mistake_is_shown_at_its_line() {
        for (line, message) in [
            ("expects = []", "did you mean `expect`?"),
            ("entry = 'secure_svc'", "did you mean `secure-svc`?"),
            ("features = ['file']", "did you mean `files`?"),
            ("reject = ['(']", "regular expression"),
        ] {
            let error = parse(&format!("#![no_std]\n//@ {line}")).unwrap_err();
            let error = error.to_string();
            assert!(error.contains("topic.rs:2:") && error.contains(message), "{error}");
        }
    }

    #[test]
    fn the_verdict_needs_the_status_the_order_and_nothing_rejected() {
        let run = &parse("//@ expect = ['^a$', '^a$', 'b']\n//@ reject = ['^c']").unwrap()[0];
        assert!(run.judge(0, "a\na\nbc\n", "").is_ok());
        for (status, console, message) in [
            (1, "a\na\nb\n", "the status is 1, not 0"),
            (0, "a\nb\n", "nothing from line 1 on matches `^a$`"),
            (0, "b\na\na\n", "nothing from line 3 on matches `b`"),
            (0, "a\na\nb\nc\n", "line 4 matches the rejected `^c`"),
        ] {
            assert_eq!(run.judge(status, console, "").unwrap_err().to_string(), message);
        }
    }

    #[test]
    fn a_complaint_fails_a_run_unless_it_is_expected() {
        let run =
            &parse("//@ workbench = ['gated', 'on$']\n//@ reject_workbench = ['red']").unwrap()[0];
        let good = "[workbench] pio: gated\n[led] green on\n";
        assert!(run.judge(0, "", good).is_ok());
        for (lines, message) in [
            (format!("{good}[workbench] pio: shorted\n"), "[workbench] pio: shorted"),
            (format!("{good}[led] red on\n"), "the workbench's line 3 matches the rejected `red`"),
            ("[led] green on\n".into(), "nothing from the workbench's line 1 on matches `gated`"),
        ] {
            assert_eq!(run.judge(0, "", &lines).unwrap_err().to_string(), message);
        }
    }
}

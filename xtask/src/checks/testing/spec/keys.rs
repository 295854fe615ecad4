//! Turns the keys of a description into a run.

use crate::build::FEATURES;
use crate::checks::testing::card;
use crate::checks::testing::patterns::pattern;
use crate::checks::testing::run::{Entry, Run};
use crate::checks::testing::sources::is_for_linux;
use crate::config::{self, Overrides, Settings};
use crate::document::{Document, Table, Value};
use crate::host::project::Project;
use anyhow::Result;
use regex_lite::Regex;
use std::path::Path;
use std::time::Duration;

pub const KEYS: &[&str] = &[
    "name",
    "args",
    "apps",
    "programs",
    "config",
    "features",
    "board",
    "only",
    "ignore",
    "cores",
    "pinned",
    "status",
    "expect",
    "reject",
    "input",
    "typed",
    "timeout",
    "clock",
    "shuffle",
    "entry",
    "dirty",
    "stall_output",
    "script",
    "workbench",
    "reject_workbench",
    "screen",
    "reject_screen",
    "card",
    "on_card",
    "stick",
    "on_stick",
    "cuts",
    "endless",
    "outlast_halt",
    "reboots",
    "withhold_seed",
];

/// What holds where a description is silent.
#[derive(Default)]
pub struct Outer<'a> {
    pub keys: Table<'a>,
    pub config: Option<Document>,
}

/// The keys of one `[[run]]`, with those of the top level as defaults.
pub struct Keys<'t, 'a> {
    pub own: &'t Table<'a>,
    pub top: &'t Table<'a>,
    pub outer: &'t Outer<'a>,
}

impl<'a> Keys<'_, 'a> {
    pub fn read<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&Value<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        let value = self.own.get(key).or(self.top.get(key)).or(self.outer.keys.get(key));
        value.map(convert).transpose()
    }

    pub fn list<T>(&self, key: &str, convert: impl Fn(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        Ok(self.read(key, |value| value.list_of(convert))?.unwrap_or_default())
    }

    /// One of `choices`, of which the first is the default.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        Ok(self.read(key, |value| value.choice(choices))?.unwrap_or(choices[0].1))
    }

    pub fn settings(
        &self,
        project: &Project,
        program: &Path,
        document: &Document,
    ) -> Result<Settings> {
        let mut apps = vec![program.to_owned()];
        apps.extend(self.list("apps", |app| Ok(document.folder().join(app.text()?)))?);
        let overrides = Overrides {
            apps: Some(apps.iter().map(|app| app.display().to_string()).collect()),
            args: self.read("args", |args| args.list()?.iter().map(Value::text).collect())?,
            protect_first: is_for_linux(project, program)
                && program.extension().is_some_and(|kind| kind == "c" || kind == "cpp"),
            ..Overrides::default()
        };
        let mut settings = self.resolve(project, document, &overrides)?;
        let find =
            |it: &Value| config::find_program(project, document.folder(), &it.locate(it.text()?));
        settings.linux.programs = self.list("programs", find)?;
        Ok(settings)
    }

    fn resolve(
        &self,
        project: &Project,
        document: &Document,
        overrides: &Overrides,
    ) -> Result<Settings> {
        let text = self.read("config", Value::text)?;
        if let (None, Some(config)) = (&text, &self.outer.config) {
            let mut settings = config::resolve(project, config, overrides)?;
            // A test must not change what the application keeps in them.
            settings.workbench = settings.workbench.without_files();
            return Ok(settings);
        }
        let text = text.unwrap_or_default();
        let name = format!("{} (its `config`)", document.name());
        config::resolve(project, &Document::new(Path::new(&name), text), overrides)
    }

    pub fn run(&self, name: String, mut settings: Settings) -> Result<Run> {
        let stick = self.choice("stick", &card::KINDS)?;
        if stick.is_some() {
            // The script may name it. Its image is made when the run starts.
            settings.workbench.add_stick(Path::new(""))?;
        }
        self.read("script", |lines| settings.workbench.add_script(&lines.list()?))?;
        let features = FEATURES.map(|(name, ..)| (name, name));
        settings.features.extend(self.list("features", |value| value.choice(&features))?);
        let entries = [
            ("hyp", Entry::Hyp),
            ("secure-svc", Entry::SecureSvc),
            ("non-secure-svc", Entry::NonSecureSvc),
        ];
        let boards = self.read("board", |value| {
            let find = |name: &Value| config::find_board(&name.locate(name.text()?));
            let listed = value.list().ok().filter(|names| !names.is_empty());
            listed.map_or_else(|| Ok(vec![find(value)?]), |names| names.iter().map(find).collect())
        })?;
        let boards = boards.unwrap_or(vec![settings.board]);
        settings.board = boards[0];
        let seconds = self.read("timeout", |value| value.integer(1..=3600))?;
        let status = self.read("status", |value| value.integer(i32::MIN..=i32::MAX))?;
        Ok(Run {
            name,
            settings,
            boards,
            more_cores: self.list("cores", |value| value.integer(2..=4))?,
            pinned: self.read("pinned", Value::boolean)?.unwrap_or(false),
            only: self.read("only", Value::boolean)?.unwrap_or(false),
            ignored: self.read("ignore", Value::text)?,
            input: self.read("input", Value::text)?.unwrap_or_default(),
            typed: self.list("typed", |pair| match &pair.list()?[..] {
                [cue, keys] => Ok((pattern(cue)?, keys.text()?)),
                _ => Err(pair.origin().error("this is no pair", "write ['PATTERN', \"KEYS\"]")),
            })?,
            timeout: Duration::from_secs(seconds.unwrap_or(60)),
            deterministic: true,
            entry: self.choice("entry", &entries)?,
            dirty: self.read("dirty", Value::boolean)?.unwrap_or(false),
            stall_output: self.read("stall_output", Value::boolean)?.unwrap_or(false),
            status: status.unwrap_or(0),
            expect: self.list("expect", pattern)?,
            reject: self.list("reject", pattern)?,
            workbench: self.list("workbench", pattern)?,
            reject_workbench: self.list("reject_workbench", pattern)?,
            screen: self.list("screen", pattern)?,
            reject_screen: self.list("reject_screen", pattern)?,
            outlast_halt: self.read("outlast_halt", Value::boolean)?.unwrap_or(false),
            reboots: self.read("reboots", |value| value.integer(0..=1000))?.unwrap_or(0),
            withhold_seed: self.read("withhold_seed", Value::boolean)?.unwrap_or(false),
            card: self.choice("card", &card::KINDS)?,
            on_card: self.list("on_card", file_and_pattern)?,
            stick,
            on_stick: self.list("on_stick", file_and_pattern)?,
            cuts: self.read("cuts", |value| value.integer(1..=100_000))?.unwrap_or(0),
            endless: self.read("endless", Value::boolean)?.unwrap_or(false),
        })
    }
}

fn file_and_pattern(pair: &Value) -> Result<(String, Regex)> {
    match &pair.list()?[..] {
        [name, text] => Ok((name.text()?, pattern(text)?)),
        _ => Err(pair.origin().error("this is no pair", "write ['FILE', 'PATTERN']")),
    }
}

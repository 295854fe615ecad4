//! Named figures: as a benchmark prints them, as JSON, and against their record.

use super::peers;
use crate::host::files;
use crate::host::project::Project;
use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub const RECORD: &str = "kernel/benches/recorded.json";
pub const HOW_TO_RECORD: &str = "cargo xtask bench --record";
const ALLOWED_GROWTH_PERCENT: f64 = 3.0;

/// A loop of 100 NOPs, with its count and branch, proves the way of measuring.
pub const CALIBRATION: &str = "calibration";
const CALIBRATION_VALUE: f64 = 102.0;

/// Less is better.
#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    pub name: String,
    pub value: f64,
    pub costly: Option<Costly>,
}

/// The instructions of one operation that take many cycles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Costly {
    pub barriers: f64,
    pub device_accesses: f64,
}

#[derive(Debug, Default, PartialEq)]
pub struct Figures(pub Vec<Figure>);

impl Figures {
    /// The `bench ROW FIGURE` lines of a console.
    pub fn printed(console: &str) -> Result<Self> {
        let mut figures = Self::default();
        for line in console.lines().filter_map(|line| line.strip_prefix("bench ")) {
            let (name, value) = line
                .rsplit_once(' ')
                .and_then(|(name, value)| Some((name, value.parse::<f64>().ok()?)))
                .filter(|(name, value)| {
                    value.is_finite() && (*value > 0.0 || peers::operation_of(name).is_none())
                })
                .with_context(|| format!("`bench {line}` is not `bench ROW FIGURE`"))?;
            ensure!(
                name != CALIBRATION || value == CALIBRATION_VALUE,
                "the calibration reads {value}, not {CALIBRATION_VALUE}, so no count can be trusted"
            );
            figures.add(name, value);
        }
        let is_traced = console
            .lines()
            .any(|line| line.starts_with("traced ") || line.starts_with("followed "));
        ensure!(!figures.is_empty() || is_traced, "no line starts with `bench `:\n{console}");
        Ok(figures)
    }

    pub fn recorded(project: &Project) -> Result<Self> {
        let json = files::read(&project.root.join(RECORD))?;
        Self::from_json(&json).with_context(|| {
            format!("{RECORD} is damaged\n  = help: `{HOW_TO_RECORD}` writes it anew")
        })
    }

    fn from_json(json: &[u8]) -> Option<Self> {
        let figure = |row: &Value| {
            let counts = row["barriers"].as_f64().zip(row["device_accesses"].as_f64());
            Some(Figure {
                name: row["name"].as_str()?.into(),
                value: row["value"].as_f64()?,
                costly: counts
                    .map(|(barriers, device_accesses)| Costly { barriers, device_accesses }),
            })
        };
        let document: Value = serde_json::from_slice(json).ok()?;
        document["figures"].as_array()?.iter().map(figure).collect::<Option<_>>().map(Self)
    }

    /// One line a figure, so that a change to the record reads well.
    pub fn to_json(&self) -> String {
        let line = |figure: &Figure| {
            let (name, value) = (Value::from(&*figure.name), figure.value);
            let mut line = format!(r#"    {{"name": {name}, "value": {value}"#);
            if let Some(Costly { barriers, device_accesses }) = figure.costly {
                line +=
                    &format!(r#", "barriers": {barriers}, "device_accesses": {device_accesses}"#);
            }
            if let Some(peers) = peers::operation_of(&figure.name) {
                line +=
                    &format!(r#", "threadx": {}, "freertos": {}"#, peers.threadx, peers.freertos);
            }
            line + "}"
        };
        let lines: Vec<_> = self.0.iter().map(line).collect();
        let mean = peers::geometric_mean(self).map_or("null".into(), |mean| format!("{mean:.2}"));
        format!(
            "{{\n  \"geometric_mean\": {mean},\n  \"figures\": [\n{}\n  ]\n}}\n",
            lines.join(",\n")
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, name: &str) -> Option<&Figure> {
        self.0.iter().find(|figure| figure.name == name)
    }

    pub fn add(&mut self, name: &str, value: f64) {
        self.0.push(Figure { name: name.into(), value, costly: None });
    }

    /// A newer figure takes the place of its namesake.
    pub fn extend(&mut self, newer: Self) {
        for figure in newer.0 {
            match self.0.iter_mut().find(|old| old.name == figure.name) {
                Some(old) => *old = figure,
                None => self.0.push(figure),
            }
        }
    }

    pub fn check_against(&self, recorded: &Self) -> Result<()> {
        let mut faults = String::new();
        for Figure { name, value, costly } in &self.0 {
            let Some(old) = recorded.get(name) else {
                faults += &format!("`{name}` has no recorded figure\n");
                continue;
            };
            let mut compare = |what: &str, now: f64, then: f64| {
                if now * 100.0 > then * (100.0 + ALLOWED_GROWTH_PERCENT) {
                    faults += &format!("{what}`{name}` grew from {then} to {now}\n");
                }
            };
            compare("", *value, old.value);
            if let (Some(now), Some(then)) = (costly, old.costly) {
                compare("the barriers of ", now.barriers, then.barriers);
                compare("the device accesses of ", now.device_accesses, then.device_accesses);
            }
        }
        ensure!(
            faults.is_empty(),
            "{faults}  = help: a figure may grow by {ALLOWED_GROWTH_PERCENT}%; \
             `cargo xtask bench --profile ROW` shows where the instructions go, \
             and `{HOW_TO_RECORD}` accepts the change"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mutex(value: f64, barriers: f64) -> Figures {
        let costly = Some(Costly { barriers, device_accesses: 0.0 });
        Figures(vec![Figure { name: "mutex".into(), value, costly }])
    }

    #[test]
    fn doubtful_counts_are_refused() {
        for console in
            ["", "bench yield", "bench yield NaN", "bench yield 0", "bench calibration 102.1"]
        {
            assert!(Figures::printed(console).is_err(), "{console}");
        }
    }

    #[test]
    fn a_figure_may_grow_by_three_percent_and_no_more() {
        let recorded = mutex(100.0, 0.0);
        assert!(mutex(103.0, 0.0).check_against(&recorded).is_ok());
        assert!(mutex(50.0, 0.0).check_against(&recorded).is_ok());
        assert!(mutex(103.1, 0.0).check_against(&recorded).is_err());
        assert!(mutex(100.0, 1.0).check_against(&recorded).is_err());
        assert!(recorded.check_against(&Figures::default()).is_err());
    }

    #[test]
    fn figures_come_back_from_their_json() {
        let mut figures = mutex(29.5, 2.0);
        figures.add("bytes of \"it\"", 13_312.0);
        assert_eq!(Figures::from_json(figures.to_json().as_bytes()), Some(figures));
    }
}

//! The list of tests that are known not to pass: each reason, then its tests, indented.
//! A name that ends in `*` stands for all that start so.

use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;

pub struct Expected<'a> {
    /// With the number of the name's line.
    reasons: BTreeMap<&'a str, (&'a str, u32)>,
}

impl<'a> Expected<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let (mut reasons, mut reason) = (BTreeMap::new(), None);
        for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.starts_with('#')) {
            if !line.starts_with([' ', '\t']) {
                reason = Some(line).filter(|line| !line.is_empty());
                continue;
            }
            for name in line.split_whitespace() {
                let reason =
                    reason.with_context(|| format!("line {number}: {name} has no reason"))?;
                let is_new = reasons.insert(name, (reason, number)).is_none();
                ensure!(is_new, "line {number}: {name} is listed twice");
            }
        }
        Ok(Self { reasons })
    }

    /// Fails unless each name stands for one of `tests`.
    pub fn among(self, tests: &[&str]) -> Result<Self> {
        for (name, (_, number)) in &self.reasons {
            let exists = tests.iter().any(|test| stands_for(name, test));
            ensure!(exists, "line {number}: there is no test {name}");
        }
        Ok(self)
    }

    pub fn reason(&self, test: &str) -> Option<&'a str> {
        self.reasons.iter().find(|(name, _)| stands_for(name, test)).map(|(_, it)| it.0)
    }
}

fn stands_for(name: &str, test: &str) -> bool {
    name.strip_suffix('*').map_or(name == test, |start| test.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Expected<'_>> {
        Expected::parse(text)?.among(&["a", "b", "c", "cc", "d"])
    }

    #[test]
    fn a_reason_covers_the_names_under_it() {
        let expected = parse("# d\nFirst.\n  a\n  b\n\nSecond.\n\tc*\n").unwrap();
        let reasons = ["a", "b", "cc", "d"].map(|name| expected.reason(name));
        assert_eq!(reasons, [Some("First."), Some("First."), Some("Second."), None]);
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, error) in [
            ("Why.\n  a\n\n  b", "line 4: b has no reason"),
            ("Why.\n  a e", "line 2: there is no test e"),
            ("Why.\n  a\nOr.\n  a", "line 4: a is listed twice"),
        ] {
            assert_eq!(parse(text).err().unwrap().to_string(), error);
        }
    }
}

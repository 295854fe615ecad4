//! The list of tests that are known not to pass: each reason, then its tests, indented.

use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;

pub struct Expected<'a> {
    reasons: BTreeMap<&'a str, &'a str>,
}

impl<'a> Expected<'a> {
    /// Each name in `text` must be one of `tests`.
    pub fn parse(text: &'a str, tests: &[&str]) -> Result<Self> {
        let (mut reasons, mut reason) = (BTreeMap::new(), None);
        for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.starts_with('#')) {
            if !line.starts_with([' ', '\t']) {
                reason = Some(line).filter(|line| !line.is_empty());
                continue;
            }
            for name in line.split_whitespace() {
                let reason =
                    reason.with_context(|| format!("line {number}: {name} has no reason"))?;
                ensure!(tests.contains(&name), "line {number}: there is no test {name}");
                let is_new = reasons.insert(name, reason).is_none();
                ensure!(is_new, "line {number}: {name} is listed twice");
            }
        }
        Ok(Self { reasons })
    }

    pub fn reason(&self, name: &str) -> Option<&'a str> {
        self.reasons.get(name).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Expected<'_>> {
        Expected::parse(text, &["a", "b", "c", "d"])
    }

    #[test]
    fn a_reason_covers_the_names_under_it() {
        let expected = parse("# d\nFirst.\n  a\n  b\n\nSecond.\n\tc\n").unwrap();
        let reasons = ["a", "b", "c", "d"].map(|name| expected.reason(name));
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

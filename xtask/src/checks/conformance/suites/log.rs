//! Reads the results of a suite from the console. Its driver prints these lines:
//!
//! | line | when |
//! |---|---|
//! | `@group NAME` | a group starts |
//! | `@start TEST` | a test starts, if the driver can go on with the other wanted ones in a new boot |
//! | `PASS: TEST`, `FAIL: TEST`, `SKIPPED: TEST` | it ends; the lines around a failure explain it |
//! | `@why TEST` | the next lines explain that failure |
//! | `@tick` | every ten seconds |
//! | `@end` | all groups are done |

use crate::checks::conformance::outcome::{Failure, Outcome};
use std::collections::BTreeMap;

/// Of a failure's explanation, and of what came before a crash.
const LINES_KEPT: usize = 40;

/// One boot's results.
#[derive(Default)]
pub struct Log {
    suite: &'static str,
    /// By names such as `busybox/cp/cp-preserves-links`. A test that is skipped fails.
    pub results: BTreeMap<String, Outcome>,
    /// Those that have started, in order.
    pub groups: Vec<String>,
    /// The test that has started and has no result yet.
    pub started: Option<String>,
    pub is_complete: bool,
    /// Since the last result. One is ten seconds on the board.
    pub ticks: u32,
    /// Since the last result.
    lines: Vec<String>,
    unfinished_line: Vec<u8>,
    /// A test of busybox's shell, whose verdict comes after whatever it prints.
    running: Option<String>,
    /// The failure that the lines now explain.
    explained: Option<String>,
}

impl Log {
    pub fn new(suite: &'static str) -> Self {
        Self { suite, ..Self::default() }
    }

    pub fn add(&mut self, text: &[u8]) {
        for &byte in text {
            match byte {
                b'\n' => {
                    let line = std::mem::take(&mut self.unfinished_line);
                    self.add_line(&String::from_utf8_lossy(&line));
                }
                b'\r' => {}
                _ => self.unfinished_line.push(byte),
            }
        }
    }

    /// What came after the last result.
    pub fn last_words(&self) -> String {
        self.lines[self.lines.len().saturating_sub(LINES_KEPT)..].join("\n")
    }

    fn add_line(&mut self, line: &str) {
        let group = self.groups.last().map_or("", String::as_str);
        if let Some((test, _)) = line.strip_prefix(group).and_then(|it| it.split_once(".tests:")) {
            self.running = test.strip_prefix('/').map(String::from);
        }
        match line.split_once(' ').unwrap_or((line, "")) {
            ("@tick", _) => self.ticks += 1,
            ("@end", _) => self.is_complete = true,
            ("@group", group) => {
                self.groups.push(group.into());
                (self.ticks, self.running, self.explained, self.started) = (0, None, None, None);
            }
            ("@start", test) => (self.started, self.explained) = (Some(self.name_of(test)), None),
            ("@why", test) => self.explained = Some(self.name_of(test)),
            ("PASS:", test) => self.finish(test, None),
            ("FAIL:", test) => self.finish(test, Some("fail")),
            ("SKIPPED:" | "UNTESTED:", test) => self.finish(test, Some("skipped")),
            _ => self.add_other(line),
        }
    }

    fn add_other(&mut self, line: &str) {
        const VERDICTS: [(&str, Option<&str>); 3] =
            [(" ok", None), (" fail (1)", Some("fail")), (" (feature disabled)", Some("skipped"))];
        let verdict = VERDICTS.iter().find(|(words, _)| line.ends_with(words));
        if let Some((_, verdict)) = verdict
            && let Some(test) = self.running.take()
        {
            return self.finish(&test, *verdict);
        }
        // `runtest` starts the next test with a rule.
        if line.starts_with("==========") {
            self.explained = None;
        }
        if let Some(Err(failure)) = self.explained.as_ref().and_then(|it| self.results.get_mut(it))
            && failure.details.lines().count() < 2 * LINES_KEPT
        {
            failure.details.extend(["\n", line]);
        } else {
            self.lines.push(line.into());
        }
    }

    fn finish(&mut self, test: &str, verdict: Option<&str>) {
        let first = self.name_of(test);
        let names = (2..).map(|number| format!("{first}#{number}"));
        let mut names = [first.clone()].into_iter().chain(names);
        let name = names.find(|name| !self.results.contains_key(name)).unwrap_or_default();
        let outcome = verdict.map_or(Ok(()), |it| Err(Failure::new(it, self.last_words())));
        self.explained = verdict.map(|_| name.clone());
        self.results.insert(name, outcome);
        self.lines.clear();
        (self.ticks, self.started) = (0, None);
    }

    /// One word, which a filter and the list of failures can hold.
    fn name_of(&self, test: &str) -> String {
        let words: Vec<_> = test.split_whitespace().collect();
        let group = self.groups.last().map_or("", String::as_str);
        format!("{}/{group}/{}", self.suite, words.join("_"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdicts(console: &str) -> (Log, Vec<String>) {
        let mut log = Log::new("busybox");
        console.as_bytes().chunks(3).for_each(|piece| log.add(piece));
        let show = |(name, outcome): (&String, &Outcome)| match outcome {
            Ok(()) => format!("{name} ok"),
            Err(Failure { verdict, details }) => format!("{name} {verdict} {:?}", details.trim()),
        };
        let shown = log.results.iter().map(show).collect();
        (log, shown)
    }

    #[test]
    fn an_applets_tests_of_one_name_are_told_apart() {
        let (log, shown) = verdicts(
            "@group cp\r\nPASS: cp  -a\r\n===========\r\ncp -a x\r\nFAIL: cp -a\r\n-x\r\n\
             @group ln\r\nSKIPPED: ln\r\n@end\r\n",
        );
        let failed = r#"busybox/cp/cp_-a#2 fail "===========\ncp -a x\n-x""#;
        assert_eq!(shown, ["busybox/cp/cp_-a ok", failed, r#"busybox/ln/ln skipped """#]);
        assert!(log.is_complete);
    }

    #[test]
    fn the_test_that_a_boot_ends_in_is_known() {
        let console = "@group a\n@start x\nPASS: x\n";
        assert_eq!(verdicts(console).0.started, None);
        let (log, _) = verdicts(&format!("{console}@start y\npanic\n"));
        assert_eq!(log.started.as_deref(), Some("busybox/a/y"));
    }

    #[test]
    fn a_test_of_the_shell_has_no_result_until_its_verdict() {
        let (log, shown) = verdicts(
            "@group ash-a\nash-a/x.tests:Terminated\n ok\nash-a/y.tests: fail (1)\n@why y\n+not ok\n\
             @group ash-b\n@tick\nash-b/z.tests:panic\n@tick\n",
        );
        assert_eq!(shown, ["busybox/ash-a/x ok", r#"busybox/ash-a/y fail "+not ok""#]);
        assert_eq!((log.is_complete, log.ticks), (false, 2));
        assert!(log.last_words().ends_with("z.tests:panic"));
    }
}

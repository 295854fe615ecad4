//! Processes, and so the TLB and the caches as address spaces come and go.

use crate::report::{Finding, Outcome, require};
use alloc::{format, string::String};
use pepita::process::{Command, ErrorKind};
use pepita::thread;
use pepita::time::Duration;

const ROUNDS: usize = 20;
const SIGKILL: i32 = 9;

/// Each child writes to pages that it shares with its parent, and `tr` is loaded afresh.
const SCRIPT: &str = r#"for round in $(seq "$0"); do
    word=kept
    (word=lost)
    echo "$word$round" | tr a-z A-Z
done"#;

pub fn shell() -> Outcome {
    let output = match Command::new("sh").args(["-c", SCRIPT, &format!("{ROUNDS}")]).output() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok(Finding::Skipped("the card has no root.ext4: use flash-sd".into()));
        }
        output => output?,
    };
    require!(output.status.success(), "the shell ended with {}", output.status);
    let expected: String = (1..=ROUNDS).map(|round| format!("KEPT{round}\n")).collect();
    let printed = String::from_utf8_lossy(&output.stdout);
    require!(printed == expected, "the shell printed {printed:?}");

    let mut busy = Command::new("sh").args(["-c", "while :; do :; done"]).spawn()?;
    thread::sleep(Duration::from_millis(10));
    busy.kill()?;
    let status = busy.wait()?;
    require!(status.signal() == Some(SIGKILL), "a busy loop ended with {status}");
    Ok(Finding::Passed(format!("{ROUNDS} rounds of fork, exec and a pipe; a busy loop killed")))
}

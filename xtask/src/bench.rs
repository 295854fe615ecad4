//! `cargo xtask bench`: runs `kernel/benches` and sets the counts beside the peers'.

use crate::progress::say;
use crate::project::Project;
use crate::{build, testing};
use anyhow::{Context, Result, ensure};
use std::io::{self, Write};
use std::process::ExitCode;

/// Instructions an operation for ThreadX 6.4.2 and FreeRTOS 11.3.0, each at its
/// fastest, on the same emulated board. `docs/performance.md` has the method.
const PEERS: &[(&str, u32, u32)] =
    &[("yield", 63, 83), ("mutex", 118, 169), ("ping-pong", 263, 1042)];

/// A loop of 100 NOPs, with its count and branch, proves the way of measuring.
const CALIBRATION: &str = "calibration";
const CALIBRATION_TENTHS: u32 = 1020;

#[derive(Debug, PartialEq)]
pub(crate) struct Row {
    name: String,
    /// Tenths of an instruction for one operation.
    tenths: u32,
}

/// Runs every benchmark and prints the table.
pub fn run(project: &Project) -> Result<ExitCode> {
    testing::set_up(project)?;
    let mut all = Vec::new();
    for file in testing::programs_in(&project.kernel_dir().join("benches")) {
        let name = file.strip_prefix(&project.root)?.display().to_string();
        say(format!("Running {name}"));
        for run in testing::runs_of_file(project, &name, &file)? {
            ensure!(run.deterministic, "{name} must use the deterministic clock");
            let image = build::build(project, &run.settings, None)?;
            let found = testing::run_once(project, &image, &run).and_then(|text| rows(&text));
            all.extend(found.with_context(|| format!("{name} failed"))?);
        }
    }
    let calibrated = all.iter().any(|row| row.name == CALIBRATION);
    ensure!(calibrated, "no benchmark printed the `{CALIBRATION}` row");
    io::stdout().write_all(table(all).as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

/// The `bench ROW TENTHS` lines of a console.
pub(crate) fn rows(console: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for line in console.lines().filter_map(|line| line.strip_prefix("bench ")) {
        let (name, tenths) = line
            .rsplit_once(' ')
            .and_then(|(name, tenths)| Some((name.to_owned(), tenths.parse().ok()?)))
            .filter(|(_, tenths)| *tenths > 0)
            .with_context(|| format!("`bench {line}` is not `bench ROW INSTRUCTIONS_TIMES_10`"))?;
        ensure!(
            name != CALIBRATION || tenths == CALIBRATION_TENTHS,
            "the calibration reads {}, not {}, so no count can be trusted",
            decimal(tenths),
            decimal(CALIBRATION_TENTHS)
        );
        rows.push(Row { name, tenths });
    }
    ensure!(!rows.is_empty(), "no line starts with `bench `:\n{console}");
    Ok(rows)
}

fn decimal(tenths: u32) -> String {
    format!("{}.{}", tenths / 10, tenths % 10)
}

fn table(mut rows: Vec<Row>) -> String {
    let place = |row: &Row| PEERS.iter().position(|(name, ..)| *name == row.name);
    rows.sort_by_key(|row| (row.name != CALIBRATION, place(row).unwrap_or(usize::MAX)));
    let width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
    let mut text = format!(
        "Guest instructions an operation, loop included; the peers at their fastest\n\n\
         {:width$}  Pepita  ThreadX  FreeRTOS  Pepita/ThreadX\n",
        "operation"
    );
    for row in &rows {
        text += &format!("{:width$} {:>7}", row.name, decimal(row.tenths));
        if let Some((_, threadx, freertos)) = place(row).map(|index| PEERS[index]) {
            let ratio = f64::from(row.tenths) / 10.0 / f64::from(threadx);
            text += &format!(" {threadx:>8} {freertos:>9} {ratio:>15.2}");
        }
        text.push('\n');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_the_peers_and_the_ratio() {
        let console = "Hello\nbench other 5\nbench mutex 295\nbench calibration 1020\n";
        let expected = "
operation    Pepita  ThreadX  FreeRTOS  Pepita/ThreadX
calibration   102.0
mutex          29.5      118       169            0.25
other           0.5
";
        let table = table(rows(console).unwrap());
        assert!(table.ends_with(expected), "{table}");
    }

    #[test]
    fn doubtful_counts_are_refused() {
        for console in
            ["", "bench yield", "bench yield 4.5", "bench yield 0", "bench calibration 1021"]
        {
            assert!(rows(console).is_err(), "{console}");
        }
    }
}

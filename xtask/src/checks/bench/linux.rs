//! What a process pays on Linux, on the same emulated board, and how ours compare.
//! `docs/reference/performance.md` has the method.

use super::figures::Figures;
use anyhow::{Result, ensure};

/// The most that the geometric mean of the ratios may be.
const MOST_MEAN: f64 = 0.5;
const LATENESS: &str = "process most lateness beside forks";
const MOST_LATENESS: f64 = 3000.0;

/// Instructions on six kernels: Debian's 6.1, the same with its hardening off, 6.1 with
/// `PREEMPT_RT`, 6.12, 6.12 with `PREEMPT_RT`, and a 6.1 that is stripped for speed.
pub struct Row {
    /// That of its figure, after "process ".
    pub name: &'static str,
    kernels: [u32; 6],
}

const fn row(name: &'static str, kernels: [u32; 6]) -> Row {
    Row { name, kernels }
}

pub const ROWS: [Row; 13] = [
    row("getppid", [128, 128, 178, 124, 174, 139]),
    row("clock_gettime", [143, 143, 144, 143, 143, 140]),
    row("read", [500, 402, 506, 482, 507, 237]),
    row("open and close", [6663, 5194, 9047, 5693, 8247, 3214]),
    row("stat", [4067, 3127, 4953, 4135, 5018, 2533]),
    row("pipe ping-pong", [14_980, 14_592, 23_164, 13_906, 25_208, 5690]),
    row("futex ping-pong", [9734, 9736, 8445, 8972, 9494, 3624]),
    row("signal", [4687, 4294, 5945, 4554, 5835, 2945]),
    row("page fault", [4216, 3126, 4599, 4428, 4836, 1744]),
    row("mmap and munmap", [11_712, 11_405, 16_816, 10_751, 13_810, 7682]),
    row("thread", [47_732, 47_015, 59_099, 51_892, 56_288, 18_902]),
    row("fork", [161_116, 147_689, 212_048, 172_819, 224_448, 89_352]),
    row("fork and exec", [498_534, 403_023, 621_611, 522_564, 644_732, 336_099]),
];

impl Row {
    pub fn ours(&self, figures: &Figures) -> Option<f64> {
        Some(figures.get(&format!("process {}", self.name))?.value)
    }

    /// Of Debian's 6.1.
    pub fn debian(&self) -> u32 {
        self.kernels[0]
    }

    pub fn least(&self) -> u32 {
        self.kernels.into_iter().fold(u32::MAX, u32::min)
    }

    /// Ours over the least.
    pub fn ratio(&self, figures: &Figures) -> Option<f64> {
        Some(self.ours(figures)? / f64::from(self.least()))
    }
}

/// Whether the table has this figure.
pub fn has_row(figure: &str) -> bool {
    ROWS.iter().any(|row| figure.strip_prefix("process ") == Some(row.name))
}

/// Of the ratios, if every row has one.
pub fn geometric_mean(figures: &Figures) -> Option<f64> {
    let sum: f64 = ROWS.iter().map(|row| Some(row.ratio(figures)?.ln())).sum::<Option<_>>()?;
    Some((sum / ROWS.len() as f64).exp())
}

/// Fails if Linux wins a row, or a bound is passed.
pub fn check(figures: &Figures) -> Result<()> {
    let lost = ROWS.iter().filter(|row| row.ratio(figures).is_some_and(|ratio| ratio >= 1.0));
    let lost = Vec::from_iter(lost.map(|row| row.name));
    ensure!(lost.is_empty(), "a Linux kernel takes no more instructions for: {}", lost.join(", "));
    let mean = geometric_mean(figures).unwrap_or_default();
    ensure!(mean <= MOST_MEAN, "the mean ratio to Linux is {mean:.3}, which is over {MOST_MEAN}");
    let lateness = figures.get(LATENESS).map_or(0.0, |figure| figure.value);
    ensure!(lateness <= MOST_LATENESS, "`{LATENESS}` is {lateness}, which is over {MOST_LATENESS}");
    Ok(())
}

const HEADINGS: [&str; 5] = ["operation", "Pepita", "Debian's 6.1", "least of six", "ratio"];

fn cells(figures: &Figures) -> impl Iterator<Item = [String; HEADINGS.len()]> {
    ROWS.iter().filter_map(|row| {
        let (ours, ratio) = (row.ours(figures)?.to_string(), format!("{:.2}", row.ratio(figures)?));
        Some([row.name.into(), ours, row.debian().to_string(), row.least().to_string(), ratio])
    })
}

pub fn for_terminal(figures: &Figures) -> String {
    let Some(mean) = geometric_mean(figures) else { return String::new() };
    let mut text = "Guest instructions of a process, beside Linux's\n\n".to_owned();
    for [name, ours, debian, least, ratio] in
        [HEADINGS.map(String::from)].into_iter().chain(cells(figures))
    {
        text += &format!("{name:15}  {ours:>6}  {debian:>12}  {least:>12}  {ratio:>5}\n");
    }
    text + &format!("\ngeometric mean of the ratios to Linux: {mean:.2}\n\n")
}

pub fn for_manual(figures: &Figures) -> String {
    let rule = "--:|".repeat(HEADINGS.len() - 1);
    let rows: String = cells(figures).map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| {} |\n|---|{rule}\n{rows}", HEADINGS.join(" | "))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(ratio: f64, others: &str) -> Figures {
        let line =
            |row: &Row| format!("bench process {} {}\n", row.name, f64::from(row.least()) * ratio);
        let mut figures = Figures::printed(&String::from_iter(ROWS.iter().map(line))).unwrap();
        figures.extend(Figures::printed(&format!("bench other 1\n{others}")).unwrap());
        figures
    }

    #[test]
    fn a_lost_row_a_high_mean_and_lateness_each_fail() {
        assert!(check(&at(0.49, "")).is_ok() && check(&Figures::default()).is_ok());
        assert!(check(&at(0.51, "")).is_err());
        assert!(check(&at(0.1, "bench process getppid 123")).is_ok());
        assert!(check(&at(0.1, "bench process getppid 124")).is_err());
        assert!(check(&at(0.1, &format!("bench {LATENESS} 3001"))).is_err());
    }

    #[test]
    fn the_ratio_is_to_the_least_of_the_kernels() {
        let figures = at(0.5, "");
        assert!(for_manual(&figures).contains("\n| getppid | 62 | 128 | 124 | 0.50 |\n"));
        assert!(for_terminal(&figures).ends_with("Linux: 0.50\n\n"));
    }
}

//! The figures beside the peers', for a terminal and for the manual.

use super::figures::{Costly, Figure, Figures};
use super::linux;
use super::peers::{self, Operation};

const HEADINGS: [&str; 7] =
    ["operation", "Pepita", "ThreadX", "FreeRTOS", "ratio", "barriers", "device accesses"];

type Cells = [String; HEADINGS.len()];

fn cells(figure: &Figure, peers: &Operation) -> Cells {
    let costly = |count: fn(Costly) -> f64| {
        figure.costly.map(|costly| count(costly).to_string()).unwrap_or_default()
    };
    [
        figure.name.clone(),
        format!("{:.1}", figure.value),
        peers.threadx.to_string(),
        peers.freertos.to_string(),
        format!("{:.2}", peers.ratio(figure)),
        costly(|costly| costly.barriers),
        costly(|costly| costly.device_accesses),
    ]
}

fn rows(figures: &Figures) -> impl Iterator<Item = Cells> {
    figures.0.iter().filter_map(|figure| Some(cells(figure, peers::operation_of(&figure.name)?)))
}

pub fn for_terminal(figures: &Figures) -> String {
    let mut text = String::new();
    if let Some(width) = rows(figures).map(|row| row[0].len().max(HEADINGS[0].len())).max() {
        text += "Guest instructions an operation, loop included; the ratio is to ThreadX\n\n";
        for row in [HEADINGS.map(String::from)].into_iter().chain(rows(figures)) {
            let mut line = format!("{:width$}", row[0]);
            for (cell, heading) in row.iter().zip(HEADINGS).skip(1) {
                line += &format!("  {cell:>0$}", heading.len());
            }
            text.extend([line.trim_end(), "\n"]);
        }
        text.push('\n');
    }
    if let Some(mean) = peers::geometric_mean(figures) {
        text += &format!("geometric mean of the Rust API's ratios: {mean:.2}\n");
    }
    let is_in_a_table = |name| peers::operation_of(name).is_some() || linux::has_row(name);
    for figure in figures.0.iter().filter(|figure| !is_in_a_table(&figure.name)) {
        text += &format!("{}: {}\n", figure.name, figure.value);
    }
    text
}

pub fn for_manual(figures: &Figures) -> String {
    let mut text = format!("| {} |\n|---|{}\n", HEADINGS.join(" | "), "--:|".repeat(6));
    for row in rows(figures) {
        text += &format!("| {} |\n", row.join(" | "));
    }
    text
}

/// Each row beside its figures among more threads.
pub fn of_growth(figures: &Figures) -> String {
    let mut text = "| operation | up to 5 threads | 127 | 1,280 |\n|---|--:|--:|--:|\n".to_owned();
    for [name, few, ..] in rows(figures) {
        let among = |threads| {
            let figure = figures.get(&format!("{name} among {threads} threads"));
            figure.map(|figure| format!("{:.1}", figure.value)).unwrap_or_default()
        };
        text += &format!("| {name} | {few} | {} | {} |\n", among(127), among(1280));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_the_peers_and_the_ratio() {
        let console = "Hello\nbench other 5\nbench POSIX mutex 29.5\nbench calibration 102.0\n";
        let expected = "
operation    Pepita  ThreadX  FreeRTOS  ratio  barriers  device accesses
POSIX mutex    29.5      118       169   0.25

other: 5
calibration: 102
";
        let table = for_terminal(&Figures::printed(console).unwrap());
        assert!(table.ends_with(expected), "{table}");
    }

    #[test]
    fn the_mean_is_geometric() {
        let mut figures = Figures::default();
        for (index, operation) in peers::OPERATIONS.iter().enumerate() {
            let factor = [2.0, 0.125].get(index).unwrap_or(&0.5);
            figures.add(operation.name, f64::from(operation.threadx) * factor);
        }
        assert!(for_terminal(&figures).ends_with("ratios: 0.50\n"));
    }
}

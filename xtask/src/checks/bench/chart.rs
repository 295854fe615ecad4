//! The charts in the manual: each row's instructions as shares of a peer's.

use super::figures::Figures;
use super::peers::{Api, OPERATIONS};
use super::{linux, whole_programs};

const WIDTH: usize = 760;
const LEFT: usize = 170;
const TOP: usize = 60;
const BAR: usize = 12;
const GAP: usize = 10;
/// The length of the yardstick's bars.
const UNIT: f64 = 200.0;
/// A bar is cut off at so many units, and ends in a point.
const LONGEST: f64 = 2.5;

/// A name and a colour.
type Series = (&'static str, &'static str);

const OURS: &str = "#d55e00";
const YARDSTICK: &str = "#566573";
const OTHER_PEER: &str = "#b8c2cc";

struct Row {
    name: String,
    yardstick: f64,
    /// One for each series that it has.
    values: Vec<Option<f64>>,
}

pub fn against_threadx(figures: &Figures) -> String {
    let series = [
        ("Pepita, Rust", OURS),
        ("Pepita, POSIX", "#e6b800"),
        ("ThreadX", YARDSTICK),
        ("FreeRTOS", OTHER_PEER),
    ];
    let rows = OPERATIONS.iter().map(|it| {
        let ours = |api| it.figure(figures, api).map(|figure| figure.value);
        let (threadx, freertos) = (it.threadx.into(), it.freertos.into());
        let values = vec![ours(Api::Rust), ours(Api::Posix), Some(threadx), Some(freertos)];
        Row { name: it.name.into(), yardstick: threadx, values }
    });
    svg("each row scaled to ThreadX", &series, rows)
}

pub fn against_linux(figures: &Figures) -> String {
    let series =
        [("Pepita", OURS), ("least of six kernels", YARDSTICK), ("Debian's kernel", OTHER_PEER)];
    let operations = linux::ROWS.iter().map(|it| {
        let values = vec![it.ours(figures), Some(it.least().into()), Some(it.debian().into())];
        Row { name: it.name.into(), yardstick: it.least().into(), values }
    });
    let programs = whole_programs::rows(figures).into_iter().map(|it| Row {
        name: it.name,
        yardstick: it.linux,
        values: vec![Some(it.ours), None, Some(it.linux)],
    });
    svg("each row scaled to the fastest Linux measured", &series, operations.chain(programs))
}

fn svg(scale: &str, series: &[Series], rows: impl Iterator<Item = Row>) -> String {
    let mut drawing = format!(
        "<text x='{LEFT}' y='18' font-size='13'>Instructions, {scale}; shorter is faster</text>\n"
    );
    for (index, (name, colour)) in series.iter().enumerate() {
        drawing += &bar(LEFT + 140 * index, 30, BAR as f64, colour, name);
    }
    let mut y = TOP;
    for row in rows {
        let (x, middle) = (LEFT - 8, y + (row.values.iter().flatten().count() + 1) * BAR / 2 - 2);
        drawing += &format!(
            "<text x='{x}' y='{middle}' font-size='13' text-anchor='end'>{}</text>\n",
            row.name
        );
        for (value, (_, colour)) in row.values.iter().zip(series) {
            let Some(value) = value else { continue };
            drawing += &bar(LEFT, y, UNIT * value / row.yardstick, colour, &label(*value));
            y += BAR;
        }
        y += GAP;
    }
    drawing +=
        &format!("<text x='{LEFT}' y='{}'>A pointed bar is cut short.</text>\n", y + GAP / 2);
    y += BAR;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{y}' \
         font-family='sans-serif' font-size='11'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{drawing}</svg>\n"
    )
}

fn label(value: f64) -> String {
    match value.round() as u64 {
        count @ ..1000 => count.to_string(),
        count @ ..1_000_000 => format!("{},{:03}", count / 1000, count % 1000),
        _ => format!("{:.1} million", value / 1e6),
    }
}

fn bar(x: usize, y: usize, length: f64, colour: &str, label: &str) -> String {
    let (shown, height) = (length.min(LONGEST * UNIT).round() as usize, BAR - 1);
    let point = if length > LONGEST * UNIT { BAR } else { 0 };
    let (end, baseline, half) = (x + shown + point + 4, y + BAR - 2, height as f64 / 2.0);
    format!(
        "<path d='M{x} {y}h{shown}l{point} {half}l-{point} {half}H{x}z' fill='{colour}'/>\
         <text x='{end}' y='{baseline}'>{label}</text>\n"
    )
}

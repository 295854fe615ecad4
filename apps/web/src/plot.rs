//! Draws readings as SVG.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const LEFT: i64 = 60;
const WIDTH: i64 = 570;
const TOP: i64 = 10;
const HEIGHT: i64 = 180;

/// `-1.5` is -150. Whole numbers keep the code for printing fractions out of the image.
fn hundredths(text: &str) -> Option<i64> {
    let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
    format!("{whole}{fraction:0<2.2}")
        .parse::<i32>()
        .ok()
        .filter(|_| !whole.is_empty())
        .map(i64::from)
}

/// Each row is a time and a value, both escaped. One whose value is no number is left out.
pub fn draw(rows: &[(&str, &str)]) -> String {
    let rows: Vec<_> =
        rows.iter().filter_map(|&(time, value)| Some((time, hundredths(value)?))).collect();
    let [(first, _), .., (last, _)] = rows[..] else { return String::new() };
    let values = || rows.iter().map(|&(_, value)| value);
    // Whole degrees, with some room on both sides.
    let low = (values().min().unwrap_or(0) - 1).div_euclid(100);
    let high = values().max().unwrap_or(0).div_euclid(100) + 1;
    let point = |(index, value): (i64, i64)| {
        let x = LEFT + index * WIDTH / (rows.len() as i64 - 1);
        format!("{x},{} ", TOP + (high * 100 - value) * HEIGHT / ((high - low) * 100))
    };
    let points: String = (0..).zip(values()).map(point).collect();
    let (right, bottom) = (LEFT + WIDTH, TOP + HEIGHT);
    let label = |x: i64, y: i64, anchor: &str, text: &str| {
        format!("<text x='{x}' y='{y}' text-anchor='{anchor}'>{text}</text>")
    };
    format!(
        "<svg viewBox='0 0 640 220' role='img' aria-label='The latest readings'>\
         <rect x='{LEFT}' y='{TOP}' width='{WIDTH}' height='{HEIGHT}'/>\
         <polyline points='{points}'/>{}{}{}{}</svg>\n",
        label(LEFT - 6, TOP + 10, "end", &format!("{high} °C")),
        label(LEFT - 6, bottom, "end", &format!("{low} °C")),
        label(LEFT, bottom + 18, "start", first),
        label(right, bottom + 18, "end", last),
    )
}

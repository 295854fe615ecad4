//! Times of the board, in nanoseconds.

pub const MICROSECOND: u64 = 1000;
pub const MILLISECOND: u64 = 1000 * MICROSECOND;
pub const SECOND: u64 = 1000 * MILLISECOND;

/// Reads `0`, `5us`, `1.5s` and the like, up to a year.
pub fn parse(text: &str) -> Result<u64, String> {
    const YEAR: f64 = 365.0 * 86_400.0 * SECOND as f64;
    let units =
        [("ns", 1), ("us", MICROSECOND), ("µs", MICROSECOND), ("ms", MILLISECOND), ("s", SECOND)];
    let time = units.iter().find_map(|(unit, size)| {
        text.strip_suffix(unit)?.parse::<f64>().ok().map(|number| number * *size as f64)
    });
    let time = time.or((text == "0").then_some(0.0)).filter(|time| (0.0..=YEAR).contains(time));
    let wrong = || format!("`{text}` is not a time such as `5us`, `100ms` or `1.5s`");
    time.map(|time| time.round() as u64).ok_or_else(wrong)
}

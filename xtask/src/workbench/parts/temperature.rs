//! The key and the commands that all thermometers have.

use crate::document::Value;
use crate::workbench::Keys;
use anyhow::Result;
use std::ops::RangeInclusive;

const COMMANDS: &str = "`set CELSIUS` (-55 to 125), `up`, `down`, ";
pub const KEYS: &[&str] = &["up", "down"];

const RANGE: RangeInclusive<f64> = -55.0..=125.0;
const ROOM: f64 = 21.5;
const STEP: f64 = 0.5;

pub fn initial(keys: &Keys) -> Result<f64> {
    let celsius = keys.or("celsius", ROOM, Value::number)?;
    if !RANGE.contains(&celsius) {
        return Err(keys.error("celsius", "`celsius` is out of range", "write -55 to 125"));
    }
    Ok(celsius)
}

/// The error lists the commands, each with a comma after it.
pub fn command(celsius: &mut f64, words: &[&str]) -> Result<(), &'static str> {
    *celsius = match words {
        ["set", value] => value.parse().ok().filter(|it| RANGE.contains(it)).ok_or(COMMANDS)?,
        ["up"] => RANGE.end().min(*celsius + STEP),
        ["down"] => RANGE.start().max(*celsius - STEP),
        _ => return Err(COMMANDS),
    };
    Ok(())
}

pub fn view(celsius: f64) -> Vec<String> {
    vec![format!("{celsius:.1} °C")]
}

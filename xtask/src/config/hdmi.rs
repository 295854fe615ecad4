//! The `[hdmi]` section.

use crate::board::Board;
use crate::document::size::MIB;
use crate::document::{Origin, Table};
use anyhow::Result;

/// What U-Boot sets aside for the largest picture, and the kernel's records of its pages.
pub const VIDEO_RAM: u64 = 33 * MIB;

/// Where the section is, if the file has it.
pub fn parse<'a>(top: &Table<'a>) -> Result<Option<Origin<'a>>> {
    let Some(section) = top.get("hdmi") else { return Ok(None) };
    if let Some(key) = section.table()?.entries().first() {
        let fix =
            "the monitor chooses the size; in the emulator that is `size` under [part.monitor]";
        return Err(key.key_origin().error("[hdmi] has no keys", fix));
    }
    Ok(Some(section.key_origin()))
}

/// Returns whether it is on.
pub fn for_board(section: Option<&Origin>, board: &Board) -> Result<bool> {
    match section {
        Some(section) if !board.devices.contains(&"hdmi") => Err(section.error(
            format!("Pepita has no HDMI on {}", board.name),
            "choose another board, or remove this",
        )),
        section => Ok(section.is_some()),
    }
}

//! The `[update]` section.

use crate::board::Board;
use crate::document::{Located, Table, Value};
use crate::signing;
use anyhow::Result;
use std::path::{Path, PathBuf};

pub const KEYS: &[&str] = &["key", "confirm", "trial_seconds", "priority"];
/// An image must run for 10 s before it is confirmed.
const SHORTEST_TRIAL: u32 = 15;
const DAY: u32 = 24 * 3600;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Update {
    /// The file, which the first build makes if it is the default one.
    pub key: PathBuf,
    pub application_confirms: bool,
    pub trial_seconds: u32,
    pub priority: u8,
}

impl Update {
    /// `None` without the section.
    pub fn parse<'a>(
        top: &Table<'a>,
        base: &Path,
        misplaced: impl Fn(&str) -> Option<String>,
    ) -> Result<Option<Located<'a, Self>>> {
        let Some(section) = top.get("update") else { return Ok(None) };
        let table = section.table()?;
        table.allow_only(KEYS, misplaced)?;
        let judges = [("automatic", false), ("application", true)];
        let value = Self {
            key: table.or("key", base.join(signing::DEFAULT_PLACE), |it| key(it, base))?,
            application_confirms: table.or("confirm", false, |it| it.choice(&judges))?,
            trial_seconds: table.or("trial_seconds", 60, |it| it.integer(SHORTEST_TRIAL..=DAY))?,
            priority: table.or("priority", 1, |it| it.integer(0..=31))?,
        };
        Ok(Some(Located { value, origin: section.key_origin() }))
    }

    pub fn for_board(section: Option<Located<Self>>, board: &Board) -> Result<Option<Self>> {
        let is_fit = ["card", "ethernet", "watchdog"].iter().all(|it| board.devices.contains(it));
        match section {
            Some(section) if !is_fit => Err(section.origin.error(
                format!("the board {} cannot take updates", board.name),
                "they need a card, Ethernet and a watchdog: choose another board, or remove [update]",
            )),
            section => Ok(section.map(|section| section.value)),
        }
    }
}

/// A key that is named must exist: to make one would hide a slip until a board refused it.
fn key(value: &Value, base: &Path) -> Result<PathBuf> {
    let path = base.join(value.text()?);
    if path.is_file() {
        return Ok(path);
    }
    let fix = "a path here starts from this file's folder; without `key`, one is made";
    Err(value.error(format!("there is no key at {}", path.display()), fix))
}

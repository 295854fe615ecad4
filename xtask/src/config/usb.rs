//! The `[usb]` section.

use crate::board::Board;
use crate::document::{Located, Table};
use crate::workbench::parts::usb::Layout;
use anyhow::Result;

pub const KEYS: &[&str] = &["priority", "layout"];

/// What is `None` is left to the kernel.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Usb {
    pub priority: Option<u8>,
    pub layout: Option<&'static str>,
}

impl Usb {
    /// `None` without the section.
    pub fn parse<'a>(
        top: &Table<'a>,
        misplaced: impl Fn(&str) -> Option<String>,
    ) -> Result<Option<Located<'a, Self>>> {
        let Some(section) = top.get("usb") else { return Ok(None) };
        let table = section.table()?;
        table.allow_only(KEYS, misplaced)?;
        let layouts = Layout::ALL.map(|(name, _)| (name, name));
        let value = Self {
            priority: table.optional("priority", |it| it.integer(0..=31))?,
            layout: table.optional("layout", |it| it.choice(&layouts))?,
        };
        Ok(Some(Located { value, origin: section.key_origin() }))
    }

    pub fn for_board(section: Option<Located<Self>>, board: &Board) -> Result<Option<Self>> {
        match section {
            Some(section) if !board.devices.contains(&"usb") => Err(section.origin.error(
                format!("Pepita has no USB on {}", board.name),
                "choose another board, or remove this",
            )),
            section => Ok(section.map(|section| section.value)),
        }
    }
}

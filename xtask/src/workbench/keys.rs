//! The keys of one `[part.NAME]`, over those of the default part of that name.

use super::Pin;
use super::chips::framing::Framing;
use crate::document::{Document, Table, Value};
use anyhow::{Error, Result};
use std::ops::Deref;
use std::path::PathBuf;

pub struct Keys<'a> {
    pub name: &'a str,
    pub(super) document: &'a Document,
    pub(super) section: &'a Value<'a>,
    pub(super) table: Table<'a>,
}

impl<'a> Deref for Keys<'a> {
    type Target = Table<'a>;

    fn deref(&self) -> &Table<'a> {
        &self.table
    }
}

impl<'a> Keys<'a> {
    pub fn required<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&Value<'a>) -> Result<T>,
    ) -> Result<T> {
        let cause = format!("`{}` has no `{key}`", self.name);
        let missing = || self.error(key, &cause, &format!("add `{key} = ...` to this section"));
        self.optional(key, convert)?.ok_or_else(missing)
    }

    pub fn pin(&self, key: &str) -> Result<Pin> {
        self.required(key, pin)
    }

    /// A file, named from the folder of the configuration.
    pub fn path(&self, key: &str) -> Result<Option<PathBuf>> {
        self.optional(key, |value| Ok(self.document.folder().join(value.text()?)))
    }

    /// One of `choices`, of which the first is the default.
    pub fn choice<T: Clone>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.or(key, choices[0].1.clone(), |value| value.choice(choices))
    }

    /// An error that points at the value of `key`, or else at the section.
    pub fn error(&self, key: &str, cause: &str, fix: &str) -> Error {
        let own = self.section.table().unwrap_or_default();
        own.get(key).map_or(self.section.key_origin(), Value::origin).error(cause, fix)
    }
}

/// A header pin's number, or text such as `"PA6"`.
pub fn pin(value: &Value) -> Result<Pin> {
    let text =
        value.integer(0..=u32::MAX).map(|number| number.to_string()).or_else(|_| value.text());
    text.ok().and_then(|text| Pin::parse(&text)).ok_or_else(|| {
        let fix = "give the number of a header pin that is not power or ground, such as 7, \
                   or a name such as \"PA6\"";
        value.error("this is not a GPIO pin", fix)
    })
}

/// The shape of a UART's characters, such as `"8N1"`, at the usual rate.
pub fn framing(value: &Value) -> Result<Framing> {
    let fix = "write data bits (5 to 8), parity (N, E or O) and stop bits (1 or 2), as in \"8N1\"";
    Framing::parse(&value.text()?).ok_or_else(|| value.error("this is not a serial format", fix))
}

/// The bits in a word of a Microwire EEPROM.
pub fn width(value: &Value) -> Result<u32> {
    match value.integer(0..=u32::MAX)? {
        width @ (8 | 16) => Ok(width),
        _ => Err(value.error("no such width", "write 16 (ORG high) or 8 (ORG low)")),
    }
}

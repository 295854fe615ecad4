//! A TOML file, read so that every key and value remembers its place.

mod diagnostic;
mod encoding;
pub mod size;

use crate::host::files;
use anyhow::{Error, Result};
pub use diagnostic::{Located, Origin, nearest, suggest};
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    path: PathBuf,
    text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        /// Parsing takes many times a file's size in memory.
        const MOST_MEGABYTES: u64 = 1;
        Ok(Self::new(path, encoding::decode(&files::read_at_most(path, MOST_MEGABYTES)?)))
    }

    /// A program, of which only a few lines are TOML.
    pub fn read_source(path: &Path) -> Result<Self> {
        Ok(Self::new(path, encoding::decode(&files::read(path)?)))
    }

    pub fn new(path: &Path, text: impl Into<String>) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Self { path, text: text.into() }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The folder that paths in this file start from.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    pub fn name(&self) -> String {
        files::from_here(&self.path).display().to_string()
    }

    pub fn parse(&self) -> Result<Table<'_>> {
        match DeTable::parse(&self.text) {
            Ok(table) => Ok(Table::new(self, table.into_inner())),
            Err(error) => Err(self.syntax_error(error.message(), error.span().unwrap_or(0..0))),
        }
    }

    fn syntax_error(&self, message: &str, span: Range<usize>) -> Error {
        let before = &self.text[..self.text.floor_char_boundary(span.start)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = self.text[line_start..].lines().next().unwrap_or_default();
        let fix = if message.contains("duplicate") {
            "a key or [section] may stand only once: merge the two"
        } else if line.contains(['“', '”', '‘', '’', '„']) {
            "use straight quotes, as in \"text\""
        } else if line.contains(char::REPLACEMENT_CHARACTER) || line.contains('\0') {
            "save the file as UTF-8 text"
        } else if line.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
            "this line has a special space, such as a no-break space: type a plain one"
        } else if line.contains('\\') {
            "write paths with `/`, or put text that has backslashes in 'single quotes'"
        } else if line.trim_start().starts_with(['/', ';']) {
            "a comment starts with `#`"
        } else {
            "a line is `key = value` or `[section]`, with values such as 100, true, \"8K\" or [\"a\", \"b\"]"
        };
        Origin::File(self, span).error(message, fix)
    }
}

/// A section of a document, in the order of the file.
#[derive(Default)]
pub struct Table<'a> {
    entries: Vec<Value<'a>>,
}

impl<'a> Table<'a> {
    fn new(document: &'a Document, table: DeTable<'a>) -> Self {
        let mut entries: Vec<_> = table
            .into_iter()
            .map(|(key, value)| Value {
                document,
                key_span: key.span(),
                key: key.into_inner().into_owned(),
                value,
            })
            .collect();
        entries.sort_by_key(|entry| entry.key_span.start);
        Self { entries }
    }

    /// With the keys of `defaults` that it lacks.
    pub fn over(mut self, mut defaults: Table<'a>) -> Self {
        defaults.entries.retain(|default| self.get(&default.key).is_none());
        self.entries.extend(defaults.entries);
        self
    }

    pub fn entries(&self) -> &[Value<'a>] {
        &self.entries
    }

    pub fn get(&self, key: &str) -> Option<&Value<'a>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// The value of `key`, if it is there, as `convert` reads it.
    pub fn optional<T>(
        &self,
        key: &str,
        convert: impl FnOnce(&Value<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(convert).transpose()
    }

    pub fn or<T>(
        &self,
        key: &str,
        default: T,
        convert: impl FnOnce(&Value<'a>) -> Result<T>,
    ) -> Result<T> {
        self.get(key).map_or(Ok(default), convert)
    }

    /// As [`Table::or`], with the place that set it.
    pub fn located<T>(
        &self,
        key: &str,
        default: T,
        convert: impl FnOnce(&Value<'a>) -> Result<T>,
    ) -> Result<Located<'a, T>> {
        self.or(key, Located::by_default(default), |value| Ok(value.locate(convert(value)?)))
    }

    /// The section `key`; an absent one is empty.
    pub fn section(&self, key: &str) -> Result<Table<'a>> {
        self.or(key, Table::default(), Value::table)
    }

    /// Refuses other keys. `misplaced` gives the fix for one that is right elsewhere.
    pub fn allow_only(
        &self,
        known: &[&str],
        misplaced: impl Fn(&str) -> Option<String>,
    ) -> Result<()> {
        let is_unknown = |entry: &&Value| !known.contains(&entry.key());
        let Some(entry) = self.entries.iter().find(is_unknown) else { return Ok(()) };
        let fix = misplaced(entry.key()).unwrap_or_else(|| suggest(entry.key(), known));
        Err(entry.key_origin().error(format!("unknown key `{}`", entry.key()), fix))
    }
}

/// A value with its key. The items of a list share the list's key.
pub struct Value<'a> {
    document: &'a Document,
    key: String,
    key_span: Range<usize>,
    value: Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn key_origin(&self) -> Origin<'a> {
        Origin::File(self.document, self.key_span.clone())
    }

    pub fn origin(&self) -> Origin<'a> {
        Origin::File(self.document, self.value.span())
    }

    pub fn locate<T>(&self, value: T) -> Located<'a, T> {
        Located { value, origin: self.origin() }
    }

    pub fn error(&self, cause: impl Display, fix: impl Display) -> Error {
        self.origin().error(cause, fix)
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn table(&self) -> Result<Table<'a>> {
        match self.value.get_ref() {
            DeValue::Table(table) => Ok(Table::new(self.document, table.clone())),
            _ => Err(self.wrong_type("a section", "put its keys under a [heading] of their own")),
        }
    }

    pub fn list(&self) -> Result<Vec<Value<'a>>> {
        let Some(items) = self.value.get_ref().as_array() else {
            let item = match self.value.get_ref() {
                DeValue::String(text) => format!("{text:?}"),
                DeValue::Integer(number) => number.to_string(),
                _ => "...".into(),
            };
            return Err(self.wrong_type("a list", &format!("write `{} = [{item}]`", self.key)));
        };
        let item = |value: &Spanned<DeValue<'a>>| Value {
            document: self.document,
            key: self.key.clone(),
            key_span: self.key_span.clone(),
            value: value.clone(),
        };
        Ok(items.iter().map(item).collect())
    }

    pub fn text(&self) -> Result<String> {
        match self.value.get_ref().as_str() {
            Some(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.error("this text is not UTF-8", "save the file as UTF-8"))
            }
            Some(text) => Ok(text.into()),
            None => Err(self.wrong_type("text", "put it in double quotes")),
        }
    }

    /// A list, whose items `convert` reads.
    pub fn list_of<T>(&self, convert: impl FnMut(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.list()?.iter().map(convert).collect()
    }

    /// What `choices` has for this name, in either case.
    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let (key, names) = (&self.key, Vec::from_iter(choices.iter().map(|(name, _)| *name)));
        let no_name =
            |_| self.error(format!("`{key}` takes a name"), format!("write one of {names:?}"));
        let text = self.text().map_err(no_name)?;
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        let unknown = || self.error(format!("unknown {key} `{text}`"), suggest(&text, &names));
        found.map(|(_, choice)| choice.clone()).ok_or_else(unknown)
    }

    pub fn boolean(&self) -> Result<bool> {
        let wrong = || self.wrong_type("a boolean", "write `true` or `false`, without quotes");
        self.value.get_ref().as_bool().ok_or_else(wrong)
    }

    pub fn integer<T>(&self, range: RangeInclusive<T>) -> Result<T>
    where
        T: TryFrom<i128> + PartialOrd + Display,
    {
        let (first, last) = (range.start(), range.end());
        let fix = format!("write a whole number from {first} to {last}");
        let Some(number) = self.value.get_ref().as_integer() else {
            return Err(self.wrong_type("a whole number", &format!("{fix}, without quotes")));
        };
        let out_of_range = format!("`{}` is out of range", self.key);
        i128::from_str_radix(number.as_str(), number.radix())
            .ok()
            .and_then(|number| T::try_from(number).ok())
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.error(out_of_range, fix))
    }

    /// A whole number or a fraction.
    pub fn number(&self) -> Result<f64> {
        let number = match self.value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            _ => self.integer(i32::MIN..=i32::MAX).ok().map(f64::from),
        };
        number.ok_or_else(|| self.wrong_type("a number", "write one such as 21.5, without quotes"))
    }

    /// A number of bytes, or text such as `"8K"`.
    pub fn size(&self) -> Result<u64> {
        let bytes = match self.value.get_ref() {
            DeValue::Integer(number) => u64::from_str_radix(number.as_str(), number.radix()).ok(),
            DeValue::String(text) => size::parse(text),
            _ => None,
        };
        let cause = format!("`{}` is not a size", self.key);
        let fix = "write a whole number of bytes, or text such as \"8K\" or \"1M\"";
        bytes.ok_or_else(|| self.error(cause, fix))
    }

    fn wrong_type(&self, wanted: &str, fix: &str) -> Error {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text",
            DeValue::Integer(_) => "a number",
            DeValue::Float(_) => "a fraction",
            DeValue::Boolean(_) => "a boolean",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a section",
        };
        self.error(format!("expected {wanted} for `{}`, found {found}", self.key), fix)
    }
}

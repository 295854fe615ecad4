//! Errors in the style of rustc's: the cause, the place and the fix.

use super::Document;
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use anyhow::{Error, anyhow};
use std::fmt::Display;
use std::ops::Range;

/// Where a setting was made, so that an error can point there.
#[derive(Clone)]
pub enum Origin<'a> {
    File(&'a Document, Range<usize>),
    Flag(&'static str),
    Default,
}

impl Origin<'_> {
    /// For an error that can be found only when the document is gone.
    pub fn place(&self) -> String {
        match self {
            Self::File(document, span) => {
                let before = &document.text().as_bytes()[..span.start];
                let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
                format!("{}:{line}", document.name())
            }
            Self::Flag(flag) => (*flag).into(),
            Self::Default => "the defaults".into(),
        }
    }

    pub fn error(&self, cause: impl Display, fix: impl Display) -> Error {
        let (cause, fix) = (cause.to_string(), fix.to_string());
        match self {
            Self::File(document, span) => anyhow!(render(document, span, cause, fix)),
            Self::Flag(flag) => anyhow!("{cause}\n --> {flag}\n  = help: {fix}"),
            Self::Default => anyhow!("{cause}\n  = help: {fix}"),
        }
    }
}

/// A value and the place that set it.
#[derive(Clone)]
pub struct Located<'a, T> {
    pub value: T,
    pub origin: Origin<'a>,
}

impl<T> Located<'_, T> {
    pub fn by_default(value: T) -> Self {
        Self { value, origin: Origin::Default }
    }

    pub fn from_flag(flag: &'static str, value: T) -> Self {
        Self { value, origin: Origin::Flag(flag) }
    }
}

fn render(document: &Document, span: &Range<usize>, cause: String, fix: String) -> String {
    let text = document.text();
    let span = text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end);
    let snippet =
        Snippet::source(text).path(document.name()).annotation(AnnotationKind::Primary.span(span));
    // Whoever prints the error puts `error: ` before it, as for any other.
    let report = Level::ERROR
        .no_name()
        .primary_title(cause)
        .element(snippet)
        .element(Level::HELP.message(fix));
    Renderer::plain().render(&[report])
}

/// The fix for a mistyped name: the nearest one, or else all of them.
pub fn suggest(typed: &str, known: &[impl AsRef<str>]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    match nearest(typed, &known) {
        Some(name) => format!("did you mean `{name}`?"),
        None if known.is_empty() => "there are none to choose from".into(),
        None => format!("choose from `{}`", known.join("`, `")),
    }
}

/// The name that `typed` was probably meant to be.
pub fn nearest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let length = typed.chars().count();
    let most = length.div_ceil(3);
    let rank = |&name: &&'a str| {
        let overlaps =
            length.min(name.len()) >= 3 && (name.contains(&typed) || typed.contains(name));
        // Most of Debian's 60,000 names are ruled out without the slow measure.
        let is_possible = || {
            let lower = name.to_lowercase();
            let lacking = typed.matches(|letter| !lower.contains(letter)).count();
            lacking <= most && length.abs_diff(name.chars().count()) <= most
        };
        let distance = (overlaps || is_possible())
            .then(|| strsim::osa_distance(&typed, &name.to_lowercase()))
            .filter(|&distance| overlaps || distance <= most)?;
        // `python` is nearer to `python3` than to `bpython`.
        Some((distance, !name.starts_with(&typed), name))
    };
    known.iter().filter_map(rank).min().map(|(.., name)| name)
}

//! Takes the TOML out of a source's `//@` lines, or a script's `#@` lines.

use crate::document::Document;
use std::path::Path;

/// All the lines of `source`, which is the text of `file`.
pub fn of_file(file: &Path, source: &Document) -> Document {
    Document::new(file, number_labels(header(source.text()), source.text()))
}

/// The lines among the attributes of the `#[test]` at `line`; and the file's defaults if it has
/// any, which are those that belong to no test.
pub fn of_function(
    file: &Path,
    source: &Document,
    line: Option<usize>,
    has_defaults: bool,
) -> [Document; 2] {
    let lines: Vec<_> = source.text().lines().map(str::trim_start).collect();
    let is_attribute = |line: &str| line.starts_with("#[") || line.starts_with("//");
    let (mut own, mut shared, mut number) = (String::new(), String::new(), 1);
    for block in lines.chunk_by(|a, b| is_attribute(a) && is_attribute(b) && !a.starts_with("//!"))
    {
        let is_own = line.is_some_and(|line| (number..number + block.len()).contains(&line));
        let is_a_tests = block.iter().any(|line| line.starts_with("#[test]"));
        let text = header(&block.iter().flat_map(|line| [line, "\n"]).collect::<String>());
        let blank = "\n".repeat(block.len());
        own += if is_own { &text } else { &blank };
        shared += if is_own || is_a_tests || !has_defaults { &blank } else { &text };
        number += block.len();
    }
    [own, shared].map(|text| Document::new(file, number_labels(text, source.text())))
}

/// Blanks all but the TOML, which so keeps its lines and columns for errors.
fn header(source: &str) -> String {
    let mark = if source.starts_with("#!/") { "#@" } else { "//@" };
    let toml =
        |line: &str| Some(format!("{}{}\n", " ".repeat(mark.len()), line.strip_prefix(mark)?));
    let lines = source.lines().map(|line| toml(line).unwrap_or("\n".into()));
    lines.collect()
}

/// Puts the number of the line with the comment `@NAME` in place of each `{@NAME}`.
fn number_labels(mut header: String, source: &str) -> String {
    for (number, line) in (1..).zip(source.lines()) {
        if let Some((_, label)) = line.split_once("// @").or(line.split_once("/* @")) {
            let label = label.trim_end_matches([' ', '*', '/']);
            header = header.replace(&format!("{{@{label}}}"), &format!("{number}"));
        }
    }
    header
}

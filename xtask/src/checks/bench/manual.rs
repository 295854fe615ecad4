//! Keeps the documents in step with the recorded figures.
//!
//! In a page, the tool owns what stands between `<!--bench NAME-->` and `<!--/bench-->`.
//! NAME is that of a figure, or one of those in [`text_for`].

use super::figures::{Figures, HOW_TO_RECORD};
use super::{chart, linux, peers, table, whole_programs};
use crate::host::files;
use crate::host::project::Project;
use anyhow::{Context, Result, ensure};

const PAGES: [&str; 2] = ["README.md", "docs/reference/performance.md"];
const CHART: &str = "docs/reference/performance.svg";
const LINUX_CHART: &str = "docs/reference/performance-linux.svg";
const OPEN: &str = "<!--bench ";
const CLOSE: &str = "<!--/bench-->";

pub fn write(project: &Project, figures: &Figures) -> Result<()> {
    for (file, text) in documents(project, figures)? {
        files::update(&project.root.join(file), text)?;
    }
    Ok(())
}

pub fn check(project: &Project) -> Result<()> {
    for (file, text) in documents(project, &Figures::recorded(project)?)? {
        ensure!(
            files::read(&project.root.join(file))? == text.as_bytes(),
            "{file} differs from the recorded figures\n  = help: run `{HOW_TO_RECORD}`"
        );
    }
    Ok(())
}

fn documents(project: &Project, figures: &Figures) -> Result<Vec<(&'static str, String)>> {
    let mut documents = vec![
        (CHART, chart::against_threadx(figures)),
        (LINUX_CHART, chart::against_linux(figures)),
    ];
    for page in PAGES {
        let text = String::from_utf8(files::read(&project.root.join(page))?)?;
        documents.push((page, fill(&text, figures).with_context(|| format!("in {page}"))?));
    }
    Ok(documents)
}

fn fill(page: &str, figures: &Figures) -> Result<String> {
    let mut parts = page.split(OPEN);
    let mut filled = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let ((name, _), (_, rest)) =
            part.split_once("-->").zip(part.split_once(CLOSE)).context("a mark is not closed")?;
        let text = text_for(name, figures).with_context(|| format!("no figure is `{name}`"))?;
        filled.extend([OPEN, name, "-->", &text, CLOSE, rest]);
    }
    Ok(filled)
}

fn text_for(name: &str, figures: &Figures) -> Option<String> {
    match name {
        "table" => Some(format!("\n\n{}\n", table::for_manual(figures))),
        "mean" => peers::geometric_mean(figures).map(|mean| format!("{mean:.2}")),
        "growth" => Some(format!("\n\n{}\n", table::of_growth(figures))),
        "linux table" => Some(format!("\n\n{}\n", linux::for_manual(figures))),
        "linux mean" => linux::geometric_mean(figures).map(|mean| format!("{mean:.2}")),
        "whole programs" => Some(format!("\n\n{}\n", whole_programs::for_manual(figures))),
        "linux losses" => Some(losses_to_linux(figures)),
        "losses" => Some(losses(figures)),
        _ => figures.get(name).map(|figure| figure.value.to_string()),
    }
}

/// The rows in which a peer takes fewer instructions.
fn losses(figures: &Figures) -> String {
    let lost = figures.0.iter().filter(|figure| {
        peers::operation_of(&figure.name)
            .is_some_and(|peers| figure.value > peers.threadx.min(peers.freertos).into())
    });
    let names: Vec<_> = lost.map(|figure| figure.name.as_str()).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

/// The rows and programs in which a Linux kernel takes no more instructions.
fn losses_to_linux(figures: &Figures) -> String {
    let rows = linux::ROWS.iter().filter_map(|row| Some((row.name.into(), row.ratio(figures)?)));
    let programs =
        whole_programs::rows(figures).into_iter().map(|it| (it.name.clone(), it.ratio()));
    let lost = rows.chain(programs).filter(|(_, ratio)| *ratio >= 1.0);
    let names: Vec<String> = lost.map(|(name, _)| name).collect();
    if names.is_empty() { "none".into() } else { names.join("; ") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_marked_text_changes() {
        let figures = Figures::printed("bench mutex 20\nbench POSIX yield 64").unwrap();
        let page = "a <!--bench mutex-->9<!--/bench--> b <!--bench losses--><!--/bench--> 9";
        assert_eq!(
            fill(page, &figures).unwrap(),
            "a <!--bench mutex-->20<!--/bench--> b <!--bench losses-->POSIX yield<!--/bench--> 9"
        );
        assert!(fill("<!--bench pool-->9<!--/bench-->", &figures).is_err());
        assert!(fill("<!--bench mutex-->9", &figures).is_err());
    }
}

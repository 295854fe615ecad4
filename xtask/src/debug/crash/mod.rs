//! Turns the record in a crash report into a backtrace.
//!
//! `record` finds and reads it, `unwind` walks its stack, `symbols` names each
//! address and `render` writes the lines. A record holds one thread, and a report
//! may have several. For a thread of a process, `process` finds the program's file.

pub mod build_id;
mod deadlock;
mod process;
mod record;
mod render;
mod symbols;
mod unwind;

use super::{ELF_NAME, UPDATES};
use crate::host::{Project, files, installed};
use anyhow::{Context, Result, bail, ensure};
use record::Record;
use std::path::Path;

/// How the kernel begins the report that it keeps of a failing status.
const FAILURE: &str = "failure: application ";

/// `log`, with a backtrace in place of each record. `elf` is the image that printed it.
pub fn decode(log: &[u8], elf: &Path) -> Result<String> {
    let lines = record::lines(log);
    let found = record::find(&lines);
    // The report of a failing status has no record, and needs none.
    if found.is_empty() && lines.iter().any(|line| line.contains(FAILURE)) {
        return Ok(lines.join("\n") + "\n");
    }
    ensure!(
        !found.is_empty(),
        "there is no crash record in this log\n\
         help: copy the whole report, with the lines of letters from `{{` to `}}`"
    );
    ensure!(elf.exists(), "there is no {}\n{}", elf.display(), how_to_name_the_elf());
    let bytes = files::read(elf)?;
    let is_foreign = || format!("{} is not the pepita.elf of an image", elf.display());
    // The records of processes have no use for the image.
    let is_a_process =
        |record: &Result<Record>| record.as_ref().is_ok_and(|it| it.program.is_some());
    let read_image = || anyhow::Ok((build_id::read(&bytes)?, symbols::Symbols::new(&bytes)?));
    let image = match found.iter().all(|(_, record)| is_a_process(record)) {
        true => None,
        false => Some(read_image().with_context(is_foreign)?),
    };
    let tables = image.as_ref().map(|(id, symbols)| (*id, symbols, unwind::Tables::new(symbols)));
    let describe = |record: &Record| {
        if let Some(program) = &record.program {
            return process::backtrace(record, program, elf);
        }
        let (id, symbols, tables) = tables.as_ref().with_context(is_foreign)?;
        ensure!(
            record.build == *id,
            "the record is from build {:08x}, but {} is another build, {id:08x}\n{}",
            record.build,
            elf.display(),
            how_to_name_the_elf()
        );
        Ok(render::backtrace(&tables.walk(record), symbols))
    };

    // A long log may span several builds, so one record that fits is enough.
    let (mut text, mut next, mut decoded, mut failure) = (String::new(), 0, false, None);
    for (place, record) in found {
        text.extend(lines[next..place.start].iter().flat_map(|line| [line, "\n"]));
        next = place.end;
        match record.and_then(|record| describe(&record)) {
            Ok(backtrace) => (text, decoded) = (text + &backtrace, true),
            Err(error) => {
                text += &format!("  no backtrace: {error}\n");
                failure = Some(error);
            }
        }
    }
    if let (false, Some(failure)) = (decoded, failure) {
        bail!(failure);
    }
    text.extend(lines[next..].iter().flat_map(|line| [line, "\n"]));
    Ok(match &image {
        Some((_, symbols)) => deadlock::explain(&text, symbols),
        None => text,
    })
}

/// As [`decode`], but if `elf` did not print the log, one of the last updates may have.
pub fn decode_or_find(log: &[u8], elf: &Path) -> Result<String> {
    decode(log, elf).or_else(|error| {
        let Ok(project) = Project::find() else { return Err(error) };
        let shelf = project.output_dir().join(UPDATES);
        let records = record::find(&record::lines(log)).into_iter().filter_map(|(_, it)| it.ok());
        let mut folders = records.flat_map(|record| match record.program {
            // It names no build, and its program is told by its contents.
            Some(_) => files::visible_entries(&shelf),
            None => vec![shelf.join(format!("{:08x}", record.build))],
        });
        folders.find_map(|folder| decode(log, &folder.join(ELF_NAME)).ok()).ok_or(error)
    })
}

/// What a console shows for `record`: its backtrace, or else the record itself.
pub fn show(record: &[u8], elf: &Path) -> String {
    decode_or_find(record, elf).unwrap_or_else(|error| {
        format!("{}\n  no backtrace: {error:#}\n", record::lines(record).join("\n"))
    })
}

fn how_to_name_the_elf() -> String {
    format!(
        "help: name the ELF that was built with the board's image: `{} decode --elf FILE`; \
         or build the same sources and settings again, which gives the same image",
        installed::command()
    )
}

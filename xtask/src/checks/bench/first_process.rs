//! The instructions and the RAM that it takes to start the first process, seen from outside.

use super::figures::Figures;
use super::profile::Profile;
use super::trace::Trace;
use crate::build::Image;
use crate::checks::testing::{self, Run};
use crate::debug::Elf;
use crate::debug::trace::Ram;
use crate::emulator::Options;
use crate::host::{Project, files};
use anyhow::{Context, Result, ensure};
use rustix::fs::{SeekFrom, seek};
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

const INSTRUCTIONS: &str = "instructions to the first process";
const MOST_INSTRUCTIONS: usize = 3_000_000;
const MOST_BYTES: usize = 4_000_000;
const PAGE: usize = 4096;
/// The heap starts out as this, so that a page which the kernel fills with zeros shows too.
const PAINT: [u8; PAGE] = [0xa5; _];
const PAINTED_PAGES: usize = MOST_BYTES.div_ceil(PAGE);

pub fn is_asked_for(console: &str) -> bool {
    console.lines().any(|line| line == "first process")
}

/// Fails above the bounds.
pub fn measure(project: &Project, image: &Image, run: &Run) -> Result<(Figures, Profile)> {
    let (board, ram) = (image.board, Arc::new(Ram::new(image.board)?));
    let end = Elf::parse(&files::read(&image.elf)?)?.address_of("__free_ram");
    let end = end.context("the image has no end")?;
    let heap = u64::from(end - board.ram_start);
    ram.file.write_all_at(&PAINT.repeat(PAINTED_PAGES), heap)?;
    let options = Options { ram: Some(ram.clone()), ..testing::options(run) };
    let trace = Trace::with_options(project, image, run, options)?;

    // A process's addresses are below RAM, as are those of the emulator's own loader.
    let entry = trace.steps.iter().position(|step| step.address == board.load_address);
    let steps = &trace.steps[entry.context("the trace lacks the kernel's entry")?..];
    let count = steps.iter().position(|step| step.address < board.ram_start);
    let count = count.context("the trace shows no process")?;
    let bytes = (end - board.load_address) as usize + changed_pages(&ram.file, heap)? * PAGE;
    ensure!(count <= MOST_INSTRUCTIONS, "the first process starts after {count} instructions");
    ensure!(bytes <= MOST_BYTES, "the kernel and its first process use {bytes} bytes of RAM");

    let mut figures = Figures::default();
    figures.add(INSTRUCTIONS, count as f64);
    figures.add("bytes of RAM with the first process", bytes as f64);
    Ok((figures, Profile::new(INSTRUCTIONS, &trace, &steps[..count], 1.0)))
}

/// Of those from `heap` on.
fn changed_pages(ram: &File, heap: u64) -> Result<usize> {
    let (mut at, mut page, mut count) = (heap, [0; PAGE], 0);
    // Most of the file is holes.
    while let Ok(data) = seek(ram, SeekFrom::Data(at)) {
        at = data - data % PAGE as u64;
        ram.read_exact_at(&mut page, at)?;
        let was_painted = at < heap + (PAINTED_PAGES * PAGE) as u64;
        count += usize::from(page != if was_painted { PAINT } else { [0; PAGE] });
        at += PAGE as u64;
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_counts_once_it_differs_from_how_it_began() {
        let (ram, heap) = (Ram::new(&crate::board::ALL[0]).unwrap().file, 1 << 20);
        ram.write_all_at(&PAINT.repeat(PAINTED_PAGES), heap).unwrap();
        ram.write_all_at(b"the image", 0).unwrap();
        assert_eq!(changed_pages(&ram, heap).unwrap(), 0);
        ram.write_all_at(&[0; PAGE + 1], heap).unwrap();
        ram.write_all_at(&[1], 900 << 20).unwrap();
        assert_eq!(changed_pages(&ram, heap).unwrap(), 3);
    }
}

//! `qemu --trace`: what the scheduler did, as Chrome trace JSON and as a picture.
//!
//! The kernel records events in its RAM, which QEMU keeps in a file of ours. So
//! nothing stops the board, and the events outlast the run however it ends. `events`
//! reads them, `timeline` makes tracks of them, and `json` and `svg` draw those.

mod events;
mod json;
mod output;
mod svg;
#[cfg(test)]
mod tests;
mod timeline;

use crate::board::Board;
use crate::debug::inspect::{Kernel, Memory};
use crate::host::Scratch;
use anyhow::{Context, Result};
pub use output::Output;
use std::fs::File;
use std::os::unix::fs::FileExt;
use timeline::Timeline;

/// The board's RAM. The file has no name, and takes room only where the board has written.
#[derive(Debug)]
pub struct Ram {
    pub file: File,
    pub size: u32,
    start: u32,
}

impl Ram {
    pub fn new(board: &Board) -> Result<Ram> {
        // With what a GPU keeps for itself.
        let size = (board.ram_end - board.ram_start).next_power_of_two();
        let scratch = Scratch::temporary()?;
        let file = File::create_new(scratch.dir.join("ram"))
            .and_then(|file| file.set_len(size.into()).map(|()| file))
            .context("cannot make a file for the board's RAM in /tmp")?;
        Ok(Ram { file, size, start: board.ram_start })
    }

    pub fn write(&self, address: u32, bytes: &[u8]) -> Result<()> {
        let written = self.file.write_all_at(bytes, (address - self.start).into());
        written.context("cannot write to the file of the board's RAM in /tmp")
    }
}

impl Memory for &Ram {
    fn bytes(&mut self, address: u32, length: u32) -> Result<Vec<u8>> {
        let (offset, mut bytes) = (address.wrapping_sub(self.start), vec![0; length as usize]);
        if offset.checked_add(length).is_some_and(|end| end <= self.size) {
            self.file.read_exact_at(&mut bytes, offset.into())?;
        }
        Ok(bytes)
    }
}

/// Writes the trace of a run that has ended. Returns how many events it has, and how many earlier
/// ones it lacks.
pub fn save(kernel: &Kernel, mut ram: &Ram, output: &Output) -> Result<(usize, u64)> {
    let log = events::read(kernel, &mut ram)?;
    let timeline = Timeline::new(&log);
    output.write(&json::render(&timeline), &svg::render(&timeline))?;
    Ok((log.events.len(), log.dropped))
}

//! Each chip driven as its datasheet says, and then in the ways that it forbids.

mod i2c;
mod lcd;
mod memory;
mod microwire;
mod oled;
mod one_wire;
mod spi;
mod uart;

use super::memory::Memory;
use super::*;

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Refusal>, cause: &str) {
    let refusal = outcome.err().expect("no refusal");
    assert!(refusal.contains(cause), "{refusal}");
}

/// A controller, none of whose complaints may go unexpected.
struct Rig<Chip> {
    chip: Chip,
    cx: Context,
}

impl<Chip> Rig<Chip> {
    fn of(chip: Chip) -> Self {
        Rig { chip, cx: Context { names: vec!["controller".into()], ..Context::default() } }
    }

    /// Takes the complaints, which must all have this cause.
    #[track_caller]
    fn assert_logged(&mut self, cause: &str) {
        let lines = std::mem::take(&mut self.cx.complaints);
        assert!(!lines.is_empty() && lines.iter().all(|line| line.contains(cause)), "{lines:?}");
    }
}

impl<Chip> Drop for Rig<Chip> {
    fn drop(&mut self) {
        assert!(self.cx.complaints.is_empty() || std::thread::panicking(), "{:?}", self.cx.lines);
    }
}

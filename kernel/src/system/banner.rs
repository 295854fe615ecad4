//! The first lines that every image prints.

use super::console::{self, Text};
use crate::arch;

pub fn print() {
    let mut text = Text::new(console::queue_or_drop);
    text.begin_remark().str("Starting Pepita... kernel loaded OK\n");
    describe_cpu(&mut text).end_remark().finish();
}

pub fn describe_cpu(text: &mut Text) -> &mut Text {
    text.choose(
        "CPU status: mode {other|SVC}, {ARM|Thumb} state, FIQ {enabled|masked}, \
         IRQ {enabled|masked}, abort {enabled|masked}, {little|big} endian\n",
        arch::CpuStatus::read().bits(),
    )
}

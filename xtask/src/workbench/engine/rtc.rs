//! Carries what the H3's real-time clock keeps through a reset from one QEMU to the next.

use super::qtest::Qtest;
use anyhow::Result;

const DATE: u32 = 0x01f0_0010;
const TIME: u32 = 0x01f0_0014;
/// The words that a program may use. Silicon has eight, and QEMU only these.
const WORDS: [u32; 4] = [0x01f0_0100, 0x01f0_0104, 0x01f0_0108, 0x01f0_010c];

/// Addresses and their values.
#[derive(Default)]
pub struct Kept(Vec<(u32, u32)>);

impl Kept {
    pub(super) fn read(qtest: &mut Qtest) -> Result<Kept> {
        let read = |address| Ok((address, qtest.read(address)?));
        [DATE, TIME].into_iter().chain(WORDS).map(read).collect::<Result<_>>().map(Kept)
    }

    /// QEMU's clock does not run, so a date that no program has set is better taken afresh.
    pub(super) fn changes_from(mut self, fresh: &Kept) -> Kept {
        self.0.retain(|register| !fresh.0.contains(register));
        self
    }

    pub(super) fn restore(&self, qtest: &mut Qtest) -> Result<()> {
        self.0.iter().for_each(|&(address, value)| qtest.write(address, value));
        qtest.flush().map(drop)
    }
}

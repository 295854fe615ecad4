//! The seed on the card, which is replaced before it is used.

use super::Error;
use super::generator::Generator;
use super::record::{self, CARD_SECTOR, Seed};
use crate::fs::{self, ErrorKind, SECTOR};
use crate::time::SystemTime;
use crate::{arch, board, sched};

/// No secrets, but they part the boards whose cards were copied from one image.
pub fn circumstances() -> [u64; 4] {
    let [a, b, c, d] = board::CHIP_ID.id().map(u64::from);
    let date = sched::clock::nanos(SystemTime::now().duration_since(SystemTime::UNIX_EPOCH));
    [a << 32 | b, c << 32 | d, date, arch::timer::count()]
}

/// A key that no earlier boot had, and that no later one will have.
#[inline(never)]
pub fn renew() -> Result<Seed, Error> {
    let circumstances = circumstances();
    let outcome = fs::with_sectors(|disk| {
        let mut sector = [0; SECTOR];
        disk.read(CARD_SECTOR, &mut sector)?;
        let Some(seed) = record::open(&sector, CARD_SECTOR) else {
            return Ok(Err(Error::NOT_ON_CARD));
        };
        let mut generator = Generator::mixed(seed, &circumstances);
        let (next, key) = (generator.seed(), generator.seed());
        let record = record::wrap(&next, CARD_SECTOR);
        sector[..record.len()].copy_from_slice(&record);
        disk.write(CARD_SECTOR, &sector)?;
        // A worn card may take a write and keep what it had.
        disk.read(CARD_SECTOR, &mut sector)?;
        Ok(sector.starts_with(&record).then_some(key).ok_or(Error::NOT_RENEWED))
    });
    outcome.unwrap_or_else(|error| match error.kind() {
        ErrorKind::NoCard => Err(Error::NO_CARD),
        _ => Err(Error::NOT_RENEWED),
    })
}

//! The random seed, which a card has in front of its partition.

use super::medium::{SECTOR, Write};
pub use crate::board::seed::{CARD_SECTORS, Record, Seed, open, wrap};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::Read;

pub const OFFSET: u64 = CARD_SECTORS[0] as u64 * SECTOR as u64;
pub const LENGTH: usize = CARD_SECTORS.len() * SECTOR;
const _: () = assert!(OFFSET + LENGTH as u64 == super::PARTITION_START);

/// From the host's own generator.
pub fn fresh() -> Result<Seed> {
    const SOURCE: &str = "/dev/urandom";
    let mut seed = Seed::default();
    let read = File::open(SOURCE).and_then(|mut source| source.read_exact(&mut seed));
    read.map(|()| seed).with_context(|| format!("cannot read a random seed from {SOURCE}"))
}

/// What a card with `seed` has at [`OFFSET`].
pub fn sectors(seed: &Seed) -> Vec<u8> {
    let padding = [0; SECTOR - size_of::<Record>()];
    CARD_SECTORS.map(|place| [&wrap(seed, place)[..], &padding].concat()).concat()
}

/// Never the one that was there: an image file's may have been used on a card made from it.
pub(super) fn renewal() -> Result<Write<'static>> {
    Ok(Write::new(OFFSET, sectors(&fresh()?)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_counts_only_whole_and_in_its_own_place() {
        let seed = fresh().unwrap();
        let record = wrap(&seed, 7);
        assert_eq!((open(&record, 7), open(&record, 8)), (Some(seed), None));
        for erased in [0, 0xff] {
            for kept in [0, 16, 40, 48] {
                let (mut head, mut tail) = (record, record);
                head[kept..].fill(erased);
                tail[..64 - kept].fill(erased);
                assert_eq!((open(&head, 7), open(&tail, 7)), (None, None));
            }
        }
    }
}

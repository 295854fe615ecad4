//! Hands the kernel a random seed, as a loader may.

use super::{Boot, Options};
use crate::card::seed::{self, Record, Seed};
use anyhow::Result;
use object::read::elf::ElfFile32;
use object::{LittleEndian, Object, ObjectSymbol};

/// Only an image that uses randomness has it.
const PLACE: &str = "PEPITA_SEED";
/// It must never reach a card, which might go into a real board.
const DETERMINISTIC: Seed = [0; _];

/// An address in RAM, and what is to be there when the kernel starts.
pub fn to_hand_over(elf: &[u8], options: &Options) -> Result<Option<(u32, Record)>> {
    let card_supplies = matches!(options.boot, Boot::Card(_)) && !options.deterministic;
    let file = ElfFile32::<LittleEndian>::parse(elf).ok();
    let place = file.as_ref().and_then(|file| file.symbol_by_name(PLACE));
    let Some(place) = place.filter(|_| !card_supplies && !options.withhold_seed) else {
        return Ok(None);
    };
    let seed = if options.deterministic { DETERMINISTIC } else { seed::fresh()? };
    let address = place.address().try_into()?;
    Ok(Some((address, seed::wrap(&seed, address))))
}

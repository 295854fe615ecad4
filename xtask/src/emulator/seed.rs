//! Hands the kernel a random seed, as a loader may.

use super::{Boot, Options};
use crate::card::seed::{self, Seed};
use crate::debug::{Elf, names};
use crate::workbench::Gift;
use anyhow::{Context, Result};

/// It must never reach a card, which might go into a real board.
const DETERMINISTIC: Seed = [0; _];

pub fn to_hand_over(elf: &Elf, options: &Options) -> Result<Option<Gift>> {
    let card_supplies = matches!(options.boot, Boot::Card(_)) && !options.deterministic;
    let place = elf.address_of(names::SEED);
    let Some(address) = place.filter(|_| !card_supplies && !options.withhold_seed) else {
        return Ok(None);
    };
    let seed = if options.deterministic { DETERMINISTIC } else { seed::fresh()? };
    let build_id = loaded_build_id(elf).context("the image has no build id")?;
    Ok(Some(Gift { address, record: seed::wrap(&seed, address), build_id }))
}

/// Its address before the kernel has unpacked its constants, and its value.
fn loaded_build_id(elf: &Elf) -> Option<(u32, u32)> {
    let address = elf.address_of(names::BUILD_ID)?;
    let offset = address - elf.addresses(".rodata")?.start;
    Some((elf.address_of(names::RODATA_PACKED)? + offset, elf.word(address)?))
}

//! The two slots of a card that takes updates. Writing a card always leaves it with the first.

use super::fat::Volume;
use super::medium::{Medium, Stage};
use super::{Card, Contents};
use crate::build::{ROOT_NAME, UIMAGE_NAME};
use crate::signing::format::{KERNELS, RECORD, ROOTS, Record};
use crate::signing::present_version;
use anyhow::Result;

/// The record of a card that is written now. No update that was signed before can replace its image.
pub fn first_record() -> Vec<u8> {
    let now = present_version();
    Record { versions: [now, 0], newest: now, ..Record::default() }.to_string().into()
}

impl Card {
    /// Whether its confirmed slot, whichever that is, has the image and the root of `contents`.
    pub fn runs(&self, medium: &dyn Medium, contents: &Contents) -> Result<bool> {
        let Some(record) = self.record(medium)? else { return Ok(false) };
        let mut is_same = contents.files.iter().any(|(name, _)| *name == RECORD);
        for (name, bytes) in contents.files.iter().filter(|(name, _)| *name != RECORD) {
            let on_card = match *name {
                UIMAGE_NAME => KERNELS[record.slot],
                ROOT_NAME => ROOTS[record.roots[record.slot]],
                other => other,
            };
            is_same = is_same && self.has(medium, on_card, bytes)?;
        }
        Ok(is_same)
    }

    /// Whether what it boots came as an update. The first of those goes to the second slot.
    pub fn runs_an_update(&self, medium: &dyn Medium) -> Result<bool> {
        let is_update = |it: Record| it.slot == 1 || (1..it.versions[0]).contains(&it.versions[1]);
        Ok(self.record(medium)?.is_some_and(is_update))
    }

    fn record(&self, medium: &dyn Medium) -> Result<Option<Record>> {
        Ok(self.file(medium, RECORD)?.map(|bytes| Record::parse(&bytes)))
    }
}

/// What an update from a PC removes, so that the card boots at each step and needs no third root.
#[derive(Default)]
pub struct Leftovers {
    /// The spare slot, where it would be in the way or lose its root.
    pub before: Vec<&'static str>,
    /// What the new script no longer reads.
    pub after: Vec<&'static str>,
}

impl Leftovers {
    /// For a card that gets the files with `names`.
    pub fn find(volume: &Volume, medium: &dyn Medium, names: &[&str]) -> Result<Leftovers> {
        let record = volume.file(medium, RECORD)?.filter(|_| names.contains(&KERNELS[0]));
        let Some(record) = record.map(|bytes| Record::parse(&bytes)) else {
            return Ok(Leftovers::default());
        };
        let mut after = vec![KERNELS[1], ROOTS[1]];
        after.extend((!names.contains(&RECORD)).then_some(RECORD));
        let spare = [KERNELS[1 - record.slot], ROOTS[1 - record.roots[record.slot]]];
        let before = if names.contains(&ROOTS[0]) { spare.into() } else { Vec::new() };
        Ok(Leftovers { before, after })
    }
}

pub fn remove(volume: &mut Volume, names: &[&str]) -> Result<Vec<Stage<'static>>> {
    let stages = names.iter().map(|name| volume.remove(name)).collect::<Result<Vec<_>>>()?;
    Ok(stages.into_iter().flatten().collect())
}

//! Frees what a power cut has left, and then marks the card clean. It takes many short steps,
//! between which programs use the card as they like.
//!
//! A cluster that was lost at one moment stays lost, since nothing leads to it and nothing
//! allocates it. So a snapshot is surveyed, and only what is lost there is freed. Where the
//! snapshot has any other damage, lost clusters may be someone's files, and nothing is written.
//!
//! `survey` and `mend` do this for FAT, and `sets` and `exfat` for exFAT.

mod exfat;
mod mend;
mod sets;
mod snapshot;
mod survey;
mod table;

pub use snapshot::Snapshot;

use super::bits::Set;
use super::layers::Layers;
use super::{Disk, Mounted, Notice, Volume};
use crate::fs::{Error, Result};
use alloc::boxed::Box;
use core::mem::offset_of;
use exfat::OfExfat;
use hadris_fat_raw::{FSINFO_LEAD_SIG, RawFsInfo};
use snapshot::Keeps;
use survey::{Stop, Survey};
use table::{Page, Read, Table};

/// Of one step of the survey, which should keep a caller waiting for about a millisecond.
const MOST_READS: usize = 2;
const MOST_ADVANCES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    More,
    /// There is more, but what programs do is in its way.
    Later,
    Done,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Surveying,
    /// Finds the lost clusters in the pages of the table or the bitmap, from this one on.
    Counting(u32),
    /// Cuts overlong chains, and removes orphaned names.
    Trimming,
    Freeing(u32),
    Finishing,
    /// Waits for a moment at which all on the disk is consistent.
    Restarting,
    /// On FAT it still keeps count of the free clusters.
    GivenUp,
}

pub enum Healing {
    Fat(Box<OfFat>),
    Exfat(Box<OfExfat>),
}

pub struct OfFat {
    table: Table,
    phase: Phase,
    survey: Survey,
    /// In the snapshot.
    free: u32,
    /// The pages of the table that have lost clusters, or whose copies differ.
    to_mend: Set,
    /// A file has moved before its chain could be cut.
    needs_another: bool,
    is_damaged: bool,
    pages: [Box<Page>; 2],
}

impl<D: Disk> Mounted<D> {
    /// Nothing may wait to be stored. Without memory it waits for the next mount.
    pub fn begin_healing(&mut self) {
        let table = Table(*self.fat.geometry());
        let healing = || {
            if table.0.is_exfat {
                return OfExfat::new(&self.fat).map(Box::new).map(Healing::Exfat);
            }
            Ok(Healing::Fat(Box::new(OfFat {
                table,
                phase: Phase::Surveying,
                survey: Survey::new(table)?,
                free: 0,
                to_mend: Set::up_to(table.pages().end)?,
                needs_another: false,
                is_damaged: false,
                pages: [Page::new(), Page::new()],
            })))
        };
        self.healing = healing().ok();
        let snapshot = Snapshot::new(table, self.fat.bitmap_sectors());
        self.fat.layers().snapshot = self.healing.as_ref().and(Some(snapshot));
    }

    /// While `fat` does not know, and healing does.
    pub fn free_clusters(&mut self) -> Result<Option<u32>> {
        let Some(Healing::Fat(healing)) = &self.healing else { return Ok(None) };
        let is_counted =
            !matches!(healing.phase, Phase::Surveying | Phase::Counting(_) | Phase::Restarting);
        self.fat.store_table()?;
        let snapshot = self.fat.layers().snapshot.as_ref().filter(|_| is_counted);
        Ok(snapshot.and_then(|it| healing.free.checked_add_signed(it.freed)))
    }
}

impl<D: Disk> Volume<D> {
    /// Counting the free clusters of exFAT is done in the same steps.
    pub fn is_healing(&self) -> bool {
        let Some(mounted) = &self.mounted else { return false };
        mounted.fat.is_counting()
            || matches!(&mounted.healing, Some(it) if it.phase() != Phase::GivenUp)
    }

    /// Takes one step.
    pub fn heal(&mut self) -> Result<Progress> {
        let Some(mounted) = self.mounted.as_ref().filter(|_| self.is_healing()) else {
            return Ok(Progress::Done);
        };
        let phase = mounted.healing.as_ref().map(Healing::phase);
        let Some(phase) = phase.filter(|_| !mounted.fat.is_counting()) else {
            return self.on_disk(Self::count_more).map(|()| Progress::More);
        };
        let progress = self.on_disk(|this| match phase {
            Phase::Finishing | Phase::Restarting if !this.is_at_rest()? => Ok(Progress::Later),
            Phase::Restarting => {
                this.sync_all()?;
                this.mounted()?.begin_healing();
                Ok(Progress::Later)
            }
            Phase::Finishing => this.finish_healing().map(|()| Progress::Done),
            _ => this.heal_step(phase).map(|()| Progress::More),
        });
        if let (Err(_), Ok(mounted)) = (progress, self.mounted()) {
            (mounted.healing, mounted.fat.layers().snapshot) = (None, None);
        }
        progress
    }

    /// A PC that has lost an exFAT may have left a file's clusters marked as free. Only the survey
    /// finds them, so it comes before any write. No file is open yet, so no sync waits for it.
    pub(super) fn survey_exfat(&mut self) -> Result<()> {
        while let Some(Healing::Exfat(healing)) = &self.mounted()?.healing
            && matches!(healing.phase, Phase::Surveying | Phase::Counting(_))
        {
            // A failure ends the healing, and one of the disk also the mount.
            let _ = self.heal();
        }
        Ok(())
    }

    fn count_more(&mut self) -> Result<()> {
        if self.fat()?.count_more()? { self.sync_all() } else { Ok(()) }
    }

    fn heal_step(&mut self, phase: Phase) -> Result<()> {
        if phase == Phase::Trimming {
            // An open file's entry must say how much of its chain it needs by now.
            self.sync_all()?;
        }
        let mounted = self.mounted()?;
        let mut healing = mounted.healing.take().ok_or(Error::CARD_FAILED)?;
        let outcome = match (&mut healing, phase) {
            (Healing::Exfat(healing), _) => healing.step(&mut mounted.fat),
            (Healing::Fat(healing), Phase::Trimming | Phase::Freeing(_)) => {
                mounted.fat.edit(|layers| Ok(healing.step(layers)))?
            }
            (Healing::Fat(healing), _) => healing.step(mounted.fat.layers()),
        };
        mounted.healing = Some(healing);
        match outcome {
            Ok(()) => {}
            Err(Stop::Damage(what)) => self.notices.push(Notice::Damage(what)),
            Err(Stop::Failed(error)) => return Err(error),
        }
        Ok(())
    }

    /// Whether each open file can be found again by its path, with the contents that it has.
    fn is_at_rest(&mut self) -> Result<bool> {
        let mounted = self.mounted.as_mut().ok_or(Error::CARD_FAILED)?;
        let mut nodes = self.open.iter().flatten().flat_map(|open| open.node);
        let is_removed = |node| mounted.fat.place_of(node) == Err(Error::NOT_FOUND);
        Ok(!nodes.any(is_removed) && !mounted.fat.layers().has_veils())
    }

    fn finish_healing(&mut self) -> Result<()> {
        // First, or `fat` would write that it does not know what is free.
        self.sync_all()?;
        let mounted = self.mounted()?;
        let (geometry, free) = (*mounted.fat.geometry(), mounted.free_clusters()?);
        if let Some(place) = geometry.summary {
            mounted.fat.edit(|layers| {
                if layers.get(place)? != FSINFO_LEAD_SIG.to_le_bytes() {
                    return Ok(());
                }
                let count = place + offset_of!(RawFsInfo, free_count) as u64;
                layers.put(count, &free.unwrap_or(u32::MAX).to_le_bytes())
            })?;
        }
        mounted.fat.trust();
        mounted.fat.sync()?;
        mounted.healing = None;
        // exFAT has been healed through `fat`, which so knows all.
        if geometry.is_exfat { Ok(()) } else { self.remount() }
    }
}

impl Healing {
    fn phase(&self) -> Phase {
        match self {
            Self::Fat(healing) => healing.phase,
            Self::Exfat(healing) => healing.phase,
        }
    }
}

/// Has a survey `advance` as far as one step may, and returns whether there is more to do.
fn in_one_step(
    read: Read,
    advance: &mut dyn FnMut(Read) -> core::result::Result<bool, Stop>,
) -> core::result::Result<bool, Stop> {
    let mut reads = 0;
    for _ in 0..MOST_ADVANCES {
        let has_more = advance(&mut |first, buffer| {
            reads += 1;
            read(first, buffer)
        })?;
        if !has_more || reads >= MOST_READS {
            return Ok(has_more);
        }
    }
    Ok(true)
}

impl OfFat {
    fn step<D: Disk>(&mut self, layers: &mut Layers<D>) -> core::result::Result<(), Stop> {
        let Layers { sectors, snapshot: Some(snapshot), .. } = layers else {
            return Err(Error::CARD_FAILED.into());
        };
        if snapshot.keeps == Keeps::Nothing {
            self.phase = Phase::Restarting;
            return Ok(());
        }
        let read = &mut |first, buffer: &mut [u8]| snapshot.read(sectors, first, buffer);
        let mut outcome = Ok(());
        self.phase = match self.phase {
            Phase::Surveying => {
                let advanced = in_one_step(read, &mut |read| self.survey.advance(read));
                if matches!(advanced, Ok(true)) {
                    return Ok(());
                }
                (outcome, snapshot.keeps) = (advanced.map(drop), Keeps::Table);
                Phase::Counting(0)
            }
            Phase::Counting(page) if self.table.pages().contains(&page) => {
                outcome = self.count(read, page);
                Phase::Counting(page + 1)
            }
            Phase::Counting(_) if self.is_damaged => {
                snapshot.give_up();
                Phase::GivenUp
            }
            Phase::Counting(_) => Phase::Trimming,
            Phase::Trimming => match self.trim(layers)? {
                true => Phase::Trimming,
                false => Phase::Freeing(0),
            },
            Phase::Freeing(from) => match (from..self.table.pages().end)
                .find(|&it| self.to_mend.has(it))
            {
                Some(page) => self.free_lost(layers, page).map(|()| Phase::Freeing(page + 1))?,
                None if self.needs_another => Phase::Restarting,
                None => Phase::Finishing,
            },
            waiting => waiting,
        };
        match outcome {
            // Once is enough.
            Err(Stop::Damage(_)) if core::mem::replace(&mut self.is_damaged, true) => Ok(()),
            outcome => outcome,
        }
    }
}

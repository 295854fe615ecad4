//! Cuts the power again and again while a program logs, always with the same card.
//!
//! The program reads a seed, appends to `cuts.log` the bytes that [`byte_at`] gives, and
//! stops dead at a moment that the seed picks, with `cut after N`: the length that it synced.
//! Meanwhile it rewrites `settings`, with 1,300 equal bytes. Without a seed it lets the card heal.

use super::board;
use super::card::{self, FROM_A_PC, Kind, TestCard};
use super::run::Run;
use crate::build::Image;
use crate::card::slot::sd_drive;
use crate::card::{Contents, Medium, PARTITION_START, to_boot};
use crate::emulator::Boot;
use crate::host::project::Project;
use anyhow::{Context, Result, ensure};
use std::env;
use std::fs::File;

/// Takes the place of a run's `cuts`.
const VARIABLE: &str = "PEPITA_CUTS";
/// U-Boot takes several times as long as the rest. What it reads is compared every time.
const CUTS_A_FULL_BOOT: u32 = 20;
const LOG: &str = "cuts.log";

fn byte_at(offset: usize) -> u8 {
    (offset + offset / 251) as u8
}

pub fn count_of_cuts(usual: u32) -> Result<u32> {
    let count = env::var(VARIABLE).map_or(Ok(usual), |count| count.parse());
    count.with_context(|| format!("{VARIABLE} is no number"))
}

/// Returns the last console.
pub fn run(project: &Project, image: &Image, run: &Run) -> Result<String> {
    let count = count_of_cuts(run.cuts)?;
    // U-Boot cannot read exFAT.
    let boots = run.card != Some(Kind::Exfat);
    let contents = if boots { to_boot(project, image, None)? } else { Contents::default() };
    let card = TestCard::with(project, if boots { Kind::New } else { Kind::Exfat }, &contents)?;
    let start = if boots { PARTITION_START as usize } else { 0 };
    let before_partition = || Medium::read(&File::open(&card.path)?, 0, start);
    let loader = before_partition()?;
    card.put(FROM_A_PC.0, FROM_A_PC.1)?;
    let check = |card: &TestCard, synced: usize| {
        let log = card.get(LOG)?;
        ensure!(log.len() >= synced, "{synced} bytes were synced, and {} are there", log.len());
        let wrong = log.iter().enumerate().position(|(offset, &byte)| byte != byte_at(offset));
        ensure!(wrong.is_none(), "the log is wrong at {wrong:?}");
        let settings = card.get("settings")?;
        let is_whole = settings.len() == 1300 && settings.iter().all(|&byte| byte == settings[0]);
        ensure!(is_whole, "the settings are neither the old nor the new: {settings:?}");
        for (name, bytes) in &contents.files {
            ensure!(card.get(name)? == *bytes, "{name} has changed");
        }
        ensure!(before_partition()? == loader, "U-Boot or the partition table has changed");
        ensure!(card.get(FROM_A_PC.0)? == FROM_A_PC.1.as_bytes(), "another file has changed");
        Ok(())
    };

    let (mut console, mut synced) = (String::new(), 0);
    // One more, for the boot after the last cut.
    for seed in 0..=count {
        let run = Run { input: format!("{}{seed}\n", run.input), ..run.clone() };
        let mut options = board::options(&run);
        if boots && (count - seed).is_multiple_of(CUTS_A_FULL_BOOT) {
            options.boot = Boot::Card(sd_drive(&card.path));
        } else {
            options.qemu_args.extend(["-drive".into(), sd_drive(&card.path)]);
        }
        let mut cut = || {
            console = board::boot(image, &options, &run)?;
            let said = console.split_once("cut after ").context("the program named no length")?.1;
            synced = said.lines().next().unwrap_or_default().parse::<usize>()?.max(synced);
            check(&card, synced)
        };
        cut().with_context(|| format!("with the seed {seed}"))?;
    }
    ensure!(synced > 0, "nothing was ever synced");

    if !boots {
        let input = format!("{}\n", run.input);
        let run = Run { input, endless: false, expect: Vec::new(), ..run.clone() };
        let mut options = board::options(&run);
        options.qemu_args.extend(["-drive".into(), sd_drive(&card.path)]);
        board::boot(image, &options, &run)?;
        return card
            .check(project)
            .and(check(&card, synced))
            .context("once healed")
            .and(Ok(console));
    }
    let repaired = card.partition(project)?;
    // It fails to say that it has repaired something.
    let _ = card::fsck("-a", &repaired.path);
    card::fsck("-n", &repaired.path).and(check(&repaired, synced)).context("after a repair")?;
    Ok(console)
}

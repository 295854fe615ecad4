//! One boot of one image, and whether it went as it should.

use super::card;
use super::patterns::{find_in_order, find_none};
use super::typist::Turn;
use crate::board::{self, Board};
use crate::config::Settings;
use anyhow::{Result, bail, ensure};
use regex_lite::Regex;
use std::time::Duration;

const WORKBENCH_LINE: &str = "the workbench's line";
const SCREENS_LINE: &str = "the screen's line";

/// The processor mode that the kernel is started in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    Hyp,
    SecureSvc,
    NonSecureSvc,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub name: String,
    pub settings: Settings,
    /// The boards that it is run on, unless one is asked for. The first is that of `settings`.
    pub boards: Vec<&'static Board>,
    /// It makes sense on no others.
    pub only: bool,
    /// Why it is left out unless it is asked for, as with `#[ignore]`.
    pub ignored: Option<String>,
    /// Further numbers of cores to run it on.
    pub more_cores: Vec<u32>,
    /// On several cores its threads keep to the first, since it is about their order there.
    pub pinned: bool,
    pub input: String,
    /// In place of `input`, from a terminal.
    pub typed: Vec<Turn>,
    pub timeout: Duration,
    pub deterministic: bool,
    pub entry: Entry,
    pub dirty: bool,
    pub stall_output: bool,
    pub status: i32,
    pub expect: Vec<Regex>,
    pub reject: Vec<Regex>,
    pub workbench: Vec<Regex>,
    pub reject_workbench: Vec<Regex>,
    /// For the text on the monitor, when the run has ended.
    pub screen: Vec<Regex>,
    pub reject_screen: Vec<Regex>,
    pub card: Option<card::Kind>,
    /// Files, and what each must match afterwards.
    pub on_card: Vec<(String, Regex)>,
    /// As `card` and `on_card`, for a USB stick.
    pub stick: Option<card::Kind>,
    pub on_stick: Vec<(String, Regex)>,
    pub cuts: u32,
    pub endless: bool,
    pub outlast_halt: bool,
    pub reboots: u32,
    pub withhold_seed: bool,
}

impl Run {
    /// The same on `board`, whose name then ends the run's unless it is the default.
    pub fn on(&self, board: &'static Board) -> Run {
        let mut run = self.clone();
        run.settings.board = board;
        if board != &board::ALL[0] {
            run.name = format!("{}@{}", run.name, board.name);
        }
        run
    }

    /// The same run with a kernel for `cores` cores.
    pub fn with_cores(&self, cores: u32) -> Run {
        let mut run = self.clone();
        run.settings.kernel.cores = cores;
        run.name = format!("{}/{cores}-cores", run.name);
        // The host has that many to emulate, and the holder of the kernel lock may wait for it.
        run.timeout *= cores;
        if self.pinned {
            run.settings.apps.iter_mut().for_each(|app| app.affinity = 1);
        }
        run
    }

    /// Checks the status that the board halted with, and what it and the workbench printed.
    pub fn judge(&self, status: i32, console: &str, workbench: &str) -> Result<()> {
        let is_expected = |line: &&str| self.workbench.iter().any(|pattern| pattern.is_match(line));
        let mut complaints = workbench.lines().filter(|line| line.starts_with("[workbench]"));
        if let Some(complaint) = complaints.find(|line| !is_expected(line)) {
            bail!("{complaint}");
        }
        let wanted = self.status;
        ensure!(status == wanted, "the status is {status}, not {wanted}");
        self.finds_all(console, workbench)?;
        find_none(&self.reject, console, "line")?;
        find_none(&self.reject_workbench, workbench, WORKBENCH_LINE)
    }

    pub fn judge_screen(&self, text: &str) -> Result<()> {
        find_in_order(&self.screen, text, SCREENS_LINE)
            .and_then(|()| find_none(&self.reject_screen, text, SCREENS_LINE))
    }

    pub fn finds_all(&self, console: &str, workbench: &str) -> Result<()> {
        find_in_order(&self.expect, console, "line")?;
        find_in_order(&self.workbench, workbench, WORKBENCH_LINE)
    }
}

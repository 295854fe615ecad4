//! Debian's `sqlite3` as processes, with its databases on the card.

use super::super::outcome::{self, Failure, Outcome, Printed};
use super::recipe::{TIMEOUT, Trial};
use super::sqlite::ask_host;
use crate::build::{self, Image};
use crate::card::Contents;
use crate::card::slot::Slot;
use crate::checks::testing::{TestCard, count_of_cuts};
use crate::config::{self, Overrides};
use crate::console::Input;
use crate::document::Document;
use crate::emulator::Options;
use crate::host::files;
use anyhow::Context;

/// The board's half, from the top of the checkout.
const PROGRAM: &str = "kernel/tests/support/databases.rs";
const CUTS: u32 = 20;
/// Each has a database of its name, and they take turns to be cut.
const JOURNALS: [&str; 2] = ["wal", "delete"];

struct Board {
    image: Image,
    card: TestCard,
}

impl Board {
    fn new(trial: &Trial) -> Result<Self, Failure> {
        let project = trial.project;
        let text = format!("apps = [\"./{PROGRAM}\"]\nlinux.packages = [\"sqlite3\"]");
        let config = Document::new(&project.root.join("databases.toml"), text);
        let overrides = Overrides { board: Some(trial.board.name.into()), ..Overrides::default() };
        let settings = config::resolve(project, &config, &overrides)?;
        let image = build::build(project, &settings, None).map_err(Failure::not_built)?;
        Ok(Self {
            card: TestCard::ours(project, &Contents::default().with_root_of(&image)?)?,
            image,
        })
    }

    fn boot(&self, order: &str, is_done: impl FnMut(&Printed) -> bool) -> Outcome {
        let inserted = Slot::new(&self.card.path)?.insert()?;
        let mut options = Options {
            timeout: Some(TIMEOUT),
            quiet: true,
            deterministic: true,
            input: Input::Bytes(format!("{order}\n").into()),
            ..Options::default()
        };
        options.qemu_args.extend(inserted.qemu_args());
        outcome::of_boot(&self.image, &options, is_done)
    }

    /// How many entries the host finds in a ledger that is whole, with what a cut left beside it.
    fn entries(&self, journal: &str) -> Result<u32, Failure> {
        const QUERY: &str = "SELECT count(*) FROM entry HAVING count(*) = (SELECT last FROM total) \
                             AND count(*) = ifnull(max(number), 0)";
        let scratch = files::Scratch::temporary()?;
        for name in ["", "-wal", "-journal"].map(|end| format!("{journal}{end}")) {
            if let Ok(bytes) = self.card.get(&format!("home/{name}")) {
                files::update(&scratch.dir.join(name), bytes)?;
            }
        }
        let found = ask_host(&scratch.dir.join(journal), QUERY)?;
        let count = found.strip_prefix("ok\n").and_then(|it| it.trim().parse().ok());
        count.ok_or_else(|| Failure::new("the database is not whole", found))
    }
}

/// Both add 40 entries, through one write-ahead log.
pub fn two_processes(trial: &Trial) -> Outcome {
    let board = Board::new(trial)?;
    board.boot("rivals", |_| false)?;
    match board.entries("wal")? {
        80 => Ok(board.card.check(trial.project)?),
        count => Err(Failure::new("entries are missing", count)),
    }
}

/// After each, the database is whole and has every transaction that was committed.
pub fn power_cuts(trial: &Trial) -> Outcome {
    let (board, mut last) = (Board::new(trial)?, [0; JOURNALS.len()]);
    board.boot("prepare", |_| false)?;
    for (seed, turn) in (0..count_of_cuts(CUTS)?).zip((0..JOURNALS.len()).cycle()) {
        let (journal, mut said) = (JOURNALS[turn], None);
        board.boot(&format!("cut {journal} {seed}"), |printed| {
            said = printed.line_after("cut after ").and_then(|it| it.parse::<u32>().ok());
            said.is_some()
        })?;
        let committed = said.context("the board named no entry")?.max(last[turn]);
        last[turn] = board.entries(journal)?;
        if last[turn] < committed {
            let details = format!("with the seed {seed}, {} of {committed} are there", last[turn]);
            return Err(Failure::new("a commit is lost", details));
        }
    }
    if last.contains(&0) { Err(Failure::new("nothing was committed", "")) } else { Ok(()) }
}

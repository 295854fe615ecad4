//! SQLite's amalgamation, with its database on the card. The host's own SQLite has the last word.

use super::super::outcome::{Failure, Outcome};
use super::recipe::{Recipe, Trial};
use crate::card::Contents;
use crate::checks::testing::TestCard;
use crate::host::{files, process};
use crate::setup::{DebianSource, MAKE, SQLITE, TCLSH, XZ};
use std::path::Path;
use std::process::Command;

pub const RECIPE: Recipe = Recipe {
    name: "sqlite",
    source: DebianSource {
        package: "sqlite3",
        archive: "sqlite3_3.46.1.orig.tar.xz",
        sha256: "d0cdd2ece271b29e7ce18095745d892517ee26d0f270065b3a25c2e9eb11639c",
    },
    tools: &[&XZ, &MAKE, &TCLSH, &SQLITE],
    steps: r#"./configure; make sqlite3.c; cp sqlite3.c sqlite3.h "$APP""#,
    main: Some(include_str!("sqlite.c")),
    config: r#"
        apps = ["./sqlite"]
        app.sqlite.stack_size = "64K"
    "#,
    devices: &["card"],
};

const DATABASE: &str = "plant.db";
/// A query, and its answer.
const READINGS: (&str, &str) = ("SELECT count(*), sum(value) FROM reading", "2000|199000");

/// Transactions, an index, temporary tables and `VACUUM`; then a reboot.
pub fn everyday(trial: &Trial) -> Outcome {
    let card = TestCard::ours(trial.project, &Contents::default())?;
    trial.boot_with(&card, &["everyday"], |_| false)?;
    trial.boot_with(&card, &["read-again"], |_| false)?;
    read_on_host(trial, &card, READINGS)
}

/// The next boot takes back a transaction that was half written.
pub fn power_cut(trial: &Trial) -> Outcome {
    let card = TestCard::ours(trial.project, &Contents::default())?;
    trial.boot_with(&card, &["cut"], |printed| printed.has_line("cut the power"))?;
    trial.boot_with(&card, &["recover"], |_| false)?;
    read_on_host(trial, &card, READINGS)
}

/// Applications with these `jobs` compete for one account, and leave it with `balance`.
pub fn bank(trial: &Trial, jobs: &[&str], balance: u32) -> Outcome {
    let card = TestCard::ours(trial.project, &Contents::default())?;
    trial.boot_with(&card, jobs, |_| false)?;
    read_on_host(trial, &card, ("SELECT balance FROM account", &balance.to_string()))
}

/// The answer follows a line that is `ok` if the database is whole.
pub fn ask_host(database: &Path, query: &str) -> anyhow::Result<String> {
    let mut sqlite = Command::new(SQLITE.program);
    // The user's own settings could change the form of the answer.
    sqlite.args(["-batch", "-init", "/dev/null"]).arg(database);
    process::run(sqlite.args(["PRAGMA integrity_check", query]))
}

fn read_on_host(trial: &Trial, card: &TestCard, (query, answer): (&str, &str)) -> Outcome {
    let copy = card.path.with_file_name(DATABASE);
    files::update(&copy, card.get(DATABASE)?)?;
    let found = ask_host(&copy, query)?;
    if found != format!("ok\n{answer}\n") {
        return Err(Failure::new(format_args!("the host does not find {answer}"), found));
    }
    Ok(card.check(trial.project)?)
}

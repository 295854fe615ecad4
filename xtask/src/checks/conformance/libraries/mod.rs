//! Checks that SQLite, libmodbus and Lua build as they come, and do their everyday jobs.
//!
//! `recipe` makes an application of a library as a user would. Each library's module has its
//! recipe and its checks, and the file beside it is the program that they run. `databases` runs
//! Debian's own `sqlite3` as processes.

mod databases;
mod libmodbus;
mod lua;
mod recipe;
mod sqlite;

use super::outcome::Outcome;
use crate::board::Board;
use crate::host::project::Project;
use crate::setup;
use anyhow::Result;
use libmodbus::{Link, Role};
use recipe::{Recipe, Trial};

pub struct Check {
    pub name: &'static str,
    recipe: &'static Recipe,
    job: fn(&Trial) -> Outcome,
    /// Else it needs no source.
    is_linked: bool,
}

pub const CHECKS: &[Check] = &[
    Check::new("lua/script", &lua::RECIPE, lua::script),
    Check::new("sqlite/everyday", &sqlite::RECIPE, sqlite::everyday),
    Check::new("sqlite/power-cut", &sqlite::RECIPE, sqlite::power_cut),
    Check::new("sqlite/connections", &sqlite::RECIPE, |it| sqlite::bank(it, &["connections"], 5)),
    Check::new("sqlite/threads", &sqlite::RECIPE, |it| sqlite::bank(it, &["threads"], 80)),
    Check::new("sqlite/applications", &sqlite::RECIPE, |it| {
        sqlite::bank(it, &["holder", "rival"], 45)
    }),
    Check::new("sqlite/write-ahead-log", &sqlite::RECIPE, |it| {
        sqlite::bank(it, &["log-writer", "log-reader"], 45)
    }),
    Check::of_package("sqlite/processes", databases::two_processes),
    Check::of_package("sqlite/processes-power-cuts", databases::power_cuts),
    Check::new("libmodbus/tcp-server", &libmodbus::RECIPE, |it| {
        libmodbus::talk(it, Link::Tcp, Role::Server)
    }),
    Check::new("libmodbus/tcp-client", &libmodbus::RECIPE, |it| {
        libmodbus::talk(it, Link::Tcp, Role::Client)
    }),
    Check::new("libmodbus/rtu-server", &libmodbus::RECIPE, |it| {
        libmodbus::talk(it, Link::Rtu, Role::Server)
    }),
    Check::new("libmodbus/rtu-client", &libmodbus::RECIPE, |it| {
        libmodbus::talk(it, Link::Rtu, Role::Client)
    }),
];

impl Check {
    const fn new(name: &'static str, recipe: &'static Recipe, job: fn(&Trial) -> Outcome) -> Self {
        Self { name, recipe, job, is_linked: true }
    }

    const fn of_package(name: &'static str, job: fn(&Trial) -> Outcome) -> Self {
        Self { is_linked: false, ..Self::new(name, &sqlite::RECIPE, job) }
    }

    /// A device that it needs and `board` does not have.
    pub(super) fn lacks(&self, board: &Board) -> Option<&'static str> {
        self.recipe.devices.iter().copied().find(|device| !board.devices.contains(device))
    }

    pub(super) fn set_up(&self, project: &Project) -> Result<()> {
        if self.is_linked {
            self.recipe.follow(project)
        } else {
            setup::tools(project, &[&setup::SQLITE])
        }
    }

    pub(super) fn run(&self, project: &Project, board: &'static Board) -> Outcome {
        (self.job)(&Trial { project, board, recipe: self.recipe })
    }
}

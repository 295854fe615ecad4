//! The host tool behind `cargo xtask` and, once installed, `cargo pepita`.
//!
//! Each top-level module is a room with one job, and uses only the rooms in earlier rows.
//! `tests/layers.rs` holds the code to this table.
//!
//! | room | job |
//! |---|---|
//! | [`host`] | files, programs and the terminal |
//! | [`board`], [`document`] | facts about each board; TOML whose errors point at the line |
//! | [`setup`], [`debug`], [`signing`] | installs what is missing; reads crashes, threads and traces; signs updates |
//! | [`root`] | makes the root file system of processes, from Debian's packages |
//! | `workbench` | models of the devices that QEMU lacks, and of the parts wired to them |
//! | [`config`] | resolves `config.toml` and the flags into settings |
//! | [`build`] | makes an image |
//! | [`card`], [`console`], [`update`] | puts it on an SD card; talks to a board's serial line; sends it to a running board |
//! | [`emulator`] | boots it in QEMU |
//! | [`checks`] | tests, benchmarks and conformance |
//! | [`cli`] | reads the command, and calls the rest |

#![deny(unsafe_code)]

pub mod board;
pub mod build;
pub mod card;
pub mod checks;
pub mod cli;
pub mod config;
pub mod console;
pub mod debug;
pub mod document;
pub mod emulator;
pub mod host;
pub mod root;
pub mod setup;
pub mod signing;
pub mod update;
mod workbench;

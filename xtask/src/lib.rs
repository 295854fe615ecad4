//! The host tool behind `cargo xtask` and, once [`installed`], `cargo pepita`.
//!
//! A run goes through the modules in this order: [`cli`] reads the command,
//! [`config`] resolves what to build, [`setup`] installs what is missing,
//! [`build`] makes the image and [`emulator`] boots it.

pub mod bench;
pub mod board;
pub mod build;
pub mod card;
pub mod cli;
pub mod config;
pub mod conformance;
pub mod crash;
pub mod emulator;
pub mod files;
pub mod flash;
pub mod inspect;
pub mod installed;
pub mod load;
pub mod new;
pub mod observers;
pub mod process;
pub mod progress;
pub mod project;
pub mod setup;
pub mod testing;
pub mod trace;
pub mod workbench;

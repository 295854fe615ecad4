//! Turns the kernel and the applications into an image.

use crate::board::Board;
use crate::config::Settings;
use crate::project::Project;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

/// A built image. Its files are private to this value, so no other build can
/// replace them, and they are removed when it is dropped.
#[derive(Debug)]
pub struct Image {
    pub board: &'static Board,
    pub elf: PathBuf,
    pub uimage: PathBuf,
}

/// Builds an image, and copies its files into `out` if that is given.
///
/// The compiler's messages are part of the error.
pub fn build(_project: &Project, _settings: &Settings, _out: Option<&Path>) -> Result<Image> {
    bail!("building is not written yet")
}

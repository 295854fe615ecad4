//! Builds an image of one process, and gives it a card with its root.

use super::trial::CLOCK;
use crate::build::{self, Image};
use crate::card::slot::Slot;
use crate::checks::testing::TestCard;
use crate::config::{self, Overrides};
use crate::document::Document;
use crate::emulator::Options;
use crate::host::Project;
use anyhow::Result;
use std::time::Duration;

/// For a board that has stopped altogether.
const TIMEOUT: Duration = Duration::from_secs(1800);

/// Has `boot` run it, with the default settings whatever the checkout's `config.toml` says.
pub fn with_image<T>(
    project: &Project,
    overrides: &Overrides,
    boot: impl FnOnce(&Image, &Options) -> T,
) -> Result<T> {
    let qemu_args = CLOCK.map(Into::into).into();
    let options =
        Options { timeout: Some(TIMEOUT), deterministic: true, qemu_args, ..Options::default() };
    with_options(project, overrides, options, boot)
}

pub fn with_options<T>(
    project: &Project,
    overrides: &Overrides,
    mut options: Options,
    boot: impl FnOnce(&Image, &Options) -> T,
) -> Result<T> {
    let no_file = Document::new(&project.output_dir().join("config.toml"), "");
    let image = build::build(project, &config::resolve(project, &no_file, overrides)?, None)?;
    let card =
        image.board.has_card().then(|| TestCard::with_root_of(project, &image)).transpose()?;
    let inserted = card.as_ref().map(|card| Slot::new(&card.path)?.insert()).transpose()?;
    options.qemu_args.extend(inserted.iter().flat_map(|it| it.qemu_args()));
    Ok(boot(&image, &options))
}

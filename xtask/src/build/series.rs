//! Builds many images that differ only in their C, side by side and without cargo.

use super::features::{self, Needed};
use super::{Image, c, library, link};
use crate::config::{Settings, Source};
use crate::host::files::Scratch;
use crate::host::project::Project;
use crate::setup::{self, Toolchain};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub struct Series<'a> {
    project: &'a Project,
    toolchain: &'a Toolchain,
    settings: Settings,
    library: PathBuf,
    _files: Scratch,
}

impl<'a> Series<'a> {
    /// Compiles the kernel for `settings`, whose first application is in C.
    pub fn new(project: &'a Project, settings: Settings) -> Result<Self> {
        let toolchain = setup::toolchain(project)?;
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let features = features::declared(&settings);
        let library = library::build(project, &settings, &features, None, &scratch.dir)?.path;
        Ok(Self { project, toolchain, settings, library, _files: scratch })
    }

    /// The image with `source` as the first application's code.
    pub fn build(&self, source: &Path) -> Result<Image> {
        let mut settings = self.settings.clone();
        settings.apps[0].source = Source::C(source.into());
        let image =
            Image::make(self.project, &settings, |Image { elf, scratch, warnings, .. }| {
                let c = c::build(self.project, &settings, &scratch.dir)?;
                *warnings = c.warnings;
                link::link(
                    self.project,
                    self.toolchain,
                    &settings,
                    &self.library,
                    &c.objects,
                    None,
                    elf,
                )
            });
        match image {
            Err(error) if error.is::<Needed>() => super::build(self.project, &settings, None),
            image => image,
        }
    }
}

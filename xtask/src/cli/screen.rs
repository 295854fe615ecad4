//! What `qemu` does for an image with `[hdmi]`: the page to watch it on, and `--screenshot`.

use crate::config::Settings;
use crate::debug::trace::Ram;
use crate::host::say;
use crate::workbench::monitor::{Hdmi, Page};
use crate::workbench::png;
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub struct Watcher {
    hdmi: Arc<Hdmi>,
    screenshot: Option<PathBuf>,
    quiet: bool,
}

impl Watcher {
    /// Refuses, before the build, a screenshot that could not be saved.
    pub fn check(settings: &Settings, screenshot: Option<&Path>) -> Result<()> {
        let Some(path) = screenshot else { return Ok(()) };
        ensure!(
            settings.has_hdmi(),
            "--screenshot has no picture to save: the image has no [hdmi]\n  \
             = help: add that section, which may be empty, to config.toml"
        );
        ensure!(
            settings.workbench.has_monitor()?,
            "--screenshot has no picture to save: the workbench has no monitor\n  \
             = help: remove `kind = \"none\"` under [part.monitor] in config.toml"
        );
        png::check_place(path)
    }

    /// `None` if there is nothing to see. `ram` is the run's, if it has one already.
    pub fn start(
        settings: &Settings,
        ram: Option<Arc<Ram>>,
        screenshot: Option<PathBuf>,
        quiet: bool,
    ) -> Result<Option<Watcher>> {
        if !settings.has_hdmi() || !settings.workbench.has_monitor()? {
            return Ok(None);
        }
        let ram = ram.map_or_else(|| Ram::new(settings.board).map(Arc::new), Ok)?;
        let hdmi = Arc::new(Hdmi::new(ram));
        if !quiet {
            say(format_args!(
                "Watch the monitor at http://{}/",
                Page::serve(hdmi.clone())?.address
            ));
        }
        Ok(Some(Watcher { hdmi, screenshot, quiet }))
    }

    pub fn hdmi(&self) -> Arc<Hdmi> {
        self.hdmi.clone()
    }

    pub fn finish(self) -> Result<()> {
        let Some(path) = &self.screenshot else { return Ok(()) };
        let saved = self.hdmi.frame().and_then(|frame| frame.save(path));
        saved.context("cannot save the screenshot")?;
        if !self.quiet {
            say(format_args!("Wrote {}", path.display()));
        }
        Ok(())
    }
}

//! What `qemu` does for an image with `[hdmi]`: the page to watch it on, and `--screenshot`.

use crate::config::Settings;
use crate::debug::trace::Ram;
use crate::host::{files, say, terminal};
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
            settings.workbench.monitor()?.is_some(),
            "--screenshot has no picture to save: the workbench has no monitor\n  \
             = help: remove `kind = \"none\"` under [part.monitor] in config.toml"
        );
        png::check_place(path)?;
        // Saving makes the folders that are missing.
        let to_make = path.ancestors().take_while(|it| *it != Path::new("") && !it.exists());
        let first =
            to_make.last().map_or(path.canonicalize().unwrap_or(path.into()), Path::to_owned);
        files::Draft::new(&first)
            .map(drop)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// `None` if there is nothing to see. `ram` is the run's, if it has one already.
    pub fn start(
        settings: &Settings,
        ram: Option<Arc<Ram>>,
        screenshot: Option<PathBuf>,
        quiet: bool,
    ) -> Result<Option<Watcher>> {
        let Some(mode) = settings.workbench.monitor()?.filter(|_| settings.has_hdmi()) else {
            return Ok(None);
        };
        if settings.starts_with_a_process() && !quiet {
            advice_for_terminal(terminal::size(), mode.console()).into_iter().for_each(say);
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

/// Programs take the console to be as large as the monitor's. Both sizes are rows and columns.
fn advice_for_terminal(own: (usize, usize), (rows, columns): (usize, usize)) -> Option<String> {
    let fitting = (own.0.min(rows), own.1.min(columns));
    (own.0 > 0 && fitting != (rows, columns)).then(|| {
        format!(
            "The console has the monitor's {rows} rows of {columns}. For vi or top, enlarge this \
             terminal, or run `stty rows {} cols {}` on the board",
            fitting.0, fitting.1
        )
    })
}

#[test]
fn only_a_terminal_that_is_too_small_gets_advice() {
    let advice = |own| advice_for_terminal(own, (40, 142));
    assert!(advice((50, 80)).unwrap().contains("`stty rows 40 cols 80`"));
    assert_eq!([advice((0, 0)), advice((40, 200))], [None, None]);
}

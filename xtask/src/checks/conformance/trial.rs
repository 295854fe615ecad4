//! Builds one test of the suite as an application, and boots it.

use super::outcome::{self, Failure, Outcome};
use super::suite::Test;
use crate::build::{ONLY_WARN_OF_FORMATS, Series};
use crate::config::{self, Overrides};
use crate::document::Document;
use crate::emulator::Options;
use crate::host::project::Project;
use anyhow::Result;
use std::path::Path;
use std::time::Duration;

/// The first two are the suite's own. The others let its old C build.
const FLAGS: [&str; 4] =
    ["-std=gnu99", "-D_POSIX_C_SOURCE=200112L", "-fpermissive", ONLY_WARN_OF_FORMATS];
/// Runs repeat exactly and sleeps take no time. At 16 ns an instruction, the tests
/// that keep the core busy for some seconds do not take minutes.
pub const CLOCK: [&str; 2] = ["-icount", "shift=4,sleep=off"];
const TIMEOUT: Duration = Duration::from_secs(60);

/// The default settings, whatever the checkout's `config.toml` says.
pub fn series<'a>(
    project: &'a Project,
    root: &Path,
    first: &Test,
    board: Option<&str>,
) -> Result<Series<'a>> {
    let apps = Some(vec![first.file.display().to_string()]);
    let overrides = Overrides { apps, board: board.map(Into::into), ..Overrides::default() };
    let no_file = Document::new(&root.join("config.toml"), "");
    let mut settings = config::resolve(project, &no_file, &overrides)?;
    let app = &mut settings.apps[0];
    app.name = "test".into();
    app.c.include = vec![root.join("include")];
    app.c.flags = FLAGS.map(String::from).into();
    Series::new(project, settings)
}

pub fn run(series: &Series, test: &Test) -> Outcome {
    let image = series.build(&test.file).map_err(Failure::not_built)?;
    let options = Options {
        timeout: Some(TIMEOUT),
        deterministic: true,
        quiet: true,
        qemu_args: CLOCK.map(Into::into).into(),
        ..Options::default()
    };
    outcome::of_boot(&image, &options, |_| false)
}

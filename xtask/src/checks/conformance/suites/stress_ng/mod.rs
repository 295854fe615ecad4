//! Debian's `stress-ng --verify` on one core, beside a linked loop that must miss no period.

use super::overlay::{DRIVER, Overlay};
use super::{Clock, Suite, Wanted};
use crate::config::Overrides;
use crate::host::{Project, files};
use anyhow::Result;

const STRESSORS: &str = include_str!("stressors.txt");

pub const SUITE: Suite = Suite {
    name: "stress-ng",
    set_up: |_| Ok(()),
    lay_out,
    packages: &["stress-ng"],
    record: include_str!("passes-on-linux.txt"),
    sample: &[],
    cores: 1,
    adjust: add_loop,
    // A period is then 25,000 instructions.
    clocks: [Clock::Instructions { shift: 2 }, Clock::Instructions { shift: 2 }],
    most_ticks: [3, 3],
};

fn add_loop(project: &Project, overrides: &mut Overrides) {
    let source = project.kernel_dir().join("tests/linux/support/punctual.rs");
    overrides.apps = Some(vec![source.display().to_string()]);
}

fn lay_out(_: &Project, overlay: &Overlay, _: Wanted) -> Result<Vec<String>> {
    overlay.add_script(DRIVER, include_str!("drive.sh"))?;
    files::update(&overlay.on_host("/opt/stressors"), STRESSORS)?;
    let rows = STRESSORS.lines().filter(|line| !line.starts_with('#'));
    let mut groups = Vec::from_iter(rows.filter_map(|row| Some(row.split_once('/')?.0.into())));
    groups.dedup();
    Ok(groups)
}

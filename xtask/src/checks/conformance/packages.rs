//! Checks that some of Debian's packages, as `--packages` gives them, do their everyday jobs.

use super::outcome::{self, Outcome};
use super::process;
use crate::config::Overrides;
use crate::host::Project;

pub const NAME: &str = "packages/everyday";

const PACKAGES: [&str; 8] =
    ["bash", "ca-certificates", "coreutils", "libc6-dev", "lua5.4", "mawk", "python3", "tcc"];

pub fn run(project: &Project, board: &str) -> Outcome {
    let overrides = Overrides {
        packages: Some(PACKAGES.map(Into::into).into()),
        exec: Some("bash".into()),
        args: Some(vec!["-c".into(), include_str!("packages.sh").into()]),
        board: Some(board.into()),
        ..Overrides::default()
    };
    process::with_image(project, &overrides, |image, options| {
        outcome::of_boot(image, options, |_| false)
    })?
}

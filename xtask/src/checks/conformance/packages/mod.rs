//! Checks that some of Debian's packages, as `--packages` gives them, do their everyday jobs.

use super::outcome::{self, Outcome};
use super::process;
use crate::config::Overrides;
use crate::host::Project;

/// One boot each.
pub const CHECKS: &[Check] = &[
    Check {
        name: "packages/everyday",
        packages: &[
            "bash",
            "ca-certificates",
            "coreutils",
            "libc6-dev",
            "lua5.4",
            "mawk",
            "python3",
            "tcc",
        ],
        script: include_str!("everyday.sh"),
    },
    Check {
        name: "packages/network",
        packages: &["curl", "dropbear-bin", "mosquitto", "mosquitto-clients", "openssl"],
        script: include_str!("network.sh"),
    },
];

pub struct Check {
    pub name: &'static str,
    packages: &'static [&'static str],
    /// The shell in its `#!` line runs it, after `prelude.sh`. It passes by ending with 0.
    script: &'static str,
}

impl Check {
    pub fn run(&self, project: &Project, board: &str) -> Outcome {
        let shell = self.script.lines().next().and_then(|line| line.strip_prefix("#!"));
        let overrides = Overrides {
            packages: Some(self.packages.iter().copied().map(Into::into).collect()),
            exec: shell.map(Into::into),
            args: Some(vec!["-c".into(), [include_str!("prelude.sh"), self.script].concat()]),
            board: Some(board.into()),
            ..Overrides::default()
        };
        process::with_image(project, &overrides, |image, options| {
            outcome::of_boot(image, options, |_| false)
        })?
    }
}

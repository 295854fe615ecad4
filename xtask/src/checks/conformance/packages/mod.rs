//! Checks that some of Debian's packages, as `--packages` gives them, do their everyday jobs, and
//! that programs of other `toolchains` run.

mod toolchains;

use super::outcome::{self, Failure, Outcome};
use super::process;
use crate::board::Board;
use crate::config::Overrides;
use crate::document::Document;
use crate::emulator::Options;
use crate::host::{Project, Scratch, files};
use crate::workbench::Plan;
use anyhow::Result;
use std::path::Path;

/// As `prelude.sh` says it, before the status.
const ENDED: &str = "@ended with ";

/// One boot each.
pub const CHECKS: &[Check] = &[
    Check::new(
        "packages/everyday",
        "bash ca-certificates coreutils libc6-dev lua5.4 mawk python3 tcc",
        include_str!("everyday.sh"),
    ),
    Check::new(
        "packages/network",
        "curl dropbear-bin mosquitto mosquitto-clients openssl",
        include_str!("network.sh"),
    ),
    Check::new(
        "packages/workshop",
        "git jq make nginx-light perl redis-server rsync tmux vim-tiny",
        include_str!("workshop.sh"),
    ),
    Check {
        linked: &["blink"],
        wiring: "part.wire = { kind = 'jumper', pins = [12, 26] }\n\
                 part.loop = { kind = 'jumper', pins = [38, 40] }",
        ..Check::new("packages/pins", "gpiod i2c-tools picocom", include_str!("pins.sh"))
    },
    Check { build: toolchains::go, ..Check::new("packages/go", "age", include_str!("go.sh")) },
    Check {
        build: toolchains::rust,
        ..Check::new("packages/rust", "libgcc-s1", "#!/bin/sh\ngives 'all done' /opt/with_std")
    },
    Check {
        build: toolchains::musl,
        ..Check::new("packages/musl", "", "#!/bin/sh\ngives 'all done' /opt/with_musl")
    },
    Check {
        build: toolchains::plugin,
        ..Check::new("packages/dlopen", "libc6", include_str!("dlopen.sh"))
    },
];

pub struct Check {
    pub name: &'static str,
    /// With spaces between them.
    packages: &'static str,
    /// The shell in its `#!` line runs it, after `prelude.sh`. It passes by ending with 0.
    script: &'static str,
    /// Puts programs in the folder that becomes `/opt`.
    build: fn(&Project, &Path) -> Result<()>,
    /// The examples that run beside it.
    linked: &'static [&'static str],
    /// The parts on the workbench, as in `config.toml`.
    wiring: &'static str,
}

impl Check {
    const fn new(name: &'static str, packages: &'static str, script: &'static str) -> Self {
        Self { name, packages, script, build: |_, _| Ok(()), linked: &[], wiring: "" }
    }

    pub fn lacks_pins(&self, board: &Board) -> bool {
        !self.wiring.is_empty() && !board.devices.contains(&"gpio")
    }

    pub fn run(&self, project: &Project, board: &str) -> Outcome {
        let overlay = Scratch::new(&project.output_dir().join("runs"))?;
        let (root, programs) = (overlay.dir.join("root"), overlay.dir.join("root/opt"));
        files::create_dir(&programs)?;
        (self.build)(project, &programs)?;
        let shell = self.script.lines().next().and_then(|line| line.strip_prefix("#!"));
        let overrides = Overrides {
            apps: Some(self.linked.iter().copied().map(Into::into).collect()),
            packages: Some(self.packages.split_whitespace().map(Into::into).collect()),
            root: Some(root),
            exec: shell.map(Into::into),
            args: Some(vec!["-c".into(), [include_str!("prelude.sh"), self.script].concat()]),
            board: Some(board.into()),
            ..Overrides::default()
        };
        let workbench = Plan::read(&Document::new(Path::new("config.toml"), self.wiring))?;
        process::with_image(project, &overrides, |image, options| {
            let options = Options { workbench, ..options.clone() };
            // A linked application keeps the board from halting.
            let mut status = None;
            outcome::of_boot(image, &options, |printed| {
                status = printed.line_after(ENDED).map(|it| (it, printed.text()));
                status.is_some()
            })?;
            match status {
                Some((status, _)) if status == "0" => Ok(()),
                Some((status, console)) => Err(Failure::new(format!("status {status}"), console)),
                None => Err(Failure::new("fail", "the script was cut short")),
            }
        })?
    }
}

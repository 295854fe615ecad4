//! Offers our C compiler to the build scripts of crates, which find it through `cc`.
//!
//! Nothing tells beforehand whether a script will compile C. So until one has, the compiler is a
//! stand-in that leaves a note and fails. The real one is then set up, and cargo is run again.

use super::unit;
use crate::build::shelf;
use crate::host::project::Project;
use crate::host::{files, process};
use crate::setup::{self, AR, GCC, TARGET};
use anyhow::Result;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// The file in the cache which says that a crate has needed the compiler before.
const SET_UP: &str = "set-up";

const STAND_IN: &str = "#!/bin/sh\n: >\"$PEPITA_NOTE\"\nexit 1\n";

/// `cc` names a processor of its own, which would clash with ours.
const PREAMBLE: &str = r#"#!/bin/sh
for argument; do
    shift
    case $argument in
    -march=armv7-a* | -mfpu=* | -mfloat-abi=*) ;;
    *) set -- "$@" "$argument" ;;
    esac
done
# The first kind of flag does not reach the assembler.
for kind in file debug; do
    set -- "-f$kind-prefix-map=${CARGO_HOME:-$HOME/.cargo}=/cargo" "-f$kind-prefix-map=$OUT_DIR=out" "$@"
done
"#;

/// An application's C has these, but a crate's must agree with Rust's `c_char` and `repr(C)`.
const UNLIKE_RUST: [&str; 2] = ["-fsigned-char", "-fno-short-enums"];

/// Runs `cargo` with the compiler on offer. `run` is called twice if that had to be set up.
/// No other build may be using `work_dir`.
pub fn with_compiler(
    project: &Project,
    work_dir: &Path,
    cargo: &mut Command,
    run: impl Fn(&mut Command) -> Result<Output>,
) -> Result<Output> {
    if !dir(project).join(SET_UP).exists() || process::find(GCC.program).is_none() {
        let note = work_dir.join("wants-cc");
        let output = run(offer(project, cargo, STAND_IN)?.env("PEPITA_NOTE", &note))?;
        // Even after a success: a script may only have probed, and got the wrong answer.
        if fs::remove_file(note).is_err() {
            return Ok(output);
        }
    }
    run(offer_compiler(project, cargo)?)
}

/// Sets the compiler up, for a `cargo` that is known to need it.
pub fn offer_compiler<'a>(project: &Project, cargo: &'a mut Command) -> Result<&'a mut Command> {
    let unit = unit(project, setup::gcc(project)?, PathBuf::new());
    let flags = unit.flags.iter().map(|flag| flag.to_string_lossy());
    let flags = flags.filter(|flag| !UNLIKE_RUST.contains(&&**flag));
    let flags = String::from_iter(flags.map(|it| format!(" '{}'", it.replace('\'', r"'\''"))));
    files::update(&dir(project).join(SET_UP), "")?;
    offer(project, cargo, &format!("{PREAMBLE}exec {}{flags} \"$@\"\n", unit.compiler))
}

fn dir(project: &Project) -> PathBuf {
    setup::cache_dir(project).join("cc")
}

/// The script is named after its text, so cargo compiles the C again when that changes.
fn offer<'a>(project: &Project, cargo: &'a mut Command, script: &str) -> Result<&'a mut Command> {
    let path = dir(project).join(shelf::name_for(script)).join(GCC.program);
    let _turn = files::lock(&dir(project))?;
    files::update(&path, script)?;
    fs::set_permissions(&path, Permissions::from_mode(0o755))?;
    let target = TARGET.replace('-', "_");
    // The user's `CFLAGS` are meant for the PC.
    Ok(cargo.env(format!("CC_{target}"), path).env(format!("AR_{target}"), AR).env_remove("CFLAGS"))
}

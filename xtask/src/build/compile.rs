//! Has cargo compile the kernel and the Rust applications, in a folder for each kernel.

use super::features::{LINUX, Needed, ON_REQUEST};
use super::manifest::{items, text};
use super::workspace::{self, PROFILE, Workspace};
use super::{Features, c, dependencies, messages, shelf};
use crate::config::Settings;
use crate::host::project::Project;
use crate::host::{files, process, progress};
use crate::setup::{TARGET, Toolchain};
use anyhow::{Context, Result, bail};
use serde_json::Value;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

/// How many compiled kernels are kept. Each takes some tens of MB.
const KEPT: usize = 40;

/// System calls are inlined into no application. This takes a seventh off them, and no longer to build.
const FOR_PROCESSES: &str = "package.pepita.opt-level='s'";

/// What cargo has compiled, under names that no other build can replace.
pub struct Crates {
    pub workspace: Workspace,
    /// The file of each crate that the workspace's code names.
    pub named: Vec<(String, PathBuf)>,
    /// Where cargo has each file, and what tells it from an earlier one there.
    pub origins: Vec<(PathBuf, (SystemTime, u64, u64))>,
    pub native: c::Native,
    pub is_thumb: bool,
    pub warnings: String,
}

/// A kernel, as far as it must be compiled for an image.
pub struct Variant {
    features: Features,
    /// The settings that shape its arrays, its assembly and its switch.
    variables: [(&'static str, u32); 5],
}

impl Variant {
    pub fn new(settings: &Settings, optional: &Features) -> Variant {
        let (kernel, mut features) = (&settings.kernel, optional.clone());
        features.insert(settings.board.name);
        features.extend(settings.apps.iter().any(|app| app.source.is_c()).then_some("posix"));
        let is_observed = kernel.trace || kernel.trace_scheduler || kernel.shuffle.is_some();
        let variables = [
            ("PEPITA_CORES", kernel.cores),
            ("PEPITA_KEPT_CORE", kernel.real_time_core.map_or(0, |core| 1 << core)),
            ("PEPITA_MAX_THREADS", kernel.max_threads),
            ("PEPITA_OBSERVED", is_observed.into()),
            ("PEPITA_PANIC_TEXT", kernel.panic_text.into()),
        ];
        Variant { features, variables }
    }

    pub fn name(&self) -> String {
        let values = self.variables.map(|(_, value)| value.to_string()).join("-");
        format!("{}-{values}", self.feature_list("+"))
    }

    fn feature_list(&self, separator: &str) -> String {
        Vec::from_iter(self.features.iter().copied()).join(separator)
    }
}

/// `cargo build` for the package in `dir`, as for all that goes into an image.
pub fn cargo(project: &Project, toolchain: &Toolchain, dir: &Path, thumb: bool) -> Result<Command> {
    let mut cargo = toolchain.reproducible_cargo(project, dir, thumb)?;
    cargo.args(["--quiet", "--profile", PROFILE, "--manifest-path"]).arg(dir.join("Cargo.toml"));
    Ok(cargo)
}

/// Puts the compiled crates into the new folder `out`.
pub fn compile(
    project: &Project,
    toolchain: &Toolchain,
    settings: &Settings,
    variant: &Variant,
    out: &Path,
) -> Result<Crates> {
    // Projects may share a target folder.
    let origin = shelf::name_for((dependencies::generation(toolchain), &project.root));
    let name = format!("{}-{origin:.8}", variant.name());
    progress::doing("waiting for another build, which is compiling the same kernel");
    let place = shelf::take(&project.output_dir().join("kernels"), &name, KEPT)?;
    // This only saves time: cargo compiles what it does not find, and says what is wrong.
    let _ = dependencies::supply(project, toolchain, &variant.features, &place.path);

    let run_without = |left_out: &[String]| {
        let workspace =
            workspace::write(project, settings, &variant.features, left_out, &place.path)?;
        Run::new(project, toolchain, variant, workspace)
    };
    let Run { mut workspace, records, said, is_thumb, succeeded } =
        Run::with_what_compiles(run_without)?;
    if !succeeded {
        return Err(messages::failure(settings.board, &workspace, &records, &said));
    }
    // A crate that an application uses may have asked for more.
    let kernels = records.iter().filter(|record| record["target"]["name"] == "pepita");
    let built = Vec::from_iter(kernels.flat_map(|record| items(&record["features"])).map(text));
    let asked = Features::from_iter(ON_REQUEST.iter().copied().filter(|it| built.contains(it)));
    if !asked.is_subset(&variant.features) {
        bail!(Needed(asked));
    }

    let mut origins = Vec::new();
    let copy_of = |file: &Path| out.join(file.file_name().unwrap_or_default());
    files::create_dir(out)?;
    for file in records.iter().flat_map(crate_files) {
        shelf::share(file, &copy_of(file))?;
        let metadata = fs::metadata(file)?;
        origins.push((file.into(), (metadata.modified()?, metadata.len(), metadata.ino())));
    }
    origins.sort();
    let file_of = |(name, dir): &(String, PathBuf)| {
        let file = library_of(dir, &records).with_context(|| {
            format!("{} is no Rust library: remove `crate-type` from its Cargo.toml", dir.display())
        })?;
        Ok((name.clone(), copy_of(file)))
    };
    let mut named: Vec<_> = workspace.crates.iter().map(file_of).collect::<Result<_>>()?;
    if let (Some(level), Some(file)) = (settings.kernel.log, log_crate(&records)) {
        workspace.add_logger(level);
        named.push(("log".into(), copy_of(file)));
    }
    let warnings = messages::warnings(&records) + &said + if is_thumb { "" } else { NO_THUMB };
    let native = c::Native::collect(&records, out)?;
    Ok(Crates { workspace, named, origins, native, is_thumb, warnings })
}

/// What came of running cargo.
struct Run {
    workspace: Workspace,
    records: Vec<Value>,
    /// In plain text.
    said: String,
    is_thumb: bool,
    succeeded: bool,
}

impl Run {
    fn new(
        project: &Project,
        toolchain: &Toolchain,
        variant: &Variant,
        workspace: Workspace,
    ) -> Result<Run> {
        let run_cargo = |thumb| {
            let format =
                if messages::are_coloured() { "json-diagnostic-rendered-ansi" } else { "json" };
            let mut cargo = cargo(project, toolchain, &workspace.dir, thumb)?;
            cargo.args(["--message-format", format]);
            if variant.features.contains(LINUX) {
                cargo.arg(format!("--config=profile.{PROFILE}.{FOR_PROCESSES}"));
            }
            cargo.envs(variant.variables.map(|(name, value)| (name, value.to_string())));
            progress::doing(format!("compiling the kernel ({})", variant.feature_list(", ")));
            c::with_compiler(project, &workspace.dir, &mut cargo, |cargo| {
                process::output_watched(cargo, |line| {
                    if line.contains("/libpepita-") {
                        progress::doing("compiling the applications, and the crates that they use");
                    }
                })
            })
        };
        let mut output = run_cargo(true)?;
        let is_thumb = output.status.success() || !refuses_thumb(&output.stdout, &output.stderr);
        if !is_thumb {
            output = run_cargo(false)?;
        }

        let stdout = String::from_utf8_lossy(&output.stdout);
        let records: Vec<Value> = stdout.lines().flat_map(serde_json::from_str).collect();
        let said = String::from_utf8_lossy(&output.stderr).into();
        Ok(Run { workspace, records, said, is_thumb, succeeded: output.status.success() })
    }

    /// A dev-dependency that is meant for a PC must not break tests that have no use for it. So if
    /// a dependency does not compile, the tests get only those that rustc misses.
    fn with_what_compiles(run_without: impl Fn(&[String]) -> Result<Run>) -> Result<Run> {
        let mut run = run_without(&[])?;
        let packages = &run.workspace.packages;
        let mut left_out =
            Vec::from_iter(packages.iter().flat_map(|it| it.dev_dependencies.clone()));
        let is_in_an_application = |error: &Value| packages.iter().any(|it| is_of(&it.dir, error));
        let is_explained =
            |error: &Value| is_in_an_application(error) || Needed::in_rust(error).is_some();
        if run.succeeded || left_out.is_empty() || messages::errors(&run.records).any(is_explained)
        {
            return Ok(run);
        }
        loop {
            run = run_without(&left_out)?;
            let errors = messages::errors(&run.records).map(|it| text(&it["message"]["rendered"]));
            let errors = String::from_iter(errors);
            if left_out.extract_if(.., |name| errors.contains(&format!("`{name}`"))).count() == 0 {
                return Ok(run);
            }
        }
    }
}

/// The files of a library or of macros, if that is what cargo's `record` tells of.
fn crate_files(record: &Value) -> impl Iterator<Item = &Path> {
    let target = &record["target"];
    let is_crate = target["kind"][0] != "custom-build" && target["name"] != workspace::PACKAGE;
    items(&record["filenames"]).iter().filter(move |_| is_crate).map(|file| Path::new(text(file)))
}

/// What cargo has made for the board of the package in `dir`.
fn library_of<'a>(dir: &Path, records: &'a [Value]) -> Option<&'a Path> {
    records.iter().rev().filter(|record| is_of(dir, record)).find_map(library_for_board)
}

/// The `log` crate, if anything on the board depends on it.
fn log_crate(records: &[Value]) -> Option<&Path> {
    let is_log = |record: &&Value| {
        let version = text(&record["package_id"]).rsplit(['@', '#']).next().unwrap_or_default();
        record["target"]["name"] == "log" && version.starts_with("0.4.")
    };
    records.iter().filter(is_log).find_map(library_for_board)
}

fn library_for_board(record: &Value) -> Option<&Path> {
    crate_files(record).find(|file| {
        file.extension().is_some_and(|it| it == "rlib") && file.iter().any(|part| part == TARGET)
    })
}

/// Whether cargo's `record` is about the package in `dir`.
fn is_of(dir: &Path, record: &Value) -> bool {
    let [one, other] =
        [&dir.join("Cargo.toml"), Path::new(text(&record["manifest_path"]))].map(fs::canonicalize);
    one.is_ok_and(|one| other.is_ok_and(|other| one == other))
}

const NO_THUMB: &str = "warning: this Rust refuses the flags for Thumb-2, so the image is ARM code, \
                        and larger\n  = help: Rust 1.95 takes them\n";

/// Whether an error is about the flags for Thumb-2. It is plain text if cargo met it while
/// it asked rustc about the target, and a record if it came later.
fn refuses_thumb(stdout: &[u8], stderr: &[u8]) -> bool {
    let names_flag = |error: &str| {
        ["thumb-mode", "no-movt", "arm-implicit-it"].iter().any(|it| error.contains(it))
    };
    let (stdout, stderr) = (String::from_utf8_lossy(stdout), String::from_utf8_lossy(stderr));
    let mut records = stdout.lines().flat_map(serde_json::from_str::<Value>);
    records.any(|it| it["message"]["level"] == "error" && names_flag(text(&it["message"]["message"])))
        // Not the line that repeats the whole command, flags and all.
        || stderr.lines().any(|line| names_flag(line) && !line.contains("--crate-name") && !line.contains("warning"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_error_about_the_flags_gives_up_thumb() {
        let record = |level: &str, message: &str| {
            serde_json::json!({ "message": { "level": level, "message": message } }).to_string()
        };
        let about_flags = "unstable feature specified for `-Ctarget-feature`: `thumb-mode`";
        let command = b"process didn't exit successfully: `rustc --crate-name a +thumb-mode`";
        assert!(refuses_thumb(record("error", about_flags).as_bytes(), b""));
        assert!(refuses_thumb(b"", format!("  error: {about_flags}").as_bytes()));
        assert!(!refuses_thumb(record("warning", about_flags).as_bytes(), command));
        assert!(!refuses_thumb(record("error", "mismatched types").as_bytes(), command));
    }
}

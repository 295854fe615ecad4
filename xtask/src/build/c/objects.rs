//! Compiles C files, again only when a file, a header or a flag has changed.

use super::{formats, missing};
use crate::build::shelf;
use crate::config::is_cpp;
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::setup::LINUX_GCC;
use anyhow::{Result, ensure};
use serde_json::{Value, json};
use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, thread};

/// One file, and how it is compiled.
#[derive(Clone, Hash)]
pub struct Unit {
    pub compiler: &'static str,
    pub dir: PathBuf,
    pub file: PathBuf,
    pub flags: Vec<OsString>,
}

pub struct Object {
    pub path: PathBuf,
    pub warnings: String,
}

/// An object for each of `units`, from `cache` where that is still right.
pub fn cached(units: &[Unit], cache: &Path) -> Result<Vec<Object>> {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let work = |share: &[Unit]| share.iter().map(|unit| unit.object_in(cache)).collect::<Vec<_>>();
    thread::scope(|scope| {
        let shares = units.chunks(units.len().div_ceil(cores).max(1));
        let workers: Vec<_> = shares.map(|share| scope.spawn(move || work(share))).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("no worker panics")).collect()
    })
}

impl Unit {
    /// Also writes the list of the files that it read, beside the object.
    pub fn compile_to(&self, path: PathBuf) -> Result<Object> {
        let mut compiler = Command::new(self.compiler);
        compiler.current_dir(&self.dir).args(&self.flags);
        // Its messages are read here, so they must be plain and in English.
        compiler.env("LANGUAGE", "C").args(["-fdiagnostics-color=never", "-fmessage-length=0"]);
        compiler.args(["-MD", "-MT", "object", "-c"]).arg(&self.file).arg("-o").arg(&path);
        let output = process::output(&mut compiler)?;
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        let is_strict = !self.flags.contains(&formats::ONLY_WARN.into());
        let wrong_formats = formats::explain(&said, is_strict);
        let is_built = output.status.success() && !(is_strict && wrong_formats.is_some());
        let said = wrong_formats.unwrap_or(said);
        let explain = match self.compiler == LINUX_GCC.program {
            true => missing::explain_header_on_linux,
            false => missing::explain_header,
        };
        let is_linked_cpp = is_cpp(&self.file) && self.compiler != LINUX_GCC.program;
        let of_threads = || missing::explain_threads(&said).filter(|_| is_linked_cpp);
        let help = || explain(&said).or_else(of_threads).unwrap_or_default();
        ensure!(is_built, "the build failed\n\n{}{}", said.trim_end(), help());
        Ok(Object { path, warnings: said })
    }

    fn object_in(&self, cache: &Path) -> Result<Object> {
        let dir = cache.join(shelf::name_for(self));
        // The linker's messages name the object, so it is named after its source.
        let path = dir.join(self.file.file_name().unwrap_or_default()).with_extension("o");
        let record = dir.join("record.json");
        let _turn = files::lock(&dir)?;
        if let Some(warnings) = warnings_if_fresh(&record).filter(|_| path.exists()) {
            return Ok(Object { path, warnings });
        }

        // Another build may be linking the old object, so it is replaced in one step.
        let scratch = Scratch::new(&cache.join("drafts"))?;
        let started = changed_at(&scratch.dir);
        let draft = self.compile_to(scratch.dir.join("draft.o"))?;
        let rule = files::read(&draft.path.with_extension("d"))?;
        let inputs = prerequisites(&String::from_utf8_lossy(&rule)).into_iter();
        let inputs = inputs.map(|file| self.dir.join(file)).chain(process::find(self.compiler));
        // A file that changed during the compile gets no time, which never matches.
        let stamp =
            |file: PathBuf| json!([file, changed_at(&file).filter(|&at| Some(at) < started)]);
        let inputs: Vec<_> = inputs.map(stamp).collect();
        let _ = fs::remove_file(&record);
        fs::rename(&draft.path, &path)?;
        files::update(
            &record,
            json!({ "inputs": inputs, "warnings": draft.warnings }).to_string(),
        )?;
        Ok(Object { path, warnings: draft.warnings })
    }
}

/// In nanoseconds. Unlike the time of modification, no copy or checkout keeps it.
fn changed_at(file: &Path) -> Option<i64> {
    let metadata = fs::metadata(file).ok()?;
    Some(metadata.ctime().wrapping_mul(1_000_000_000).wrapping_add(metadata.ctime_nsec()))
}

fn warnings_if_fresh(record: &Path) -> Option<String> {
    let record: Value = serde_json::from_slice(&fs::read(record).ok()?).ok()?;
    for input in record["inputs"].as_array()? {
        if changed_at(Path::new(input[0].as_str()?))? != input[1].as_i64()? {
            return None;
        }
    }
    record["warnings"].as_str().map(String::from)
}

/// The files that a rule for `make` depends on.
fn prerequisites(rule: &str) -> Vec<String> {
    const KEPT_SPACE: &str = "\0";
    let files = rule.split_once(':').map_or("", |(_, files)| files);
    let files = files.replace("\\\n", " ").replace("\\ ", KEPT_SPACE);
    let unescape =
        |file: &str| file.replace(KEPT_SPACE, " ").replace("\\#", "#").replace("$$", "$");
    files.split_ascii_whitespace().map(unescape).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_gives_its_files_unescaped() {
        let rule = "object: /my\\ app/año.c \\\n /x/\\#1$$.h c:/y.h\n";
        assert_eq!(prerequisites(rule), ["/my app/año.c", "/x/#1$.h", "c:/y.h"]);
    }
}

//! Compiles the suite's programs, each once for all of a user's checkouts.

use crate::host::progress::{doing, step};
use crate::host::{Project, Scratch, crc32, files, process};
use crate::setup::{self, LINUX_GCC};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

/// The language and the features are those that the suite recommends. It is old C, which GCC 14
/// takes only with `-fpermissive`.
const FLAGS: &str = "-std=gnu99 -D_POSIX_C_SOURCE=200112L -D_XOPEN_SOURCE=600 -Iinclude \
                     -Ifunctional/threads/include -w -fpermissive -pipe -s -pthread";

pub struct Programs<'a> {
    source: &'a Path,
    cache: PathBuf,
    drafts: Scratch,
}

impl<'a> Programs<'a> {
    pub fn new(project: &Project, source: &'a Path) -> Result<Self> {
        let version = process::run(Command::new(LINUX_GCC.program).arg("--version"))?;
        let key = crc32(format!("{:?} {version} {FLAGS}", source.file_name()).as_bytes());
        let all = setup::cache_dir(project).join("posix-tests");
        let drafts = Scratch::new(&all.join("drafts"))?;
        Ok(Self { source, cache: all.join(format!("{key:08x}")), drafts })
    }

    /// Makes `get` quick for each of `paths`, on all of the host's cores.
    pub fn build_all(&self, paths: &[&Path]) -> Result<()> {
        let is_missing = |path: &&&Path| !is_script(path) && !self.cache.join(path).exists();
        let missing = Vec::from_iter(paths.iter().filter(is_missing));
        if missing.is_empty() {
            return Ok(());
        }
        let next = AtomicUsize::new(0);
        let work = || {
            while let Some(path) = missing.get(next.fetch_add(1, Relaxed)) {
                doing(path.display().to_string());
                self.get(path)?;
            }
            Ok(())
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        step(&format!("Compiling {} tests for Linux", missing.len()), || {
            thread::scope(|scope| {
                let workers = Vec::from_iter((0..cores).map(|_| scope.spawn(work)));
                workers.into_iter().try_for_each(|it| it.join().expect("a worker panicked"))
            })
        })
    }

    /// The program of a file of the suite. If that does not compile, a script says why and fails.
    pub fn get(&self, path: &Path) -> Result<Vec<u8>> {
        if is_script(path) {
            return files::read(&self.source.join(path));
        }
        self.cached(&self.cache.join(path), |draft| {
            let mut gcc = Command::new(LINUX_GCC.program);
            gcc.current_dir(self.source).args(FLAGS.split(' ')).arg(path).arg("-lm");
            let output = process::output(gcc.arg("-o").arg(draft))?;
            let errors = String::from_utf8_lossy(&output.stderr);
            Ok((!output.status.success())
                .then(|| format!("#!/bin/sh\ncat <<'END'\n{errors}\nEND\nexit 1\n").into()))
        })
    }

    /// The program of a text of our own.
    pub fn of_text(&self, text: &str) -> Result<Vec<u8>> {
        self.cached(&self.cache.join(format!("{:08x}", crc32(text.as_bytes()))), |draft| {
            let file = draft.with_extension("c");
            files::update(&file, text)?;
            let mut gcc = Command::new(LINUX_GCC.program);
            gcc.args(["-Wall", "-Wextra", "-Werror", "-s"]).arg(file).arg("-o").arg(draft);
            process::run(&mut gcc).map(|_| None)
        })
    }

    /// `make` writes the program, or returns a stand-in. That is not kept: the cause may pass.
    fn cached(
        &self,
        kept: &Path,
        make: impl FnOnce(&Path) -> Result<Option<Vec<u8>>>,
    ) -> Result<Vec<u8>> {
        if !kept.exists() {
            let draft = self.drafts.dir.join(format!("{:?}", thread::current().id()));
            if let Some(stand_in) = make(&draft)? {
                return Ok(stand_in);
            }
            files::update(kept, files::read(&draft)?)?;
        }
        files::read(kept)
    }
}

fn is_script(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "sh")
}

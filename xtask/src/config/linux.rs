//! The section `[linux]`: what the root has, and what all processes share.

use super::settings::Program;
use crate::board::Board;
use crate::document::size::{MIB, show};
use crate::document::{Located, Origin, Table, Value};
use anyhow::Result;
use std::path::{self, Path, PathBuf};

pub const KEYS: &[&str] = &["packages", "root", "memory", "threads"];

const DEFAULT_MEMORY: u64 = 512 * MIB;
const DEFAULT_THREADS: u32 = 96;
/// The kernel's records of processes come out of it too.
pub const LEAST_MEMORY: u64 = 16 * MIB;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linux {
    /// The section or one of its flags is there, so the image has a root even without a process.
    pub is_wanted: bool,
    pub packages: Vec<String>,
    /// Has their versions, if they are those of a project's file. Absolute.
    pub lock: Option<PathBuf>,
    /// The folder that is laid over the root. Absolute.
    pub root: Option<PathBuf>,
    /// For the root, besides the applications. Nothing starts them.
    pub programs: Vec<Program>,
    /// In bytes, a multiple of 1M.
    pub memory: u32,
    pub threads: u32,
}

pub struct LinuxSection<'a> {
    /// What asks for a root, if anything here does.
    pub wanted_by: Option<Origin<'a>>,
    packages: Vec<String>,
    root: Option<Located<'a, PathBuf>>,
    memory: Option<Located<'a, u64>>,
    threads: Option<Located<'a, u32>>,
}

/// What the kernel and the linked applications leave for processes.
pub struct Room {
    pub memory: u64,
    pub threads: u32,
    pub max_threads: u32,
}

impl<'a> LinuxSection<'a> {
    /// Reads the section of `top`, whose paths start from `base`.
    pub fn parse(
        top: &Table<'a>,
        base: &Path,
        misplaced: impl Fn(&str) -> Option<String>,
    ) -> Result<Self> {
        let table = top.section("linux")?;
        table.allow_only(KEYS, misplaced)?;
        let package = |name: &Value| package(&name.locate(name.text()?));
        Ok(Self {
            wanted_by: top.get("linux").map(Value::key_origin),
            packages: table.or("packages", Vec::new(), |all| all.list_of(package))?,
            root: table.optional("root", |it| Ok(it.locate(base.join(filled(it)?))))?,
            memory: table.optional("memory", |it| Ok(it.locate(memory(it)?)))?,
            threads: table.optional("threads", |it| Ok(it.locate(it.integer(1..=4096)?)))?,
        })
    }

    pub fn apply_flags(&mut self, packages: Option<&[String]>, root: Option<&Path>) -> Result<()> {
        if let Some(names) = packages {
            let names = names.iter().map(|name| name.trim()).filter(|name| !name.is_empty());
            let names = names.map(|name| package(&Located::from_flag("--packages", name.into())));
            self.packages = names.collect::<Result<_>>()?;
            self.wanted_by = Some(Origin::Flag("--packages"));
        }
        if let Some(dir) = root {
            self.root = Some(Located::from_flag("--root", dir.into()));
            self.wanted_by = Some(Origin::Flag("--root"));
        }
        Ok(())
    }

    /// What is given must fit in `room`. A default shrinks to three quarters of it.
    pub fn shares(&self, board: &Board, room: &Room) -> Result<(u32, u32)> {
        if let Some(memory) = self.memory.as_ref().filter(|it| it.value > room.memory) {
            let (wanted, most) = (show(memory.value), show(room.memory / MIB * MIB));
            let cause = format!("processes cannot have {wanted}: {} has {most} left", board.name);
            return Err(memory.origin.error(cause, format!("give at most \"{most}\"")));
        }
        if let Some(threads) = self.threads.as_ref().filter(|it| it.value > room.threads) {
            let (wanted, Room { threads: most, max_threads, .. }) = (threads.value, room);
            let cause = format!(
                "processes cannot have {wanted} threads: `max_threads` is {max_threads}, and the \
                 kernel and the applications leave {most}"
            );
            return Err(threads
                .origin
                .error(cause, "lower it, or raise `max_threads` under [kernel]"));
        }
        let usual_memory = DEFAULT_MEMORY.min(room.memory / 4 * 3 / MIB * MIB);
        let usual_threads = DEFAULT_THREADS.min(room.max_threads * 3 / 4).min(room.threads);
        let memory = self.memory.as_ref().map_or(usual_memory, |it| it.value);
        Ok((memory.try_into()?, self.threads.as_ref().map_or(usual_threads, |it| it.value)))
    }

    pub fn threads_origin(&self) -> Option<&Origin<'a>> {
        self.threads.as_ref().map(|it| &it.origin)
    }

    pub fn settings(&self, board: &Board, room: &Room) -> Result<Linux> {
        let (memory, threads) = self.shares(board, room)?;
        Ok(Linux {
            is_wanted: self.wanted_by.is_some(),
            packages: self.packages.clone(),
            lock: None,
            root: self.root.as_ref().map(folder).transpose()?,
            programs: Vec::new(),
            memory,
            threads,
        })
    }
}

/// Text that is not empty.
pub fn filled(value: &Value) -> Result<String> {
    let text = value.text()?;
    if text.trim().is_empty() {
        return Err(value.error(format!("`{}` is empty", value.key()), "fill it in, or remove it"));
    }
    Ok(text)
}

/// Debian's names are in lower case.
fn package(name: &Located<String>) -> Result<String> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    if name.value.is_empty() || !name.value.chars().all(is_allowed) {
        let fix = match name.origin {
            Origin::Flag(_) => "put commas between the names, as in `--packages bash,python3`",
            _ => "give each name by itself, as in [\"bash\", \"python3\"]",
        };
        return Err(name.origin.error(format!("`{}` is not a package's name", name.value), fix));
    }
    Ok(name.value.to_ascii_lowercase())
}

fn folder(dir: &Located<PathBuf>) -> Result<PathBuf> {
    dir.value.canonicalize().ok().filter(|path| path.is_dir()).ok_or_else(|| {
        let path = path::absolute(&dir.value).unwrap_or_else(|_| dir.value.clone());
        let (cause, fix) = match dir.origin {
            _ if path.exists() => ("is no folder", "give a folder, whose top becomes `/`"),
            Origin::File(..) => ("does not exist", "a path here starts from this file's folder"),
            _ => ("does not exist", "a path here starts from the current folder"),
        };
        dir.origin.error(format!("{} {cause}", path.display()), fix)
    })
}

fn memory(value: &Value) -> Result<u64> {
    let bytes = value.size()?;
    if bytes < LEAST_MEMORY {
        let fix = format!("give at least \"{}\", with an `M` for megabytes", show(LEAST_MEMORY));
        return Err(value.error(format!("{} is too little for processes", show(bytes)), fix));
    }
    Ok(bytes / MIB * MIB)
}

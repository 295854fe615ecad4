//! Loading a program: `execve`.
//!
//! The whole new address space is made first, so a caller for whom that fails has lost nothing.
//!
//! | module | job |
//! |---|---|
//! | `format` | what the start of a file says: ELF's headers, or `#!` |
//! | `segments` | maps an ELF file |
//! | `strings`, `stack` | the arguments and the environment, and the stack that they end up on |

mod format;
mod segments;
mod stack;
mod strings;

pub use stack::FEATURES;
pub use strings::Strings;

use super::arguments::Pointer;
use super::files::Recent;
use super::memory::Space;
use super::process::{Name, Process, renew};
use super::signal;
use super::task::Task;
use super::tree::{self, Program, Viewer};
use crate::arch::user::{FpuRegisters, Registers};
use crate::system::console::{self, Text};
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::ops::Range;
use format::{Flaw, elf, script};
use linux_raw_sys::general::{AT_EMPTY_PATH, AT_FDCWD, AT_SYMLINK_NOFOLLOW};
use triomphe::Arc;

/// How many scripts may lead to a program, each the interpreter of the one before.
const SCRIPTS: usize = 5;

/// What a process is running.
#[derive(Clone)]
pub struct Image {
    pub space: Arc<Space>,
    /// For a script, its interpreter.
    pub program: Program,
    /// Where the strings were put.
    pub arguments: Range<usize>,
    pub environment: Range<usize>,
}

pub struct Request<'path> {
    /// These three are as for `execveat`.
    pub directory: i32,
    pub path: &'path [u8],
    pub flags: u32,
    pub arguments: Strings,
    pub environment: Strings,
}

/// Why a program cannot start.
#[derive(Clone, Copy)]
pub struct Failure {
    pub errno: Errno,
    /// The cause, where the number alone would hide it.
    pub flaw: Option<Flaw>,
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self { errno, flaw: None }
    }
}

impl From<Flaw> for Failure {
    fn from(flaw: Flaw) -> Self {
        Self { errno: Errno::ENOEXEC, flaw: Some(flaw) }
    }
}

impl Failure {
    /// Gives a missing file the explanation `flaw`.
    fn if_missing(errno: Errno, flaw: Flaw) -> Self {
        Self { errno, flaw: (errno == Errno::ENOENT).then_some(flaw) }
    }

    pub fn cause(&self) -> &'static str {
        self.flaw.unwrap_or(match self.errno {
            Errno::ENOENT | Errno::ENOTDIR => "there is no such file",
            Errno::EACCES => "it is not an executable file: see its mode",
            Errno::ENOEXEC => "it is neither an ELF program nor a script that starts with #!",
            Errno::ETXTBSY => "it is open for writing",
            Errno::ELOOP => "its links or its interpreters lead too far",
            Errno::ENAMETOOLONG => "its path is too long",
            Errno::E2BIG => "its arguments and environment are too large",
            Errno::EAGAIN => "there are too many threads: raise `threads` under [linux]",
            Errno::ENOMEM => "out of memory: raise `memory` under [linux]",
            _ => "it cannot be read: check the card",
        })
    }

    #[cold]
    pub fn report(&self, path: &[u8]) {
        let _room = super::terminal::await_room();
        let mut text = Text::new(console::queue);
        text.str("Pepita: cannot run ").bytes(path).str(": ").str(self.cause()).str("\n").finish();
    }
}

type Vector = Pointer<usize>;

pub fn execve(task: &mut Task, path: Pointer, arguments: Vector, environment: Vector) -> Result {
    execveat(task, AT_FDCWD, path, arguments, environment, 0)
}

pub fn execveat(
    task: &mut Task,
    directory: i32,
    path: Pointer,
    arguments: Vector,
    environment: Vector,
    flags: u32,
) -> Result {
    if flags & !(AT_EMPTY_PATH | AT_SYMLINK_NOFOLLOW) != 0 {
        return Err(Errno::EINVAL);
    }
    let (path, room) = (tree::read_path(task, path)?, stack::room_for_strings(&task.process));
    let arguments = Strings::from_user(task, arguments, room)?;
    let environment = Strings::from_user(task, environment, room)?;
    let request = Request { directory, path: &path, flags, arguments, environment };
    let (image, registers) = load(&task.process, Viewer::of(task), request).map_err(|failure| {
        if failure.flaw.is_some() {
            failure.report(&path);
        }
        failure.errno
    })?;
    renew::become_alone(task)?;

    // Nothing can fail from here on. A parent in `vfork` goes on last, and finds the rest done.
    task.recent = Recent::new(true);
    task.process.descriptors.close_for_exec(task.process.pid);
    signal::reset_for_exec(task);
    task.registers = registers;
    task.mode.set_floating_point(&FpuRegisters::default());
    task.mode.set_thread_pointer(0);
    renew::replace_image(task, image, Name::of_path(&path));
    Ok(())
}

/// Makes an address space for the program, and the registers that start it.
#[inline(never)]
pub fn load(
    process: &Process,
    viewer: Viewer,
    mut request: Request,
) -> core::result::Result<(Image, Registers), Failure> {
    let mut program = Program::open(viewer, request.directory, request.path, request.flags)?;
    if request.arguments.count() == 0 {
        // Or the program would take its environment for arguments.
        request.arguments.push(&[])?;
    }
    let mut path = path_for_interpreter(&request, &program)?;
    for _ in 0..=SCRIPTS {
        let head = read_head(&program)?;
        if head.starts_with(elf::MAGIC) {
            return segments::load(process, viewer, program, &head, &request);
        }
        if !head.starts_with(script::MAGIC) {
            // In silence, since shells try this first with every script that lacks the line.
            return Err(Errno::ENOEXEC.into());
        }
        let script::Script { interpreter, argument } = script::Script::parse(&head)?;
        let mut arguments = Strings::default();
        let first = [Some(interpreter), argument, Some(&path)].into_iter().flatten();
        first.chain(request.arguments.iter().skip(1)).try_for_each(|it| arguments.push(&[it]))?;
        request.arguments = arguments;
        let flaw = match interpreter.ends_with(b"\r") {
            true => "its lines end as on Windows: save it with Unix line endings",
            false => "the interpreter after its #! is not in the root: add its package",
        };
        let opened = Program::open(viewer, AT_FDCWD, interpreter, 0);
        program = opened.map_err(|errno| Failure::if_missing(errno, flaw))?;
        path = joined(&[interpreter])?;
    }
    Err(Errno::ELOOP.into())
}

/// One that leads to the program from the working directory.
fn path_for_interpreter(request: &Request, program: &Program) -> Result<Vec<u8>> {
    if request.directory == AT_FDCWD || request.path.starts_with(b"/") {
        joined(&[request.path])
    } else {
        program.place.path()
    }
}

/// Finds a program as a shell does, in `folders` with colons between them.
pub fn search(viewer: Viewer, name: &str, folders: &str) -> Result<Vec<u8>> {
    if name.contains('/') {
        return joined(&[name.as_bytes()]);
    }
    let mut errno = Errno::ENOENT;
    for folder in folders.split(':').filter(|_| !name.is_empty()) {
        let folder = if folder.is_empty() { "." } else { folder };
        let path = joined(&[folder, "/", name].map(str::as_bytes))?;
        match Program::open(viewer, AT_FDCWD, &path, 0) {
            Ok(_) => return Ok(path),
            Err(Errno::ENOENT | Errno::ENOTDIR) => {}
            Err(other) => errno = other,
        }
    }
    Err(errno)
}

fn joined(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    Ok(bytes)
}

fn read_head(program: &Program) -> Result<Vec<u8>> {
    read(program, 0..program.pages.length().min(script::HEAD as u64) as u32)
}

fn read(program: &Program, part: Range<u32>) -> Result<Vec<u8>> {
    let mut bytes = crate::unix::zeros(part.len())?;
    let count = program.pages.read(part.start.into(), &mut bytes)?;
    if count == bytes.len() { Ok(bytes) } else { Err(Errno::EIO) }
}

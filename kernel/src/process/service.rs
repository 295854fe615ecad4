//! Does the work of [`Command`] and [`Child`].
//!
//! An application can end without running its destructors. So the processes and pipes that it has
//! are kept here, where its end can let go of them, and it holds only their numbers.

use super::stdio::Stream;
use super::{Child, ChildStdin, ChildStdout, Command, Error, ErrorKind, Result};
use crate::linux::exec::{Failure, Strings};
use crate::linux::files::{self, Descriptors};
use crate::linux::process::start::{self, ENVIRONMENT, Plan};
use crate::linux::process::{Process, exit};
use crate::linux::terminal::Claim;
use crate::sched::{self, Affinity, Deadline, Interruptible, Priority, Shield, locked};
use crate::threads::cleanup::Cleanup;
use crate::threads::sync::KernelMutex;
use crate::unix::{self, Call, Description, Errno, Events, Flags};
use alloc::vec::Vec;
use core::time::Duration;
use triomphe::Arc;

#[derive(Clone)]
enum Thing {
    Process(Arc<Process>),
    Pipe(Arc<Description>),
}

struct Kept {
    serial: u64,
    app: u16,
    thing: Option<Thing>,
}

/// With the last serial that was given out.
static KEPT: KernelMutex<(Vec<Kept>, u64)> = KernelMutex::new((Vec::new(), 0));
static CLEANUP: Cleanup = Cleanup::new(|app| {
    exit::kill_all(Some(app));
    while release(&|kept| kept.app == app) {}
});

/// Lets go of one thing, which may block, outside the lock.
fn release(is_it: &dyn Fn(&Kept) -> bool) -> bool {
    let _shield = Shield::raise();
    let mut all = KEPT.lock_forever();
    let found = all.0.iter().position(is_it).map(|index| all.0.swap_remove(index));
    drop(all);
    found.is_some()
}

#[derive(Debug)]
pub struct Ticket(u64);

impl Ticket {
    fn new(thing: Option<Thing>) -> Result<Self> {
        let (all, serial) = &mut *KEPT.lock_forever();
        all.try_reserve(1).map_err(|_| Error::TOO_MUCH)?;
        *serial += 1;
        all.push(Kept { serial: *serial, app: sched::current().app.get(), thing });
        Ok(Self(*serial))
    }

    fn with<T>(&self, work: impl FnOnce(&mut Option<Thing>) -> Option<T>) -> Result<T> {
        let mut all = KEPT.lock_forever();
        let kept = all.0.iter_mut().find(|kept| kept.serial == self.0);
        kept.and_then(|kept| work(&mut kept.thing)).ok_or(Error::CLOSED)
    }

    /// Use it under a shield, like [`pipe`](Self::pipe).
    fn process(&self) -> Result<Arc<Process>> {
        self.with(
            |thing| if let Some(Thing::Process(it)) = thing { Some(it.clone()) } else { None },
        )
    }

    fn pipe(&self) -> Result<Arc<Description>> {
        self.with(|thing| if let Some(Thing::Pipe(it)) = thing { Some(it.clone()) } else { None })
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        release(&|kept| kept.serial == self.0);
    }
}

fn explain(failure: impl Into<Failure>) -> Error {
    let failure = failure.into();
    let kind = match failure.errno {
        Errno::EPIPE => return Error::BROKEN_PIPE,
        Errno::EINTR => return Error::CLOSED,
        Errno::ENOENT | Errno::ENOTDIR => ErrorKind::NotFound,
        Errno::EACCES => ErrorKind::PermissionDenied,
        Errno::ENOEXEC | Errno::ELIBBAD => ErrorKind::InvalidData,
        Errno::E2BIG | Errno::ENAMETOOLONG => ErrorKind::InvalidInput,
        Errno::EAGAIN => ErrorKind::TooManyThreads,
        Errno::ENOMEM => ErrorKind::OutOfMemory,
        _ => ErrorKind::Other,
    };
    Error::new(kind, failure.cause())
}

pub fn spawn(command: &Command, streams: [&Stream; 3]) -> Result<Child> {
    crate::arch::marker::uses_linux();
    let _shield = Shield::raise();
    locked(|kernel| CLEANUP.enlist(kernel));
    let (descriptors, mut ours) =
        (Descriptors::standard(files::Input::Terminal).map_err(explain)?, [None, None, None]);
    for ((number, stream), ours) in (0..).zip(streams).zip(&mut ours) {
        let theirs = match stream {
            Stream::Console => continue,
            Stream::Null => null().map_err(explain)?,
            Stream::Given(ticket) => ticket.pipe()?,
            Stream::Piped => {
                let [from, to] = files::pipe_ends(Flags::empty()).map_err(explain)?;
                let (theirs, kept) = if number == 0 { (from, to) } else { (to, from) };
                *ours = Some(Ticket::new(Some(Thing::Pipe(kept)))?);
                theirs
            }
        };
        descriptors.install(number, theirs).map_err(explain)?;
    }
    let plan = plan(command, descriptors, matches!(streams[0], Stream::Console))?;
    // First, so that no process starts whose `Child` could not be made.
    let ticket = Ticket::new(None)?;
    let process = start::start(plan).map_err(explain)?;
    let id = process.pid.cast_unsigned();
    ticket.with(|thing| Some(thing.replace(Thing::Process(process))))?;
    let [stdin, stdout, stderr] = ours;
    let [stdout, stderr] = [stdout, stderr].map(|ticket| ticket.map(ChildStdout));
    Ok(Child { process: ticket, id, stdin: stdin.map(ChildStdin), stdout, stderr })
}

fn null() -> unix::Result<Arc<Description>> {
    files::describe(unix::tree::null()?, Flags::READ_WRITE)
}

fn plan(command: &Command, descriptors: Descriptors, wants_terminal: bool) -> Result<Plan<'_>> {
    let is_changed = |name: &str| command.variables.iter().any(|(other, _)| other == name);
    let standard = ENVIRONMENT.into_iter().filter(|_| command.has_standard_variables);
    let changes = command.variables.iter().filter_map(|(name, it)| Some((&**name, it.as_deref()?)));
    let variables = standard.filter(|(name, _)| !is_changed(name)).chain(changes);
    let add = |strings: &mut Strings, parts: &[&[u8]]| {
        let has_zero = parts.iter().any(|part| part.contains(&0));
        if has_zero { Err(Error::HAS_ZERO) } else { strings.push(parts).map_err(explain) }
    };

    let (mut arguments, mut environment) = (Strings::default(), Strings::default());
    command.arguments.iter().try_for_each(|it| add(&mut arguments, &[it.as_bytes()]))?;
    for (name, value) in variables.clone() {
        if name.is_empty() || name.contains('=') {
            return Err(Error::BAD_VARIABLE);
        }
        add(&mut environment, &[name, "=", value].map(str::as_bytes))?;
    }
    let search = variables.chain(ENVIRONMENT).find(|(name, _)| *name == "PATH");
    Ok(Plan {
        path: command.arguments.first().map_or("", |program| program),
        search: search.map_or("", |(_, folders)| folders),
        arguments,
        environment,
        directory: command.directory.as_deref(),
        descriptors,
        terminal: if wants_terminal { Claim::IfFree } else { Claim::Never },
        priority: command
            .priority
            .map(Priority::new)
            .transpose()
            .map_err(|_| Error::BAD_PRIORITY)?,
        affinity: Affinity::of_caller().or_ordinary(),
    })
}

pub fn kill(process: &Ticket) -> Result<()> {
    let _shield = Shield::raise();
    process.process().map(|process| crate::linux::process::exit::kill(&process))
}

pub fn wait(process: &Ticket, timeout: Duration) -> Result<Option<i32>> {
    let (_shield, deadline) = (Shield::raise(), Deadline::after(timeout));
    Ok(process.process()?.await_end(Interruptible(deadline)))
}

pub fn read(pipe: &Ticket, buffer: &mut [u8]) -> Result<usize> {
    let _shield = Shield::raise();
    pipe.pipe()?.read(buffer, None, &Call::default()).map_err(explain)
}

pub fn write(pipe: &Ticket, bytes: &[u8]) -> Result<usize> {
    let _shield = Shield::raise();
    pipe.pipe()?.write(bytes, None, &Call::default()).map_err(explain)
}

/// Gives the index of one that can be read without waiting.
pub fn await_either(pipes: [Option<&Ticket>; 2]) -> Result<usize> {
    let _shield = Shield::raise();
    let [first, second] = pipes.map(|ticket| ticket.map(Ticket::pipe).transpose());
    let pipes = [first?, second?];
    let outcome = unix::wait::repeat(&mut |waiter| {
        let is_ready =
            |pipe: &Arc<Description>| !pipe.file.readiness(Events::READ, waiter).is_empty();
        pipes.iter().position(|pipe| pipe.as_ref().is_some_and(is_ready)).ok_or(Errno::EAGAIN)
    });
    outcome.map_err(explain)
}

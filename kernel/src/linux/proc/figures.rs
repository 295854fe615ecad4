//! The files that `ps` and `top` read about a process: `comm`, `stat`, `statm` and `status`.

use super::Subject;
use super::text::Text;
use crate::linux::memory::Usage;
use crate::linux::policy::Claim;
use crate::linux::process::{self, Member, Name, Process};
use crate::linux::signal::Signal;
use crate::linux::time::ticks;
use crate::sched::cores;
use crate::unix::{Errno, Result};
use linux_raw_sys::general::{RLIMIT_RSS, RLIMIT_SIGPENDING};
use triomphe::Arc;

use crate::arch::PAGE_SIZE as PAGE;
use crate::linux::terminal;

/// The device number of `/dev/console`.
const CONSOLE: u32 = 5 << 8 | 1;
/// What `stat` shows as the priority at a `nice` of 0.
const USUAL_PRIORITY: i32 = 20;

struct View {
    process: Arc<Process>,
    /// The thread in question, or else the first. A zombie has none.
    thread: Option<Arc<Member>>,
    id: i32,
    memory: Option<Usage>,
}

impl View {
    fn of(subject: Subject) -> Result<Self> {
        let process = subject.process()?;
        let thread = match subject.tid {
            Some(tid) => Some(process::find_thread(tid).ok_or(Errno::ESRCH)?.1),
            None => process.thread_from(0),
        };
        let (id, memory) =
            (subject.tid.unwrap_or(subject.pid), process.space().map(|it| it.usage()));
        Ok(Self { process, thread, id, memory })
    }

    fn state(&self) -> (char, &'static str) {
        match &self.thread {
            _ if self.process.status().is_some() => ('Z', "zombie"),
            _ if self.process.signals.is_stopped() => ('T', "stopped"),
            Some(thread) if !thread.share.is_ready() => ('S', "sleeping"),
            _ => ('R', "running"),
        }
    }

    fn name(&self) -> Name {
        self.thread.as_ref().map_or_else(|| self.process.name(), |it| it.name(&self.process))
    }

    fn claim(&self) -> Option<Claim> {
        self.thread.as_ref().map(|thread| thread.share.claim())
    }

    /// A zombie counts as one.
    fn threads(&self) -> usize {
        self.process.thread_count().max(1)
    }
}

pub(super) fn name(subject: Subject, text: &mut Text) -> Result {
    text.bytes(View::of(subject)?.name().as_bytes())?;
    writeln!(text)
}

/// The 52 fields of proc_pid_stat(5), a few to a line.
pub(super) fn stat(subject: Subject, text: &mut Text) -> Result {
    let view = View::of(subject)?;
    let none = Usage::default();
    let (process, memory, claim) =
        (&view.process, view.memory.as_ref().unwrap_or(&none), view.claim());
    write!(text, "{} (", view.id)?;
    text.bytes(view.name().as_bytes())?;
    write!(
        text,
        ") {} {} {} {} ",
        view.state().0,
        process.parent(),
        process.group(),
        process.session()
    )?;
    let (terminal, foreground) = terminal::controlling(process)
        .map_or((0, -1), |(pseudo, group)| {
            (pseudo.map_or(CONSOLE, crate::linux::tree::pseudo_device), group)
        });
    let minor_faults = memory.faults.wrapping_sub(memory.major_faults);
    write!(text, "{terminal} {foreground} 0 {minor_faults} 0 {} 0 ", memory.major_faults)?;
    let thread = view.thread.as_ref().filter(|_| subject.tid.is_some());
    let used = thread.map_or_else(|| process.cpu_time(), |thread| thread.share.cpu_time());
    write!(text, "{} 0 {} 0 ", ticks(used), ticks(process.children_cpu_time()))?;
    let (nice, rank) = claim.map_or((0, 0), |claim| (claim.nice.into(), i32::from(claim.rank)));
    let priority = if rank > 0 { -1 - rank } else { USUAL_PRIORITY + nice };
    write!(text, "{priority} {nice} {} 0 {} ", view.threads(), ticks(process.started))?;
    let limit = process.limits.soft(RLIMIT_RSS) as u32;
    write!(text, "{} {} {limit} 0 0 0 0 0 ", memory.size, memory.resident / PAGE)?;
    let signals = process.signals.summary();
    for set in [signals.pending, signals.blocked, signals.ignored, signals.caught] {
        write!(text, "{} ", set.bits & i32::MAX as u64)?;
    }
    let policy = claim.map_or(0, |claim| claim.policy.number());
    write!(text, "0 0 0 {} 0 {rank} {policy} 0 0 0 0 0 0 ", Signal::CHLD.number())?;
    let strings = process.image().map(|image| [image.arguments, image.environment]);
    for place in strings.unwrap_or_default() {
        write!(text, "{} {} ", place.start, place.end)?;
    }
    writeln!(text, "{}", process.status().unwrap_or(0))
}

pub(super) fn statm(subject: Subject, text: &mut Text) -> Result {
    let it = View::of(subject)?.memory.unwrap_or_default();
    let [size, resident, shared, code, data] =
        [it.size, it.resident, it.shared, it.code, it.data + it.stack].map(|bytes| bytes / PAGE);
    writeln!(text, "{size} {resident} {shared} {code} 0 {data} 0")
}

pub(super) fn status(subject: Subject, text: &mut Text) -> Result {
    let view = View::of(subject)?;
    let (process, (letter, state)) = (&view.process, view.state());
    write!(text, "Name:\t")?;
    text.in_line(view.name().as_bytes(), "\\n")?;
    writeln!(text, "\nUmask:\t{:04o}\nState:\t{letter} ({state})", process.folders.mask())?;
    writeln!(text, "Tgid:\t{}\nPid:\t{}\nPPid:\t{}", process.pid, view.id, process.parent())?;
    writeln!(text, "TracerPid:\t0\nUid:\t0\t0\t0\t0\nGid:\t0\t0\t0\t0\nGroups:\t")?;
    if let Some(it) = &view.memory {
        let amounts = [
            ("VmSize:\t", it.size),
            ("VmHWM:\t", it.peak),
            ("VmRSS:\t", it.resident),
            ("VmData:\t", it.data),
            ("VmStk:\t", it.stack),
            ("VmExe:\t", it.code),
        ];
        text.amounts(0, &amounts)?;
    }
    let (signals, most) = (process.signals.summary(), process.limits.soft(RLIMIT_SIGPENDING));
    writeln!(text, "Threads:\t{}\nSigQ:\t{}/{most}", view.threads(), signals.queued)?;
    let sets = [signals.pending, signals.shared, signals.blocked, signals.ignored, signals.caught];
    for (name, set) in ["SigPnd", "ShdPnd", "SigBlk", "SigIgn", "SigCgt"].into_iter().zip(sets) {
        writeln!(text, "{name}:\t{:016x}", set.bits)?;
    }
    let allowed = view.claim().map_or(u8::MAX, |claim| claim.affinity.bits());
    writeln!(text, "Cpus_allowed:\t{:x}", allowed & cores::online().bits())
}

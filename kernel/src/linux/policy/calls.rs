//! The system calls that read and change a thread's claim on the CPU.

use super::{Claim, Policy};
use crate::arch;
use crate::linux::arguments::{Pointer, plain};
use crate::linux::process::{self, Member, Process};
use crate::linux::task::Task;
use crate::sched::{self, Affinity};
use crate::unix::{Errno, Result};
use core::ops::RangeInclusive;
use linux_raw_sys::general::{
    PRIO_PGRP, PRIO_PROCESS, PRIO_USER, SCHED_BATCH, SCHED_FIFO, SCHED_FLAG_RESET_ON_FORK,
    SCHED_IDLE, SCHED_NORMAL, SCHED_RESET_ON_FORK, SCHED_RR,
};
use triomphe::Arc;

const NICE: RangeInclusive<i32> = -20..=19;
const POLICIES: [(u32, Policy); 5] = [
    (SCHED_NORMAL, Policy::Ordinary),
    (SCHED_FIFO, Policy::Fifo),
    (SCHED_RR, Policy::RoundRobin),
    (SCHED_BATCH, Policy::Batch),
    (SCHED_IDLE, Policy::Idle),
];

impl Policy {
    fn numbered(number: u32) -> Result<Self> {
        POLICIES.iter().find(|it| it.0 == number).map(|it| it.1).ok_or(Errno::EINVAL)
    }

    pub fn number(self) -> u32 {
        POLICIES.iter().find(|it| it.1 == self).map_or(SCHED_NORMAL, |it| it.0)
    }

    fn ranks(self) -> RangeInclusive<u8> {
        if matches!(self, Self::Fifo | Self::RoundRobin) { 1..=99 } else { 0..=0 }
    }

    fn admit(self, rank: u32) -> Result<u8> {
        u8::try_from(rank).ok().filter(|it| self.ranks().contains(it)).ok_or(Errno::EINVAL)
    }
}

/// 0 is the caller.
fn thread(task: &Task, id: i32) -> Result<Arc<Member>> {
    match id {
        ..0 => Err(Errno::EINVAL),
        0 => Ok(task.member.clone()),
        _ => process::find_thread(id).map(|(_, member)| member).ok_or(Errno::ESRCH),
    }
}

/// The calls for affinity take a negative id as one that no thread has.
fn thread_to_place(task: &Task, id: i32) -> Result<Arc<Member>> {
    thread(task, id).or(Err(Errno::ESRCH))
}

pub fn sched_yield(_: &mut Task) -> Result {
    sched::yield_now();
    Ok(())
}

pub fn sched_get_priority_min(_: &mut Task, policy: u32) -> Result<u32> {
    Ok((*Policy::numbered(policy)?.ranks().start()).into())
}

pub fn sched_get_priority_max(_: &mut Task, policy: u32) -> Result<u32> {
    Ok((*Policy::numbered(policy)?.ranks().end()).into())
}

pub fn sched_getscheduler(task: &mut Task, id: i32) -> Result<u32> {
    let claim = thread(task, id)?.share.claim();
    Ok(claim.policy.number() | if claim.resets_on_fork { SCHED_RESET_ON_FORK } else { 0 })
}

pub fn sched_setscheduler(task: &mut Task, id: i32, policy: u32, rank: Pointer<u32>) -> Result {
    let rank = rank.read_unless_null(task)?.ok_or(Errno::EINVAL)?;
    let member = thread(task, id)?;
    let resets_on_fork = policy & SCHED_RESET_ON_FORK != 0;
    let policy = Policy::numbered(policy & !SCHED_RESET_ON_FORK)?;
    member.share.change(&task.member.share, |claim| {
        policy.admit(rank).map(|rank| *claim = Claim { policy, rank, resets_on_fork, ..*claim })
    })
}

pub fn sched_getparam(task: &mut Task, id: i32, rank: Pointer<u32>) -> Result {
    if rank.is_null() {
        return Err(Errno::EINVAL);
    }
    rank.write(task, &thread(task, id)?.share.claim().rank.into())
}

pub fn sched_setparam(task: &mut Task, id: i32, rank: Pointer<u32>) -> Result {
    let rank = rank.read_unless_null(task)?.ok_or(Errno::EINVAL)?;
    let edit = |claim: &mut Claim| claim.policy.admit(rank).map(|rank| claim.rank = rank);
    thread(task, id)?.share.change(&task.member.share, edit)
}

/// `T` is a field of the `timespec`, in either width.
pub fn sched_rr_get_interval<T>(task: &mut Task, id: i32, length: Pointer<[T; 2]>) -> Result
where
    T: crate::linux::arguments::Plain + From<u32>,
{
    let microseconds = thread(task, id)?.share.claim().turn().unwrap_or(0);
    length.write(task, &[0, microseconds * 1000].map(T::from))
}

pub fn sched_getaffinity(
    task: &mut Task,
    id: i32,
    size: usize,
    set: Pointer<u32>,
) -> Result<usize> {
    if size == 0 || !size.is_multiple_of(size_of::<u32>()) {
        return Err(Errno::EINVAL);
    }
    let member = thread_to_place(task, id)?;
    let cores = member.share.claim().affinity.bits() & sched::cores::online().bits();
    set.write(task, &cores.into()).map(|()| size_of::<u32>())
}

pub fn sched_setaffinity(task: &mut Task, id: i32, size: usize, set: Pointer<u8>) -> Result {
    let wanted = if size == 0 { 0 } else { set.read(task)? };
    let member = thread_to_place(task, id)?;
    let cores = wanted & member.share.claim().permitted.bits();
    let affinity = Affinity::checked(cores.into()).map_err(|_| Errno::EINVAL);
    member.share.change(&task.member.share, |claim| affinity.map(|it| claim.affinity = it))
}

pub fn getcpu(task: &mut Task, core: Pointer<usize>, node: Pointer<usize>) -> Result {
    core.write_unless_null(task, &arch::core_index())?;
    node.write_unless_null(task, &0)
}

/// Calls `visit` with each thread that `kind` and `id` name, and fails if there is none.
fn each_named(task: &Task, kind: u32, id: i32, mut visit: impl FnMut(&Member) -> Result) -> Result {
    if ![PRIO_PROCESS, PRIO_PGRP, PRIO_USER].contains(&kind) {
        return Err(Errno::EINVAL);
    }
    let or = |own| if id == 0 { own } else { id };
    let is_named = |process: &Process, member: &Member| match kind {
        PRIO_PROCESS => member.tid == or(task.member.tid),
        PRIO_PGRP => process.group() == or(task.process.group()),
        _ => id == 0,
    };
    // One at a time, since `visit` may need the table.
    let mut last: Option<Arc<Member>> = None;
    loop {
        let mut next: Option<Arc<Member>> = None;
        process::for_each_thread(|process, member| {
            let is_next = last.as_ref().is_none_or(|last| last.tid < member.tid)
                && next.as_ref().is_none_or(|next| member.tid < next.tid);
            if is_next && is_named(process, member) {
                next = Some(member.clone());
            }
        });
        let Some(member) = next else { return last.map(drop).ok_or(Errno::ESRCH) };
        visit(last.insert(member))?;
    }
}

/// To keep it apart from an error, the result counts down from the least `nice`, which is 40.
pub fn getpriority(task: &mut Task, kind: u32, id: i32) -> Result<i32> {
    let mut least = *NICE.end();
    each_named(task, kind, id, |member| {
        least = least.min(member.share.nice().into());
        Ok(())
    })?;
    Ok(NICE.end() + 1 - least)
}

pub fn setpriority(task: &mut Task, kind: u32, id: i32, nice: i32) -> Result {
    let nice = nice.clamp(*NICE.start(), *NICE.end()) as i8;
    each_named(task, kind, id, |member| {
        member.share.change(&task.member.share, |claim| {
            claim.nice = nice;
            Ok(())
        })
    })
}

pub fn nice(task: &mut Task, step: i32) -> Result {
    setpriority(task, PRIO_PROCESS, 0, step.saturating_add(task.member.share.nice().into()))
}

/// Linux's first `struct sched_attr`. The times are for `SCHED_DEADLINE`, which is not offered.
#[repr(C)]
pub struct Attributes {
    size: usize,
    policy: u32,
    flags: u64,
    nice: i32,
    rank: u32,
    times: [u64; 3],
}
plain!(Attributes { size, policy, flags, nice, rank, times });

pub fn sched_getattr(
    task: &mut Task,
    id: i32,
    place: Pointer<Attributes>,
    room: usize,
    flags: u32,
) -> Result {
    let size = size_of::<Attributes>();
    if place.is_null() || flags != 0 || !(size..=arch::PAGE_SIZE).contains(&room) {
        return Err(Errno::EINVAL);
    }
    let Claim { policy, rank, nice, resets_on_fork, .. } = thread(task, id)?.share.claim();
    let flags = if resets_on_fork { SCHED_FLAG_RESET_ON_FORK.into() } else { 0 };
    let (policy, nice, rank) = (policy.number(), nice.into(), rank.into());
    place.write(task, &Attributes { size, policy, flags, nice, rank, times: [0; _] })
}

pub fn sched_setattr(task: &mut Task, id: i32, place: Pointer<Attributes>, flags: u32) -> Result {
    let new = place.read_unless_null(task)?.filter(|_| flags == 0).ok_or(Errno::EINVAL)?;
    if new.size != 0 && !(size_of::<Attributes>()..=arch::PAGE_SIZE).contains(&new.size) {
        return Err(Errno::E2BIG);
    }
    let (member, policy) = (thread(task, id)?, Policy::numbered(new.policy)?);
    if new.flags & !u64::from(SCHED_FLAG_RESET_ON_FORK) != 0 {
        return Err(Errno::EINVAL);
    }
    let rank = policy.admit(new.rank)?;
    member.share.change(&task.member.share, |claim| {
        let nice =
            if rank > 0 { claim.nice } else { new.nice.clamp(*NICE.start(), *NICE.end()) as i8 };
        *claim = Claim { policy, rank, nice, resets_on_fork: new.flags != 0, ..*claim };
        Ok(())
    })
}

//! Taking a signal: ending, stopping, or entering its handler.

use super::action::Action;
use super::info::stopped_by;
use super::mask::set_mask;
use super::stack::Alternate;
use super::state::Job;
use super::{Info, Set, Signal, fault, frame};
use crate::linux::task::{Restart, Task};
use crate::linux::{process, time};
use crate::sched::Forever;
use crate::unix::Errno;
use linux_raw_sys::general::SA_RESTART;

enum Step {
    Handle(Info, Action),
    End(Signal),
    Stop(Signal),
    StayStopped,
}

/// Takes the signals that are due, and returns whether a handler is to run.
///
/// With `interrupted`, a system call has failed with `EINTR` and its arguments are still in the
/// registers. Before the first handler's frame is made, either r0 gets the error or the pc steps
/// back to the call.
pub fn attend(task: &mut Task, mut interrupted: Option<Restart>) -> bool {
    let mut saved_mask = interrupted.and_then(|_| task.member.signals.own.lock().saved_mask.take());
    let mut has_handler = false;
    while !task.has_ended {
        match next_step(task) {
            Some(Step::Handle(info, action)) => {
                match interrupted.take() {
                    Some(Restart::Always) => task.registers.step_back(),
                    Some(Restart::IfAllowed) if action.has(SA_RESTART) => {
                        task.registers.step_back()
                    }
                    Some(_) => task.registers.r[0] = (Errno::EINTR as usize).wrapping_neg(),
                    None => {}
                }
                has_handler = true;
                if let Err(address) = enter_handler(task, &info, &action, saved_mask.take()) {
                    fault::on_no_room(task, info.signal, address);
                }
                // Setting the handler's mask has asked for another turn, if any signal is left.
                break;
            }
            Some(Step::End(signal)) => process::exit_group(task, signal.number() as i32),
            Some(Step::Stop(signal)) => stop(task, signal),
            Some(Step::StayStopped) => {
                let _ = time::sleep(Forever);
                task.heed();
            }
            None => {
                let Some(mask) = saved_mask.take() else { break };
                // What the call's own mask kept out is no reason for the call to fail.
                set_mask(task, mask);
                task.heed();
                interrupted = Some(Restart::Always);
            }
        }
    }
    has_handler
}

fn next_step(task: &Task) -> Option<Step> {
    let (member, mut state) = (&task.member, task.process.signals.lock());
    if member.signals.is_killed() {
        return Some(Step::End(state.ended_by.unwrap_or(Signal::KILL)));
    }
    if state.job == Job::Stopped {
        return Some(Step::StayStopped);
    }
    loop {
        let info = state.take(member, Set::ALL - member.signals.mask())?;
        if let Some(action) = state.actions.take_handler(info.signal) {
            return Some(Step::Handle(info, action));
        }
        if state.actions.fatal().contains(info.signal) {
            return Some(Step::End(info.signal));
        }
        if !state.actions.idle().contains(info.signal) {
            state.job = Job::Stopping;
            return Some(Step::Stop(info.signal));
        }
    }
}

/// The handler returns to `saved_mask`, or else to the present one. The error is the address at
/// which there was no room for its frame.
pub(super) fn enter_handler(
    task: &mut Task,
    info: &Info,
    action: &Action,
    saved_mask: Option<Set>,
) -> Result<(), usize> {
    let mask = task.member.signals.mask();
    let earlier = saved_mask.unwrap_or(mask);
    let outcome = frame::push(task, info, action, earlier);
    set_mask(task, if outcome.is_ok() { mask | action.mask_for(info.signal) } else { earlier });
    outcome
}

fn stop(task: &Task, signal: Signal) {
    // No shell is left to continue such a group, so the terminal cannot stop it.
    let is_spared = signal != Signal::STOP && process::is_orphaned_group(task.process.group());
    let mut state = task.process.signals.lock();
    if state.job == Job::Stopping && !is_spared {
        state.job = Job::Stopped;
        state.interrupt_all();
        drop(state);
        process::note_change(&task.process, stopped_by(signal));
    }
}

/// Whether the running thread has a signal that will end it. Any call may give up for that.
pub fn is_killed(task: &Task) -> bool {
    task.member.signals.is_killed() || {
        let mut state = task.process.signals.lock();
        let due = state.pending_for(&task.member) - task.member.signals.mask();
        !(due & state.actions.fatal()).is_empty()
    }
}

/// Whether the running thread has a signal that will stop it, or has stopped its process.
pub fn is_to_stop(task: &Task) -> bool {
    let mut state = task.process.signals.lock();
    let due = state.pending_for(&task.member) - task.member.signals.mask();
    state.job == Job::Stopped || !(due & Set::STOPPING).is_empty()
}

/// A new program keeps the mask, what is ignored and what is pending.
pub fn reset_for_exec(task: &Task) {
    time::timers::reset_for_exec(&task.process);
    task.process.signals.forget_handlers();
    task.member.signals.own.lock().alternate = Alternate::default();
}

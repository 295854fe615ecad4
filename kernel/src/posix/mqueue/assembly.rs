//! Assembles the beginnings of `mq_send` and `mq_receive`, with the names and numbers they need.

use super::descriptors::{ENTRIES, Entry, FIRST};
use super::transfer::{finish_receive, finish_send};
use crate::posix::gate::Gate;
use crate::sched::Locked;
use crate::unix::mqueue::{PRIORITIES, Queue, SHORT, Slot, Stock};
use core::mem::offset_of;

core::arch::global_asm!(
    include_str!("../../arch/armv7/mqueue.S"),
    CORES = const crate::config::CORES,
    GATE_APP = const offset_of!(Gate, app),
    entries = sym ENTRIES,
    FIRST_NUMBER = const FIRST,
    ENTRY_SHIFT = const size_of::<Entry>().ilog2(),
    MESSAGES = const offset_of!(Queue, messages),
    ROOMS = const offset_of!(Queue, rooms),
    SLOT_PRIORITY = const offset_of!(Slot, priority),
    SLOT_NEXT = const offset_of!(Slot, next),
    SLOT_BYTES = const size_of::<Slot>(),
    PRIORITIES = const PRIORITIES,
    SHORT = const SHORT,
    hand_over = sym hand_over,
    send = sym finish_send,
    receive = sym finish_receive,
);

/// The assembly has counted one more in `stock`, which a waiter is to have instead.
extern "C" fn hand_over(stock: &Stock, queue: &Queue) {
    // SAFETY: it has masked interrupts, and runs only on one core.
    queue.hand_over(unsafe { Locked::assume() }, stock);
}

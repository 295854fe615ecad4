//! Pipes and their transfers. Each pipe has a slot of descriptors, and one transfer at a time.
//!
//! A control or bulk endpoint that has joined its list never leaves it, but is skipped while its
//! slot is free. To take one out, the whole list would have to stand still for a frame.

use super::registers::{Command, Interrupt};
use super::shared::{ADDRESS_MASK, BULK, CONTROL, INTERRUPT, RING, SLOTS, address_of};
use super::shared::{Buffer, Ed, Head, Td, Transfer};
use super::{Ohci, periodic};
use crate::arch;
use tock_registers::fields::FieldValue;
use tock_registers::interfaces::{ReadWriteable, Readable, Writeable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Control,
    Bulk,
    /// With the most frames from one poll to the next.
    Interrupt(u8),
}

/// The far end of a pipe.
#[derive(Clone, Copy)]
pub struct Target {
    pub device: u8,
    pub endpoint: u8,
    pub max_packet: u8,
    pub is_low_speed: bool,
}

#[derive(Clone, Copy)]
pub struct Slot(usize);

pub enum Refusal {
    NoSlot,
    NoBandwidth,
}

#[derive(Clone, Copy)]
pub enum Fault {
    Stall,
    NoAnswer,
    /// The device sent more than was asked for.
    Overrun,
    Garbled,
}

#[derive(Clone, Copy)]
pub struct Outcome {
    /// The bytes that got through.
    pub length: usize,
    pub fault: Option<Fault>,
    /// By itself, and not by being cancelled.
    pub has_ended: bool,
}

#[derive(Clone, Copy)]
pub struct State {
    owner: Option<u8>,
    /// Where in the ring the transfer begins, or the next one will.
    first: u8,
    /// Its descriptors, and how many of them have come back in the done queue.
    queued: u8,
    returned: u8,
    length: u16,
    fault: Option<Fault>,
}

impl State {
    pub const CLOSED: Self =
        Self { owner: None, first: 0, queued: 0, returned: 0, length: 0, fault: None };

    fn has_ended(self) -> bool {
        self.queued != 0 && (self.returned == self.queued || self.fault.is_some())
    }
}

/// The flags of a descriptor, and the address and the length of its bytes.
type Stage = (FieldValue<u32, Td::Register>, u32, usize);

fn token(is_in: bool) -> FieldValue<u32, Td::Register> {
    if is_in { Td::TOKEN::In + Td::MAY_BE_SHORT::SET } else { Td::TOKEN::Out }
}

impl Ohci {
    /// Only while the controller is stopped.
    pub(super) fn clear_pipes(&mut self) {
        self.pipes.fill(State::CLOSED);
        self.schedule = periodic::Schedule::default();
        for (endpoint, ring) in self.shared.endpoints.iter().zip(&self.shared.transfers) {
            endpoint.flags.write(Ed::SKIP::SET);
            endpoint.head.set(address_of(ring));
            endpoint.tail.set(address_of(ring));
            endpoint.next.set(0);
        }
        self.shared.hcca.done.set(0);
        self.link_periodic();
    }

    /// `owner` is for [`close_all`](Self::close_all).
    pub fn open(&mut self, owner: u8, kind: Kind, target: Target) -> Result<Slot, Refusal> {
        let slots = match kind {
            Kind::Control => CONTROL,
            Kind::Bulk => BULK,
            Kind::Interrupt(_) => INTERRUPT,
        };
        let free = slots.clone().find(|&slot| self.pipes[slot].owner.is_none());
        let slot = free.ok_or(Refusal::NoSlot)?;
        let endpoints = &self.shared.endpoints;
        if let Kind::Interrupt(interval) = kind {
            let micros = periodic::micros_of_packet(target.max_packet.into(), target.is_low_speed);
            if !self.schedule.add(slot - slots.start, interval, micros) {
                return Err(Refusal::NoBandwidth);
            }
            // Before anything leads to it.
            endpoints[slot].next.set(self.periodic_link(self.schedule.after(slot - slots.start)));
            arch::complete_accesses();
            self.link_periodic();
        } else if slot != slots.start {
            // The slots before it are in use, and so in the list.
            endpoints[slot - 1].next.set(address_of(&endpoints[slot]));
        }
        self.pipes[slot].owner = Some(owner);
        self.reset_toggle(Slot(slot));
        self.aim(Slot(slot), target);
        Ok(Slot(slot))
    }

    /// Only between transfers.
    pub fn aim(&mut self, Slot(slot): Slot, target: Target) {
        self.shared.endpoints[slot].flags.write(
            Ed::DEVICE.val(target.device.into())
                + Ed::ENDPOINT.val(target.endpoint.into())
                + Ed::LOW_SPEED.val(target.is_low_speed.into())
                + Ed::MAX_PACKET.val(target.max_packet.into()),
        );
    }

    /// Makes the next packet a DATA0. Only between transfers.
    pub fn reset_toggle(&mut self, Slot(slot): Slot) {
        self.shared.endpoints[slot].head.modify(Head::TOGGLE::CLEAR);
    }

    /// Ends the transfers of all pipes of a device that was reset, and resets their toggles.
    pub fn reset_all(&mut self, owner: u8) {
        for slot in 0..SLOTS {
            if self.pipes[slot].owner == Some(owner) {
                self.cancel(Slot(slot));
                self.reset_toggle(Slot(slot));
            }
        }
    }

    /// It may sleep for a few frames.
    pub fn close(&mut self, Slot(slot): Slot) {
        self.cancel(Slot(slot));
        self.shared.endpoints[slot].flags.write(Ed::SKIP::SET);
        if INTERRUPT.contains(&slot) {
            self.schedule.remove(slot - INTERRUPT.start);
            self.link_periodic();
            self.await_next_frame();
        }
        self.pipes[slot].owner = None;
    }

    pub fn close_all(&mut self, owner: u8) {
        for slot in 0..SLOTS {
            if self.pipes[slot].owner == Some(owner) {
                self.close(Slot(slot));
            }
        }
    }

    fn link_periodic(&self) {
        for (pipe, next) in self.schedule.links() {
            self.shared.endpoints[INTERRUPT.start + pipe].next.set(self.periodic_link(next));
        }
        for (frame, list) in self.shared.hcca.periodic.iter().enumerate() {
            list.set(self.periodic_link(self.schedule.first(frame)));
        }
        arch::complete_accesses();
    }

    fn periodic_link(&self, pipe: Option<usize>) -> u32 {
        pipe.map_or(0, |pipe| address_of(&self.shared.endpoints[INTERRUPT.start + pipe]))
    }

    /// What a transfer sends from, or receives into.
    pub fn buffer(&self, Slot(slot): Slot) -> &Buffer<[u8]> {
        self.shared.buffer(slot)
    }

    /// Whether it has a transfer whose outcome has not been taken.
    pub fn is_busy(&self, Slot(slot): Slot) -> bool {
        self.pipes[slot].queued != 0
    }

    /// Starts to move `length` bytes of the buffer of a bulk or an interrupt pipe.
    pub fn submit(&mut self, slot: Slot, is_in: bool, length: usize) {
        let data = (token(is_in) + Td::TOGGLE::Carried, address_of(self.buffer(slot)), length);
        self.enqueue(slot, length, &[data]);
    }

    /// The same for a control pipe.
    pub fn submit_request(&mut self, slot: Slot, request: [u8; 8], is_in: bool, length: usize) {
        let packet: &Buffer<[u8]> = &self.shared.requests[slot.0];
        packet.fill(&request);
        let setup = (Td::TOKEN::Setup + Td::TOGGLE::Data0, address_of(packet), request.len());
        let data = (token(is_in) + Td::TOGGLE::Data1, address_of(self.buffer(slot)), length);
        let status = (token(!is_in || length == 0) + Td::TOGGLE::Data1, 0, 0);
        match length {
            0 => self.enqueue(slot, length, &[setup, status]),
            _ => self.enqueue(slot, length, &[setup, data, status]),
        }
    }

    fn enqueue(&mut self, Slot(slot): Slot, length: usize, stages: &[Stage]) {
        assert!(!self.is_busy(Slot(slot)) && length <= self.shared.buffer(slot).capacity());
        for (index, &(flags, start, length)) in (0..).zip(stages) {
            let transfer = self.stage(slot, index);
            let (first, last) =
                if length == 0 { (0, 0) } else { (start, start + length as u32 - 1) };
            transfer.flags.write(flags + Td::CONDITION::Untouched);
            transfer.cursor.set(first);
            transfer.last_byte.set(last);
            transfer.next.set(address_of(self.stage(slot, index + 1)));
        }
        let pipe = &mut self.pipes[slot];
        (pipe.queued, pipe.length) = (stages.len() as u8, length as u16);
        arch::complete_accesses();
        self.shared.endpoints[slot].tail.set(address_of(self.stage(slot, stages.len() as u8)));
        arch::complete_accesses();
        if CONTROL.contains(&slot) {
            self.registers.command.write(Command::CONTROL_FILLED::SET);
        } else if BULK.contains(&slot) {
            self.registers.command.write(Command::BULK_FILLED::SET);
        }
    }

    fn stage(&self, slot: usize, index: u8) -> &Transfer {
        &self.shared.transfers[slot][usize::from(self.pipes[slot].first + index) % RING]
    }

    /// Takes back the descriptors that the controller has finished with.
    pub(super) fn collect_done(&mut self) {
        if !self.registers.causes.is_set(Interrupt::DONE_QUEUE) {
            return;
        }
        arch::complete_accesses();
        let mut address = self.shared.hcca.done.get() & ADDRESS_MASK;
        self.shared.hcca.done.set(0);
        arch::complete_accesses();
        self.registers.causes.write(Interrupt::DONE_QUEUE::SET);
        self.collections = self.collections.wrapping_add(1);
        while address != 0 {
            let found = self.shared.transfer_at(address);
            // This also ends a queue that runs in a circle.
            let is_out = |slot: usize| self.pipes[slot].returned < self.pipes[slot].queued;
            let Some((slot, transfer)) = found.filter(|&(slot, _)| is_out(slot)) else {
                return self.fail();
            };
            let pipe = &mut self.pipes[slot];
            pipe.returned += 1;
            pipe.fault = pipe.fault.or(fault_of(transfer));
            address = transfer.next.get() & ADDRESS_MASK;
        }
    }

    /// The outcome of the pipe's transfer, if that has ended.
    pub fn take_outcome(&mut self, Slot(slot): Slot) -> Option<Outcome> {
        self.pipes[slot].has_ended().then(|| self.conclude(slot))
    }

    /// Ends the pipe's transfer, if it has one. It may sleep for a few frames.
    pub fn cancel(&mut self, Slot(slot): Slot) -> Option<Outcome> {
        let ended = self.take_outcome(Slot(slot));
        if !self.is_busy(Slot(slot)) {
            return ended;
        }
        self.shared.endpoints[slot].flags.modify(Ed::SKIP::SET);
        self.await_next_frame();
        // Those before the head are on their way through the done queue, which links them.
        let head = self.shared.endpoints[slot].head.get() & ADDRESS_MASK;
        self.sleep_until(|ohci| {
            ohci.collect_done();
            address_of(ohci.stage(slot, ohci.pipes[slot].returned)) == head
        });
        if !self.pipes[slot].has_ended() {
            let returned = self.pipes[slot].returned;
            // A descriptor that is partly done has the toggle to itself.
            let toggle = match self.stage(slot, returned).flags.read_as_enum(Td::TOGGLE) {
                Some(Td::TOGGLE::Value::Data0) => Some(Head::TOGGLE::CLEAR),
                Some(Td::TOGGLE::Value::Data1) => Some(Head::TOGGLE::SET),
                _ => None,
            };
            toggle.inspect(|&toggle| self.shared.endpoints[slot].head.modify(toggle));
        }
        let outcome = self.conclude(slot);
        arch::complete_accesses();
        self.shared.endpoints[slot].flags.modify(Ed::SKIP::CLEAR);
        Some(outcome)
    }

    /// Empties the queue of an endpoint that is idle, halted or skipped.
    fn conclude(&mut self, slot: usize) -> Outcome {
        let State { owner, first, queued, length, fault, .. } = self.pipes[slot];
        let has_ended = self.pipes[slot].has_ended();
        let data = self.stage(slot, CONTROL.contains(&slot).into());
        let length = match data.cursor.get() {
            0 => length.into(),
            cursor => cursor.wrapping_sub(address_of(self.shared.buffer(slot))).min(length.into()),
        };
        let endpoint = &self.shared.endpoints[slot];
        let toggle = Head::TOGGLE.val(endpoint.head.read(Head::TOGGLE));
        endpoint.head.set(endpoint.tail.get() | toggle.value);
        self.pipes[slot] = State { owner, first: (first + queued) % RING as u8, ..State::CLOSED };
        Outcome { length: length as usize, fault, has_ended }
    }
}

fn fault_of(transfer: &Transfer) -> Option<Fault> {
    match transfer.flags.read_as_enum(Td::CONDITION) {
        Some(Td::CONDITION::Value::Fine) => None,
        Some(Td::CONDITION::Value::Stall) => Some(Fault::Stall),
        Some(Td::CONDITION::Value::NoAnswer) => Some(Fault::NoAnswer),
        Some(Td::CONDITION::Value::Overrun) => Some(Fault::Overrun),
        _ => Some(Fault::Garbled),
    }
}

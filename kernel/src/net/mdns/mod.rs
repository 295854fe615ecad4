//! Claims `NAME.local` and answers for it, by multicast DNS (RFC 6762). It only turns messages
//! and the time into messages; `stack/naming.rs` carries them.
//!
//! It probes first, since boards with one image may share a name.

mod message;
mod name;
#[cfg(test)]
mod tests;

pub use message::Message;
pub use name::Name;

use core::net::Ipv4Addr;
use message::{Heard, LIFETIME};

pub const GROUP: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 251);
pub const PORT: u16 = 5353;

// Times are in milliseconds.
const PROBES: u8 = 3;
const PROBE_GAP: u64 = 250;
const ANNOUNCEMENTS: u8 = 2;
/// The least time between two answers to everyone, unless one defends the name.
const ANSWER_GAP: u64 = 1000;
/// Of two hosts that probe at once, the one with the lower address waits this long.
const GIVING_WAY: u64 = 1000;
/// After so many conflicts, each new try waits longer.
const QUICK_TRIES: u32 = 15;
const SLOW_TRY: u64 = 5000;

pub struct Responder {
    wanted: Name,
    /// 1 while it goes by the name that it wants, and then 2 for `NAME-2`.
    number: u32,
    conflicts: u32,
    /// `None` without a link or an address.
    address: Option<Ipv4Addr>,
    /// The name is ours once this has counted down.
    steps_to_claim: u8,
    answers_owed: u8,
    next_at: u64,
    answered_at: u64,
}

/// How a message came.
#[derive(Clone, Copy)]
pub struct Origin {
    pub port: u16,
    pub is_to_group: bool,
    /// The sender's address is of our network.
    pub is_near: bool,
}

impl Responder {
    pub fn new(wanted: Name) -> Self {
        Self {
            wanted,
            number: 1,
            conflicts: 0,
            address: None,
            steps_to_claim: 0,
            answers_owed: 0,
            next_at: 0,
            answered_at: 0,
        }
    }

    pub fn wanted(&self) -> &Name {
        &self.wanted
    }

    /// The name that it has, or is trying for.
    pub fn name(&self) -> Name {
        self.wanted.numbered(self.number)
    }

    pub fn address(&self) -> Option<Ipv4Addr> {
        self.address
    }

    /// Claims the name afresh from `start` on, since this may be another network.
    pub fn move_to(&mut self, address: Option<Ipv4Addr>, start: u64) {
        (self.address, self.conflicts) = (address, 0);
        self.probe_from(start);
    }

    fn probe_from(&mut self, start: u64) {
        (self.steps_to_claim, self.answers_owed) = (PROBES + 1, ANNOUNCEMENTS);
        self.next_at = start;
    }

    fn is_probing(&self) -> bool {
        self.steps_to_claim > 0
    }

    /// When [`poll`](Self::poll) next has something.
    pub fn due(&self) -> Option<u64> {
        self.address.filter(|_| self.answers_owed > 0).map(|_| self.next_at)
    }

    /// What is to be sent to the group now.
    pub fn poll(&mut self, now: u64) -> Option<Message> {
        self.due().filter(|&due| due <= now)?;
        self.steps_to_claim = self.steps_to_claim.saturating_sub(1);
        if self.is_probing() {
            self.next_at = now + PROBE_GAP;
            return Some(Message::probe(&self.name(), self.address?));
        }
        self.answers_owed -= 1;
        (self.answered_at, self.next_at) = (now, now + ANSWER_GAP);
        Some(Message::answer(&self.name(), self.address?, LIFETIME))
    }

    /// What tells the group to forget the name, if it has heard of it.
    pub fn goodbye(&self) -> Option<Message> {
        let address = self.address.filter(|_| !self.is_probing())?;
        Some(Message::answer(&self.name(), address, 0))
    }

    /// Takes in any bytes. Returns what is to go straight back to their sender.
    pub fn hear(&mut self, bytes: &[u8], origin: Origin, now: u64) -> Option<Message> {
        // Routers do not pass the group on. Anything else could come from anywhere.
        let own = self.address.filter(|_| origin.is_to_group || origin.is_near)?;
        let heard = Heard::parse(bytes, &self.name(), own)?;
        if heard.is_response {
            let is_contested =
                heard.highest_rival.is_some() || self.is_probing() && heard.has_record;
            if origin.port == PORT && is_contested && heard.own_lifetime.is_none() {
                self.yield_name(now);
            }
            return None;
        }
        let question = heard.question?;
        if self.is_probing() {
            if heard.is_probe && heard.highest_rival > Some(own) {
                self.probe_from(now + GIVING_WAY);
            }
            return None;
        }
        if origin.port != PORT {
            return origin.is_near.then(|| Message::plain_answer(&self.name(), own, question));
        }
        let is_known = heard.own_lifetime >= Some(LIFETIME / 2) && question.is_for_address();
        if is_known {
            return None;
        }
        if origin.is_near && !heard.is_probe && (question.wants_unicast || !origin.is_to_group) {
            return Some(Message::answer(&self.name(), own, LIFETIME).with_id(question.id));
        }
        let earliest = self.answered_at + if heard.is_probe { PROBE_GAP } else { ANSWER_GAP };
        self.next_at = self.due().map_or(earliest, |due| due.min(earliest));
        self.answers_owed = self.answers_owed.max(1);
        None
    }

    /// A name that was ours is probed for again. Only if the other host defends it is it lost.
    fn yield_name(&mut self, now: u64) {
        self.number = self.number.saturating_add(self.is_probing().into());
        self.conflicts = self.conflicts.saturating_add(1);
        self.probe_from(now + if self.conflicts < QUICK_TRIES { PROBE_GAP } else { SLOW_TRY });
    }
}

//! The board's name, which it tells DHCP and answers to under `.local`.

#![allow(unsafe_code, reason = "smoltcp borrows DHCP's options for good")]

use super::multicast::{Arrival, Membership, Peer};
use super::{Stack, service};
use crate::board::ethernet::EMAC;
use crate::net::mdns::{GROUP, Name, Origin, Responder};
use crate::net::{Error, Result};
use crate::threads::sync::KernelMutex;
use alloc::string::String;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use smoltcp::socket::dhcpv4;
use smoltcp::time::Instant;
use smoltcp::wire::DhcpOption;

const HOST_NAME_OPTION: u8 = 12;
/// Boards that get their power together spread their first probes over so many milliseconds.
const SPREAD: u32 = 250;

struct Naming {
    responder: Responder,
    membership: Membership,
    chance: u32,
}

/// Taken only under the stack's mutex.
static NAMING: KernelMutex<Option<Naming>> = KernelMutex::new(None);
/// In an image that never sets it the optimiser sees a constant, and leaves all of this out.
static IS_NAMED: AtomicBool = AtomicBool::new(false);

#[inline(always)]
pub fn is_named() -> bool {
    IS_NAMED.load(Relaxed)
}

fn millis(time: Instant) -> u64 {
    time.total_millis().cast_unsigned()
}

impl Stack {
    pub fn set_name(&mut self, name: &str) -> Result {
        let name = Name::new(name).ok_or(Error::BAD_OWN_NAME)?;
        let mut naming = NAMING.lock_forever();
        match naming.as_ref().map(|it| &it.responder) {
            Some(old) if *old.wanted() == name => return Ok(()),
            Some(old) => {
                old.goodbye().inspect(|it| self.link.send_message(Peer::EVERYONE, it.as_bytes()));
            }
            None => EMAC.pass_multicast(),
        }
        let (responder, chance) = (Responder::new(name), self.random() as u32);
        *naming = Some(Naming { responder, membership: Membership::default(), chance });
        drop(naming);
        IS_NAMED.store(true, Relaxed);
        self.tell_dhcp_the_name();
        // A server learns the name only when we ask, which could otherwise be days away.
        if self.link.out.mode.is_some() {
            self.ask_dhcp_again();
        }
        service::wake();
        Ok(())
    }

    pub fn name(&self) -> Option<String> {
        let name = is_named().then(|| NAMING.lock_forever())?.as_ref()?.responder.name();
        Some(name.as_bytes().iter().copied().map(char::from).collect())
    }

    /// Puts it in all later requests, if the board has a name and uses DHCP.
    pub(super) fn tell_dhcp_the_name(&mut self) {
        static mut NAME: Name = Name::EMPTY;
        static mut OPTIONS: [DhcpOption; 1] = [DhcpOption { kind: HOST_NAME_OPTION, data: &[] }];
        let wanted = NAMING.lock_forever().as_ref().map(|it| *it.responder.wanted());
        let Some((wanted, dhcp)) = wanted.zip(self.addressing.dhcp) else { return };
        let dhcp = self.sockets.get_mut::<dhcpv4::Socket>(dhcp);
        dhcp.set_outgoing_options(&[]);
        let (name, options) = (&raw mut NAME, &raw mut OPTIONS);
        // SAFETY: there is one stack, with one such socket, and that has just given both back.
        dhcp.set_outgoing_options(unsafe {
            name.write(wanted);
            options.write([DhcpOption { kind: HOST_NAME_OPTION, data: (*name).as_bytes() }]);
            &*options
        });
    }

    /// Looks at the frame from the cable. Returns whether it has been answered, and so is for no socket.
    #[inline(never)]
    pub(super) fn answer_for_name(&mut self, now: Instant) -> bool {
        let Some(arrival) = Arrival::of(self.link.ring.frame()) else { return false };
        let mut naming = NAMING.lock_forever();
        let Some((naming, network)) = naming.as_mut().zip(self.addressing.network) else {
            return false;
        };
        match arrival {
            Arrival::RollCall(tenths) => {
                naming.membership.hear_roll_call(tenths, millis(now), naming.chance);
                true
            }
            Arrival::Datagram { from, to, message } if [GROUP, network.address()].contains(&to) => {
                let sender = *from.address.ip();
                let is_near = network.contains_addr(&sender) && network.broadcast() != Some(sender);
                let origin =
                    Origin { port: from.address.port(), is_to_group: to == GROUP, is_near };
                let answer = naming.responder.hear(message, origin, millis(now));
                answer.inspect(|answer| self.link.send_message(from, answer.as_bytes())).is_some()
            }
            Arrival::Datagram { .. } => false,
        }
    }

    /// Follows the link and the address, and sends what is due. Returns when there is more.
    #[inline(never)]
    pub(super) fn tend_name(&mut self, now: Instant) -> Option<Instant> {
        let (mut naming, now) = (NAMING.lock_forever(), millis(now));
        let Naming { responder, membership, chance } = naming.as_mut()?;
        let address = self.link.out.mode.and(self.link.out.own);
        if address != responder.address() {
            responder.move_to(address, now + u64::from(*chance % SPREAD));
            *membership = address.map_or_else(Membership::default, |_| Membership::join(now));
        }
        membership.report_if_due(&mut self.link, now);
        if let Some(message) = responder.poll(now) {
            self.link.send_message(Peer::EVERYONE, message.as_bytes());
        }
        let due = responder.due().into_iter().chain(membership.due).min();
        due.map(|due| Instant::from_millis(due.cast_signed()))
    }
}

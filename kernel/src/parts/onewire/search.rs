//! Finding the parts on a bus: a walk through the binary tree of their addresses.

use super::{Address, OneWire, crc8};
use crate::devices::{Error, ErrorKind};

const SEARCH_ROM: u8 = 0xf0;

/// The addresses on a bus, from [`OneWire::search`]. It ends after an error, and is
/// empty if no part is there.
pub struct Search<'bus> {
    bus: &'bus mut OneWire,
    next: Option<Route>,
}

impl<'bus> Search<'bus> {
    pub(super) fn new(bus: &'bus mut OneWire) -> Self {
        Self { bus, next: Some(Route(0)) }
    }
}

impl Iterator for Search<'_> {
    type Item = Result<Address, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        const DAMAGED: &str = "an address arrived damaged: check the wiring and the resistor";
        let route = self.next.take()?;
        let found = match self.bus.transaction(|bus| walk(bus, route)) {
            Err(error) if error.kind() == ErrorKind::NoDevice && route.0 == 0 => return None,
            Err(error) => return Some(Err(error)),
            Ok(found) => found,
        };
        // A line that is stuck reads as all zeros, whose checksum is right.
        if found.address == 0 || crc8(&found.address.to_le_bytes()) != 0 {
            return Some(Err(self.bus.error(ErrorKind::Corrupt, DAMAGED)));
        }
        self.next = found.next;
        Some(Ok(Address(found.address)))
    }
}

fn walk(bus: &mut OneWire, route: Route) -> Result<Found, Error> {
    bus.reset()?;
    bus.write(&[SEARCH_ROM]);
    Ok(route.follow(|at_fork| {
        let (no_zeros, no_ones) = (bus.read_bit(), bus.read_bit());
        let fork = !no_zeros && !no_ones;
        let bit = if fork { at_fork } else { no_zeros };
        bus.write_bit(bit);
        (bit, fork)
    }))
}

/// The branch to take wherever the parts disagree, a bit for each bit of an address.
#[derive(Clone, Copy)]
struct Route(u64);

struct Found {
    address: u64,
    next: Option<Route>,
}

impl Route {
    /// `step` is given the branch for a fork. It returns the bit taken, and whether it was at one.
    fn follow(self, mut step: impl FnMut(bool) -> (bool, bool)) -> Found {
        let mut found = Found { address: 0, next: None };
        for mask in (0..u64::BITS).map(|position| 1 << position) {
            match step(self.0 & mask != 0) {
                (true, _) => found.address |= mask,
                (false, true) => found.next = Some(Self(found.address | mask)),
                (false, false) => {}
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_address_is_found_once() {
        let parts = [0x28, 0x128, 0x228, 0x328, 0x10, 1 << 63 | 0x28, u64::MAX];
        let (mut found, mut next) = (Vec::new(), Some(Route(0)));
        while let Some(route) = next {
            let mut left = parts.to_vec();
            let walk = route.follow(|at_fork| {
                let ones = left.iter().filter(|&part| part & 1 == 1).count();
                let fork = 0 < ones && ones < left.len();
                let bit = if fork { at_fork } else { ones > 0 };
                left.retain(|part| part & 1 == u64::from(bit));
                left.iter_mut().for_each(|part| *part >>= 1);
                (bit, fork)
            });
            found.push(walk.address);
            next = walk.next;
        }
        found.sort();
        assert_eq!(found, [0x10, 0x28, 0x128, 0x228, 0x328, 1 << 63 | 0x28, u64::MAX]);
    }
}

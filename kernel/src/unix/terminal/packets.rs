//! A pseudo-terminal's packet mode, in which each read of the master starts with a byte of news.

use super::Live;
use super::discipline::keys::{VSTART, VSTOP};
use super::settings::Input;

const CTRL_Q: u8 = 0x11;
const CTRL_S: u8 = 0x13;

bitflags::bitflags! {
    /// Linux's `TIOCPKT_` bits. With none, output follows.
    #[derive(Clone, Copy)]
    pub struct News: u8 {
        const INPUT_DISCARDED = 1;
        const OUTPUT_DISCARDED = 2;
        const STOPPED = 4;
        const STARTED = 8;
        /// Ctrl-S and Ctrl-Q are now ordinary keys.
        const NO_FLOW_KEYS = 0x10;
        const FLOW_KEYS = 0x20;
    }
}

impl News {
    /// How the output flows now.
    pub(super) fn of_flow(live: &Live) -> Self {
        let Live { settings, keys, .. } = live;
        let has_keys = settings.input.contains(Input::IXON)
            && settings.is(VSTART, CTRL_Q)
            && settings.is(VSTOP, CTRL_S);
        let motion = if keys.is_stopped { Self::STOPPED } else { Self::STARTED };
        motion | if has_keys { Self::FLOW_KEYS } else { Self::NO_FLOW_KEYS }
    }
}

pub struct Packets {
    /// As the master last heard of it.
    pub flow: News,
    pub discards: News,
}

impl Packets {
    /// What the master has yet to hear.
    pub fn news(&self, flow: News) -> News {
        (flow - self.flow) | self.discards
    }
}

//! The light that a remote sends for a key, from each protocol's timings.

/// Microseconds of light, and below zero of darkness.
pub type Wave = Vec<i64>;

#[derive(Clone, Copy)]
pub struct Key {
    protocol: &'static Protocol,
    address: u32,
    command: u32,
}

struct Protocol {
    name: &'static str,
    most_address: u32,
    most_command: u32,
    /// From one frame's start to the next one's, in microseconds.
    period: u64,
    /// Of an address, a command, and the bit that changes with each press.
    frame: fn(u32, u32, u32) -> Wave,
    /// A held key is sent as [`NEC_REPEAT`], and not as its frame.
    repeats_briefly: bool,
}

const NEC_REPEAT: [i64; 3] = [9000, -2250, 562];

const NEC: Protocol = Protocol {
    name: "nec",
    most_address: 0xff,
    most_command: 0xff,
    period: 108_000,
    frame: |address, command, _| nec(9000, with_inverse(address), with_inverse(command)),
    repeats_briefly: true,
};
const IN_FULL: Protocol = Protocol { repeats_briefly: false, ..NEC };

static PROTOCOLS: [Protocol; 7] = [
    NEC,
    Protocol {
        name: "nec-extended",
        most_address: 0xffff,
        frame: |address, command, _| nec(9000, address, with_inverse(command)),
        ..NEC
    },
    Protocol {
        name: "samsung",
        frame: |address, command, _| nec(4500, address << 8 | address, with_inverse(command)),
        ..IN_FULL
    },
    Protocol {
        name: "samsung-disc",
        most_address: 0xffff,
        period: 125_000,
        frame: disc,
        ..IN_FULL
    },
    Protocol { name: "apple", most_command: 0x7f, frame: apple, ..NEC },
    Protocol {
        name: "rc5",
        most_address: 31,
        most_command: 127,
        period: 113_778,
        frame: rc5,
        ..IN_FULL
    },
    Protocol { name: "rc6", period: 106_667, frame: rc6, ..IN_FULL },
];

impl Key {
    /// The first key of the remote that comes with most kits.
    pub const USUAL: Key = Key { protocol: &PROTOCOLS[0], address: 0, command: 0x45 };

    pub fn parse(name: &str, address: &str, command: &str) -> Result<Key, String> {
        let protocol = PROTOCOLS.iter().find(|it| it.name == name).ok_or_else(|| {
            format!("the protocols are {}", PROTOCOLS.each_ref().map(|it| it.name).join(", "))
        })?;
        let number = |what: &str, text: &str, most: u32| {
            let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
            let number = u32::from_str_radix(digits, radix).ok().filter(|&number| number <= most);
            number.ok_or_else(|| format!("the {what} of {name} is a number from 0 to {most:#x}"))
        };
        let address = number("address", address, protocol.most_address)?;
        Ok(Key { protocol, address, command: number("command", command, protocol.most_command)? })
    }

    pub fn period(self) -> u64 {
        self.protocol.period
    }

    pub fn wave(self, toggle: bool, is_repeat: bool) -> Wave {
        if is_repeat && self.protocol.repeats_briefly {
            return NEC_REPEAT.into();
        }
        (self.protocol.frame)(self.address, self.command, toggle.into())
    }
}

fn with_inverse(byte: u32) -> u32 {
    (byte ^ 0xff) << 8 | byte
}

/// The low bit first. A one has a pause of three units after its pulse, and a zero of one.
fn pulse_distance(unit: i64, bits: u32, count: u32) -> Wave {
    (0..count).flat_map(|bit| [unit, -unit * (1 + 2 * i64::from(bits >> bit & 1))]).collect()
}

/// The high bit first. A one is `half` and then its opposite, and a zero the other way round.
fn manchester(half: i64, bits: u32, count: u32) -> Wave {
    let first_halves = (0..count).rev().map(|bit| if bits >> bit & 1 == 1 { half } else { -half });
    first_halves.flat_map(|first| [first, -first]).collect()
}

fn nec(leader: i64, first: u32, second: u32) -> Wave {
    [vec![leader, -4500], pulse_distance(562, second << 16 | first, 32), vec![562]].concat()
}

fn apple(address: u32, command: u32, _toggle: u32) -> Wave {
    const VENDOR_AND_PAGE: u32 = 0x87ee;
    let second = address << 8 | command << 1;
    let is_even = (VENDOR_AND_PAGE.count_ones() + second.count_ones()).is_multiple_of(2);
    nec(9000, VENDOR_AND_PAGE, second | u32::from(is_even))
}

fn disc(address: u32, command: u32, _toggle: u32) -> Wave {
    let first = pulse_distance(500, address, 16);
    let second = pulse_distance(500, with_inverse(command) << 4, 20);
    [vec![4500, -4500], first, vec![500, -4500], second, vec![500]].concat()
}

fn rc5(address: u32, command: u32, toggle: u32) -> Wave {
    let start = if command < 64 { 0b11 } else { 0b10 };
    manchester(-889, start << 12 | toggle << 11 | address << 6 | command & 63, 14)
}

fn rc6(address: u32, command: u32, toggle: u32) -> Wave {
    let (start_and_mode, data) = (manchester(444, 0b1000, 4), address << 8 | command);
    [vec![2666, -889], start_and_mode, manchester(889, toggle, 1), manchester(444, data, 16)]
        .concat()
}

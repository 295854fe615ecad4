//! The H3's pins, and their places on the header.

use std::fmt;

/// Each port's letter, with its number of pins.
const PORTS: [(char, u8); 7] =
    [('A', 22), ('C', 17), ('D', 18), ('E', 16), ('F', 7), ('G', 14), ('L', 12)];

#[rustfmt::skip]
const HEADER: [(u8, char, u8); 28] = [
    (3, 'A', 12), (5, 'A', 11), (7, 'A', 6), (8, 'A', 13), (10, 'A', 14), (11, 'A', 1),
    (12, 'D', 14), (13, 'A', 0), (15, 'A', 3), (16, 'C', 4), (18, 'C', 7), (19, 'C', 0),
    (21, 'C', 1), (22, 'A', 2), (23, 'C', 2), (24, 'C', 3), (26, 'A', 21), (27, 'A', 19),
    (28, 'A', 18), (29, 'A', 7), (31, 'A', 8), (32, 'G', 8), (33, 'A', 9), (35, 'A', 10),
    (36, 'G', 9), (37, 'A', 20), (38, 'G', 6), (40, 'G', 7),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pin {
    pub port: char,
    pub number: u8,
}

impl Pin {
    pub const fn new(port: char, number: u8) -> Pin {
        Pin { port, number }
    }

    pub fn all() -> impl Iterator<Item = Pin> {
        PORTS.into_iter().flat_map(|(port, _)| Pin::of_port(port))
    }

    pub fn of_port(port: char) -> impl Iterator<Item = Pin> {
        let count = PORTS.iter().find(|(letter, _)| *letter == port).map_or(0, |port| port.1);
        (0..count).map(move |number| Pin { port, number })
    }

    /// Reads a header pin's number, or a name such as `PA6`.
    pub fn parse(text: &str) -> Option<Pin> {
        Pin::all().find(|pin| {
            pin.name().eq_ignore_ascii_case(text)
                || pin.header().is_some_and(|header| text.parse() == Ok(header))
        })
    }

    pub fn name(self) -> String {
        format!("P{}{}", self.port, self.number)
    }

    pub fn header(self) -> Option<u8> {
        HEADER.iter().find(|(_, port, number)| self == Pin::new(*port, *number)).map(|row| row.0)
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.header() {
            Some(header) => write!(f, "pin {header} ({})", self.name()),
            None => f.write_str(&self.name()),
        }
    }
}

//! An update's header, the words on its port, and the record of a card's slots.
//! `cargo xtask` reads this file too.
//!
//! An update is a header, the header's Ed25519 signature, the root and the kernel. On the port the
//! board speaks first, with a [`Greeting`]. It answers the signature with a line that says which
//! parts to send, and those with [`ACCEPTED`]. Either answer may instead be [`REFUSED`] and a cause.

use core::fmt;

pub const PORT: u16 = 3232;
pub const SEND_ALL: &str = "send all";
pub const SEND_KERNEL: &str = "send kernel";
pub const ACCEPTED: &str = "accepted";
pub const REFUSED: &str = "refused: ";

/// By slot. `boot/slots.cmd` has these names too.
pub const KERNELS: [&str; 2] = ["uImage", "uImage.slot-b"];
pub const ROOTS: [&str; 2] = ["root.ext4", "root.ext4.b"];
pub const RECORD: &str = "uImage.slots";
/// The length of a root's stamp, which is at its start, where ext4 keeps nothing.
pub const STAMP: usize = 64;

pub const HEADER: usize = 144;
pub const SIGNATURE: usize = 64;
/// How every version of the header starts.
pub const NAME: &str = "Pepita update";
const MAGIC: [u8; 16] = *b"Pepita update 1\0";

/// A file, by its length and its SHA-256. A length of 0 is no file.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Part {
    pub length: u64,
    pub hash: [u8; 32],
}

/// All that is signed.
pub struct Header {
    pub board: [u8; 24],
    /// When it was signed, in milliseconds since 1970.
    pub version: u64,
    /// That of the one greeting that it answers, or 0 in a file.
    pub challenge: u128,
    pub root: Part,
    pub kernel: Part,
}

impl Header {
    /// A board's name, as the header has it.
    pub fn pad(name: &str) -> [u8; 24] {
        core::array::from_fn(|index| name.as_bytes().get(index).copied().unwrap_or(0))
    }

    pub fn to_bytes(&self) -> [u8; HEADER] {
        let fields: [&[u8]; _] = [
            &MAGIC,
            &self.board,
            &self.version.to_le_bytes(),
            &self.challenge.to_le_bytes(),
            &self.root.length.to_le_bytes(),
            &self.root.hash,
            &self.kernel.length.to_le_bytes(),
            &self.kernel.hash,
        ];
        let mut bytes = fields.into_iter().flatten();
        core::array::from_fn(|_| bytes.next().copied().unwrap_or(0))
    }

    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
            bytes.split_off(..N)?.try_into().ok()
        }
        fn part(bytes: &mut &[u8]) -> Option<Part> {
            Some(Part { length: u64::from_le_bytes(take(bytes)?), hash: take(bytes)? })
        }
        let bytes = &mut bytes;
        take(bytes).filter(|magic| *magic == MAGIC)?;
        Some(Self {
            board: take(bytes)?,
            version: u64::from_le_bytes(take(bytes)?),
            challenge: u128::from_le_bytes(take(bytes)?),
            root: part(bytes)?,
            kernel: part(bytes)?,
        })
    }
}

/// The value in the first word of `text` that is `key=value`.
fn value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.split_ascii_whitespace().find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
}

fn number<T: core::str::FromStr>(text: &str, key: &str) -> Option<T> {
    value(text, key)?.parse().ok()
}

/// The board's first line on each connection.
pub struct Greeting<'a> {
    /// Of the running image.
    pub version: u64,
    /// If so, the board hangs up after this line.
    pub is_on_trial: bool,
    /// How a trial failed, if one did just before this boot: `crash`, `hang`, `restart` or `damage`.
    pub failure: &'a str,
    pub challenge: u128,
}

impl<'a> Greeting<'a> {
    const START: &'static str = "Pepita update 1 ";

    pub fn parse(line: &'a str) -> Option<Self> {
        let line = line.strip_prefix(Self::START)?;
        Some(Self {
            version: number(line, "version")?,
            is_on_trial: number(line, "trial")?,
            failure: value(line, "failure")?,
            challenge: number(line, "challenge")?,
        })
    }
}

impl fmt::Display for Greeting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { version, is_on_trial, failure, challenge } = self;
        f.write_str(Self::START)?;
        write!(f, "version={version} trial={is_on_trial} failure={failure} challenge={challenge}")
    }
}

/// What the file [`RECORD`] says. It is text, since U-Boot reads `slot` from it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Record {
    /// The slot that is confirmed.
    pub slot: usize,
    /// By slot, which of [`ROOTS`] goes with its kernel. Both may have the same.
    pub roots: [usize; 2],
    /// By slot.
    pub versions: [u64; 2],
    /// A file must be newer than this. It never falls.
    pub newest: u64,
    /// The last update came through the port, so its sender calls again.
    pub expects_call: bool,
}

impl Record {
    /// Like U-Boot, it takes what is missing or unreadable for slot a.
    pub fn parse(bytes: &[u8]) -> Self {
        let text = str::from_utf8(bytes).unwrap_or_default();
        let slot = |key| usize::from(value(text, key) == Some("b"));
        let version = |key| number(text, key).unwrap_or(0);
        Self {
            slot: slot("slot"),
            roots: ["root_a", "root_b"].map(slot),
            versions: ["version_a", "version_b"].map(version),
            newest: version("newest"),
            expects_call: value(text, "expects_call") == Some("true"),
        }
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let letter = |slot: usize| if slot == 0 { 'a' } else { 'b' };
        writeln!(f, "slot={}", letter(self.slot))?;
        for slot in 0..2 {
            let (name, root) = (letter(slot), letter(self.roots[slot]));
            writeln!(f, "root_{name}={root}\nversion_{name}={}", self.versions[slot])?;
        }
        writeln!(f, "newest={}\nexpects_call={}", self.newest, self.expects_call)
    }
}

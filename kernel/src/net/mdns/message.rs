//! Reads what a message of DNS says about one name, and writes the few that we send.

use super::Name;
use core::net::Ipv4Addr;

/// Of our records in others' caches, in seconds.
pub const LIFETIME: u32 = 120;
/// For a resolver that knows nothing of multicast DNS, and so hears of no change.
const PLAIN_LIFETIME: u32 = 10;

const DOMAIN: &[u8] = b"local";
const HEADER: usize = 12;
/// Of a name with `.local`, and two records.
const LONGEST: usize = 128;

const RESPONSE: u16 = 0x8000;
const AUTHORITATIVE: u16 = 0x0400;
const OPCODE_AND_ERROR: u16 = 0x780f;

const A: u16 = 1;
const NSEC: u16 = 47;
const ANY: u16 = 255;
const INTERNET: u16 = 1;
/// In a question's class: answer to me alone.
const UNICAST: u16 = 0x8000;
/// In a record's class: it replaces all others for the name.
const UNIQUE: u16 = 0x8000;

const POINTER: u8 = 0xc0;
/// A name is written out once, after the header.
const SAME_NAME: [u8; 2] = [POINTER, HEADER as u8];
/// More than any name needs. Pointers may lead in a circle.
const MOST_POINTERS: usize = 16;

/// What a message has about our name.
#[derive(Default)]
pub struct Heard {
    pub is_response: bool,
    pub question: Option<Question>,
    /// It has records that its sender means to claim.
    pub is_probe: bool,
    /// Of any type, and not a goodbye.
    pub has_record: bool,
    /// Of the record with our own address.
    pub own_lifetime: Option<u32>,
    /// Of the other addresses.
    pub highest_rival: Option<Ipv4Addr>,
}

#[derive(Clone, Copy)]
pub struct Question {
    pub id: u16,
    kind: u16,
    pub wants_unicast: bool,
}

impl Question {
    pub fn is_for_address(self) -> bool {
        [A, ANY].contains(&self.kind)
    }
}

impl Heard {
    /// `None` if any part of `message` is malformed, or it is no plain query or response.
    pub fn parse(message: &[u8], name: &Name, own: Ipv4Addr) -> Option<Self> {
        let mut reader = Reader { message, rest: message };
        let [id, flags, questions, answers, claims, extras] = reader.words()?;
        if flags & OPCODE_AND_ERROR != 0 {
            return None;
        }
        let mut heard = Self { is_response: flags & RESPONSE != 0, ..Self::default() };
        for _ in 0..questions {
            let (is_ours, [kind, class]) = (reader.name_is(name)?, reader.words()?);
            let is_first = !heard.question.is_some_and(Question::is_for_address);
            if is_ours && is_first && [INTERNET, ANY].contains(&(class & !UNICAST)) {
                heard.question = Some(Question { id, kind, wants_unicast: class & UNICAST != 0 });
            }
        }
        for (count, is_claim) in [(answers, false), (claims, true), (extras, false)] {
            for _ in 0..count {
                let is_ours = reader.name_is(name)?;
                let [kind, class, high, low, length] = reader.words()?;
                let lifetime = u32::from(high) << 16 | u32::from(low);
                let data = reader.bytes(length.into())?;
                if is_ours && class & !UNIQUE == INTERNET && (lifetime > 0 || is_claim) {
                    heard.has_record = true;
                    heard.is_probe |= is_claim;
                    match <[u8; 4]>::try_from(data).ok().filter(|_| kind == A).map(Ipv4Addr::from) {
                        Some(address) if address == own => heard.own_lifetime = Some(lifetime),
                        other => heard.highest_rival = heard.highest_rival.max(other),
                    }
                }
            }
        }
        Some(heard)
    }
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    message: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    fn words<const N: usize>(&mut self) -> Option<[u16; N]> {
        let (pairs, _) = self.bytes(2 * N)?.as_chunks();
        Some(core::array::from_fn(|index| u16::from_be_bytes(pairs[index])))
    }

    /// Passes over a name, and says whether it is `name.local`.
    fn name_is(&mut self, name: &Name) -> Option<bool> {
        let mut start = *self;
        loop {
            match self.bytes(1)?[0] {
                0 => break,
                POINTER.. => {
                    self.bytes(1)?;
                    break;
                }
                length if length & POINTER == 0 => self.bytes(length.into())?,
                _ => return None,
            };
        }
        let is_next = |wanted| start.label().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
        Some([name.as_bytes(), DOMAIN, b""].into_iter().all(is_next))
    }

    /// The next label, wherever pointers say that it is.
    fn label(&mut self) -> Option<&'a [u8]> {
        for _ in 0..MOST_POINTERS {
            let first = self.bytes(1)?[0];
            if first < POINTER {
                return self.bytes(first.into());
            }
            let offset = u16::from_be_bytes([first - POINTER, self.bytes(1)?[0]]);
            self.rest = self.message.get(offset.into()..)?;
        }
        None
    }
}

pub struct Message {
    bytes: [u8; LONGEST],
    length: usize,
}

impl Message {
    /// Asks whether anyone has the name, and says what we mean to claim.
    pub fn probe(name: &Name, address: Ipv4Addr) -> Self {
        // Not `UNICAST`: a host with an address on another network could not answer that.
        let question = Self::start([0, 0, 1, 0, 1, 0], name).words(&[ANY, INTERNET]);
        question.put(&SAME_NAME).record([A, INTERNET], LIFETIME, &address.octets())
    }

    /// The address, and that the name has nothing else, so that no one waits for one of IPv6.
    pub fn answer(name: &Name, address: Ipv4Addr, lifetime: u32) -> Self {
        const ONLY_A: [u8; 5] = [SAME_NAME[0], SAME_NAME[1], 0, 1, 0x80 >> A];
        Self::start([0, RESPONSE | AUTHORITATIVE, 0, 2, 0, 0], name)
            .record([A, INTERNET | UNIQUE], lifetime, &address.octets())
            .put(&SAME_NAME)
            .record([NSEC, INTERNET | UNIQUE], lifetime, &ONLY_A)
    }

    /// As a name server would answer.
    pub fn plain_answer(name: &Name, address: Ipv4Addr, question: Question) -> Self {
        let is_known = question.is_for_address();
        let header = [question.id, RESPONSE | AUTHORITATIVE, 1, is_known.into(), 0, 0];
        let message = Self::start(header, name).words(&[question.kind, INTERNET]);
        if !is_known {
            return message;
        }
        message.put(&SAME_NAME).record([A, INTERNET], PLAIN_LIFETIME, &address.octets())
    }

    pub fn with_id(mut self, id: u16) -> Self {
        self.bytes[..2].copy_from_slice(&id.to_be_bytes());
        self
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.length]
    }

    fn start(header: [u16; HEADER / 2], name: &Name) -> Self {
        let header = Self { bytes: [0; _], length: 0 }.words(&header);
        let label = |message: Self, label: &[u8]| message.put(&[label.len() as u8]).put(label);
        [name.as_bytes(), DOMAIN, b""].into_iter().fold(header, label)
    }

    /// What follows a record's name.
    fn record(self, kind_and_class: [u16; 2], lifetime: u32, data: &[u8]) -> Self {
        self.words(&kind_and_class)
            .put(&lifetime.to_be_bytes())
            .words(&[data.len() as u16])
            .put(data)
    }

    fn words(self, words: &[u16]) -> Self {
        words.iter().fold(self, |message, word| message.put(&word.to_be_bytes()))
    }

    fn put(mut self, bytes: &[u8]) -> Self {
        self.bytes[self.length..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len();
        self
    }
}

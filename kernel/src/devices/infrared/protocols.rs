//! Reads one whole frame, with the decoders of the `infrared` crate.
//!
//! Those take the start of a longer frame for a key, and most check no sum. Both are seen to here.

use super::timing::Exact;
use super::{Key, Protocol};
use core::marker::PhantomData;
use core::ops::RangeInclusive;
use infrared::protocol::nec::{
    AppleNecCommand, Nec16Command, NecCommand, NecCommandVariant, NecPulseLen, SamsungNecCommand,
};
use infrared::protocol::{Nec, Rc5, Rc6, Sbp};
use infrared::receiver::{DecoderFactory, ProtocolDecoder};

#[derive(Clone, Copy, PartialEq)]
pub enum Message {
    /// A key, with the bit that changes on each press if its protocol has one.
    Key(Key, Option<bool>),
    /// NEC's sign that the last key is still held.
    Again,
}

/// `frame` is the microseconds of a pulse, a pause, and so on up to the last pulse.
pub fn read(frame: &[u16]) -> Option<Message> {
    // The lengths tell the families apart, so no frame is read as two keys.
    const NEC_AGAIN: usize = 3;
    const NEC: usize = 2 + 2 * 32 + 1;
    const SAMSUNG_DISC: usize = 2 + 2 * 16 + 2 + 2 * 20 + 1;
    match frame.len() {
        NEC_AGAIN | NEC => nec_family(frame),
        SAMSUNG_DISC => samsung_disc(frame),
        _ => rc6(frame).or_else(|| rc5(frame)),
    }
}

fn nec_family(frame: &[u16]) -> Option<Message> {
    /// The others are for pairing.
    const APPLE_KEYS_PAGE: u8 = 14;
    let frame = Exact::fit(frame, 560)?;
    let Some(Unchecked { bits, is_again, .. }) = decode::<Nec<Unchecked<NecCommand>>>(&frame)
    else {
        let bits = decode::<Nec<Unchecked<SamsungNecCommand>>>(&frame)?.bits;
        return match checked::<SamsungNecCommand>(bits) {
            Some(it) => key(Protocol::Samsung, it.addr, it.cmd, None),
            None => checked(bits)
                .and_then(|it: Nec16Command| key(Protocol::Samsung, it.addr, it.cmd, None)),
        };
    };
    let apple = checked(bits).filter(|it: &AppleNecCommand| it.command_page == APPLE_KEYS_PAGE);
    if is_again {
        Some(Message::Again)
    } else if let Some(it) = apple {
        key(Protocol::Apple, it.device_id, it.command, None)
    } else if let Some(it) = checked::<NecCommand>(bits) {
        key(Protocol::Nec, it.addr, it.cmd, None)
    } else {
        checked(bits).and_then(|it: Nec16Command| key(Protocol::NecExtended, it.addr, it.cmd, None))
    }
}

fn samsung_disc(frame: &[u16]) -> Option<Message> {
    let it = decode::<Sbp>(&Exact::fit(frame, 500)?).filter(|it| it.valid)?;
    key(Protocol::SamsungDisc, it.address, it.command, None)
}

fn rc5(frame: &[u16]) -> Option<Message> {
    let it = decode::<Rc5>(&lasting(frame, 889, 26..=27)?)?;
    // The second start bit, inverted, is the command's seventh.
    key(Protocol::Rc5, it.addr, (!it.start & 1) << 6 | it.cmd, Some(it.toggle))
}

fn rc6(frame: &[u16]) -> Option<Message> {
    let it = decode::<Rc6>(&lasting(frame, 444, 51..=52)?)?;
    key(Protocol::Rc6, it.addr, it.cmd, Some(it.toggle))
}

/// With a fixed time for each bit, the length shows that none is missing and none is left over.
fn lasting(frame: &[u16], unit_micros: u16, units: RangeInclusive<u32>) -> Option<Exact> {
    Exact::fit(frame, unit_micros).filter(|frame| units.contains(&frame.total_units()))
}

fn key(
    protocol: Protocol,
    address: impl Into<u16>,
    command: u8,
    toggle: Option<bool>,
) -> Option<Message> {
    Some(Message::Key(Key { protocol, address: address.into(), command, is_repeat: false }, toggle))
}

fn decode<P: DecoderFactory<u32>>(frame: &Exact) -> Option<P::Cmd> {
    const MICROS_A_SECOND: u32 = 1_000_000;
    let mut decoder = P::decoder(MICROS_A_SECOND);
    // It takes each edge with the time since the last, so the first needs a pause before it.
    let mut edges = core::iter::once(MICROS_A_SECOND).chain(frame.micros()).enumerate();
    let mut step = |(index, micros)| decoder.event_total(index % 2 == 0, micros).transpose();
    edges.find_map(&mut step)?.ok()
}

fn checked<C: NecCommandVariant>(bits: u32) -> Option<C> {
    C::unpack(bits, false).filter(|_| C::validate(bits))
}

/// The bits of a frame with the timing of `C`.
struct Unchecked<C> {
    bits: u32,
    is_again: bool,
    timing: PhantomData<C>,
}

impl<C: NecCommandVariant> NecCommandVariant for Unchecked<C> {
    const PULSE_DISTANCE: &'static NecPulseLen = C::PULSE_DISTANCE;

    fn validate(_bits: u32) -> bool {
        true
    }

    fn unpack(bits: u32, is_again: bool) -> Option<Self> {
        Some(Self { bits, is_again, timing: PhantomData })
    }

    fn pack(&self) -> u32 {
        self.bits
    }
}

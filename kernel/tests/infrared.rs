//! The infrared receiver: each protocol, held keys, losses, and its owner's end.
//@ apps = ["support/listener.rs"]
//@ config = "part.remote = { stretch_us = 150, percent = 105 }"
//@ script = [
//@   '100ms remote press nec 4 8', '100ms remote press nec-extended 0x1234 0xff',
//@   '100ms remote press samsung 7 2', '100ms remote press samsung-disc 0x20 9',
//@   '100ms remote press apple 0x59 5', '100ms remote press rc5 31 100',
//@   '100ms remote press rc6 0 12', '100ms remote press',
//@   '2000ms remote hold nec 1 2', '2300ms remote release',
//@   '2500ms remote hold rc6 3 4', '2800ms remote release',
//@   '3000ms remote flicker 12 700us',
//@   '3500ms remote flicker 40 160us', '3600ms remote press rc5 1 1',
//@   '4s remote press rc5 2 2', '4s remote flicker 60 19ms', '6600ms remote press rc5 9 9',
//@   '7s remote press rc5 3 3', '7500ms remote press rc5 4 4', '8s remote press rc5 5 5',
//@ ]
//@ expect = ['^infrared receiver: application listener has it', '^all heard$']
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use pepita::device::{Error, ErrorKind};
use pepita::infrared::Protocol::{self, *};
use pepita::infrared::Receiver;
use pepita::time::Delay;
use pepita::{interrupt, println};
use scripted::{at, fails, ms};

const DOORBELL: u32 = 3;

#[track_caller]
fn hears(receiver: &Receiver, keys: &[(Protocol, u16, u8, bool)]) {
    for &expected in keys {
        let key = receiver.read_timeout(ms(1000)).unwrap();
        assert_eq!((key.protocol, key.address, key.command, key.is_repeat), expected);
    }
}

pub fn main() -> Result<(), Error> {
    at(10);
    fails(Receiver::new(), ErrorKind::InUse);
    at(50);
    let receiver = Receiver::new()?;
    fails(receiver.try_read(), ErrorKind::WouldBlock);
    assert_eq!(receiver.read()?.command, 8);
    hears(&receiver, &[(NecExtended, 0x1234, 0xff, false), (Samsung, 7, 2, false)]);
    hears(&receiver, &[(SamsungDisc, 0x20, 9, false), (Apple, 0x59, 5, false)]);
    hears(&receiver, &[(Rc5, 31, 100, false), (Rc6, 0, 12, false), (Rc6, 0, 12, false)]);

    // Read late, repeats are still judged by when they came.
    at(2950);
    hears(&receiver, &[(Nec, 1, 2, false), (Nec, 1, 2, true), (Nec, 1, 2, true)]);
    hears(&receiver, &[(Rc6, 3, 4, false), (Rc6, 3, 4, true), (Rc6, 3, 4, true)]);
    assert_eq!(receiver.unknown_pulses(), 0);
    fails(receiver.read_timeout(ms(300)), ErrorKind::TimedOut);
    assert_eq!(receiver.unknown_pulses(), 12);

    // The FIFO overflows, and keeps 32 of the 40 pulses.
    at(3499);
    interrupt::attach(DOORBELL, interrupt::MAX_PRIORITY, || Delay.wait(ms(16)))?;
    interrupt::raise(DOORBELL)?;
    hears(&receiver, &[(Rc5, 1, 1, false)]);
    assert_eq!(receiver.unknown_pulses(), 12 + 32);

    // The buffer fills. It keeps the oldest key, and the first after that is whole.
    at(6900);
    hears(&receiver, &[(Rc5, 2, 2, false), (Rc5, 3, 3, false)]);

    // The next owner gets nothing of what this one left.
    at(7900);
    drop(receiver);
    let receiver = Receiver::new()?;
    hears(&receiver, &[(Rc5, 5, 5, false)]);
    assert_eq!(receiver.unknown_pulses(), 0);
    println!("all heard");
    Ok(())
}

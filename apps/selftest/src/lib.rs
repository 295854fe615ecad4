//! Checks a board in under a minute, and prints a report to paste into a bug.
//!
//! Three jumpers are optional: header pins 11 to 13, 38 to 40 and 19 to 21.
//! So are a monitor, a remote and USB devices. Take everything else off the header first.
//! `docs/tutorial/board.md` explains the report.
//!
//! | line | what it checks |
//! |---|---|
//! | `memory` | Every bit of 4 MB in both states, and the address lines of 1 GB. |
//! | `caches` | They are enabled, a load within 16 KB takes under 30 ns, and one within 4 MB over twice as long. |
//! | `interrupts` | Each of the priorities cuts in on the one below. |
//! | `timer` | The kernel's clock agrees with the chip's timer 1, to 2.5%. |
//! | `threads`, `float` | A mutex, an atomic and floating-point results survive preemption. |
//! | `process` | Debian's shell forks, runs programs and is killed, each in an address space of its own. |
//! | `gpio` | Levels, pulls and edge interrupts, from pin 11 to 13. |
//! | `uart`, `spi` | 100 bytes come back, from pin 38 to 40 and from 19 to 21. |
//! | `infrared` | The controller answers, and hears a key of any remote within five seconds. |
//! | `usb` | The three controllers run, and every device that is plugged in has started. |
//! | `stick` | A new file of 256 KB reads back as it was written, and is removed. |
//! | `adapter` | 100 bytes come back, from a serial adapter's TX to its RX. |
//! | `keyboard`, `mouse` | A line or a movement comes within ten seconds. |
//! | `hdmi` | The picture holds what is drawn. You judge: six bars of colour, in a white frame. |
//! | `leds` | You judge: the green LED blinks three times, then the red one. |
//! | `watch` | You judge: the count from 0 to 10 takes ten seconds. Both timers share a crystal, so only you can check that. |
#![no_std]

extern crate alloc;

mod clocks;
mod cpu;
mod memory;
mod process;
mod remote;
mod report;
mod screen;
mod sockets;
mod threads;
mod wires;

use pepita::time::Duration;
use pepita::{println, usb};
use report::{Check, Report};

const CHECKS: [(&str, Check); 19] = [
    ("memory", memory::cells_and_address_lines),
    ("caches", memory::caches),
    ("interrupts", threads::interrupts),
    ("timer", clocks::timer_rate),
    ("threads", threads::preemption),
    ("float", threads::floating_point),
    ("process", process::shell),
    ("gpio", wires::gpio),
    ("uart", wires::uart),
    ("spi", wires::spi),
    ("infrared", remote::key),
    ("usb", sockets::devices),
    ("stick", sockets::stick),
    ("adapter", sockets::adapter),
    ("keyboard", sockets::keyboard),
    ("mouse", sockets::mouse),
    ("hdmi", screen::bars),
    ("leds", clocks::leds),
    ("watch", clocks::watch),
];

pub fn main() -> i32 {
    // The console names each device as it starts, which would break up the report.
    usb::wait_until_ready(Duration::from_secs(5));
    println!("--- Pepita self-test ---");
    println!("{}", cpu::Registers::read());
    let mut report = Report::default();
    for (name, check) in CHECKS {
        report.run(name, check);
    }
    println!("--- {report} ---");
    report.has_failures().into()
}

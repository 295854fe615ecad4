//@ programs = ["linux/support/rival.c"]
//@ features = ["linux"]
//@ config = 'part.wire = { kind = "jumper", pins = [12, 26] }'
//@ pinned = true
//@ expect = ['^PA2 \(header pin 22\): a process has it as a GPIO line, so application shared_devices']
//! A process gets no pin of a linked thread's, and neither its edges nor its transfers hold one up.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use pepita::board::{PIN_12, PIN_16, PIN_22, PIN_37};
use pepita::device::{Error, ErrorKind};
use pepita::gpio::{Level, Output};
use pepita::i2c::I2c;
use pepita::process::{Child, Command, Stdio};
use pepita::spi::{MODE_0, Spi};
use pepita::thread;
use pepita::time::{Duration, Instant};
use scripted::{fails, ms};

pub fn main() -> Result<(), Error> {
    a_pin_has_one_owner()?;
    // With more cores, a process goes on beside a busy thread.
    if thread::available_parallelism().get() == 1 {
        a_flood_of_edges_pauses()?;
        buses_are_shared()?;
    }
    Ok(())
}

fn start(part: &str) -> Child {
    let mut rival = Command::new("rival").arg(part).stdout(Stdio::piped()).spawn().unwrap();
    hear(&mut rival);
    rival
}

fn hear(rival: &mut Child) {
    rival.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
}

fn stop(mut rival: Child) {
    rival.kill().unwrap();
    assert_eq!(rival.wait().unwrap().signal(), Some(9));
}

fn spin(time: Duration) {
    let start = Instant::now();
    while start.elapsed() < time {
        (0..200).for_each(|count| _ = core::hint::black_box(count));
    }
}

fn a_pin_has_one_owner() -> Result<(), Error> {
    let _relay = Output::new(PIN_37, Level::Low)?;
    let rival = start("pins");
    fails(Output::new(PIN_22, Level::Low), ErrorKind::InUse);
    stop(rival);
    Output::new(PIN_22, Level::Low).map(drop)
}

fn a_flood_of_edges_pauses() -> Result<(), Error> {
    let mut source = Output::new(PIN_12, Level::Low)?;
    let mut rival = start("flood");
    for _ in 0..41 {
        source.toggle();
        spin(Duration::from_micros(10));
    }
    thread::sleep(ms(60));
    source.toggle();
    assert!(rival.wait().unwrap().success());
    Ok(())
}

/// The longest that `transfer` takes, at different moments of the rival's.
fn longest(mut transfer: impl FnMut() -> Result<(), Error>) -> Duration {
    let time = |round: u64| {
        thread::sleep(Duration::from_micros(300 * round));
        let start = Instant::now();
        transfer().unwrap();
        start.elapsed()
    };
    (1..=5).map(time).max().unwrap()
}

fn buses_are_shared() -> Result<(), Error> {
    let sensor = I2c::open(0)?;
    let alone = longest(|| sensor.read(0x48, &mut [0]));
    let rival = start("i2c");
    let waited = longest(|| sensor.read(0x48, &mut [0])) - alone;
    // The rival's has 21 bytes, and this one's 2.
    assert!((ms(1)..alone * 11).contains(&waited), "{waited:?} against {alone:?}");
    stop(rival);

    let mut device = Spi::open(0, PIN_16, MODE_0, 1_000_000)?;
    let mut rival = start("spi");
    thread::sleep(ms(1));
    spin(ms(4));
    hear(&mut rival);
    let waited = longest(|| device.write(&[0]));
    assert!((ms(1) / 2..ms(2)).contains(&waited), "{waited:?}");
    stop(rival);
    Ok(())
}

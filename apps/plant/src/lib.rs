//! Holds a motor's speed with a loop at 10 kHz, while Debian's Python logs it and serves a page.
//!
//! ```sh
//! cargo xtask qemu --config apps/plant/config.toml --card card.img --forward 8080:80
//! ```
//!
//! The two meet only at the port `/dev/port/plant`, where the loop never waits. It sends samples,
//! and takes a set point as text. `root/app/dashboard.py` is the other side.
#![no_std]

mod motor;

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use motor::{Controller, Motor};
use pepita::sync::Port;
use pepita::thread::{self, Builder};
use pepita::time::{self, Duration, Instant};
use pepita::{Error, println};

const PERIOD: Duration = Duration::from_micros(100);
const PERIODS_A_SAMPLE: u32 = 500;
/// Above the kernel's threads for the card and the network.
const PRIORITY: u8 = 31;
const SET_POINTS: core::ops::RangeInclusive<u32> = 0..=3000;
const FIRST_SET_POINT: u32 = 1500;

/// The time in ms, the set point, the speed, the worst lateness in ns, and the periods missed.
type Sample = [u32; 5];

/// It holds 12 s of samples, for while Python is away.
static PORT: Port<{ size_of::<Sample>() }, 240> = Port::new("plant");

static WORST_NANOS: AtomicU32 = AtomicU32::new(0);
/// Those whose work was not done before the next began.
static MISSED: AtomicU32 = AtomicU32::new(0);

pub fn main() -> Result<(), Error> {
    PORT.open();
    Builder::new().priority(PRIORITY).spawn(control)?;
    // Printing may wait, so the loop leaves it to this thread. It does so ever more rarely.
    for seconds in (0..u32::BITS).map(|power| 1 << power) {
        thread::sleep(Duration::from_secs(seconds).saturating_sub(time::uptime()));
        let (missed, worst) = (MISSED.load(Relaxed), WORST_NANOS.load(Relaxed));
        println!("plant: after {seconds} s, {missed} periods missed, at most {worst} ns late");
    }
    Ok(())
}

fn control() {
    let (mut motor, mut controller) = (Motor::default(), Controller::default());
    let (mut set_point, mut due) = (FIRST_SET_POINT, Instant::now());
    let seconds = PERIOD.as_secs_f32();
    loop {
        for period in 0..PERIODS_A_SAMPLE {
            due += PERIOD;
            thread::sleep_until(due);
            WORST_NANOS.fetch_max(due.elapsed().as_nanos().try_into().unwrap_or(u32::MAX), Relaxed);
            motor.run(controller.answer(set_point as f32 - motor.speed, seconds), seconds);
            if period == 0 {
                set_point = receive_set_point().unwrap_or(set_point);
                send_sample(set_point, motor.speed);
            }
            MISSED.fetch_add((due.elapsed() >= PERIOD).into(), Relaxed);
        }
    }
}

/// Whatever is no number in range is ignored: the loop does not trust a process.
fn receive_set_point() -> Option<u32> {
    let number = str::from_utf8(&PORT.try_recv().ok()?).ok()?.trim().parse().ok()?;
    SET_POINTS.contains(&number).then_some(number)
}

fn send_sample(set_point: u32, speed: f32) {
    let (time, speed) = (time::uptime().as_millis() as u32, (speed + 0.5) as u32);
    let sample: Sample = [time, set_point, speed, WORST_NANOS.load(Relaxed), MISSED.load(Relaxed)];
    // If the port is full, this sample is lost and the loop goes on.
    let _ = PORT.try_send(sample.map(u32::to_le_bytes).as_flattened());
}

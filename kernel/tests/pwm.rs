//@ timeout = 30
//@ config = """
//@ part.servo = { kind = 'probe', pin = 12 }
//@ part.wire = { kind = 'jumper', pins = [26, 32] }
//@ """
//@ script = ['70ms pwm busy', '115ms pwm ready']
//@ expect = [
//@     '^PWM, PA6 \(header pin 7\): this pin has no hardware PWM',
//@     '^PA5 \(console RX\): the console reads from this pin: .*release_input',
//@     'the pulse is longer than the period',
//@     'the controller does not take a new pulse',
//@ ]
//@ workbench = [
//@     '^\[pwm\] 1000 Hz, 25.0% high$', '^\[pwm\] 1000 Hz, 100.0% high$', '^\[pwm\] off$',
//@     '^\[pwm\] 50 Hz, 7.5% high$', '^\[pwm\] 50 Hz, 50.0% high$', '^\[pwm\] off$',
//@     'servo high at 300\.[0-2]', 'servo low at 301\.[5-7]',
//@     'servo high at 320\.[0-2]', 'servo low at 321\.[5-7]',
//@     'servo high at 340\.[0-2]', 'servo low at 350\.[0-2]',
//@     'servo high at 360\.[0-2]', 'servo floating at 390\.',
//@ ]
//@ reject_workbench = ['servo low at 3[6-9]\d\.', 'servo \w+ at 4\d\d\.']
//! PWM from the controller, and from the kernel on two pins at once.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use pepita::board::{CONSOLE_RX, PIN_7, PIN_12, PIN_26, PIN_32};
use pepita::device::{Error, ErrorKind};
use pepita::embedded_hal::pwm::SetDutyCycle;
use pepita::gpio::{Edge, Input, Pull};
use pepita::pwm::{HardwarePwm, SoftwarePwm};
use pepita::{io, time::Duration};
use scripted::{at, fails, ms};

const SERVO_MIDDLE: Duration = Duration::from_micros(1500);

pub fn main() -> Result<(), Error> {
    hardware()?;
    software()
}

fn hardware() -> Result<(), Error> {
    fails(HardwarePwm::new(PIN_7, ms(1)), ErrorKind::Unsupported);
    fails(HardwarePwm::new(CONSOLE_RX, ms(1)), ErrorKind::InUse);
    io::release_input();
    fails(HardwarePwm::new(CONSOLE_RX, Duration::ZERO), ErrorKind::InvalidInput);

    let mut pwm = HardwarePwm::new(CONSOLE_RX, ms(1))?;
    fails(pwm.set_percent(101), ErrorKind::InvalidInput);
    pwm.set_percent(25)?;
    at(20);
    pwm.set_duty_cycle_fully_on()?;
    at(40);
    drop(pwm);

    // Another divider, on a controller that has run before.
    let mut pwm = HardwarePwm::new(CONSOLE_RX, ms(20))?;
    pwm.set_pulse(SERVO_MIDDLE)?;
    at(72);
    fails(pwm.set_percent(10), ErrorKind::TimedOut);
    at(120);
    pwm.set_duty_cycle_fraction(1, 2)?;
    at(200);
    Ok(())
}

fn software() -> Result<(), Error> {
    fails(SoftwarePwm::new(PIN_12, Duration::from_micros(99)), ErrorKind::InvalidInput);
    let mut servo = SoftwarePwm::new(PIN_12, ms(20))?;
    fails(servo.set_pulse(Duration::MAX), ErrorKind::InvalidInput);
    let mut other = SoftwarePwm::new(PIN_26, ms(7))?;
    let counter = Input::new(PIN_32, Pull::None)?;
    counter.listen(Edge::Rising)?;

    at(299);
    other.set_percent(40)?;
    at(300);
    servo.set_pulse(SERVO_MIDDLE)?;
    at(330);
    servo.set_duty_cycle_percent(50)?;
    at(355);
    servo.set_percent(100)?;
    at(390);
    drop(servo);
    at(436);
    assert_eq!(counter.take_edges(), 20);
    other.set_percent(0)?;
    at(460);
    assert_eq!((counter.take_edges(), counter.is_low()), (0, true));
    Ok(())
}

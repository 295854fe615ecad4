//@ timeout = 30
//@ apps = ["support/hoarder.rs"]
//@ expect = [
//@     'application hoarder has it as an output, so application device_endings cannot take it as an input',
//@     '^timer 1: application hoarder has it',
//@     '^watchdog: application hoarder has it',
//@     '^all taken again$',
//@ ]
//@ reject = ['survived']
//@ config = '''
//@ part.line = { kind = 'probe', pin = 16 }
//@ part.fan = { kind = 'probe', pin = 'PA5' }
//@ '''
//@ workbench = [
//@     '^\[led\] green on$', '^\[relay\] on$', 'line high', 'fan low',
//@     'line low', '^\[relay\] off$', '^\[led\] red on$', 'fan high',
//@ ]
//@ [[run]]
//@ name = "exit"
//@ input = "exit"
//@ [[run]]
//@ name = "panic"
//@ input = "panic"
//@ status = 101
//@ [[run]]
//@ name = "fault"
//@ input = "fault"
//@ status = 101
//! What becomes of devices when their application ends, and when the system does.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use pepita::board::{CONSOLE_RX, GREEN_LED, PIN_12, PIN_16, PIN_26, PIN_37, RED_LED};
use pepita::device::{Error, ErrorKind};
use pepita::gpio::{Edge, Input, Level, OpenDrain, Output, Pull};
use pepita::pwm::{HardwarePwm, SoftwarePwm};
use pepita::time::HardwareTimer;
use pepita::{io, println, process, thread, watchdog::Watchdog};
use scripted::{at, fails, ms};

pub fn main() -> Result<(), Error> {
    at(10);
    fails(Input::new(GREEN_LED, Pull::None), ErrorKind::InUse);
    fails(HardwareTimer::new(), ErrorKind::InUse);
    fails(Watchdog::start(ms(500)), ErrorKind::InUse);

    at(40);
    HardwareTimer::new()?.set_handler(1, || ())?;
    Watchdog::start(ms(500))?.stop();
    fails(Input::new(PIN_26, Pull::Up)?.try_wait_for_edge(Edge::Both), ErrorKind::WouldBlock);
    let was_pwm = Output::new(PIN_12, Level::Low)?;
    for _ in 0..5 {
        thread::sleep(ms(1));
        assert_eq!(was_pwm.level(), Level::Low, "the PWM goes on");
    }
    println!("all taken again");

    let ending = io::read_line().unwrap();
    let mut heater = Output::new(PIN_37, Level::High)?;
    heater.set_safe_level(Level::Low);
    let mut alarm = SoftwarePwm::new(RED_LED, ms(10))?;
    alarm.set_safe_level(Level::High);
    let mut line = OpenDrain::new(PIN_16, Pull::Up)?;
    line.set_safe_level(Level::Low);
    io::release_input();
    let mut fan = HardwarePwm::new(CONSOLE_RX, ms(10))?;
    fan.set_safe_level(Level::High);
    match ending.as_str() {
        "exit" => process::exit(0),
        "panic" => panic!("with the heater on"),
        // SAFETY: none; the read is meant to fault.
        _ => process::exit(unsafe { core::ptr::dangling::<i32>().read_volatile() }),
    }
}

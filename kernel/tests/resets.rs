//! Each kind of reset is told apart at the next boot, and the run goes on through it.
//@ only = true
//@ config = 'kernel.on_crash = "reboot"'
//@ features = ["files", "resets"]
//@ [[run]]
//@ name = "causes"
//@ reboots = 3
//@ expect = ['^power$', '^Rebooting$', '^request$', '^panic: on purpose$', '^crash$', '^watchdog$']
//@ workbench = ['green on', 'watchdog. reset', 'green off', 'green on']
//@ [[run]]
//@ name = "too-many"
//@ reboots = 1
//@ status = 101
//@ expect = ['^request$', '^panic: on purpose$']
//@ reject = ['^crash$']
#![no_std]

use pepita::gpio::{Level, Output};
use pepita::reset::{self, Cause};
use pepita::{board, println, thread, time::Duration, watchdog::Watchdog};

pub fn main() {
    println!("{}", reset::cause());
    // Only the reset turns it off.
    core::mem::forget(Output::new(board::GREEN_LED, Level::High).unwrap());
    thread::sleep(Duration::from_millis(10));
    match reset::cause() {
        Cause::Power => reset::reboot(),
        Cause::Request => panic!("on purpose"),
        Cause::Crash => {
            let _unfed = Watchdog::start(Duration::from_secs(1)).unwrap();
            thread::sleep(Duration::from_secs(3600));
        }
        _ => {}
    }
}

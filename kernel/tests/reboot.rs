//! `on_crash = "reboot"` restarts the board after a whole report, or after the first failing
//! status, though another application would run on.
//@ only = true
//@ config = 'kernel.on_crash = "reboot"'
//@ apps = ["support/patient.rs"]
//@ timeout = 20
//@ status = 101
//@ outlast_halt = true
//@ workbench = ['^\[watchdog\].* reset']
//@ reject = ['went on']
//@ [[run]]
//@ name = "panic"
//@ input = "panic"
//@ expect = ['^panic: once more$', '^  backtrace:$', 'halted with status 101']
//@ [[run]]
//@ name = "error"
//@ input = "error"
//@ expect = ['^Error: .*no device answers', 'halted with status 1$']
//@ workbench = ['^\[uart3\] \.{91}farewell', '^\[watchdog\].* reset']
//@ [[run]]
//@ name = "success"
//@ input = "success"
//@ status = 0
//@ outlast_halt = false
//@ workbench = []
//@ reject = []
//@ expect = ['^the other went on$', 'halted with status 0$']
#![no_std]

use pepita::{device::Error, i2c::I2c, io, thread, time::Duration};

#[unsafe(no_mangle)]
static REBOOT_HAS_CHOSEN: pepita::sync::Semaphore = pepita::sync::Semaphore::new(0);

pub fn main() -> Result<(), Error> {
    let bus = I2c::open(0)?;
    let ending = io::read_line().unwrap();
    thread::sleep(Duration::from_millis(10));
    REBOOT_HAS_CHOSEN.release();
    thread::sleep(Duration::from_millis(5));
    match ending.as_str() {
        "panic" => panic!("once more"),
        // The handle stays: just after its pins were touched, the workbench's time would crawl.
        "error" => core::mem::ManuallyDrop::new(bus).write(0x11, &[0]),
        _ => Ok(()),
    }
}

//@ only = true
//@ config = 'kernel.on_crash = "reboot"'
//@ status = 101
//@ timeout = 20
//@ outlast_halt = true
//@ expect = ['^panic: once more$', '^  backtrace:$', 'halted with status 101']
//@ workbench = ['^\[watchdog\].* reset']
//! After the whole report, `on_crash = "reboot"` restarts the board.
#![no_std]

pub fn main() {
    panic!("once more");
}

//! A crash's report is on the card after the reboot, once, and only the last eight stay.
//@ only = true
//@ config = 'kernel = { on_crash = "reboot", keep_crashes = true }'
//@ [[run]]
//@ name = "kinds"
//@ card = "new"
//@ reboots = 6
//@ expect = ['^all is kept$']
//@ on_card = [['crashes/23.txt', '^panic: one\n  at .*\n  in thread 0 .*\n.*\n\{[a-pA-P\n]+\}\nstatus 101 ']]
//@ [[run]]
//@ name = "no-card"
//@ reboots = 1
//@ expect = ['^panic: no card', '^Pepita: the report of the last crash is lost: ', '^started$']
#![no_std]
#![allow(unsafe_code)]

extern crate alloc;

use alloc::{format, string::String, vec::Vec};
use pepita::reset::{self, Cause};
use pepita::{fs, println};

/// Where the kernel leaves a report for the next boot.
const KEPT_RAM: usize = 0x6010_0000;

fn numbers() -> Vec<u32> {
    reset::crashes().unwrap().iter().map(|crash| crash.number()).collect()
}

fn newest() -> String {
    reset::crashes().unwrap().last().unwrap().report().unwrap()
}

pub fn main() -> i32 {
    if reset::crashes().is_err() {
        assert!(reset::cause() == Cause::Crash, "no card");
        println!("started");
        return 0;
    }
    let boot = fs::read("boot").map_or(0, |bytes| bytes[0]);
    fs::write("boot", [boot + 1]).unwrap();
    match boot {
        0 => {
            assert_eq!(numbers(), []);
            fs::create_dir_all("crashes/99.txt").unwrap();
            for name in ["notes", "05", "9", "22", "17", "18", "19", "20", "21"] {
                fs::write(format!("crashes/{name}.txt"), "old").unwrap();
            }
            panic!("one");
        }
        1 => {
            assert_eq!(numbers(), [9, 17, 18, 19, 20, 21, 22, 23]);
            reset::reboot();
        }
        2 => {
            assert_eq!(numbers(), [9, 17, 18, 19, 20, 21, 22, 23]);
            panic!("long{}end", "\u{10}.".repeat(17_000));
        }
        3 => {
            let report = newest();
            assert!(report.len() <= 16 * 1024 && report.starts_with("panic: long..."));
            assert!(report.contains(".\n[...]\n.") && report.contains("..end\n  at "));
            assert!(report.contains("}\nstatus 101 "));
            // SAFETY: it faults, and nothing comes after.
            unsafe { core::ptr::with_exposed_provenance::<u32>(4).read_volatile() as i32 }
        }
        4 => {
            assert!(newest().starts_with("fault: null pointer read\n"));
            -3
        }
        5 => {
            assert_eq!(reset::cause(), Cause::Crash);
            assert!(
                newest().starts_with("failure: application crash_history has ended\nstatus -3 ")
            );
            let decayed = [u32::from_le_bytes(*b"Last"), u32::MAX, 0];
            // SAFETY: the heap has not got that far.
            unsafe { (KEPT_RAM as *mut [u32; 3]).write_volatile(decayed) };
            reset::reboot();
        }
        _ => {
            assert_eq!(newest(), "a crash, whose report was damaged in the reset\n");
            assert_eq!(numbers(), [20, 21, 22, 23, 24, 25, 26, 27]);
            assert!(
                fs::exists("crashes/notes.txt").unwrap() && fs::exists("crashes/05.txt").unwrap()
            );
            println!("all is kept");
            0
        }
    }
}

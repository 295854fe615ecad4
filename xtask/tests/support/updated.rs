//! The application of `update.rs`. Each test patches its label, so that all share one build.
#![no_std]

use pepita::net::TcpListener;
use pepita::time::Duration;
use pepita::watchdog::Watchdog;
use pepita::{fs, net, println, reset, thread, update};

/// After the colon: what it does on trial, and the image's number.
static LABEL: [u8; 18] = *b"updated image:w000";

pub fn main() {
    let label = core::hint::black_box(&LABEL);
    let (conduct, number) = (label[14], str::from_utf8(&label[15..]).unwrap());
    println!(
        "this is image {number} after {}, on trial: {}",
        reset::cause(),
        update::is_on_trial()
    );
    let listener = TcpListener::bind("0.0.0.0:8000").unwrap();
    thread::spawn(keep_writing);
    match conduct {
        b'c' => panic!("this image is bad"),
        b'h' => hang(),
        b'e' => return,
        b'f' => pepita::process::exit(3),
        b'q' if update::is_on_trial() => {
            println!("confirming");
            update::confirm().unwrap();
            println!("confirmed");
        }
        _ => {}
    }
    println!("online at {}", net::wait_for_address(Duration::from_secs(60)).unwrap());
    for stream in listener.incoming() {
        let outcome = update::install(stream.unwrap());
        println!("installed: {outcome:?}");
        if outcome.is_ok() {
            reset::reboot();
        }
    }
}

/// The file always has one byte, many times.
fn keep_writing() {
    for byte in (0..=u8::MAX).cycle() {
        fs::write("busy.dat", [byte; 1500]).unwrap();
        thread::sleep(Duration::from_millis(300));
    }
}

/// It starves the update's thread, and starts, feeds and stops a watchdog of its own.
fn hang() {
    thread::current().set_priority(20).unwrap();
    loop {
        let watchdog = Watchdog::start(Duration::from_secs(1)).unwrap();
        let start = pepita::time::Instant::now();
        while start.elapsed() < Duration::from_millis(300) {}
        watchdog.feed();
        watchdog.stop();
    }
}

//! The console on the monitor, as read back from its pixels.
//@ only = true
//@ config = '[hdmi]'
//@ reject_screen = ['\x{fffd}', 'xtask decode', '[{}]']
//@ [[run]]
//@ name = "colours"
//@ input = "colours"
//@ screen = [
//@     '\AStarting Pepita... kernel loaded OK\nCPU status.*\nHDMI: 1280x720$',
//@     '^¿Año\? ÁÉÍÓÚü ½ 5€\nred bold under back orange\nfrom a handler\nPepita halted with status 0$',
//@     '"red": #cc0000 on #000000$', '"bold": #cccccc on #000000, bold$', '"under": .*, underlined$',
//@     '"back": #000000 on #cccccc$', '"orange": #ff8700 on #010203$',
//@ ]
//@ [[run]]
//@ name = "scrolling"
//@ input = "scrolling"
//@ endless = true
//@ expect = ['look$']
//@ screen = ['\Aline 2961\nline 2962$', '^line 2999\nrow 40 " ": .* on #cccccc$']
//@ [[run]]
//@ name = "enlarged"
//@ input = "colours"
//@ config = '''
//@ [hdmi]
//@ [part.monitor]
//@ size = "1920x1080"
//@ at_end = ["text", "find #010203"]
//@ '''
//@ workbench = ['^\[monitor\] ¿Año\? ', 'of #010203 from 360,144 to 467,179$']
//@ [[run]]
//@ name = "starved"
//@ input = "starved"
//@ screen = ['\A4962 \.{60}\n4963 ', '^4999 \.{60}\nPepita halted', '^row 1 "4962": #00cc00 on #000000$']
//@ [[run]]
//@ name = "crash"
//@ input = "crash"
//@ status = 101
//@ screen = ['^last words\npanic: número 7\n  at .*screen.rs:{@panic}\n  in thread 0 .*\n(  on core \d\n)?Pepita halted with status 101\nrow \d+ " ".*\n\z']
//@ [[run]]
//@ name = "crash-while-drawing"
//@ input = "crash-while-drawing"
//@ status = 101
//@ screen = ['\A(x{100}\n){30,}\nfault: null pointer write\n.*\n  in a timer.s callback$']
//@ [[run]]
//@ name = "deadlock"
//@ input = "deadlock"
//@ status = 101
//@ screen = ['^deadlock: all blocked\nthread 0 \(main\) of application screen waits on \w{8}$']
//@ [[run]]
//@ name = "given-back"
//@ input = "given-back"
//@ endless = true
//@ expect = ['look$']
//@ screen = ['^before\nmeanwhile\nrow 6 " ": .* on #cccccc\n\z']
#![no_std]

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use pepita::embedded_graphics::{image::GetPixel, pixelcolor::Rgb888, prelude::*};
use pepita::hdmi::Screen;
use pepita::sync::Semaphore;
use pepita::time::{Duration, Instant, Periodic, Timer};
use pepita::{interrupt, io, print, println, thread};

const FRAME: Duration = Duration::from_millis(50);

pub fn main() {
    match io::read_line().unwrap().trim() {
        "colours" => colours(),
        "scrolling" => scrolling(),
        "starved" => starved(),
        "crash" => crash(),
        "crash-while-drawing" => crash_while_drawing(),
        "deadlock" => Semaphore::new(0).acquire(),
        "given-back" => given_back(),
        other => panic!("no case is called {other}"),
    }
}

fn colours() {
    println!("¿Año? ÁÉÍÓÚü ½ 5€");
    print!("\x1b[31mred\x1b[m \x1b[1mbold\x1b[m \x1b[4munder\x1b[m \x1b[7mback\x1b[m ");
    thread::sleep(FRAME);
    println!("\x1b[38;5;208;48;2;1;2;3morange\x1b[m");
    interrupt::attach(3, 1, || println!("from a handler")).unwrap();
    interrupt::raise(3).unwrap();
    thread::sleep(FRAME);
}

/// The screen follows a flood beside a busy thread, and an urgent one is never late.
fn scrolling() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let urgent = thread::Builder::new().priority(1).spawn(|| {
        let mut beat = Periodic::new(Duration::from_micros(200));
        while !IS_DONE.load(Relaxed) {
            beat.wait();
        }
        beat.most_lateness()
    });
    (0..3000).for_each(|line| println!("line {line}"));
    let start = Instant::now();
    while start.elapsed() < 2 * FRAME {}
    IS_DONE.store(true, Relaxed);
    let lateness = urgent.unwrap().join();
    if thread::available_parallelism().get() == 1 {
        assert!(lateness < Duration::from_micros(2), "{lateness:?}");
    } else {
        // The emulator's cores take long turns on one clock, so a drawing earns the longest pause.
        thread::sleep(10 * FRAME);
    }
    hold_still();
}

/// The ring forgets the start, and with it the end of a region and of a colour.
fn starved() {
    print!("\x1b[2;5r\x1b[41m");
    thread::sleep(FRAME);
    thread::current().set_priority(1).unwrap();
    print!("\x1b[r\x1b[m");
    (0..5000).for_each(|line| println!("\x1b[32m{line}\x1b[m {:.<60}", ""));
    thread::sleep(4 * FRAME);
}

/// The report can be read whatever the terminal was left in, and whoever has the picture.
fn crash() {
    let mut screen = Screen::take().unwrap();
    screen.clear(Rgb888::RED).unwrap();
    print!("\x1b[?1049h\x1b[20Hbelow\x1b[2;3r\x1b[2Hlast words\x1b[30;44m\x1b(0\x1b[?7l\x1b]0;");
    thread::sleep(FRAME);
    panic!("número {}", 7); // @panic
}

fn crash_while_drawing() {
    // SAFETY: it is not, and the kernel says so.
    static FAULT: Timer = Timer::new(|| unsafe { (4 as *mut u8).write_volatile(0) });
    thread::sleep(FRAME);
    (0..50).for_each(|_| println!("{:x<100}", ""));
    FAULT.start_once(Duration::from_millis(3));
    thread::sleep(FRAME);
}

fn given_back() {
    println!("before");
    thread::sleep(FRAME);
    let mut screen = Screen::take().unwrap();
    screen.clear(Rgb888::RED).unwrap();
    println!("meanwhile");
    thread::sleep(FRAME);
    assert_eq!(screen.pixel(Point::zero()), Some(Rgb888::RED));
    drop(screen);
    thread::sleep(FRAME);
    hold_still();
}

/// Ends the run with what the screen's thread has drawn, where a halt would draw the rest.
fn hold_still() -> ! {
    thread::current().set_priority(1).unwrap();
    println!("\x1b[A\x1b]0;look");
    loop {
        core::hint::spin_loop();
    }
}

//@ timeout = 20
//@ status = 101
//@ reject = ['survived']
//@ [[run]]
//@ name = "main"
//@ input = "main"
//@ expect = ['^fault: stack overflow: raise stack_size under \[app.overflow\]$', '^  at address 0x8', '^  in thread 0 \(main\) of application overflow$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$', '^ +\d+: .* at \S+:{@main}\b']
//@ [[run]]
//@ name = "slot"
//@ input = "slot"
//@ expect = ['^fault: stack overflow: raise stack_size under \[kernel\]$', '^  at address 0x8', '^  in thread 1 \(deep\) of application overflow$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$']
//@ [[run]]
//@ name = "large"
//@ input = "large"
//@ expect = ['^fault: stack overflow: raise its Builder::stack_size$', '^  at address 0xc', '^  in thread 1 \(deep\) of application overflow$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$']
//@ [[run]]
//@ name = "large-main"
//@ input = "main"
//@ config = 'app.overflow.stack_size = "64K"'
//@ expect = ['^fault: stack overflow: raise stack_size under \[app.overflow\]$', '^  at address 0xc', '^  in thread 0 \(main\) of application overflow$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$', '^ +\d+: .* at \S+:{@main}\b']
//@ [[run]]
//@ name = "handler"
//@ input = "handler"
//@ expect = ['^fault: stack overflow: handlers share 16K', '^  in an interrupt handler', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$', '-- an interrupt stopped', ': overflow::main ']
//@ [[run]]
//@ name = "timer"
//@ input = "timer"
//@ expect = ['^fault: stack overflow: raise stack_size under \[kernel\]$', '^  in a timer.s callback$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$']
//@ [[run]]
//@ name = "huge-frame"
//@ input = "huge-frame"
//@ expect = ['^fault: stack overflow: raise stack_size under \[kernel\]$', '^  in thread 1 \(deep\) of application overflow$', ': overflow::huge_frame at ']
//@ [[run]]
//@ name = "huge-frame-in-handler"
//@ input = "huge-frame-in-handler"
//@ expect = ['^fault: stack overflow: handlers share 16K', '^  in an interrupt handler']
//@ [[run]]
//@ name = "interrupt-frame"
//@ input = "interrupt-frame"
//@ expect = ['^fault: stack overflow: raise stack_size under \[app.overflow\]$', '^  in thread 0 \(main\) of application overflow$']
//@ [[run]]
//@ name = "switch"
//@ input = "switch"
//@ expect = ['^fault: stack overflow: raise stack_size under \[kernel\]$', '^  in thread 1 \(deep\) of application overflow$', ' 0: (pepita_switch|pepita::sched::cores::)', ': overflow::yield_deeper at \S+:{@yield}\n +\.\.\. the call above']
//@ [[run]]
//@ name = "report"
//@ input = "report"
//@ expect = ['^fault: stack overflow: raise stack_size under \[app.overflow\]$', '^  in thread 0 \(main\) of application overflow$', '^ +\d+: overflow::recurse at \S+:{@recurse}\n +\.\.\. the call above, \d+ more times$', '^ +\d+: .* at \S+:{@report}\b']

//! Each kind of stack has a guard, which no frame can jump.
#![no_std]

use core::fmt::{self, Display, Formatter};
use core::hint::black_box;
use core::mem::MaybeUninit;
use pepita::time::{Duration, Timer};
use pepita::{interrupt, io, println, thread};

#[inline(never)]
fn recurse() {
    let frame = black_box([0u8; 100]);
    if black_box(true) {
        recurse(); // @recurse
    }
    black_box(&frame);
}

/// Its frame is smaller than that of a switch, which so is the first to find no room.
#[inline(never)]
fn yield_deeper() {
    thread::yield_now();
    if black_box(true) {
        yield_deeper(); // @yield
    }
    black_box(());
}

/// Touches only its far end, which a default guard would leave in another stack.
#[inline(never)]
fn huge_frame() {
    let mut frame = MaybeUninit::<[u8; 62 * 1024]>::uninit();
    // SAFETY: the first byte is inside the array.
    unsafe { black_box(frame.as_mut_ptr()).cast::<u8>().write_volatile(1) };
}

/// Leaves too little stack for the frame of the interrupt that ends its slice.
fn wait_at_the_bottom() {
    let local = 0;
    let bottom = (black_box(&raw const local) as usize).next_multiple_of(4096) - 8192;
    // SAFETY: it uses no memory, and never returns.
    unsafe {
        core::arch::asm!("mov sp, {}", "2: wfi", "b 2b", in(reg) bottom + 8, options(noreturn))
    }
}

struct Endless;

impl Display for Endless {
    fn fmt(&self, _: &mut Formatter) -> fmt::Result {
        recurse();
        Ok(())
    }
}

fn in_handler(handler: fn()) {
    interrupt::attach(1, 1, handler).unwrap();
    interrupt::raise(1).unwrap();
}

pub fn main() {
    static TIMER: Timer = Timer::new(recurse);
    let deep = thread::Builder::new().name("deep");
    match io::read_line().unwrap().as_str() {
        "main" => recurse(), // @main
        "slot" => drop(deep.spawn(recurse)),
        "large" => drop(deep.stack_size(200_000).spawn(recurse)),
        "handler" => in_handler(recurse),
        "timer" => TIMER.start_once(Duration::from_millis(1)),
        "huge-frame" => drop(deep.spawn(huge_frame)),
        "huge-frame-in-handler" => in_handler(huge_frame),
        "interrupt-frame" => wait_at_the_bottom(),
        "switch" => {
            drop(deep.spawn(yield_deeper));
            (0..10_000).for_each(|_| thread::yield_now());
        }
        "report" => panic!("{Endless}"), // @report
        _ => {}
    }
    thread::sleep(Duration::from_secs(1));
    println!("survived");
}

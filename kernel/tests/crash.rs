//@ timeout = 20
//@ status = 101
//@ reject = ['survived']
//@ [[run]]
//@ name = "panic"
//@ input = "panic"
//@ expect = ['^before$', '^panic: the answer is 42$', '^  at .*tests/crash.rs:\d+$', '^  in thread 1 \(worker\) of application crash$']
//@ [[run]]
//@ name = "panic-in-handler"
//@ input = "panic-in-handler"
//@ expect = ['^panic: in a handler$', '^  at .*tests/crash.rs:\d+$', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "panic-in-timer"
//@ input = "panic-in-timer"
//@ expect = ['^panic: in a callback$', '^  at .*tests/crash.rs:\d+$', '^  in a timer.s callback$']
//@ [[run]]
//@ name = "panic-in-print"
//@ input = "panic-in-print"
//@ expect = ['^panic: cannot be shown$', '^  at .*tests/crash.rs:\d+$', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "panic-in-report"
//@ input = "panic-in-report"
//@ expect = ['^panic: .*while a panic.s message was formatted$', '^  at .*tests/crash.rs:\d+$', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "fault-in-report"
//@ input = "fault-in-report"
//@ expect = ['^fault: null pointer read$', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "null-read"
//@ input = "null-read"
//@ expect = ['^fault: null pointer read$', '^  at address 0x00000008, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "null-write"
//@ input = "null-write"
//@ expect = ['^fault: null pointer write$', '^  at address 0x00000ffc, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "wild-read"
//@ input = "wild-read"
//@ expect = ['^fault: read of an unmapped address$', '^  at address 0x30000000, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "wild-write"
//@ input = "wild-write"
//@ expect = ['^fault: write to an unmapped address$', '^  at address 0xfffffffc, pc 0x42', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "write-code"
//@ input = "write-code"
//@ expect = ['^fault: write to code or a constant$', '^  at address 0x42000000, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "run-data"
//@ input = "run-data"
//@ expect = ['^fault: jump to an address that holds no code$', '^  at address 0x50000000, pc 0x50000000, lr 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "unaligned"
//@ input = "unaligned"
//@ expect = ['^fault: unaligned access$', '^  at address 0x50000001, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "undefined"
//@ input = "undefined"
//@ expect = ['^fault: undefined instruction$', '^  at address 0x42.{5}0, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "undefined-thumb"
//@ input = "undefined-thumb"
//@ expect = ['^fault: undefined instruction$', '^  at address 0x42.{5}2, pc 0x42', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "breakpoint"
//@ input = "breakpoint"
//@ expect = ['^fault: breakpoint$', '^  at address 0x42.{6}, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "supervisor-call"
//@ input = "supervisor-call"
//@ expect = ['^fault: unexpected exception$', '^  at address 0x42.{6}, pc 0x42', '^  in thread 0 \(main\) of application crash$']
//@ [[run]]
//@ name = "sleep-in-handler"
//@ input = "sleep-in-handler"
//@ expect = ['^panic: a handler or critical section cannot block', '^  at .*tests/crash.rs:\d+$', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "acquire-in-handler"
//@ input = "acquire-in-handler"
//@ expect = ['^panic: a handler or critical section cannot block', '^  at .*tests/crash.rs:\d+$', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "mutex-in-handler"
//@ input = "mutex-in-handler"
//@ expect = ['^panic: a handler or critical section cannot block', '^  at .*tests/crash.rs:\d+$', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "spawn-in-handler"
//@ input = "spawn-in-handler"
//@ expect = ['^panic: a handler cannot start a thread', '^  at .*tests/crash.rs:\d+$', '^  in an interrupt handler, which interrupted thread 0 ']
//@ [[run]]
//@ name = "out-of-memory"
//@ input = "out-of-memory"
//@ expect = ['^panic: memory allocation of 1073741824 bytes failed$', '^  in thread 0 \(main\) of application crash$']

//! A panic or a fault names its cause, its place and its thread.
#![no_std]

extern crate alloc;

use core::arch::{asm, global_asm};
use core::fmt::{self, Display, Formatter};
use core::hint::black_box;
use pepita::sync::{Mutex, Semaphore};
use pepita::time::{Duration, Timer};
use pepita::{interrupt, io, print, println, thread};

// Aligned, so that the last digit of the reported address is known.
global_asm!(
    ".text",
    ".balign 16",
    ".global undefined_in_arm, undefined_in_thumb",
    ".type undefined_in_arm, %function",
    "undefined_in_arm: udf #0",
    ".balign 16",
    ".thumb",
    ".thumb_func",
    "undefined_in_thumb: nop",
    "udf #0",
    ".arm",
);

unsafe extern "C" {
    safe fn undefined_in_arm();
    safe fn undefined_in_thumb();
}

/// Calls a function when it is formatted.
struct Shown(fn());

impl Display for Shown {
    fn fmt(&self, _: &mut Formatter) -> fmt::Result {
        self.0();
        Ok(())
    }
}

fn panic_for_ever() {
    panic!("{}", Shown(panic_for_ever));
}

fn in_handler(handler: fn()) {
    interrupt::attach(1, 1, handler).unwrap();
    interrupt::raise(1).unwrap();
}

fn read(address: usize) {
    // SAFETY: the access faults, and never returns.
    unsafe { asm!("ldr {0}, [{0}]", inout(reg) address => _) }
}

fn write(address: usize) {
    // SAFETY: the access faults, and never returns.
    unsafe { asm!("str {0}, [{0}]", in(reg) address) }
}

pub fn main() {
    static TIMER: Timer = Timer::new(|| panic!("in a callback"));
    match io::read_line().unwrap().as_str() {
        "panic" => {
            print!("before");
            let worker = thread::Builder::new().name("worker");
            _ = worker.spawn(|| panic!("the answer is {}", black_box(42)));
        }
        "panic-in-handler" => in_handler(|| panic!("in a handler")),
        "panic-in-timer" => TIMER.start_once(Duration::from_millis(1)),
        "panic-in-print" => println!("{:300}{}", "", Shown(|| panic!("cannot be shown"))),
        "panic-in-report" => panic_for_ever(),
        "fault-in-report" => panic!("{}", Shown(|| read(0))),
        "null-read" => read(8),
        "null-write" => write(0xffc),
        "wild-read" => read(0x3000_0000),
        "wild-write" => in_handler(|| write(0xffff_fffc)),
        "write-code" => write(0x4200_0000),
        // SAFETY: the jump faults, and never returns.
        "run-data" => unsafe { asm!("blx {}", in(reg) 0x5000_0000) },
        // SAFETY: the access faults, and never returns.
        "unaligned" => unsafe { asm!("ldrex {0}, [{0}]", inout(reg) 0x5000_0001 => _) },
        "undefined" => undefined_in_arm(),
        "undefined-thumb" => in_handler(|| undefined_in_thumb()),
        // SAFETY: it never returns.
        "breakpoint" => unsafe { asm!("bkpt #0") },
        // SAFETY: it never returns.
        "supervisor-call" => unsafe { asm!("svc #0") },
        "sleep-in-handler" => in_handler(|| thread::sleep(Duration::from_millis(1))),
        "acquire-in-handler" => in_handler(|| Semaphore::new(0).acquire()),
        "mutex-in-handler" => in_handler(|| drop(Mutex::new(0).lock())),
        "spawn-in-handler" => in_handler(|| drop(thread::spawn(|| ()))),
        "out-of-memory" => drop(black_box(alloc::vec![1u8; 1 << 30])),
        _ => {}
    }
    thread::sleep(Duration::from_secs(1));
    println!("survived");
}

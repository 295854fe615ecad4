//@ timeout = 20
//@ expect = [
//@   '\AStarting Pepita... kernel loaded OK$',
//@   '^CPU status: mode SVC, Thumb state, FIQ masked, IRQ masked, abort enabled, little endian$',
//@   '^1000 ticks$',
//@ ]
//@ [[run]]
//@ name = "hyp"
//@ board = ["orangepi-pc", "raspi2b"]
//@ entry = "hyp"
//@ [[run]]
//@ name = "hyp-dirty"
//@ entry = "hyp"
//@ dirty = true
//@ only = true
//@ [[run]]
//@ name = "secure-svc"
//@ entry = "secure-svc"
//@ [[run]]
//@ name = "secure-svc-dirty"
//@ entry = "secure-svc"
//@ dirty = true
//@ only = true
//@ [[run]]
//@ name = "non-secure-svc"
//@ entry = "non-secure-svc"
//@ [[run]]
//@ name = "non-secure-svc-dirty"
//@ entry = "non-secure-svc"
//@ dirty = true
//@ only = true

//! Whatever the loader left, the kernel arrives in the same state.
#![no_std]

extern crate alloc;

use core::hint::black_box;
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicU32, Ordering::Relaxed};
use pepita::time::{Duration, Instant, Periodic};
use pepita::{interrupt, println, thread};

// Odd lengths, and longer than a page, so that moving them overlaps.
static CONSTANTS: [u8; 5003] = [0x3c; _];
static DATA: [AtomicU8; 5001] = [const { AtomicU8::new(0x7e) }; _];
static ZEROS: [AtomicU8; 70_001] = [const { AtomicU8::new(0) }; _];

pub fn main() {
    assert!(black_box(&CONSTANTS).iter().all(|&byte| byte == 0x3c));
    assert!(black_box(&DATA).iter().all(|byte| byte.load(Relaxed) == 0x7e));
    assert!(black_box(&ZEROS).iter().all(|byte| byte.load(Relaxed) == 0));
    assert!(black_box(alloc::vec![0u8; 5000]).iter().all(|&byte| byte == 0));
    assert_eq!(black_box(1.5f64) * 3.0, 4.5);
    assert_runs_in_svc();
    no_interrupt_is_left_over();
    a_slice_ends();

    let start = Instant::now();
    let mut tick = Periodic::new(Duration::from_millis(1));
    let ticks = (0..1000).map(|_| tick.wait()).fold(0, |ticks, ()| ticks + 1);
    assert_eq!(start.elapsed().as_millis(), 1000);
    assert_runs_in_svc();
    println!("{ticks} ticks");
}

/// With IRQs and asynchronous aborts enabled, or a bus error would go unreported.
#[track_caller]
fn assert_runs_in_svc() {
    const SVC_WITH_ONLY_FIQ_MASKED: u32 = 0x53;
    let cpsr: u32;
    // SAFETY: it only reads the status register.
    unsafe { core::arch::asm!("mrs {}, cpsr", out(reg) cpsr) };
    assert_eq!(cpsr & 0x3ff, SVC_WITH_ONLY_FIQ_MASKED);
}

/// The dirty loader leaves 1 and 90 pending, and 7 active.
fn no_interrupt_is_left_over() {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    for number in [1, 7, 90] {
        interrupt::attach(number, 0, || _ = CALLS.fetch_add(1, Relaxed)).unwrap();
        thread::sleep(Duration::from_micros(10));
        assert_eq!(CALLS.load(Relaxed), 0, "{number} was left pending");
        interrupt::raise(number).unwrap();
        thread::sleep(Duration::from_micros(10));
        assert_eq!(CALLS.swap(0, Relaxed), 1, "{number} was not taken once");
    }
}

fn a_slice_ends() {
    static RAN: AtomicBool = AtomicBool::new(false);
    let other = thread::spawn(|| {
        assert_runs_in_svc();
        RAN.store(true, Relaxed);
    });
    while !RAN.load(Relaxed) {
        // SAFETY: it only waits, which spares the emulator a whole slice of spinning.
        unsafe { core::arch::asm!("wfi") };
    }
    other.join();
}

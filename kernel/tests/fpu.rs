//@ timeout = 20
//@ config = "kernel.quantum_ms = 1"
//@ clock = "both"
//@ expect = ['^10000 preemptions$']
//! Threads and handlers each keep d0-d31, FPSCR and the flags to themselves.
#![no_std]

#[path = "support/soc_timer.rs"]
mod soc_timer;

use core::arch::{asm, global_asm};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use pepita::sync::Semaphore;
use pepita::{interrupt, println, thread};
use soc_timer::board::pick;

#[repr(C)]
#[derive(Debug, PartialEq)]
struct Registers {
    d: [u64; 32],
    fpscr: u32,
    flags: u32,
}

/// FPSCR's flags, modes and cumulative exceptions.
const FPSCR_BITS: u32 = 0xffc0_009f;
/// N, Z, C, V, Q and GE.
const FLAG_BITS: u32 = 0xf80f_0000;
const ZERO_FLAG: u32 = 1 << 30;
/// The Raspberry Pi has no GIC, and gets its nested interrupt from a second timer.
const HAS_GIC: bool = pick(true, false, true);
const NESTED: u32 = pick(2, 35, 2);
const GICD_SGIR: u32 = pick(0x01c8_1f00, 0, 0x0800_0f00);
const TO_THIS_CORE: u32 = 2 << 24;

// Loads the registers from r0, writes r3 to GICD_SGIR unless it is zero, spins
// until the word at r2 is 1, and stores the registers at r1. The loop sets no
// flags, and a skipped instruction or a lost IT state changes a register.
global_asm!(
    r#"
.fpu neon-vfpv4
.macro hold name, thumb
.global \name
.type \name, %function
\name:
    push    {{r4-r6, lr}}
    vpush   {{d8-d15}}
    vmrs    r6, fpscr
    vldmia  r0!, {{d0-d15}}
    vldmia  r0!, {{d16-d31}}
    ldm     r0, {{r4, r5}}
    vmsr    fpscr, r4
    movw    r4, #:lower16:{GICD_SGIR}
    movt    r4, #:upper16:{GICD_SGIR}
    cmp     r3, #0
    it      ne
    strne   r3, [r4]
    adr     r4, 2f
    adr     r3, 3f
    sub     r3, r3, r4
    orr     r4, r4, #\thumb
    msr     APSR_nzcvqg, r5
.balign 4
2:  ite     eq
    vmoveq.f64 d1, d1
    vmovne.f64 d1, d2
    vswp    d0, d31
    vswp    d0, d31
    ldr     r12, [r2]
    mla     r12, r12, r3, r4
    bx      r12
.balign 4
3:  mrs     r5, apsr
    vmrs    r4, fpscr
    vstmia  r1!, {{d0-d15}}
    vstmia  r1!, {{d16-d31}}
    stm     r1, {{r4, r5}}
    vmsr    fpscr, r6
    vpop    {{d8-d15}}
    pop     {{r4-r6, pc}}
.endm
.text
.thumb
.thumb_func
    hold hold_in_thumb, 1
.arm
.balign 4
    hold hold_in_arm, 0
"#,
    GICD_SGIR = const GICD_SGIR,
);

type Hold = extern "C" fn(&Registers, &mut Registers, &AtomicU32, u32);

unsafe extern "C" {
    safe fn hold_in_arm(load: &Registers, store: &mut Registers, done: &AtomicU32, raise: u32);
    safe fn hold_in_thumb(load: &Registers, store: &mut Registers, done: &AtomicU32, raise: u32);
}

const HOLDS: [Hold; 2] = [hold_in_arm, hold_in_thumb];
static AT_ONCE: AtomicU32 = AtomicU32::new(1);

fn pattern(seed: u32) -> Registers {
    let mix = |index: u32| (seed * 64 + index).wrapping_mul(0x9e37_79b9);
    Registers {
        d: core::array::from_fn(|n| u64::from(mix(n as u32)) << 32 | u64::from(!mix(n as u32))),
        fpscr: mix(32) & FPSCR_BITS,
        flags: mix(33) & FLAG_BITS | ZERO_FLAG,
    }
}

/// Even seeds run ARM code, odd ones Thumb.
fn keep(seed: u32, done: &AtomicU32, raise: u32) {
    let (loaded, mut found) = (pattern(seed), pattern(0));
    HOLDS[seed as usize % 2](&loaded, &mut found, done, raise);
    found.flags &= FLAG_BITS;
    assert_eq!(found, loaded, "seed {seed}");
}

fn fpscr() -> u32 {
    let value;
    // SAFETY: it only reads a register.
    unsafe { asm!("vmrs {}, fpscr", out(reg) value) };
    value
}

pub fn main() {
    registers_survive_preemption();
    a_reused_slot_has_a_fresh_fpscr();
}

fn registers_survive_preemption() {
    static DONE: AtomicU32 = AtomicU32::new(0);
    static NESTED_RAN: AtomicU32 = AtomicU32::new(0);
    static ROUND: AtomicU32 = AtomicU32::new(0);
    static TICK: Semaphore = Semaphore::new(0);

    let nested = || {
        if !HAS_GIC {
            soc_timer::bcm::acknowledge_channel(3);
        }
        assert_eq!(fpscr(), 0);
        keep(100 + ROUND.load(Relaxed) % 7, &AT_ONCE, 0);
        NESTED_RAN.store(1, Relaxed);
    };
    let outer = || {
        soc_timer::acknowledge();
        NESTED_RAN.store(0, Relaxed);
        let round = ROUND.load(Relaxed);
        match round % 5 {
            0 => {}
            1 => interrupt::raise(NESTED).unwrap(),
            2 => keep(200 + round, &AT_ONCE, 0),
            _ if HAS_GIC => keep(200 + round, &NESTED_RAN, TO_THIS_CORE | NESTED),
            _ => {
                soc_timer::bcm::start_channel(3, 2);
                keep(200 + round, &NESTED_RAN, 0);
            }
        }
        TICK.release();
    };
    interrupt::attach(NESTED, 9, nested).unwrap();
    interrupt::attach(soc_timer::INTERRUPT, 3, outer).unwrap();

    thread::current().set_priority(2).unwrap();
    let worker = thread::Builder::new().priority(1);
    let workers = [1, 2, 3, 4].map(|seed| worker.spawn(move || keep(seed, &DONE, 0)).unwrap());
    for round in 0..10_000 {
        ROUND.store(round, Relaxed);
        soc_timer::start(48 + round % 31);
        TICK.acquire();
        // Otherwise the FPU stays with the worker, and only the handler must restore it.
        if round % 3 == 0 {
            keep(20_000 + round, &AT_ONCE, 0);
        }
    }
    assert!(workers.iter().all(|worker| !worker.is_finished()));
    DONE.store(1, Relaxed);
    workers.into_iter().for_each(|worker| worker.join());
    println!("{} preemptions", ROUND.load(Relaxed) + 1);
}

fn a_reused_slot_has_a_fresh_fpscr() {
    for round in 0..300 {
        let thread = thread::spawn(move || {
            assert_eq!(fpscr(), 0);
            // SAFETY: the thread does no arithmetic afterwards.
            unsafe { asm!("vmsr fpscr, {}", in(reg) FPSCR_BITS) };
            if round % 2 == 0 {
                // Has the value saved in the slot, not only left in the FPU.
                thread::spawn(|| assert_eq!(fpscr(), 0)).join();
            }
        });
        thread.join();
    }
}

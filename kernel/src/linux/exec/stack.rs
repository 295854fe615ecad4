//! The stack that a program starts with.
//!
//! From the stack pointer up: the number of arguments, the pointers to them, those to the
//! environment, the auxiliary vector, and then all the bytes that those lead to.

use super::format::elf::{ENTRY_SIZE, PAGE};
use super::{Request, Strings};
use crate::linux::arguments::Plain;
use crate::linux::memory::{Space, VDSO};
use crate::linux::process::usage::TICKS_A_SECOND;
use crate::linux::process::users::ROOT;
use crate::linux::process::{Process, system};
use crate::random;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::ops::Range;
use linux_raw_sys::auxvec::*;
use linux_raw_sys::general::{_STK_LIM, ARG_MAX, RLIMIT_STACK};

const ALIGNMENT: usize = 16;
const PLATFORM: &[u8] = b"v7l\0";

bitflags::bitflags! {
    /// `AT_HWCAP`: what the Cortex-A7 has, and USER mode may use.
    struct Abilities: u32 {
        const HALF_WORDS = 1 << 1;
        const THUMB = 1 << 2;
        const LONG_MULTIPLY = 1 << 4;
        const VFP = 1 << 6;
        const DSP = 1 << 7;
        const NEON = 1 << 12;
        const VFP_3 = 1 << 13;
        const THREAD_POINTER = 1 << 15;
        const VFP_4 = 1 << 16;
        const DIVIDE_IN_ARM = 1 << 17;
        const DIVIDE_IN_THUMB = 1 << 18;
        const ALL_32_DOUBLES = 1 << 19;
        const ATOMIC_DOUBLE_WORDS = 1 << 20;
    }
}

/// The [`Abilities`], as `/proc/cpuinfo` names them.
pub const FEATURES: &str =
    "half thumb fastmult vfp edsp neon vfpv3 tls vfpv4 idiva idivt vfpd32 lpae";

/// What the C library and its loader are told of the program's file.
pub struct Facts {
    pub entry: u32,
    pub table: u32,
    pub segments: u32,
    /// 0 without one.
    pub loader: u32,
}

pub struct Stack {
    pub pointer: usize,
    pub arguments: Range<usize>,
    pub environment: Range<usize>,
}

/// A quarter of the stack, within Linux's bounds. C libraries work `ARG_MAX` out in the same way.
pub fn room_for_strings(process: &Process) -> usize {
    let quarter = process.limits.soft(RLIMIT_STACK) / 4;
    quarter.clamp(ARG_MAX.into(), (_STK_LIM / 4 * 3).into()) as usize
}

/// Lays it out below `top`.
pub fn build(space: &Space, top: usize, request: &Request, facts: &Facts) -> Result<Stack> {
    // The C library makes its stack guard of them, which is worth having even if it is weak.
    let mut secret = [0; 16];
    if random::fill(&mut secret).is_err() {
        system::fill_insecurely(&mut secret);
    }
    let name = top - size_of::<usize>() - request.path.len() - 1;
    let environment = name - request.environment.as_bytes().len()..name;
    let arguments = environment.start - request.arguments.as_bytes().len()..environment.start;
    let platform = arguments.start - PLATFORM.len();
    let random = platform - secret.len();
    let auxiliary = [
        [AT_SYSINFO_EHDR, VDSO as u32],
        [AT_HWCAP, Abilities::all().bits()],
        [AT_PAGESZ, PAGE],
        [AT_CLKTCK, TICKS_A_SECOND as u32],
        [AT_PHDR, facts.table],
        [AT_PHENT, ENTRY_SIZE as u32],
        [AT_PHNUM, facts.segments],
        [AT_BASE, facts.loader],
        [AT_FLAGS, 0],
        [AT_ENTRY, facts.entry],
        [AT_UID, ROOT],
        [AT_EUID, ROOT],
        [AT_GID, ROOT],
        [AT_EGID, ROOT],
        [AT_SECURE, 0],
        [AT_RANDOM, random as u32],
        [AT_HWCAP2, 0],
        [AT_EXECFN, name as u32],
        [AT_PLATFORM, platform as u32],
        [AT_NULL, 0],
    ];

    let words = 1 + (request.arguments.count() + 1) + (request.environment.count() + 1);
    let mut vectors = Vec::new();
    vectors.try_reserve_exact(words * size_of::<usize>() + size_of_val(&auxiliary))?;
    vectors.extend_from_slice(request.arguments.count().as_bytes());
    add_pointers(&mut vectors, &request.arguments, arguments.start);
    add_pointers(&mut vectors, &request.environment, environment.start);
    vectors.extend_from_slice(auxiliary.as_bytes());
    let pointer = (random - vectors.len()) / ALIGNMENT * ALIGNMENT;

    for (address, bytes) in [
        (name, request.path),
        (environment.start, request.environment.as_bytes()),
        (arguments.start, request.arguments.as_bytes()),
        (platform, PLATFORM),
        (random, &secret),
        (pointer, &vectors),
    ] {
        // The stack could not grow so far.
        space
            .write(address, bytes)
            .map_err(|it| if it == Errno::EFAULT { Errno::E2BIG } else { it })?;
    }
    Ok(Stack { pointer, arguments, environment })
}

fn add_pointers(vectors: &mut Vec<u8>, strings: &Strings, mut address: usize) {
    for string in strings.iter() {
        vectors.extend_from_slice(address.as_bytes());
        address += string.len() + 1;
    }
    vectors.extend_from_slice(0_usize.as_bytes());
}

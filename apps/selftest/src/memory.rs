//! The RAM, and the caches in front of it.

use crate::cpu::Registers;
use crate::report::{Failure, Finding, Outcome, require};
use alloc::{format, vec::Vec};
use core::hint::black_box;
use pepita::time::Instant;

const KILOBYTE: usize = 1024 / size_of::<usize>();
const MEGABYTE: usize = 1024 * KILOBYTE;
const CACHE_LINE: usize = 64 / size_of::<usize>();
/// Half of the L1 cache.
const CACHED: usize = 16 * KILOBYTE;
/// Eight times the L2 cache, so that what is read has been in RAM.
const UNCACHED: usize = 4 * MEGABYTE;
/// Enough to reach every address line of the lower half of 1 GB. The upper is the processes'.
const SPAN: usize = 300 * MEGABYTE;
const TOP_LINE: usize = 512 << 20;
/// A load from the cache takes a few nanoseconds, and one from RAM around a hundred.
const SLOWEST_CACHED_NANOS: f32 = 30.0;

pub fn cells_and_address_lines() -> Outcome {
    let mut block = reserve(SPAN)?;
    let span = block.spare_capacity_mut();
    // If an address line is stuck or missing, two of these are the same word.
    let places = || (0..=SPAN.ilog2()).map(|line| 1 << line);
    for place in places() {
        span[place].write(!place);
    }
    let twin = (span.as_ptr().addr() ^ TOP_LINE) as *const usize;
    // SAFETY: it is aligned and in RAM, all of which the kernel maps.
    let read_twin = || unsafe { twin.read_volatile() };
    // The first word gets what its twin in the other half does not have.
    let unlike = !read_twin();
    black_box(span[0].write(unlike));
    // This also pushes those words out of the caches.
    cells()?;
    require!(read_twin() != unlike, "{twin:p} and {:p} are the same word", span.as_ptr());
    for (place, written) in places().map(|place| (place, !place)).chain([(0, unlike)]) {
        // SAFETY: it was written above.
        compare(unsafe { black_box(&span[place]).assume_init_ref() }, written)?;
    }
    Ok(Finding::Passed("every bit of 4 MB, and the address lines of 1 GB".into()))
}

fn cells() -> Result<(), Failure> {
    let mut words = reserve(UNCACHED)?;
    for inversion in [0, usize::MAX] {
        let pattern = |index: usize| index.wrapping_mul(0x9e37_79b9) ^ inversion;
        words.clear();
        words.extend((0..UNCACHED).map(pattern));
        for (index, word) in black_box(&words).iter().enumerate() {
            compare(word, pattern(index))?;
        }
    }
    Ok(())
}

fn compare(word: &usize, written: usize) -> Result<(), Failure> {
    let found = *word;
    require!(found == written, "{word:p} holds {found:08x}, not {written:08x}");
    Ok(())
}

fn reserve(words: usize) -> Result<Vec<usize>, Failure> {
    let mut block = Vec::new();
    block.try_reserve_exact(words)?;
    Ok(block)
}

pub fn caches() -> Outcome {
    require!(Registers::read().caches_are_enabled(), "SCTLR has the MMU or a cache off");
    let (near, far) = (nanos_per_load(CACHED)?, nanos_per_load(UNCACHED)?);
    let times = format!("a load takes {near:.1} ns within 16 KB, {far:.1} ns within 4 MB");
    require!(near < SLOWEST_CACHED_NANOS, "{times}: too slow for a cache");
    Ok(if far > 2.0 * near {
        Finding::Passed(times)
    } else {
        Finding::Skipped(format!("{times}: no cache shows, as on an emulator"))
    })
}

/// Each load gives the place of the next, in an order that no prefetcher follows.
fn nanos_per_load(words: usize) -> Result<f32, Failure> {
    const LOADS: usize = 200_000;
    let mut next = reserve(words)?;
    next.resize(words, 0);
    for line in 0..words / CACHE_LINE {
        // With a power of two of lines, this visits them all before it repeats.
        next[line * CACHE_LINE] = (line * 77 + 1) * CACHE_LINE % words;
    }
    let (next, mut place) = (black_box(next.as_ptr()), 0);
    let start = Instant::now();
    for _ in 0..LOADS {
        // SAFETY: every word holds an index below `words`.
        place = unsafe { next.add(place).read_volatile() };
    }
    Ok(start.elapsed().as_nanos() as f32 / LOADS as f32)
}

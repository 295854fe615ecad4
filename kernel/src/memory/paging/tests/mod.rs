//! The page tables against a model of the hardware, and the ranges against an array.

mod ranges;
mod tables;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(0x7061_6765);
    Config { rng_seed, failure_persistence: None, cases, ..Config::default() }
}

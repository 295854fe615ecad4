//! The hardware that tests replace: see `sched/model.rs` and `memory/paging/tests/`.

pub mod atomic;
pub mod cpu;
pub mod paging;

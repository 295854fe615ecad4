//! Clocks, sleeps and timers.

#[derive(Default)]
pub struct Timers;

pub fn cancel_timers(_: &super::process::Process) {}

//! The stressors of `stress_ng`, on four cores that run at the same time.

use super::{Clock, Suite, stress_ng};

pub const SUITE: Suite = Suite {
    name: "parallel-stress-ng",
    record: include_str!("passes-on-linux.txt"),
    cores: 4,
    // The other boards need the workbench, and with that QEMU's cores take turns.
    adjust: |_, overrides| overrides.board = Some("virt".into()),
    clocks: [Clock::Host, Clock::Host],
    most_ticks: [60, 60],
    ..stress_ng::SUITE
};

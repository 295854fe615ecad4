//! Slows the cores while the chip is hot, and stops the system before it is harmed.
//!
//! The sensor's own interrupt does the work. So no thread can starve it, and it leaves no
//! deadline that would pass for something to wait for.

mod policy;

use crate::board::heat::{self, CPU_CLOCK, RATES, SENSOR};
use crate::config::MAX_THREADS;
use crate::drivers::cpu_clock::Rate;
use crate::drivers::ths::SAMPLES_A_SECOND;
use crate::sched::{self, Above, Hooks, Locked, Protected, locked};
use crate::system::console::{self, Text};
use crate::system::crash::STATUS;
use crate::system::{ending, irq};
use crate::threads::app;
use crate::threads::time::{Instant, Timer};
use core::cell::Cell;
use policy::Policy;

/// In samples: how long the ordinary way of ending may take.
const PATIENCE: u8 = 5 * SAMPLES_A_SECOND;

struct State {
    policy: Cell<Policy>,
    at_boot: Cell<Option<Rate>>,
    /// The samples since the system began to stop.
    stopping: Cell<Option<u8>>,
}

static STATE: Protected<State> = Protected::new(State {
    policy: Cell::new(Policy::new(0)),
    at_boot: Cell::new(None),
    stopping: Cell::new(None),
});

/// It halts whatever `on_crash` says, since a restart would bring the heat back.
static ENDING: Timer = Timer::new(|| console::halt(Above::wind_down(STATUS)));

/// Call it once, during boot.
pub fn start(kernel: Locked) {
    let (state, at_boot) = (STATE.get(kernel), CPU_CLOCK.rate());
    let full = at_boot.map_or(0, Rate::megahertz);
    state.at_boot.set(at_boot);
    state.policy.set(Policy::new(RATES.iter().filter(|rate| rate.megahertz() < full).count()));
    heat::start_sensor();
    // No application has run, so the interrupt is free.
    let _ = irq::attach_driver(kernel, heat::INTERRUPT, on_sample, 0);
}

fn on_sample(_: usize) {
    let Some(temperature) = SENSOR.take() else { return };
    let (mut policy, at_boot, stopping) = locked(|kernel| {
        let state = STATE.get(kernel);
        (state.policy.get(), state.at_boot.get(), state.stopping.get())
    });
    if let Some(samples) = stopping {
        return keep_stopping(samples + 1);
    }
    let before = policy.level;
    policy.take(temperature);
    if let Some(at_boot) = at_boot.filter(|_| policy.level != before) {
        CPU_CLOCK.set(if policy.level == policy.full { at_boot } else { RATES[policy.level] });
    }
    if policy.must_stop() {
        return stop(temperature);
    }
    if policy.must_warn(temperature) {
        let dropped = locked(console::dropped_lines);
        let mut text = Text::new(console::queue_or_drop);
        name(text.begin_remark(), temperature).str("CPU is slowed until it cools\n");
        text.end_remark().finish();
        policy.has_warned = locked(console::dropped_lines) == dropped;
    }
    locked(|kernel| STATE.get(kernel).policy.set(policy));
}

fn name(text: &mut Text, temperature: i32) -> &mut Text {
    text.str("The chip is at ").number(temperature as usize / 1000).str(" °C, so the ")
}

fn stop(temperature: i32) {
    keep_stopping(0);
    // Output may have stopped in the middle of a line.
    let mut text = Text::new(console::poll_out);
    name(text.str("\n"), temperature).str("system stops: fit a heat sink, or use fewer cores\n");
    text.finish();
    locked(|kernel| {
        // The threads that are held are no deadlock.
        kernel.count_wakers(1);
        ending::HURRIED_AT.get(kernel).set(Some(Instant::now()));
        ENDING.fire_by(kernel, 0);
    });
}

/// Holds every application's threads, each once it is out of the kernel. That leaves the cores
/// to the ending. A handler may resume one, so each sample does it again.
fn keep_stopping(samples: u8) {
    if samples > PATIENCE {
        Above::salvage();
        console::halt(STATUS);
    }
    locked(|kernel| STATE.get(kernel).stopping.set(Some(samples)));
    for thread in (0..MAX_THREADS).map(sched::thread) {
        locked(|kernel| {
            if thread.is_running() && thread.app.get() != app::NONE {
                kernel.suspend(thread);
            }
        });
    }
}

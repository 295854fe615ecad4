//! Carries out the orders of the USB parts, on a board that is stopped.

use super::Engine;
use super::gdb::Watch;
use super::qmp::Qmp;
use crate::host::process;
use crate::workbench::usb::Order;
use crate::workbench::{Bench, soc};
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use std::thread;
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(20);

impl Engine {
    /// QEMU reads and writes a stick's image while the board runs on, but finishes that at any stop.
    /// With a stop before each transfer, the host's speed cannot show in the board's time.
    pub(super) fn keep_sticks_in_step(&mut self, bench: &Bench) {
        for socket in bench.usb.borrow().sockets_with_sticks() {
            self.gdb.watch(Watch::Writes, &soc::usb::doorbell(socket), true);
        }
    }

    /// `core` is the one that stays selected.
    pub(super) fn tend_usb(&mut self, bench: &Bench, core: Option<&str>) -> Result<()> {
        let orders = std::mem::take(&mut bench.usb.borrow_mut().orders);
        let Some(qmp) = &mut self.qmp else { return Ok(()) };
        for order in orders {
            match order {
                Order::Plug(arguments) => plug(qmp, &arguments)?,
                Order::Unplug(id) => _ = qmp.ask("device_del", &json!({ "id": id }))?,
                // QEMU reads its lines on the way to any answer.
                Order::Deliver => _ = is_running(qmp)?,
                Order::Input(events) => {
                    await_rest(qmp)?;
                    if let Some(timers) = self.timers.as_mut().filter(|_| self.setup.counted) {
                        // Should the clock run after all, it creeps.
                        timers.set_fence(&mut self.qtest, 1);
                        self.qtest.flush()?;
                    }
                    self.gdb.run_nothing()?;
                    let start = Instant::now();
                    while !is_running(qmp)? {
                        ensure!(start.elapsed() < PATIENCE, "QEMU does not get ready for input");
                    }
                    qmp.ask("input-send-event", &json!({ "events": events }))?;
                    self.gdb.stop_running_nothing()?;
                    core.inspect(|core| self.gdb.select(core));
                }
            }
        }
        Ok(())
    }
}

/// A device that was unplugged keeps its name and its backing until a try has let QEMU tidy up.
fn plug(qmp: &mut Qmp, arguments: &Value) -> Result<()> {
    qmp.ask("device_add", arguments).or_else(|_| qmp.ask("device_add", arguments)).map(drop)
}

/// The thread of QEMU's cores turns the board's clock on with each round of its loop. If it were
/// still in one from the last stop, time would pass while nothing runs.
fn await_rest(qmp: &mut Qmp) -> Result<()> {
    let cores = qmp.ask("query-cpus-fast", &json!({}))?;
    let thread = cores[0]["thread-id"].as_u64().context("QEMU names no thread for its cores")?;
    let start = Instant::now();
    // Twice, since one thread may wake another during a look.
    while (0..2).any(|_| process::is_at_work(thread)) && start.elapsed() < PATIENCE {
        thread::yield_now();
    }
    Ok(())
}

fn is_running(qmp: &mut Qmp) -> Result<bool> {
    Ok(qmp.ask("query-status", &json!({}))?["running"] == true)
}

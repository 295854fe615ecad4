//! Carries out the orders of the USB parts, on a board that is stopped.

use super::Engine;
use super::gdb::Watch;
use super::qmp::Qmp;
use crate::workbench::usb::Order;
use crate::workbench::{Bench, soc};
use anyhow::{Result, ensure};
use serde_json::{Value, json};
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

fn is_running(qmp: &mut Qmp) -> Result<bool> {
    Ok(qmp.ask("query-status", &json!({}))?["running"] == true)
}

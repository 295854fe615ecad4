//! What a model sees of the board around it.

use super::monitor::{Hdmi, Mode};
use super::nets::{self, Nets};
use super::{Bit, Drive, Pin};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

#[derive(Default)]
pub struct Context {
    /// Nanoseconds of the board's time since it started.
    pub now: u64,
    pub nets: Nets,
    /// The clock controllers' registers, by address.
    pub clocks: BTreeMap<u32, u32>,
    /// The GIC ids that are raised.
    pub interrupts: BTreeSet<u32>,
    /// Stores that a model has only looked at, and that QEMU's own device is to get.
    pub for_qemu: Vec<(u32, u32)>,
    pub lines: Vec<String>,
    pub board_was_reset: bool,
    /// A reset is coming unless the watchdog is fed. The console looks at this when the kernel halts.
    pub watchdog_runs: Arc<AtomicBool>,
    /// What is plugged into the HDMI socket, and what an image with `[hdmi]` sends there.
    pub monitor: Option<Mode>,
    pub hdmi: Option<Arc<Hdmi>>,
    pub names: Vec<String>,
    /// The device that is being called.
    pub device: usize,
    pub complaints: BTreeSet<String>,
}

impl Context {
    /// The name that this device was added under.
    pub fn name(&self) -> &str {
        &self.names[self.device]
    }

    /// The level that the pin would have without this device.
    pub fn level_from_others(&self, pin: Pin) -> Option<bool> {
        let others = self.nets.drives(pin).filter(|(device, _)| *device != self.device);
        nets::level_of(others.map(|(_, drive)| drive))
    }

    pub fn drive(&mut self, pin: Pin, drive: Drive) {
        self.nets.drive(self.device, pin, drive);
    }

    /// Whether `pin` is switched to `function`; complains if not. `signal` is such as `"SDA"`.
    pub fn require_function(&mut self, pin: Pin, function: u8, signal: &str) -> bool {
        let found = self.nets[pin].function;
        if found != function {
            self.complain(format!(
                "{signal} does not reach {pin}, which has function {found}; select {function}"
            ));
        }
        found == function
    }

    /// A register of a clock controller, by its address.
    pub fn clock_register(&self, address: u32) -> u32 {
        self.clocks.get(&address).copied().unwrap_or(0)
    }

    pub fn is_set(&self, Bit(address, bit): Bit) -> bool {
        self.clock_register(address) >> bit & 1 == 1
    }

    /// Sets the level of the interrupt with this GIC id.
    pub fn set_interrupt(&mut self, id: u32, raised: bool) {
        if raised {
            self.interrupts.insert(id);
        } else {
            self.interrupts.remove(&id);
        }
    }

    /// Prints `[tag] text`.
    pub fn print(&mut self, tag: &str, text: impl Display) {
        self.lines.push(format!("[{tag}] {text}"));
    }

    /// Prints `[workbench] NAME: text`, once a run: why silicon would not do this, and the fix.
    pub fn complain(&mut self, text: impl Display) {
        let text = format!("{}: {text}", self.name());
        if self.complaints.insert(text.clone()) {
            self.print("workbench", text);
        }
    }

    /// The value, or `None` after complaining of the error.
    pub fn check<T>(&mut self, outcome: Result<T, String>) -> Option<T> {
        outcome.map_err(|refusal| self.complain(refusal)).ok()
    }

    /// Likewise, for a `part` on this controller's bus.
    pub fn check_part<T>(&mut self, part: &str, outcome: Result<T, String>) -> Option<T> {
        self.check(outcome.map_err(|refusal| format!("{part}: {refusal}")))
    }
}

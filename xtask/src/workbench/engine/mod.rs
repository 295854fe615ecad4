//! Stands in for the devices that QEMU lacks.
//!
//! A watchpoint stops a core before it touches a modelled register; the access is
//! then decoded, done on the [`Bench`] and skipped. To stop the board when a model
//! has something to do by itself, a timer interrupts it, and the core is caught
//! as it asks which interrupt that was. So all happens at exact times of the board.
//!
//! Watchpoints go through QEMU's GDB stub; interrupts and the time, through qtest; USB's plugs
//! and keys, through QMP. On Linux, QEMU and the engine stay on one core of the host, since they only
//! take turns. A stop costs the board time, before the access or the handler:
//!
//! | the stop comes | it costs at most |
//! |---|---|
//! | within 100 µs of an access to the pins | 1 µs |
//! | within 3 µs of another stop | 3 µs |
//! | within 2 ms of an access to the pins | 10 µs |
//! | at any other time | 100 µs |
//!
//! While the timer is set, every interrupt is a stop. That is too slow for a board with thousands a
//! second, so one can instead be [polled](Setup::is_polled), and be stopped on request.

mod bcm;
mod cores;
pub mod debugger;
mod decode;
mod gdb;
mod gic;
mod handover;
mod qmp;
mod qtest;
mod rtc;
#[cfg(test)]
mod tests;
mod timers;
mod usb;

use super::Bench;
use super::soc::ccu::BUS_GATES_2;
use super::time::{MICROSECOND, MILLISECOND};
use crate::board::Chip;
use crate::board::seed::Record;
use anyhow::{Context, Result};
use cores::Cores;
use debugger::{Debugger, Port};
use decode::Access;
use gdb::{Gdb, PC, SIGINT, Stop, Watch};
pub use qmp::Qmp;
use qtest::Qtest;
pub use rtc::Kept;
use std::collections::BTreeSet;
use std::ops::Range;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;
use timers::Timers;

/// A board that has not stopped for this long is looked at as it runs.
const PATIENCE: Duration = Duration::from_millis(100);
const ALL_MEMORY: Range<u32> = 0x4000_0000..u32::MAX;

/// For how long after a pin is touched each fence stands, and its period. Bit-banging
/// needs a close fence, but the host pays for each period, even while the board sleeps.
const FENCES: [(u64, u64); 2] =
    [(100 * MICROSECOND, MICROSECOND), (2 * MILLISECOND, 10 * MICROSECOND)];
const WIDEST_FENCE: u64 = 100 * MICROSECOND;

/// A random seed, for one image to find in RAM.
#[derive(Clone, Copy)]
pub struct Gift {
    pub address: u32,
    pub record: Record,
    /// Where a loader puts that image's build id, and the id.
    pub build_id: (u32, u32),
}

#[derive(Clone, Copy)]
pub struct Setup {
    pub chip: Chip,
    /// How many cores the program uses.
    pub cores: u32,
    /// QEMU's clock counts instructions.
    pub counted: bool,
    /// Start the clock at boot, not at the first access.
    pub at_boot: bool,
    /// Stop the board at each multiple of this time.
    pub tick: Option<u64>,
    /// The caller looks at the running board often, and uses [`Engine::ask_to_stop`].
    pub is_polled: bool,
    pub load_address: u32,
    /// Where a boot loader that runs first will enter the program.
    pub entry: Option<u32>,
    pub seed: Option<Gift>,
}

/// Our ends of the connections to one QEMU.
pub struct Links {
    pub gdb: UnixStream,
    pub qtest: UnixStream,
    pub qmp: Option<UnixStream>,
}

pub struct Engine {
    gdb: Gdb,
    qtest: Qtest,
    qmp: Option<Qmp>,
    debugger: Option<Debugger>,
    setup: Setup,
    cores: Cores,
    /// `None` until the board needs the workbench.
    timers: Option<Timers>,
    /// Timer 0 is ours. Until then no model can interrupt between two accesses.
    has_alarm: bool,
    /// The bench's time when this QEMU started.
    epoch: u64,
    /// Nanoseconds since then.
    pub now: u64,
    /// The real-time clock as QEMU started it.
    fresh: Kept,
    pins_touched_at: Option<u64>,
    raised: BTreeSet<u32>,
    watching_interrupts: bool,
    /// A core is being let past a watchpoint, and stops at its next use of memory.
    passing: bool,
}

impl Engine {
    /// Takes over a QEMU that waits at its first instruction, and lets it run.
    pub fn start(
        Links { gdb, qtest, qmp }: Links,
        setup: Setup,
        port: Option<Arc<Port>>,
        bench: &mut Bench,
        kept: &Kept,
    ) -> Result<Engine> {
        let mut engine = Engine {
            gdb: Gdb::new(gdb, PATIENCE)?,
            qtest: Qtest::new(qtest),
            qmp: qmp.map(Qmp::new),
            debugger: None,
            setup,
            cores: Cores::new(setup.cores),
            timers: None,
            has_alarm: false,
            epoch: bench.cx.now,
            now: 0,
            fresh: Kept::default(),
            pins_touched_at: None,
            raised: BTreeSet::new(),
            watching_interrupts: false,
            passing: false,
        };
        engine.qmp.iter_mut().try_for_each(Qmp::greet)?;
        if setup.chip == Chip::H3 {
            engine.fresh = Kept::read(&mut engine.qtest)?;
        }
        kept.restore(&mut engine.qtest)?;
        engine.tend_usb(bench, None)?;
        if let Some(entry) = setup.entry {
            engine.wait_for_kernel(entry, bench)?;
        }
        if bench.cx.board_was_reset {
            return Ok(engine);
        }
        engine.hand_over_monitor(bench)?;
        // After an update, a loader starts another image than the one that the address is from.
        if let Some(Gift { address, record, build_id: (place, id) }) = setup.seed
            && (setup.entry.is_none() || engine.qtest.read(place)? == id)
        {
            for (address, word) in (address..).step_by(4).zip(record.as_chunks().0) {
                engine.qtest.write(address, u32::from_le_bytes(*word));
            }
            engine.qtest.flush()?;
        }
        engine.debugger = port.map(|port| Debugger::new(port, &mut engine.gdb)).transpose()?;
        // Elsewhere nothing would bound the jump of time at a stop, and QEMU's own pins
        // are enough for the console.
        if setup.chip == Chip::H3 || setup.at_boot {
            // This has the gate of the thermal sensor, which every image for several cores opens.
            let is_telling = |range: &&Range<u32>| setup.at_boot || range.start != BUS_GATES_2;
            for range in bench.ranges().iter().filter(is_telling) {
                engine.gdb.watch(Watch::All, range, true);
            }
        }
        if setup.at_boot && setup.chip == Chip::H3 {
            engine.engage();
            engine.keep_sticks_in_step(bench);
        }
        engine.resume(bench, None)?;
        Ok(engine)
    }

    /// The board's time, as the bench counts it: on through resets.
    pub fn bench_time(&self) -> u64 {
        self.epoch + self.now
    }

    /// What is to outlast a reset of an H3.
    pub fn kept(&mut self) -> Result<Kept> {
        Ok(Kept::read(&mut self.qtest)?.changes_from(&self.fresh))
    }

    /// Waits a moment for the board to stop, and reads its time either way.
    pub fn wait(&mut self) -> Result<Option<Stop>> {
        let stop = match &mut self.debugger {
            Some(debugger) => debugger.wait(&mut self.gdb, &mut self.cores)?,
            // The stub reports another kind of stop when QEMU is about to end.
            None => {
                let is_asked_for = |stop: &Stop| self.setup.is_polled && stop.signal == SIGINT;
                self.gdb.wait()?.filter(|stop| stop.is_watch() || is_asked_for(stop))
            }
        };
        match &stop {
            Some(stop) if !stop.is_watch() => self.cores.forget(&mut self.gdb, |_| true)?,
            Some(stop) if !self.passing => {
                self.cores.forget_other_hits(&mut self.gdb, &stop.core)?
            }
            _ => {}
        }
        if self.setup.chip == Chip::Bcm2836 {
            self.now = bcm::now(&mut self.qtest, self.now)?;
        }
        if let (Some(stop), None, Chip::H3) = (&stop, &self.timers, self.setup.chip) {
            self.engage();
            if !Timers::alarm_is_in_use(&mut self.qtest)? {
                self.take_alarm(&stop.core)?;
            }
        }
        if let Some(timers) = &mut self.timers {
            self.now = timers.now(&mut self.qtest)?;
        }
        Ok(stop)
    }

    /// For how long [`Engine::wait`] waits.
    pub fn set_patience(&mut self, patience: Duration) -> Result<()> {
        self.gdb.set_patience(patience)
    }

    /// Has [`Engine::wait`] return a stop soon, which costs the board at most 1 µs.
    pub fn ask_to_stop(&mut self) -> Result<()> {
        // A core that is passing is about to stop by itself.
        let Some(timers) = self.timers.as_mut().filter(|_| !self.passing) else { return Ok(()) };
        timers.set_fence(&mut self.qtest, MICROSECOND);
        self.qtest.flush()?;
        self.gdb.interrupt()
    }

    /// Does what the core was stopped for, and lets the board run on.
    pub fn serve(&mut self, stop: &Stop, bench: &mut Bench) -> Result<()> {
        self.tend_usb(bench, Some(&stop.core))?;
        if std::mem::take(&mut self.passing) {
            self.gdb.watch(Watch::All, &ALL_MEMORY, false);
        }
        match stop.range_start {
            start if start == ALL_MEMORY.start || !stop.is_watch() => {}
            start if start == gic::ACKNOWLEDGE.start => {
                let rang = self.timers.as_ref().is_some_and(|timers| timers.alarm_is_due(self.now));
                if !rang || !bench.cx.interrupts.is_subset(&self.raised) {
                    return self.resume(bench, Some(&stop.core));
                }
                // If another interrupt is pending too, the core comes back for it.
                self.emulate(|_, _, _, _| Ok(gic::NO_INTERRUPT))?;
            }
            start if start == gic::CPU_CONTROL.start => {
                self.take_alarm(&stop.core)?;
                self.gdb.watch(Watch::Writes, &gic::CPU_CONTROL, false);
                self.gdb.step(&stop.core)?;
                self.gdb.watch(Watch::Writes, &gic::CPU_CONTROL, true);
            }
            start => {
                if super::soc::pio::is_at(start) {
                    self.pins_touched_at = Some(self.now);
                }
                self.emulate(|engine, address, bytes, stored| {
                    engine.transfer(bench, address, bytes, stored)
                })?;
            }
        }
        self.resume(bench, None)
    }

    fn engage(&mut self) {
        self.timers = Some(Timers::start(&mut self.qtest));
        self.gdb.watch(Watch::Writes, &gic::CPU_CONTROL, true);
        timers::SHARED.iter().for_each(|range| self.gdb.watch(Watch::Writes, range, true));
    }

    fn take_alarm(&mut self, core: &str) -> Result<()> {
        self.has_alarm = true;
        self.timers.iter_mut().try_for_each(|timers| timers.take_alarm(&mut self.qtest))?;
        self.qtest.flush()?;
        gic::enable_alarm(&mut self.gdb, core)
    }

    /// Does the stopped core's load or store by calling `transfer` for each register.
    fn emulate(
        &mut self,
        mut transfer: impl FnMut(&mut Engine, u32, u32, Option<u32>) -> Result<u32>,
    ) -> Result<()> {
        let core = self.gdb.registers()?;
        let word = self.gdb.read_word(core.r[PC])?;
        let access = Access::decode(word, &core).with_context(|| {
            format!(
                "the instruction {word:#010x} at {:#010x} cannot be used on a device's register\n  \
                 = help: use volatile loads and stores of integers, not atomics or floating point",
                core.r[PC]
            )
        })?;
        let mut loaded = Vec::new();
        for (address, &register) in (access.address..).step_by(4).zip(&access.registers) {
            let stored = (!access.load).then_some(core.r[register]);
            let value = transfer(self, address, access.bytes, stored)?;
            loaded.extend(access.load.then_some(value));
        }
        self.gdb.set_registers(&core, &access.complete(&core, &loaded));
        Ok(())
    }

    fn transfer(
        &mut self,
        bench: &mut Bench,
        address: u32,
        bytes: u32,
        stored: Option<u32>,
    ) -> Result<u32> {
        match (bench.has(address), stored, &mut self.timers) {
            (true, None, _) => return Ok(bench.read(address, bytes)),
            (true, Some(value), _) => {
                bench.write(address, bytes, value);
                bench.cx.for_qemu.drain(..).for_each(|(at, value)| self.qtest.write(at, value));
            }
            (false, Some(value), Some(timers)) => {
                timers.write_for_board(&mut self.qtest, address, value)?
            }
            // A load of several registers can reach beyond a model, into a device of QEMU's.
            (false, ..) => return self.qtest.read(address),
        }
        Ok(0)
    }

    /// Without an alarm, this is how a running board learns what the models did by themselves.
    pub fn catch_up(&mut self, bench: &Bench) -> Result<()> {
        self.pass_interrupts(bench);
        self.qtest.flush().map(drop)
    }

    fn pass_interrupts(&mut self, bench: &Bench) {
        for &id in self.raised.symmetric_difference(&bench.cx.interrupts) {
            let inputs = if self.setup.chip == Chip::Bcm2836 { bcm::INPUTS } else { gic::INPUTS };
            self.qtest.set_interrupt(inputs, id, !self.raised.contains(&id));
        }
        self.raised.clone_from(&bench.cx.interrupts);
    }

    /// `acknowledging` is a core that must first be let through to the GIC.
    fn resume(&mut self, bench: &Bench, acknowledging: Option<&str>) -> Result<()> {
        self.pass_interrupts(bench);
        if self.setup.chip == Chip::Bcm2836 && self.setup.counted && self.setup.at_boot {
            bcm::set_fence(&mut self.qtest, WIDEST_FENCE);
        }
        let (fence, fence_ends) = self.fence();
        let tick = self.setup.tick.map(|tick| (self.now + 1).next_multiple_of(tick));
        let event = bench.next_event().map(|at| at - self.epoch);
        let alarm = [event, fence_ends, tick].into_iter().flatten().min();
        // Single-stepping would do, but QEMU then throws away all translated code.
        self.passing = acknowledging.is_some() && alarm.is_some();
        let alarm = alarm.filter(|_| !self.passing && self.has_alarm);
        if let Some(timers) = &mut self.timers {
            timers.set_alarm(&mut self.qtest, self.now, alarm);
            if self.setup.counted {
                timers.set_fence(&mut self.qtest, fence);
            }
            if self.passing {
                timers.expect_stop(&mut self.qtest);
                self.gdb.watch(Watch::All, &ALL_MEMORY, true);
            }
        }
        if std::mem::replace(&mut self.watching_interrupts, alarm.is_some()) != alarm.is_some() {
            self.gdb.watch(Watch::Reads, &gic::ACKNOWLEDGE, alarm.is_some());
        }
        self.qtest.flush()?;
        let core = acknowledging.filter(|_| self.passing);
        match &mut self.debugger {
            Some(debugger) => debugger.resume(&mut self.gdb, core),
            None => self.gdb.resume(core),
        }
    }

    /// The fence's period, and when that next changes.
    fn fence(&self) -> (u64, Option<u64>) {
        let touched = self.pins_touched_at.filter(|_| self.setup.counted);
        let fences = FENCES.map(|(lasts, period)| (period, touched.map(|at| at + lasts)));
        let standing = fences.into_iter().find(|(_, end)| end.is_some_and(|end| end > self.now));
        standing.unwrap_or((WIDEST_FENCE, None))
    }
}

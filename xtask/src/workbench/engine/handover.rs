//! Lets a boot loader run by itself, and takes over where it enters the kernel.

use super::gdb::{Gdb, PC, Watch};
use super::{Engine, timers};
use crate::workbench::Bench;
use crate::workbench::soc::watchdog;
use crate::workbench::time::SECOND;
use anyhow::{Result, ensure};

/// The rate at which QEMU's generic timer counts.
const COUNTER_HZ: u32 = 62_500_000;

/// How far the loader's timer moves at each read: a millisecond.
const TICKS_PER_READ: u32 = 24_000;

impl Engine {
    /// Returns with the core that boots stopped at `entry`, unless the loader resets the board.
    ///
    /// U-Boot's delay loop takes two equal readings of timer 0 for a step back. A clock that
    /// counts instructions gives it mostly those, and it never ends. So we play that timer.
    ///
    /// The loader takes none of the bench's time, so a watchdog that it starts counts from `entry`.
    /// Only the shortest timeout runs out at once: it is how U-Boot resets the board.
    pub(super) fn wait_for_kernel(&mut self, entry: u32, bench: &mut Bench) -> Result<()> {
        self.gdb.watch(Watch::All, &watchdog::REGISTERS, true);
        if self.setup.counted {
            self.gdb.watch(Watch::All, &timers::LOADERS, true);
        }
        self.gdb.break_at(entry, true);
        let mut count = u32::MAX;
        let core = loop {
            if let Some(core) = self.gdb.run_to_break()? {
                break core;
            }
            count = count.wrapping_sub(TICKS_PER_READ);
            let mut is_watchdogs = false;
            self.emulate(|engine, address, bytes, stored| {
                is_watchdogs = watchdog::REGISTERS.contains(&address);
                if is_watchdogs {
                    engine.transfer(bench, address, bytes, stored)
                } else {
                    Ok(count)
                }
            })?;
            let soon = |at: &u64| is_watchdogs && *at < bench.cx.now + SECOND;
            if let Some(at) = bench.next_event_at(watchdog::REGISTERS.start).filter(soon) {
                bench.advance(at);
                if bench.cx.board_was_reset {
                    return Ok(());
                }
            }
        };
        self.gdb.watch(Watch::All, &watchdog::REGISTERS, false);
        self.gdb.break_at(entry, false);
        if self.setup.counted {
            self.gdb.watch(Watch::All, &timers::LOADERS, false);
        }
        // U-Boot leaves timer 0 running.
        timers::silence(&mut self.qtest);
        correct_counter_rate(&mut self.gdb, &core, entry)
    }

    /// For an image with `[hdmi]`: gives it the device tree that names the picture.
    pub(super) fn hand_over_monitor(&mut self, bench: &Bench) -> Result<()> {
        /// The register in which Linux, too, is told where its tree is.
        const TREE: usize = 2;
        let Some(hdmi) = &bench.cx.hdmi else { return Ok(()) };
        if self.setup.entry.is_none() {
            // QEMU's own few instructions come first, and set that register.
            self.gdb.break_at(self.setup.load_address, true);
            self.gdb.run_to_break()?;
            self.gdb.break_at(self.setup.load_address, false);
        }
        let old = self.gdb.registers()?;
        let mut new = old.clone();
        new.r[TREE] = hdmi.hand_over(bench.cx.monitor, self.setup.entry.map(|_| old.r[TREE]))?;
        self.gdb.set_registers(&old, &new);
        Ok(())
    }
}

/// U-Boot writes the real board's 24 MHz into CNTFRQ, and QEMU cannot count at
/// that rate: its period is whole nanoseconds. Only the secure side can write the
/// register, so the core makes a short trip there. The other cores keep the wrong
/// rate, but the kernel reads it only on the first.
fn correct_counter_rate(gdb: &mut Gdb, core: &str, entry: u32) -> Result<()> {
    const SMC: u32 = 0xe160_0070;
    const WRITE_R0_TO_CNTFRQ: u32 = 0xee0e_0f10;
    const RETURN_FROM_EXCEPTION: u32 = 0xe1b0_f00e;
    let (at_entry, first_word) = (gdb.registers()?, gdb.read_word(entry)?);
    for instruction in [SMC, WRITE_R0_TO_CNTFRQ, RETURN_FROM_EXCEPTION] {
        let old = gdb.registers()?;
        let mut new = old.clone();
        (new.r[0], new.r[PC]) = (COUNTER_HZ, entry);
        gdb.set_registers(&old, &new);
        gdb.write_word(entry, instruction);
        gdb.step(core)?;
    }
    let back = gdb.registers()?;
    ensure!(back.cpsr == at_entry.cpsr, "cannot set the emulated clock's rate after U-Boot");
    gdb.write_word(entry, first_word);
    gdb.set_registers(&back, &at_entry);
    Ok(())
}

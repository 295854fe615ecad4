//! Lets a boot loader run by itself, and takes over where it enters the kernel.

use super::gdb::{Gdb, PC};
use anyhow::{Result, ensure};

/// The rate at which QEMU's generic timer counts.
const COUNTER_HZ: u32 = 62_500_000;

/// Returns with the core that boots stopped at `entry`.
pub fn wait_for_kernel(gdb: &mut Gdb, entry: u32) -> Result<()> {
    let core = gdb.run_to(entry)?;
    correct_counter_rate(gdb, &core, entry)
}

/// U-Boot writes the real board's 24 MHz into CNTFRQ, and QEMU cannot count at
/// that rate: its period is whole nanoseconds. Only the secure side can write the
/// register, so the core makes a short trip there.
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

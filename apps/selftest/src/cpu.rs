//! The registers that say which core this is, and how it was set up.

use core::arch::asm;
use core::fmt;

pub struct Registers {
    midr: u32,
    sctlr: u32,
    actlr: u32,
    cntfrq: u32,
}

impl Registers {
    pub fn read() -> Self {
        let (midr, sctlr, actlr, cntfrq);
        // SAFETY: it only reads registers, which threads have the privilege to.
        unsafe {
            asm!(
                "mrc p15, 0, {}, c0, c0, 0",
                "mrc p15, 0, {}, c1, c0, 0",
                "mrc p15, 0, {}, c1, c0, 1",
                "mrc p15, 0, {}, c14, c0, 0",
                out(reg) midr, out(reg) sctlr, out(reg) actlr, out(reg) cntfrq,
            );
        }
        Self { midr, sctlr, actlr, cntfrq }
    }

    pub fn caches_are_enabled(&self) -> bool {
        const MMU_AND_BOTH_CACHES: u32 = 1 | 1 << 2 | 1 << 12;
        self.sctlr & MMU_AND_BOTH_CACHES == MMU_AND_BOTH_CACHES
    }
}

impl fmt::Display for Registers {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { midr, sctlr, actlr, cntfrq } = self;
        write!(out, "MIDR {midr:08x}, SCTLR {sctlr:08x}, ACTLR {actlr:08x}, CNTFRQ {cntfrq}")
    }
}

//! Where the H3's gates, resets and module clocks are.

use crate::drivers::Mmio;
use crate::drivers::ccu::{BusClock, Gate, ModuleClock, Switch};

pub(super) const CCU: usize = 0x01c2_0000;
const APB0_GATES: usize = 0x01f0_1428;
const APB0_RESETS: usize = 0x01f0_14b0;

pub const OSCILLATOR_HZ: u32 = 24_000_000;
/// As U-Boot sets it up.
pub const PERIPHERAL_PLL_HZ: u32 = 600_000_000;

/// The clock of the UARTs and the I2C controllers.
// SAFETY: its register is here.
pub const APB2: BusClock = BusClock(unsafe { Mmio::at(CCU + 0x58) });

pub const PIO_GATE: Gate = Gate { clock: switch(CCU + 0x68, 5), reset: None };
pub const R_PIO_GATE: Gate = Gate { clock: switch(APB0_GATES, 0), reset: None };
pub const INFRARED_GATE: Gate =
    Gate { clock: switch(APB0_GATES, 1), reset: Some(switch(APB0_RESETS, 1)) };
pub const EMAC_GATE: Gate = gate(0x60, 0x2c0, 17);
pub const PHY_GATE: Gate =
    Gate { clock: switch(CCU + 0x70, 0), reset: Some(switch(CCU + 0x2c8, 2)) };

pub const fn i2c_gate(number: u32) -> Gate {
    gate(0x6c, 0x2d8, number)
}

pub const fn uart_gate(number: u32) -> Gate {
    gate(0x6c, 0x2d8, 16 + number)
}

pub const fn spi_gate(number: u32) -> Gate {
    gate(0x60, 0x2c0, 20 + number)
}

pub const fn spi_clock(number: u32) -> ModuleClock {
    assert!(number < 2);
    // SAFETY: the clocks of SPI0 and SPI1 are here.
    ModuleClock(unsafe { Mmio::at(CCU + 0xa0 + 4 * number as usize) })
}

pub(super) const fn gate(gates: usize, resets: usize, bit: u32) -> Gate {
    Gate { clock: switch(CCU + gates, bit), reset: Some(switch(CCU + resets, bit)) }
}

pub(super) const fn switch(address: usize, bit: u32) -> Switch {
    // SAFETY: the board passes only the addresses of gate and reset registers.
    Switch::new(unsafe { Mmio::at(address) }, bit)
}

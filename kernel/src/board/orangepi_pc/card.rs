//! The card slot, on MMC0. Its pins, PF0 to PF5, go nowhere else.

use super::{clocks, pins};
use crate::drivers::Mmio;
use crate::drivers::ccu::{Gate, ModuleClock, Rate};
use crate::drivers::mmc::Mmc;
use crate::drivers::pin::{Function, Pull};
use crate::drivers::pio::Port;
use crate::sched::locked;

// SAFETY: the H3 has MMC0 here.
pub const CONTROLLER: Mmc = Mmc(unsafe { Mmio::at(0x01c0_f000) });
pub const INTERRUPT: u32 = 92;
pub const GATE: Gate = clocks::gate(0x60, 0x2c0, 8);
// SAFETY: its module clock is here.
pub const CLOCK: ModuleClock = ModuleClock(unsafe { Mmio::at(clocks::CCU + 0x88) });

/// 400 kHz, from the crystal.
pub const IDENTIFYING: Rate =
    Rate { from_pll: false, log2_predivider: 2, divider: 15, output_delay: 0, sample_delay: 0 };
/// 25 MHz, from the 600 that U-Boot sets up. Replies are sampled 75° late.
pub const WORKING: Rate =
    Rate { from_pll: true, log2_predivider: 1, divider: 12, output_delay: 0, sample_delay: 5 };
/// 50 MHz. Data is sent 90° late and sampled 120° late, as by Linux and U-Boot.
pub const FAST: Rate =
    Rate { from_pll: true, log2_predivider: 0, divider: 12, output_delay: 3, sample_delay: 4 };

static PORT: Port = pins::main_port(b'F');

pub fn connect_pins() {
    const DRIVE_30_MA: u32 = 2;
    for pin in 0..=5 {
        locked(|kernel| {
            PORT.open(kernel);
            PORT.set_pull(kernel, pin, Pull::Up);
            PORT.set_drive(kernel, pin, DRIVE_30_MA);
            PORT.set_function(kernel, pin, Function::Mux2);
        });
    }
}

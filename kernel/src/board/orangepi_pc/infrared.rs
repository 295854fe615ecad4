//! The infrared receiver. The board's sensor is on PL11, which goes nowhere else.

use super::clocks::{self, OSCILLATOR_HZ};
use super::pins::PORT_L;
use crate::drivers::Mmio;
use crate::drivers::cir::Cir;
use crate::drivers::pin::{Function, Pull};
use crate::sched::locked;

// SAFETY: the H3 has the receiver and its module clock here.
pub const CONTROLLER: Cir = unsafe {
    Cir {
        registers: Mmio::at(0x01f0_2000),
        gate: clocks::INFRARED_GATE,
        clock: Mmio::at(0x01f0_1454),
        oscillator_hz: OSCILLATOR_HZ,
    }
};
pub const INTERRUPT: u32 = 69;

pub fn connect_pin() {
    const PIN: u8 = 11;
    locked(|kernel| PORT_L.open(kernel));
    locked(|kernel| {
        // A board whose sensor is missing then sees darkness.
        PORT_L.set_pull(kernel, PIN, Pull::Up);
        PORT_L.set_function(kernel, PIN, Function::Mux2);
    });
}

//! The Orange Pi PC's pins, and the ports that they are on.

use super::clocks;
use crate::board::Pin;
use crate::board::pin::{PINS_PER_PORT, Place};
use crate::board::pin_table::pins;
use crate::drivers::Mmio;
use crate::drivers::pio::{Detector, Port};

/// The number of the pin with a name such as `PA6`.
const fn number(name: &str) -> u16 {
    let [b'P', port, digits @ ..] = name.as_bytes() else { panic!("no pin's name") };
    let Ok(digits) = str::from_utf8(digits) else { unreachable!() };
    let Ok(bit) = u16::from_str_radix(digits, 10) else { panic!("no pin's name") };
    (*port - b'A') as u16 * PINS_PER_PORT as u16 + bit
}

/// `PA6` is a prefix, a letter and a number.
#[inline(always)]
pub const fn name_of(pin: Pin) -> (&'static str, u8, u8) {
    ("P", pin.port_letter(), pin.bit())
}

pins! {
    header {
        3 PIN_3 PA12,    5 PIN_5 PA11,    7 PIN_7 PA6,     8 PIN_8 PA13,
        10 PIN_10 PA14,  11 PIN_11 PA1,   12 PIN_12 PD14,  13 PIN_13 PA0,
        15 PIN_15 PA3,   16 PIN_16 PC4,   18 PIN_18 PC7,   19 PIN_19 PC0,
        21 PIN_21 PC1,   22 PIN_22 PA2,   23 PIN_23 PC2,   24 PIN_24 PC3,
        26 PIN_26 PA21,  27 PIN_27 PA19,  28 PIN_28 PA18,  29 PIN_29 PA7,
        31 PIN_31 PA8,   32 PIN_32 PG8,   33 PIN_33 PA9,   35 PIN_35 PA10,
        36 PIN_36 PG9,   37 PIN_37 PA20,  38 PIN_38 PG6,   40 PIN_40 PG7,
    }
    parts {
        /// The green LED, PL10. It is lit when high.
        GREEN_LED "PL10" "green LED",
        /// The red LED, PA15. It is lit when high.
        RED_LED "PA15" "red LED",
        /// The button, PL3. It is low while pressed.
        BUTTON "PL3" "button",
        /// The console's input, PA5, which is also the only pin with hardware PWM.
        CONSOLE_RX "PA5" "console RX",
    }
}

/// The controllers as Linux orders and labels them, with the numbers of their pins.
#[cfg(feature = "linux")]
pub const PIN_CHIPS: [(&str, core::ops::Range<u32>); 2] =
    [("1c20800.pinctrl", 0..224), ("1f02c00.pinctrl", 352..384)];

const PIO: usize = 0x01c2_0800;
const R_PIO: usize = 0x01f0_2c00;
const PORT_SIZE: usize = 0x24;
const DETECTORS: usize = 0x200;
const DETECTOR_SIZE: usize = 0x20;

pub(super) const fn main_port(letter: u8) -> Port {
    // SAFETY: the H3 has ports A to G one after the other.
    Port::new(unsafe { Mmio::at(PIO + (letter - b'A') as usize * PORT_SIZE) }, clocks::PIO_GATE)
}

static PORT_A: Port = main_port(b'A');
static PORT_C: Port = main_port(b'C');
static PORT_D: Port = main_port(b'D');
static PORT_G: Port = main_port(b'G');
// SAFETY: port L is the only one of the second controller.
pub(super) static PORT_L: Port = Port::new(unsafe { Mmio::at(R_PIO) }, clocks::R_PIO_GATE);

pub fn port_of(pin: Pin) -> &'static Port {
    match pin.port_letter() {
        b'A' => &PORT_A,
        b'C' => &PORT_C,
        b'D' => &PORT_D,
        b'G' => &PORT_G,
        _ => &PORT_L,
    }
}

/// A port whose pins can interrupt.
pub struct EdgePort {
    pub letter: u8,
    pub detector: Detector,
    pub interrupt: u32,
}

const fn edge_port(letter: u8, controller: usize, index: usize, interrupt: u32) -> EdgePort {
    // SAFETY: the table below names only detectors that the H3 has.
    let registers = unsafe { Mmio::at(controller + DETECTORS + index * DETECTOR_SIZE) };
    EdgePort { letter, detector: Detector(registers), interrupt }
}

pub const NO_DETECTOR: &str = "this pin cannot interrupt: use one of port A, G or L";

pub static EDGE_PORTS: [EdgePort; 3] =
    [edge_port(b'A', PIO, 0, 43), edge_port(b'G', PIO, 1, 49), edge_port(b'L', R_PIO, 0, 77)];

//! The Raspberry Pi 2's pins. Header pin 8 is the console's output, and has no name.

use crate::board::Pin;
use crate::board::pin::{PINS_PER_PORT, Place};
use crate::board::pin_table::pins;
use crate::drivers::Mmio;
use crate::drivers::bcm::gpio::{Detector, Port, Registers};
use crate::drivers::bcm::lines::FIRST_PERIPHERAL;
use crate::drivers::pin::Pull;
use crate::sched::locked;

/// The number of the pin with a name such as `GPIO4`.
const fn number(name: &str) -> u16 {
    let Ok(number) = u16::from_str_radix(name.split_at("GPIO".len()).1, 10) else {
        panic!("no pin's name")
    };
    number
}

/// `GPIO4`, as a prefix, a letter and a number.
pub const fn name_of(pin: Pin) -> (&'static str, u8, u8) {
    ("GPI", b'O', pin.number() as u8)
}

pins! {
    header {
        3 PIN_3 GPIO2,    5 PIN_5 GPIO3,    7 PIN_7 GPIO4,    10 PIN_10 GPIO15,
        11 PIN_11 GPIO17, 12 PIN_12 GPIO18, 13 PIN_13 GPIO27, 15 PIN_15 GPIO22,
        16 PIN_16 GPIO23, 18 PIN_18 GPIO24, 19 PIN_19 GPIO10, 21 PIN_21 GPIO9,
        22 PIN_22 GPIO25, 23 PIN_23 GPIO11, 24 PIN_24 GPIO8,  26 PIN_26 GPIO7,
        27 PIN_27 GPIO0,  28 PIN_28 GPIO1,  29 PIN_29 GPIO5,  31 PIN_31 GPIO6,
        32 PIN_32 GPIO12, 33 PIN_33 GPIO13, 35 PIN_35 GPIO19, 36 PIN_36 GPIO16,
        37 PIN_37 GPIO26, 38 PIN_38 GPIO20, 40 PIN_40 GPIO21,
    }
    parts {
        /// The green ACT LED, GPIO47. It is lit when high.
        GREEN_LED "GPIO47" "green LED",
        /// The red PWR LED, GPIO35. It is lit when high.
        RED_LED "GPIO35" "red LED",
    }
}

/// The console's input, on header pin 10.
pub const CONSOLE_RX: Pin = names::GPIO15;
const CONSOLE_TX_BIT: u8 = 14;

// SAFETY: the BCM2836 has its pin controller here.
const GPIO: Mmio<Registers> = unsafe { Mmio::at(0x3f20_0000) };
static PORTS: [Port; 2] =
    [Port::new(GPIO, 0, super::TIMER_HZ), Port::new(GPIO, 1, super::TIMER_HZ)];

pub fn port_of(pin: Pin) -> &'static Port {
    &PORTS[usize::from(pin.number() >= PINS_PER_PORT)]
}

/// The firmware need not have given the UART its pins.
pub fn connect_console() {
    // Without an adapter, the line must rest high and not read as a break.
    while !locked(|kernel| PORTS[0].try_set_pull(kernel, CONSOLE_RX.bit(), Pull::Up)) {}
    locked(|kernel| {
        PORTS[0].set_first_alternate(kernel, CONSOLE_RX.bit());
        PORTS[0].set_first_alternate(kernel, CONSOLE_TX_BIT);
    });
}

/// A port whose pins can interrupt.
pub struct EdgePort {
    pub letter: u8,
    pub detector: Detector,
    pub interrupt: u32,
}

pub const NO_DETECTOR: &str = "this pin cannot interrupt: use one on the header";

/// The first of the controller's interrupts is that of GPIO0 to GPIO27.
pub static EDGE_PORTS: [EdgePort; 1] =
    [EdgePort { letter: b'A', detector: Detector(GPIO), interrupt: FIRST_PERIPHERAL + 49 }];

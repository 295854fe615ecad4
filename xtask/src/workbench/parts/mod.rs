//! The parts that can be wired to the board.

mod bus_chips;
mod contacts;
mod cpu;
mod ds18b20;
mod lamp;
mod lcd;
mod memory;
mod microwire;
mod monitor;
mod oled;
mod remote;
mod serial;
mod socket;
mod temperature;
pub mod usb;
#[cfg(test)]
mod wired_tests;

use super::Kind;
pub use contacts::Hand;
pub use cpu::SENSOR as THERMAL_SENSOR;

pub const KINDS: &[Kind] = &[
    lamp::LED,
    lamp::RELAY,
    lamp::PROBE,
    contacts::BUTTON,
    contacts::JUMPER,
    lcd::BACKPACK,
    lcd::ON_PINS,
    oled::KIND,
    bus_chips::LM75,
    bus_chips::EEPROM,
    bus_chips::I2C_REGISTERS,
    bus_chips::FLASH,
    bus_chips::ECHO,
    bus_chips::SPI_REGISTERS,
    microwire::C46,
    microwire::C66,
    ds18b20::KIND,
    serial::KIND,
    remote::KIND,
    cpu::KIND,
    monitor::KIND,
    usb::keyboard::KIND,
    usb::mouse::KIND,
    usb::STICK,
    usb::adapter::KIND,
    usb::HUB,
];

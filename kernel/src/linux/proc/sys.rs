//! The little of `/sys` by which programs find pins and buses.

use super::Shape::{self, File, Folder, Link};
use super::text::link;
use crate::linux::devices::SPI_BUFFER;

macro_rules! folder {
    ($($name:literal: $shape:expr),* $(,)?) => { Folder(&[$(($name, $shape)),*], None) };
}

/// This link is how libgpiod knows a chip.
const CHIP: Shape = folder! { "subsystem": Link(|_, _| link(format_args!("/sys/bus/gpio"))) };
const ADAPTER: Shape = folder! { "name": File(|_, text| writeln!(text, "mv64xxx_i2c adapter")) };
const SPI: Shape = folder! { "bufsiz": File(|_, text| writeln!(text, "{SPI_BUFFER}")) };

pub(super) const TOP: Shape = folder! {
    "bus": folder! { "gpio": folder! { "devices": folder! { "gpiochip0": CHIP, "gpiochip1": CHIP } } },
    "class": folder! { "i2c-dev": folder! { "i2c-0": ADAPTER, "i2c-1": ADAPTER } },
    "dev": folder! { "char": folder! { "254:0": CHIP, "254:1": CHIP } },
    "module": folder! { "spidev": folder! { "parameters": SPI } },
};

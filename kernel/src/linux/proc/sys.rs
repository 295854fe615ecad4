//! The little of `/sys` by which programs find cores, pins and buses.

use super::Row;
use super::Shape::{self, File, Folder};
use crate::config::CORES;
use crate::sched::cores;

macro_rules! folder {
    ($($name:literal: $shape:expr),* $(,)?) => { Folder(&[$(($name, $shape)),*], None) };
}

const ONLINE: Shape = File(|_, text| match cores::online().cores().count() {
    1 => writeln!(text, "0"),
    count => writeln!(text, "0-{}", count - 1),
});
const CORE: Shape = folder! {};
const ALL_CORES: &[Row] = &[
    ("online", ONLINE),
    ("possible", ONLINE),
    ("present", ONLINE),
    ("cpu0", CORE),
    ("cpu1", CORE),
    ("cpu2", CORE),
    ("cpu3", CORE),
];
const LISTS: usize = 3;
const DEVICES: Shape =
    folder! { "system": folder! { "cpu": Folder(ALL_CORES.split_at(LISTS + CORES).0, None) } };

#[cfg(not(has = "gpio"))]
pub(super) const TOP: Shape = folder! { "devices": DEVICES };

#[cfg(has = "gpio")]
pub(super) const TOP: Shape = {
    use super::Shape::Link;
    use super::text::link;
    use crate::linux::devices::SPI_BUFFER;

    /// This link is how libgpiod knows a chip.
    const CHIP: Shape = folder! { "subsystem": Link(|_, _| link(format_args!("/sys/bus/gpio"))) };
    const ADAPTER: Shape =
        folder! { "name": File(|_, text| writeln!(text, "mv64xxx_i2c adapter")) };
    const SPI: Shape = folder! { "bufsiz": File(|_, text| writeln!(text, "{SPI_BUFFER}")) };

    folder! {
        "bus": folder! { "gpio": folder! { "devices": folder! { "gpiochip0": CHIP, "gpiochip1": CHIP } } },
        "class": folder! { "i2c-dev": folder! { "i2c-0": ADAPTER, "i2c-1": ADAPTER } },
        "dev": folder! { "char": folder! { "254:0": CHIP, "254:1": CHIP } },
        "devices": DEVICES,
        "module": folder! { "spidev": folder! { "parameters": SPI } },
    }
};

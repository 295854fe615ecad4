//! What each board has. The kernel's build script and `cargo xtask` both read this file.

/// A board, by its name in `config.toml`, which is also its cargo feature.
#[derive(Debug, PartialEq, Eq)]
pub struct Row {
    pub name: &'static str,
    /// Beyond the console, the generic timer and the interrupt controller.
    pub devices: &'static [&'static str],
}

/// The first is the default.
pub const BOARDS: [Row; 3] = [
    Row {
        name: "orangepi-pc",
        devices: &[
            "gpio", "i2c", "spi", "uart", "pwm", "timer", "watchdog", "card", "ethernet",
            "thermal", "infrared", "hdmi", "usb",
        ],
    },
    Row { name: "raspi2b", devices: &["gpio"] },
    Row { name: "virt", devices: &[] },
];

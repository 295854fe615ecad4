//! What the host must know of each board.

/// A board that Pepita runs on.
#[derive(Debug, PartialEq, Eq)]
pub struct Board {
    /// As written in `config.toml`.
    pub name: &'static str,
    /// Where the loader puts the image, and its entry point.
    pub load_address: u32,
    /// One past the last byte of RAM.
    pub ram_end: u32,
    pub cores: u32,
    pub qemu_machine: &'static str,
}

/// Every board; the first is the default.
pub const ALL: &[Board] = &[Board {
    name: "orangepi-pc",
    load_address: 0x4200_0000,
    ram_end: 0x8000_0000,
    cores: 4,
    qemu_machine: "orangepi-pc",
}];

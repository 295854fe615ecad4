//! What the host must know of each board.

/// A board that Pepita runs on.
#[derive(Debug, PartialEq, Eq)]
pub struct Board {
    /// As written in `config.toml`.
    pub name: &'static str,
    /// Where the loader puts the image, and its entry point.
    pub load_address: u32,
    pub ram_start: u32,
    /// One past the last byte of RAM.
    pub ram_end: u32,
    pub cores: u32,
    pub qemu_machine: &'static str,
    pub u_boot: UBoot,
}

/// The U-Boot that a board's cards start with.
#[derive(Debug, PartialEq, Eq)]
pub struct UBoot {
    pub defconfig: &'static str,
    /// By this name, a build says which board it is for.
    pub device_tree: &'static str,
    /// Where on the card the boot ROM looks for it.
    pub offset: u64,
}

/// Every board; the first is the default.
pub const ALL: &[Board] = &[Board {
    name: "orangepi-pc",
    load_address: 0x4200_0000,
    ram_start: 0x4000_0000,
    ram_end: 0x8000_0000,
    cores: 4,
    qemu_machine: "orangepi-pc",
    u_boot: UBoot {
        defconfig: "orangepi_pc_defconfig",
        device_tree: "sun8i-h3-orangepi-pc",
        offset: 8 * 1024,
    },
}];

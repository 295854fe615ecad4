//! What the host must know of each board.

#[path = "../bundle/kernel/src/random/record.rs"]
pub mod seed;
#[path = "../bundle/kernel/src/board/table.rs"]
mod table;

use anyhow::{Result, bail};

/// A board that Pepita runs on.
#[derive(Debug, PartialEq, Eq)]
pub struct Board {
    /// As written in `config.toml`.
    pub name: &'static str,
    /// As the kernel's `cfg(has = "...")` calls them.
    pub devices: &'static [&'static str],
    /// Where the loader puts the image, and its entry point.
    pub load_address: u32,
    pub ram_start: u32,
    /// One past the last byte of RAM.
    pub ram_end: u32,
    pub cores: u32,
    pub qemu: Qemu,
    pub chip: Chip,
    pub start: Start,
}

/// How QEMU is told to be a board.
#[derive(Debug, PartialEq, Eq)]
pub struct Qemu {
    pub machine: &'static [&'static str],
    /// An option, and its value up to the number of cores that the image uses.
    pub cores: Option<[&'static str; 2]>,
}

/// Whose controllers the workbench supplies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Chip {
    #[default]
    H3,
    Bcm2836,
    None,
}

/// What starts the image on the real board.
#[derive(Debug, PartialEq, Eq)]
pub enum Start {
    UBoot(UBoot),
    Firmware(Firmware),
    /// There is no real board.
    Emulator,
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

/// A maker's firmware, which reads the bare image from the card's partition.
#[derive(Debug, PartialEq, Eq)]
pub struct Firmware {
    /// The name that it looks for.
    pub image: &'static str,
    /// Its settings: a name and the text.
    pub settings: (&'static str, &'static str),
    /// Its own files, which are not ours to hand out.
    pub files: &'static [&'static str],
    pub source: &'static str,
}

/// Every board; the first is the default.
pub const ALL: &[Board] = &[
    Board {
        name: table::BOARDS[0].name,
        devices: table::BOARDS[0].devices,
        load_address: 0x4200_0000,
        ram_start: 0x4000_0000,
        ram_end: 0x8000_0000,
        cores: 4,
        qemu: Qemu { machine: &["-M", "orangepi-pc"], cores: None },
        chip: Chip::H3,
        start: Start::UBoot(UBoot {
            defconfig: "orangepi_pc_defconfig",
            device_tree: "sun8i-h3-orangepi-pc",
            offset: 8 * 1024,
        }),
    },
    Board {
        name: table::BOARDS[1].name,
        devices: table::BOARDS[1].devices,
        load_address: 0x8000,
        ram_start: 0,
        // The GPU has the rest: 76 MB unless it is told otherwise.
        ram_end: 0x3b00_0000,
        cores: 4,
        // QEMU's idle cores spin, where the firmware's sleep, so it gets none.
        qemu: Qemu {
            machine: &["-M", "raspi2b"],
            cores: Some(["-global", "bcm2836.enabled-cpus="]),
        },
        chip: Chip::Bcm2836,
        start: Start::Firmware(Firmware {
            image: "kernel7.img",
            settings: ("config.txt", include_str!("../bundle/boot/raspi2b.txt")),
            files: &["bootcode.bin", "start.elf", "fixup.dat"],
            source: "https://github.com/raspberrypi/firmware/tree/stable/boot",
        }),
    },
    Board {
        name: table::BOARDS[2].name,
        devices: table::BOARDS[2].devices,
        load_address: 0x4200_0000,
        ram_start: 0x4000_0000,
        ram_end: 0x8000_0000,
        cores: 4,
        qemu: Qemu {
            machine: &[
                "-M",
                "virt,secure=on,virtualization=on,gic-version=2",
                "-cpu",
                "cortex-a7",
                "-m",
                "1G",
            ],
            cores: Some(["-smp", ""]),
        },
        chip: Chip::None,
        start: Start::Emulator,
    },
];

impl Board {
    /// The board's U-Boot, or what to do instead of `wish`, such as `--sd`, which needs one.
    pub fn u_boot(&self, wish: &str) -> Result<&UBoot> {
        let name = self.name;
        match &self.start {
            Start::UBoot(u_boot) => Ok(u_boot),
            Start::Firmware(_) => bail!(
                "{wish} needs U-Boot, and {name} starts from its maker's firmware, which QEMU \
                 cannot run\n  = help: `flash-sd --board {name}` writes its card, and \
                 `qemu --board {name}` runs the same image; see docs/reference/boards.md"
            ),
            Start::Emulator => bail!(
                "{wish} is for a real board, and {name} exists only in QEMU\n  \
                 = help: run the image with `qemu --board {name}`, or choose another --board"
            ),
        }
    }

    /// Why it cannot run processes, and what to do instead.
    pub fn objection_to_processes(&self) -> Option<(String, &'static str)> {
        /// Each process has the addresses below this.
        const PROCESS_END: u32 = 1 << 30;
        let cause = format!(
            "Pepita runs no processes on {}: they need the lowest gigabyte of addresses, \
             and there the kernel and its RAM have those",
            self.name
        );
        let fix = "use `--board orangepi-pc` or `--board virt`, or only linked applications";
        (self.ram_start < PROCESS_END).then_some((cause, fix))
    }

    pub fn has_card(&self) -> bool {
        self.devices.contains(&"card")
    }

    /// What C's preprocessor knows it by.
    pub fn c_macro(&self) -> String {
        format!("PEPITA_BOARD_{}", self.name.to_uppercase().replace('-', "_"))
    }
}

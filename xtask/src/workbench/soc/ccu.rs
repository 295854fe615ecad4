//! The clock controllers' gates, resets and bus clocks, as U-Boot leaves them.
//! The PLLs stay with QEMU.

use crate::workbench::{Assembly, Block, Context, Device, Pin};

pub const BUS_GATES_0: u32 = 0x01c2_0060;
pub const BUS_GATES_2: u32 = 0x01c2_0068;
pub const BUS_GATES_3: u32 = 0x01c2_006c;
const BUS_GATES_4: u32 = 0x01c2_0070;
const BUS_RESETS_2: u32 = 0x01c2_02c8;
/// In the system controller: which PHY the EMAC has.
const EMAC_WIRING: u32 = 0x01c0_0030;
const MMC0_CLOCK: u32 = 0x01c2_0088;
pub const SPI0_CLOCK: u32 = 0x01c2_00a0;
pub const SPI1_CLOCK: u32 = 0x01c2_00a4;
pub const BUS_RESETS_0: u32 = 0x01c2_02c0;
pub const BUS_RESETS_4: u32 = 0x01c2_02d8;
pub const APB0_GATES: u32 = 0x01f0_1428;
pub const APB0_RESETS: u32 = 0x01f0_14b0;
pub const INFRARED_CLOCK: u32 = 0x01f0_1454;
const APB2_CLOCK: u32 = 0x01c2_0058;

pub const OSCILLATOR_HZ: u32 = 24_000_000;
pub const SLOW_OSCILLATOR_HZ: u32 = 32_768;
const PERIPH0_HZ: u32 = 600_000_000;
const FASTEST_APB2_HZ: u32 = 120_000_000;

const MMC0: u32 = 1 << 8;
const EMAC: u32 = 1 << 17;
const MMC0_AND_EMAC: u32 = MMC0 | EMAC;
const PHY_CLOCK: u32 = 1 << 0;
const PHY_RESET: u32 = 1 << 2;
const PHY_POWERED_DOWN: u32 = 0x0005_8000;
/// Internal, powered, on MII at address 1, with the 24 MHz clock and LEDs that light when low.
const PHY_IN_USE: u32 = 0x0016_8000;
const PIO: u32 = 1 << 5;
const UART0: u32 = 1 << 16;
const FROM_OSCILLATOR: u32 = 1 << 24;

const REGISTERS: [(u32, u32); 15] = [
    (BUS_GATES_4, 0),
    (BUS_RESETS_2, 0),
    (EMAC_WIRING, PHY_POWERED_DOWN),
    (APB2_CLOCK, FROM_OSCILLATOR),
    (BUS_GATES_0, MMC0_AND_EMAC),
    (BUS_GATES_2, PIO),
    (BUS_GATES_3, UART0),
    (MMC0_CLOCK, 0),
    (SPI0_CLOCK, 0),
    (SPI1_CLOCK, 0),
    (BUS_RESETS_0, MMC0_AND_EMAC),
    (BUS_RESETS_4, UART0),
    (APB0_GATES, 0),
    (APB0_RESETS, 0),
    (INFRARED_CLOCK, 0),
];

pub fn add(assembly: &mut Assembly) {
    for (address, at_start) in REGISTERS {
        add_register(assembly, address, at_start);
    }
}

/// A register that other models look at, through [`Context::clock_register`].
pub fn add_register(assembly: &mut Assembly, address: u32, at_start: u32) {
    assembly.bench.add("ccu", Register { address });
    assembly.bench.write(address, 4, at_start);
}

/// The clock of the UARTs and the I2C controllers.
pub fn apb2_hz(cx: &Context) -> u32 {
    let value = cx.clock_register(APB2_CLOCK);
    let source = [SLOW_OSCILLATOR_HZ, OSCILLATOR_HZ, PERIPH0_HZ, PERIPH0_HZ];
    (source[(value >> 24 & 3) as usize] >> (value >> 16 & 3)) / ((value & 0x1f) + 1)
}

/// The rate that a register such as [`SPI0_CLOCK`] gives; `None` while it is off.
pub fn module_hz(cx: &Context, register: u32) -> Option<u32> {
    let value = cx.clock_register(register);
    let source = if value >> 24 & 3 == 0 { OSCILLATOR_HZ } else { PERIPH0_HZ };
    (value >> 31 == 1).then_some((source >> (value >> 16 & 3)) / ((value & 0xf) + 1))
}

/// MMC0 itself is QEMU's, and needs none of this. So it is checked as its clock starts.
fn check_card_slot(cx: &mut Context) {
    const FASTEST_HZ: u32 = 50_000_000;
    const FUNCTION: u8 = 2;
    let Some(rate) = module_hz(cx, MMC0_CLOCK) else { return };
    if rate > FASTEST_HZ {
        cx.complain(format!("the card's clock is {rate} Hz, and no card takes over {FASTEST_HZ}"));
    }
    if cx.clock_register(BUS_GATES_0) & cx.clock_register(BUS_RESETS_0) & MMC0 == 0 {
        cx.complain("the card's clock started while MMC0 is gated or in reset");
    }
    for number in 0..=5 {
        cx.require_function(Pin::new('F', number), FUNCTION, "MMC0");
    }
}

/// The EMAC is QEMU's too, and is checked as its PHY's reset ends.
fn check_ethernet(cx: &mut Context) {
    if cx.clock_register(EMAC_WIRING) != PHY_IN_USE {
        cx.complain(format!(
            "the PHY's reset ended before {EMAC_WIRING:#010x} was set to {PHY_IN_USE:#x}"
        ));
    }
    let emac_runs = cx.clock_register(BUS_GATES_0) & cx.clock_register(BUS_RESETS_0) & EMAC != 0;
    if !emac_runs || cx.clock_register(BUS_GATES_4) & PHY_CLOCK == 0 {
        cx.complain("the PHY's reset ended without its clock, or with the EMAC gated or in reset");
    }
}

struct Register {
    address: u32,
}

impl Device for Register {
    fn block(&self) -> Option<Block> {
        Block::at(self.address, 4)
    }

    fn read(&mut self, cx: &mut Context, offset: u32, _bytes: u32) -> u32 {
        cx.clock_register(self.address) >> (8 * offset)
    }

    fn write(&mut self, cx: &mut Context, _offset: u32, bytes: u32, value: u32) {
        if !super::is_word(cx, bytes) {
            return;
        }
        let old = cx.clocks.insert(self.address, value).unwrap_or(0);
        if self.address == BUS_RESETS_2 && value & !old & PHY_RESET != 0 {
            check_ethernet(cx);
        }
        if self.address == APB2_CLOCK && apb2_hz(cx) > FASTEST_APB2_HZ {
            let rate = apb2_hz(cx);
            cx.complain(format!("APB2 is at {rate} Hz, and no UART takes over {FASTEST_APB2_HZ}"));
        }
        if self.address == MMC0_CLOCK {
            check_card_slot(cx);
        }
        if matches!(self.address, BUS_GATES_3 | BUS_RESETS_4) && old & !value & UART0 != 0 {
            cx.complain(format!(
                "a write to {:#010x} stopped the console's UART; change only your own bit",
                self.address
            ));
        }
    }
}

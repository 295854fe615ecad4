//! What the USB controllers need on silicon. They are QEMU's, which needs none of it, so each is
//! checked as it is given its place in memory.

use super::ccu::{self, BUS_GATES_0, BUS_RESETS_0};
use crate::workbench::usb::SOCKETS;
use crate::workbench::{Assembly, Bit, Block, Context, Device};
use std::ops::Range;

const USB_CLOCKS: u32 = 0x01c2_00cc;
const FIRST_EHCI: u32 = 0x01c1_a000;
const STRIDE: u32 = 0x1000;
// From each EHCI.
const COMMAND: u32 = 0x408;
const HCCA: u32 = 0x418;
const BUS_INTERFACE: u32 = 0x800;
const PHY_POWER: u32 = 0x810;

const BYPASS_AND_BURSTS: u32 = 0x701;
const POWERED_DOWN: u32 = 1 << 1;

/// The register that tells a socket's controller of a new transfer.
pub fn doorbell(socket: u8) -> Range<u32> {
    let address = FIRST_EHCI + STRIDE * u32::from(socket) + COMMAND;
    address..address + 4
}

pub fn add(assembly: &mut Assembly) {
    ccu::add_register(assembly, USB_CLOCKS, 0);
    for number in 1..=u32::from(SOCKETS) {
        let base = FIRST_EHCI + STRIDE * number;
        ccu::add_register(assembly, base + BUS_INTERFACE, 0);
        ccu::add_register(assembly, base + PHY_POWER, POWERED_DOWN);
        assembly.bench.add(&format!("ohci{number}"), Controller { number, base, hcca: 0 });
    }
}

struct Controller {
    number: u32,
    base: u32,
    hcca: u32,
}

impl Controller {
    fn check(&self, cx: &mut Context) {
        let number = self.number;
        for (bit @ Bit(register, place), state) in [
            (Bit(BUS_GATES_0, 28 + number), "its clock is gated"),
            (Bit(BUS_RESETS_0, 28 + number), "it is held in reset"),
            (Bit(BUS_GATES_0, 24 + number), "its EHCI's clock is gated"),
            (Bit(BUS_RESETS_0, 24 + number), "its EHCI is held in reset"),
            (Bit(USB_CLOCKS, 16 + number), "its 48 MHz clock is off"),
            (Bit(USB_CLOCKS, 8 + number), "its PHY's clock is off"),
            (Bit(USB_CLOCKS, number), "its PHY is held in reset"),
        ] {
            if !cx.is_set(bit) {
                cx.complain(format!(
                    "it is used while {state}; set bit {place} of {register:#010x}"
                ));
            }
        }
        let (power, interface) = (self.base + PHY_POWER, self.base + BUS_INTERFACE);
        if cx.clock_register(power) & POWERED_DOWN != 0 {
            cx.complain(format!(
                "it is used while its PHY has no power; clear bit 1 of {power:#010x}"
            ));
        }
        if !cx.clock_register(interface) & BYPASS_AND_BURSTS != 0 {
            cx.complain(format!(
                "it is used before {BYPASS_AND_BURSTS:#x} is set in {interface:#010x}"
            ));
        }
    }
}

impl Device for Controller {
    fn block(&self) -> Option<Block> {
        Block::at(self.base + HCCA, 4)
    }

    fn read(&mut self, _cx: &mut Context, _offset: u32, _bytes: u32) -> u32 {
        self.hcca
    }

    fn write(&mut self, cx: &mut Context, _offset: u32, _bytes: u32, value: u32) {
        const ALIGNMENT: u32 = 256;
        self.check(cx);
        self.hcca = value & !(ALIGNMENT - 1);
        cx.for_qemu.push((self.base + HCCA, value));
    }

    fn reset(&mut self, _cx: &mut Context) {
        self.hcca = 0;
    }
}

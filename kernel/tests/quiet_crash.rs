//! Without panic text, each kind of crash still halts with its status.
//@ config = "kernel.panic_text = false"
//@ status = 101
//@ expect = ['^crashing$', 'halted with status 101']
//@ [[run]]
//@ name = "read"
//@ input = "read"
//@ [[run]]
//@ name = "jump"
//@ input = "jump"
//@ [[run]]
//@ name = "undefined"
//@ input = "undefined"
//@ [[run]]
//@ name = "call"
//@ input = "call"
#![no_std]

use core::arch::asm;
use pepita::{io, println};

pub fn main() {
    let kind = io::read_line().unwrap_or_default();
    println!("crashing");
    // SAFETY: none of these returns.
    unsafe {
        match kind.as_str() {
            "read" => asm!("ldr {0}, [{0}]", inout(reg) 0 => _),
            "jump" => asm!("bx {}", in(reg) 0),
            "undefined" => asm!("udf #0"),
            "call" => asm!("svc #0"),
            _ => {}
        }
    }
}

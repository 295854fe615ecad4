//! The H3's controllers, register by register.

pub mod ccu;
mod edges;
pub mod i2c;
pub mod infrared;
pub mod pio;
mod pwm;
pub mod spi;
pub mod uart;
pub mod usb;
pub mod watchdog;

use super::{Assembly, Context};

pub fn add_controllers(assembly: &mut Assembly) {
    ccu::add(assembly);
    pio::add(assembly);
    assembly.bench.add("pwm", pwm::Pwm::default());
    assembly.bench.add("watchdog", watchdog::Watchdog::new());
    assembly.bench.add("infrared", infrared::Infrared::default());
    i2c::add(assembly);
    spi::add(assembly);
    uart::add(assembly);
}

/// Whether an access is 32 bits wide, as most registers need; complains if not.
pub fn is_word(cx: &mut Context, bytes: u32) -> bool {
    if bytes != 4 {
        cx.complain(format!("an access of {} bits is lost; use 32 bits", 8 * bytes));
    }
    bytes == 4
}

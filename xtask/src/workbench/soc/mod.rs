//! The H3's controllers, register by register.

pub mod ccu;

use super::{Assembly, Context};

pub fn add_controllers(assembly: &mut Assembly) {
    ccu::add(assembly);
}

/// Whether an access is 32 bits wide, as most registers need; complains if not.
pub fn is_word(cx: &mut Context, bytes: u32) -> bool {
    if bytes != 4 {
        cx.complain(format!("an access of {} bits is lost; use 32 bits", 8 * bytes));
    }
    bytes == 4
}

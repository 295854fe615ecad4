//! The serial console. `docs/reference/console.md` describes what goes over the wire.

mod input;
#[cfg(test)]
mod model;
mod output;
#[cfg(feature = "hdmi")]
pub mod screen;
mod text;

#[cfg(has = "uart")]
pub use input::collect_input;
#[cfg(any(feature = "usb", feature = "hdmi", test))]
pub use input::keyboard::press;
#[cfg(feature = "linux")]
pub use input::typed::{skip_to_typed, try_read_typed};
pub use input::{
    Key, ReadersTurn, input_is_released, on_news, read_key, read_line, release_input, try_read_key,
};
#[cfg(feature = "linux")]
pub use output::CAPACITY as OUTPUT_CAPACITY;
pub use output::{
    await_writers, cut_stuck_print, dropped_lines, end_turn, poll_out, print, print_line, queue,
    queue_or_drop, take_turn, take_turn_from_stopped, unsent,
};
pub use text::{Piece, Text, plain};

use crate::board::{CONSOLE, CONSOLE_BAUD, INTERRUPTS};
use crate::sched::locked;

/// Marks that tell `cargo xtask` what the bytes around them are. Each follows an
/// [`ESCAPE`](mark::ESCAPE), which in text is doubled, so no application can
/// forge one. A terminal shows none of them.
mod mark {
    pub const ESCAPE: u8 = 0x10;

    // From the board.
    pub const BEGIN_STATUS: u8 = 0x01;
    pub const BEGIN_REMARK: u8 = 0x02;
    pub const END_REMARK: u8 = 0x03;
    pub const END_RUN: u8 = 0x04;
    /// Not 0x05, which a terminal such as minicom answers by typing its own name.
    pub const WANT_INPUT: u8 = 0x06;
    /// The next mark ends it. The codes before it ring bells or switch character sets.
    pub const BEGIN_RECORD: u8 = 0x12;
    /// It ends as a remark does. Not 0x13, which stops a terminal.
    pub const BEGIN_WARNING: u8 = 0x14;
    /// Before the status.
    pub const WILL_RESTART: u8 = 0x15;
    /// Before the status too.
    #[cfg(feature = "update")]
    pub const WILL_LISTEN: u8 = 0x16;

    // To the board.
    pub const BEGIN_STREAM: u8 = 0x02;
    pub const END_STREAM: u8 = 0x04;
}

pub fn init() {
    crate::board::connect_console();
    CONSOLE.init(CONSOLE_BAUD);
}

pub fn on_interrupt() {
    let has_input = locked(|kernel| {
        CONSOLE.acknowledge();
        input::on_interrupt(kernel)
    });
    if has_input {
        input::tell_news();
    }
    locked(output::transmit);
}

/// Sends what is still queued, then the status, and stops the core for good.
pub fn halt(status: i32) -> ! {
    sign_off(status);
    rest()
}

/// As [`halt`], but then restarts the board.
pub fn sign_off_and_restart(status: i32) -> ! {
    crate::sched::freeze();
    Text::new(poll_out).mark(mark::WILL_RESTART).finish();
    sign_off(status);
    restart()
}

/// Gives the status as [`halt`] does, for a system that runs on.
#[cfg(feature = "update")]
pub fn sign_off_and_stay(status: i32) {
    let mut text = Text::new(queue);
    text.mark(mark::WILL_LISTEN).mark(mark::BEGIN_STATUS);
    text.str("Pepita waits for an update: its applications have ended with status ");
    text.str(if status < 0 { "-" } else { "" }).number(status.unsigned_abs() as usize);
    text.str("\n").mark(mark::END_RUN).end_remark().finish();
}

/// Restarts the board, once the last bit has left.
pub fn restart() -> ! {
    CONSOLE.wait_until_sent();
    crate::board::restart();
    rest()
}

/// Ends the run, for whoever reads the console. Nothing else runs after it.
#[inline(always)]
fn sign_off(status: i32) {
    let kernel = crate::sched::freeze();
    crate::system::ending::make_outputs_safe(kernel);
    let mut text = Text::new(poll_out);
    const HALTED: &[u8] = b"Pepita halted with status -";
    let dropped = dropped_lines(kernel);
    if dropped > 0 {
        text.number(dropped).str(" lines printed by interrupt handlers were dropped\n");
    }
    text.mark(mark::BEGIN_STATUS).bytes(&HALTED[..HALTED.len() - usize::from(status >= 0)]);
    text.number(status.unsigned_abs() as usize);
    text.str("\n");
    // Before the mark, at which the host may look at the picture.
    #[cfg(feature = "hdmi")]
    {
        text.finish();
        screen::finish(kernel, status != 0);
    }
    text.mark(mark::END_RUN).finish();
}

#[inline(always)]
fn rest() -> ! {
    // Even a masked interrupt ends a WFI, and the core would spin until the power is cut.
    INTERRUPTS.silence();
    loop {
        crate::arch::wait_for_interrupt();
    }
}

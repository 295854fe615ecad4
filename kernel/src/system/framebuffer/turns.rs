//! Whose turn it is to draw: the console's, or an application's.

use super::Framebuffer;
use crate::sched::{Locked, Protected, locked};
use crate::threads::sync::KernelMutex;
use core::cell::Cell;

struct Turn {
    is_lent: bool,
    /// The picture is not what the console drew last.
    is_stale: bool,
}

/// The console holds it while it draws, so that nothing of its lands on an application's picture.
static TURN: KernelMutex<Turn> = KernelMutex::new(Turn { is_lent: false, is_stale: true });

type Hook = fn(Locked, Redraw);

static ON_RETURN: Protected<Cell<Option<Hook>>> = Protected::new(Cell::new(None));

/// When the console replaces an application's picture.
#[derive(Clone, Copy, PartialEq)]
pub enum Redraw {
    Now,
    AtNextOutput,
}

/// Calls `draw`, unless an application has the picture or there is none. It is told whether it
/// must draw everything anew.
pub fn for_console<T>(draw: impl FnOnce(Framebuffer, bool) -> T) -> Option<T> {
    let (picture, mut turn) = (super::get()?, TURN.lock_forever());
    (!turn.is_lent).then(|| draw(picture, core::mem::take(&mut turn.is_stale)))
}

/// `tell` is called whenever the console's turn comes again, before it can draw.
pub fn set_on_return(kernel: Locked, tell: Hook) {
    ON_RETURN.get(kernel).set(Some(tell));
}

/// Returns once the console has stopped drawing.
pub fn lend() {
    *TURN.lock_forever() = Turn { is_lent: true, is_stale: true };
}

pub fn give_back(redraw: Redraw) {
    let mut turn = TURN.lock_forever();
    locked(|kernel| ON_RETURN.get(kernel).get().map(|tell| tell(kernel, redraw)));
    turn.is_lent = false;
}

/// Whether an application has the picture, and whether it is stale. It cannot wait.
///
/// # Safety
/// No thread runs again.
pub unsafe fn last_turn() -> (bool, bool) {
    // SAFETY: the caller's promise.
    let turn = unsafe { &*TURN.as_ptr() };
    (turn.is_lent, turn.is_stale)
}

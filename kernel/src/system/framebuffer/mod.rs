//! The picture that U-Boot has left on the monitor: rows of pixels in RAM.
//!
//! U-Boot sets up the display's clocks, its mixer and the HDMI port, and nothing here touches them.

#![allow(unsafe_code, reason = "it reads the loader's device tree, and takes RAM from the heap")]

mod tree;
mod turns;

pub use tree::Absence;
pub use turns::{Redraw, for_console, give_back, last_turn, lend, set_on_return};

use super::console::{self, Text};
use crate::{arch, memory};
use core::ops::Range;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use spin::Once;

static FOUND: Once<Result<Framebuffer, Absence>> = Once::new();

/// A pixel is `0x00RRGGBB`. They are not cached, so reading them is slow.
#[derive(Clone, Copy)]
pub struct Framebuffer {
    pub width: usize,
    pub height: usize,
    /// Pixels from the start of one row to that of the next.
    pub stride: usize,
    /// All rows, from the start of a page.
    pub pixels: &'static [AtomicU32],
}

impl Framebuffer {
    /// It is empty below the picture.
    #[inline(always)]
    pub fn row(&self, y: usize) -> &'static [AtomicU32] {
        if y < self.height { &self.pixels[y * self.stride..][..self.width] } else { &[] }
    }

    /// Leaves out what is beyond the picture.
    pub fn fill(&self, xs: Range<usize>, ys: Range<usize>, colour: u32) {
        let xs = xs.start..xs.end.min(self.width);
        for y in ys.start..ys.end.min(self.height) {
            fill(self.row(y).get(xs.clone()).unwrap_or_default(), colour);
        }
    }

    pub fn clear(&self) {
        self.fill(0..self.width, 0..self.height, 0);
        self.show();
    }

    /// Returns once the monitor can see all that this core has drawn.
    pub fn show(&self) {
        arch::complete_accesses();
    }
}

/// Eight at a time, by name, since the kernel's loops are not unrolled.
#[inline(always)]
fn fill(pixels: &[AtomicU32], colour: u32) {
    macro_rules! store {
        ($($pixel:ident)*) => { $($pixel.store(colour, Relaxed);)* };
    }
    let mut rest = pixels;
    while let [a, b, c, d, e, f, g, h, later @ ..] = rest {
        store!(a b c d e f g h);
        rest = later;
    }
    for pixel in rest {
        store!(pixel);
    }
}

/// The picture, whoever's turn it is. It takes no lock, so a crash's report can use it.
pub fn get() -> Option<Framebuffer> {
    find().ok()
}

/// The same, or why there is none.
pub fn find() -> Result<Framebuffer, Absence> {
    FOUND.get().copied().unwrap_or(Err(Absence::NoTree))
}

/// Takes the picture that the device tree at `address` names.
///
/// # Safety
/// As for [`memory::video::set_aside`], and before the stacks are set up: the tree lies in free RAM.
pub unsafe fn at_boot(address: usize) {
    // SAFETY: the caller's promise.
    let found = unsafe { tree_at(address) }.and_then(tree::find).and_then(|node| {
        let tree::Node { addresses, width, height, stride } = node;
        // SAFETY: the caller's promise, and the node starts at a page.
        let pixels = unsafe { memory::video::set_aside(addresses) }.ok_or(Absence::Misplaced)?;
        Ok(Framebuffer { width, height, stride, pixels })
    });
    FOUND.call_once(|| found);
}

/// A loader may leave any number, so this is all RAM from there on.
///
/// # Safety
/// Nothing writes to free RAM while the bytes are in use.
unsafe fn tree_at(address: usize) -> Result<&'static [u8], Absence> {
    let layout = arch::layout();
    if !(layout.code..layout.ram_end).contains(&address) {
        return Err(Absence::NoTree);
    } else if address < layout.stack_slots {
        return Err(Absence::TreeCovered);
    }
    // SAFETY: it is mapped, and the rest is the caller's promise.
    Ok(unsafe { core::slice::from_raw_parts(address as *const u8, layout.ram_end - address) })
}

/// Follows the banner. Any cause but a missing monitor is an error, which `--quiet` shows too.
pub fn announce() {
    let mut text = Text::new(console::queue_or_drop);
    match find() {
        Ok(Framebuffer { width, height, .. }) => {
            text.begin_remark().str("HDMI: ").number(width).str("x").number(height);
        }
        Err(absence @ Absence::NoMonitor) => {
            _ = text.begin_remark().str("HDMI: ").str(absence.message())
        }
        Err(absence) => _ = text.begin_warning().str("HDMI: ").str(absence.message()),
    }
    text.str("\n").end_remark().finish();
}

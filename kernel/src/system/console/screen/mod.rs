//! The console on the monitor: the thread that draws it, and the last drawing of all.
//!
//! The thread has the default priority, so it delays nothing that is more urgent, and takes turns
//! with what is busy. It draws only the newest state of the terminal, however many lines have
//! scrolled by, and then pauses for as long as that took.

#![allow(
    unsafe_code,
    reason = "it starts a thread on a bare stack, and a crash takes over its work"
)]

mod history;
mod marks;
#[cfg(feature = "linux")]
mod queries;

pub use history::note_polled;
#[cfg(feature = "linux")]
pub use queries::send_for_process;

use super::output::{self, HISTORY};
use crate::memory::{self, stacks};
use crate::sched::{
    self, Deadline, Forever, KernelThread, Life, Locked, Priority, Protected, WaitQueue, clock,
    locked,
};
use crate::system::framebuffer::{self, Framebuffer, Redraw};
use crate::system::terminal::{Canvas, Grid, Layout, Painter, Terminal};
use crate::threads::app;
use core::cell::Cell;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use history::{Event, Reader};

/// Between two drawings, in nanoseconds. One that was preempted seems to have taken very long.
const SHORTEST_PAUSE: u64 = 20_000_000;
const LONGEST_PAUSE: u64 = 200_000_000;
/// A backlog that ends a pause, so that a flood is read before the ring forgets it.
const FLOOD: usize = HISTORY / 4;
/// Ends a sequence that was cut short, and resets the colours, the region and the modes.
const BACK_TO_NORMAL: &[u8] = b"\x18\x1b[!p";
const ERASE_BELOW: &[u8] = b"\x1b[J";

/// Not on the heap, which a crash may have damaged. They are the thread's until the system freezes.
static mut GRIDS: [Grid; 2] = [Grid::UNUSED; 2];
static mut PAINTER: Painter = Painter::UNUSED;
static mut SCREEN: MaybeUninit<Screen> = MaybeUninit::uninit();

struct Shared {
    /// Otherwise the thread is at work or has not started, and [`SCREEN`] may be in any state.
    is_resting: Cell<bool>,
    /// An application's picture stays while the ring is filled only to here.
    kept_until: Cell<Option<usize>>,
    /// There is work, whatever the ring holds.
    has_news: Cell<bool>,
    /// How often [`finish`] has begun.
    attempts: Cell<u8>,
}

static SHARED: Protected<Shared> = Protected::new(Shared {
    is_resting: Cell::new(false),
    kept_until: Cell::new(None),
    has_news: Cell::new(false),
    attempts: Cell::new(0),
});
static RESTING: WaitQueue = WaitQueue::new();
/// The thread is to be woken when the ring is filled up to this position. It changes under the
/// lock, which a writer has taken since it filled its part.
static ALARM: AtomicUsize = AtomicUsize::new(0);

static HAS_APPLICATION_KEYS: AtomicBool = AtomicBool::new(false);

struct Screen {
    layout: Layout,
    reader: Reader,
    terminal: Terminal<'static>,
    painter: &'static mut Painter,
}

impl Canvas for Framebuffer {
    #[inline(always)]
    fn line(&self, y: usize) -> &[AtomicU32] {
        self.row(y)
    }

    fn blacken(&self, lines: Range<usize>) {
        self.fill(0..self.width, lines, 0);
    }
}

/// `None` without a monitor.
pub fn size() -> Option<Layout> {
    framebuffer::get().and_then(|picture| Layout::of(picture.width, picture.height))
}

/// Whether a program has asked that the arrow keys send `ESC O`.
pub fn has_application_keys() -> bool {
    HAS_APPLICATION_KEYS.load(Relaxed)
}

/// Call it once, during boot.
pub fn start(kernel: Locked) {
    if size().is_none() {
        return;
    }
    let thread = sched::thread(KernelThread::SCREEN);
    thread.life.set(Life::Detached);
    thread.name.set(Some("screen"));
    thread.app.set(app::NONE);
    framebuffer::set_on_return(kernel, on_return);
    // SAFETY: its stack is mapped, and this is its only start.
    unsafe {
        if crate::config::USAGE {
            memory::marks::paint(stacks::of(thread));
        }
        kernel.start(thread, Priority::ZERO, thread.stack_top.get(), run);
    }
}

/// A writer has filled the ring up to `end`. All but the first since a drawing only compare.
#[inline(always)]
pub(super) fn note_output(end: usize) {
    if end.wrapping_sub(ALARM.load(Relaxed)).cast_signed() >= 0 {
        locked(bring_news);
    }
}

#[inline(never)]
fn bring_news(kernel: Locked) {
    // The thread sets it again when it next rests, if it ever does.
    ALARM.store(output::ends(kernel).1.wrapping_add(isize::MAX as usize / 2), Relaxed);
    SHARED.get(kernel).has_news.set(true);
    if kernel.wake_first_shared(&RESTING).is_some() {
        kernel.reschedule_shared();
    }
}

fn on_return(kernel: Locked, redraw: Redraw) {
    let (filled, _) = output::ends(kernel);
    SHARED.get(kernel).kept_until.set((redraw == Redraw::AtNextOutput).then_some(filled));
    if redraw == Redraw::Now {
        bring_news(kernel);
    }
}

fn keeps_picture(kernel: Locked) -> bool {
    SHARED.get(kernel).kept_until.get() == Some(output::ends(kernel).0)
}

extern "C" fn run(_: usize) -> ! {
    // SAFETY: this is a thread's entry.
    unsafe { sched::begin() };
    let Some(layout) = size() else { unreachable!() };
    // SAFETY: only `finish` has it too, when no thread runs any more.
    let screen = unsafe { Screen::start_anew(layout) };
    let mut next_drawing = 0;
    loop {
        screen.read();
        let start = clock::now();
        if start < next_drawing {
            screen.rest(FLOOD, Some(Deadline(next_drawing)));
        } else {
            screen.draw();
            let end = clock::now();
            next_drawing = end + (end - start).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
            screen.rest(0, None);
        }
    }
}

impl Screen {
    /// # Safety
    /// Nothing uses an earlier one again.
    #[inline(never)]
    unsafe fn start_anew(layout: Layout) -> &'static mut Self {
        let places = (&raw mut GRIDS, &raw mut PAINTER, &raw mut SCREEN);
        // SAFETY: the caller's promise.
        let (grids, painter, screen) = unsafe { (&mut *places.0, &mut *places.1, &mut *places.2) };
        painter.reset(layout);
        let terminal = Terminal::new(layout.rows, layout.columns, grids);
        screen.write(Self { layout, reader: Reader::new(), terminal, painter })
    }

    fn read(&mut self) {
        self.reader.read(&mut |event| match event {
            Event::Gap => self.terminal.reset(),
            Event::Queued(byte) | Event::Polled(byte) => {
                self.terminal.take(byte);
                #[cfg(feature = "linux")]
                if let Some((row, column)) = self.terminal.take_report() {
                    queries::answer(row, column);
                }
            }
        });
        HAS_APPLICATION_KEYS.store(self.terminal.has_application_keys(), Relaxed);
    }

    /// A row at a time, which is the longest that an application waits to take the picture.
    fn draw(&mut self) {
        let mut row = 0;
        while row < self.layout.rows {
            let drawn = framebuffer::for_console(|picture, is_stale| {
                if is_stale {
                    self.painter.reset(self.layout);
                    row = 0;
                }
                (!locked(keeps_picture)).then(|| {
                    self.painter.paint(&self.terminal, row, &picture);
                    picture.show();
                })
            });
            row = if drawn.flatten().is_some() { row + 1 } else { self.layout.rows };
        }
    }

    /// Until there is news, or more than `backlog` to read.
    fn rest(&self, backlog: usize, pause: Option<Deadline>) {
        locked(|kernel| {
            let shared = SHARED.get(kernel);
            if !shared.has_news.get() && self.reader.backlog(kernel) <= backlog {
                ALARM.store(self.reader.position().wrapping_add(backlog), Relaxed);
                shared.is_resting.set(true);
                let kernel = kernel.awaiting("output");
                let _ = match pause {
                    Some(deadline) => kernel.wait(&RESTING, deadline),
                    None => kernel.wait(&RESTING, Forever),
                };
                shared.is_resting.set(false);
            }
            shared.has_news.set(false);
        });
    }
}

/// Draws what is left, once the system is frozen. Only a failure replaces an application's picture.
///
/// If the thread was stopped at work, the terminal is made anew from the ring. If that work has
/// crashed, here or there, the ring may be the cause, and only the report is shown.
pub(super) fn finish(kernel: Locked, has_failed: bool) {
    let (Some(layout), Some(picture)) = (size(), framebuffer::get()) else { return };
    let shared = SHARED.get(kernel);
    let attempts = shared.attempts.replace(shared.attempts.get().saturating_add(1));
    if attempts > 1 {
        return;
    }
    let is_own_crash =
        sched::current().slot() == KernelThread::SCREEN && sched::handler_depth() == 0;
    // SAFETY: no thread runs again, and one that rests has left it whole.
    let screen = unsafe {
        match shared.is_resting.take() {
            false => Screen::start_anew(layout),
            true => &mut *(&raw mut SCREEN).cast::<Screen>(),
        }
    };
    if attempts > 0 || is_own_crash {
        screen.reader.skip_queued(kernel);
    }
    // SAFETY: no thread runs again.
    let (is_lent, is_stale) = unsafe { framebuffer::last_turn() };
    if !has_failed && (is_lent || keeps_picture(kernel)) {
        return;
    }
    // Each stretch of polled text gets it, since any may be the report.
    let opening = [BACK_TO_NORMAL, if has_failed { ERASE_BELOW } else { &[] }];
    let mut was_polled = false;
    screen.reader.read(&mut |event| {
        let is_polled = matches!(event, Event::Polled(_));
        if !core::mem::replace(&mut was_polled, is_polled) && is_polled {
            opening.into_iter().flatten().for_each(|&byte| screen.terminal.take(byte));
        }
        match event {
            Event::Gap => screen.terminal.reset(),
            Event::Queued(byte) | Event::Polled(byte) => screen.terminal.take(byte),
        }
    });
    if is_stale {
        screen.painter.reset(layout);
    }
    (0..layout.rows).for_each(|row| screen.painter.paint(&screen.terminal, row, &picture));
    picture.show();
}

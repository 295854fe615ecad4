//! Reports a panic or a fault, with the record for a backtrace, and halts or reboots.
//!
//! A report relies on nothing that may be broken: it polls the UART, takes no
//! mutex, and formats nothing but a panic's own message.

#![allow(unsafe_code, reason = "it reads stacks and saved registers")]

use crate::arch::{self, Fault, Frame, PAGE_SIZE};
use crate::config::{MAX_THREADS, PANIC_TEXT, settings};
use crate::memory::stacks::{self, Overflow};
use crate::sched::{self, Above, Hooks, KernelThread, Locked, Protected, Thread};
use crate::system::console::{self, Text};
use crate::system::{backtrace, ending, last_words, reset};
use crate::threads::app;
use core::cell::Cell;
use core::mem::MaybeUninit;
use core::panic::Location;

pub const STATUS: i32 = 101;
// Output may have stopped in the middle of a line.
const PANIC: &str = "\npanic: ";
const FAULT: &str = "\nfault: ";
/// The setting's name follows it.
static OVERFLOW: &str = "stack overflow: raise ";

/// A report can itself crash, as when a panic's message overflows the stack.
static REPORTS: Protected<Cell<u8>> = Protected::new(Cell::new(0));
const MAX_REPORTS: u8 = 2;

#[cfg(target_os = "none")]
#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    use core::fmt::Write;
    if !PANIC_TEXT {
        end_without_text();
    }
    let mut text = Text::new(last_words::poll_out);
    if begin(&mut text, PANIC) {
        let _ = write!(text, "{}", info.message());
    } else {
        text.str("again, while a panic's message was formatted");
    }
    end_panic(&mut text, info.location())
}

/// A panic with a fixed message, at the application's line, for a broken rule of the API.
#[inline(always)]
#[track_caller]
pub fn misuse(message: &str) -> ! {
    if PANIC_TEXT { report_misuse(message) } else { end_without_text() }
}

/// With `panic_text = false`, the status is the whole report.
#[cold]
pub extern "C" fn end_without_text() -> ! {
    stop()
}

#[cold]
#[track_caller]
fn report_misuse(message: &str) -> ! {
    let mut text = Text::new(last_words::poll_out);
    begin(&mut text, PANIC);
    end_panic(text.str(message), Some(Location::caller()))
}

fn end_panic(text: &mut Text, location: Option<&Location>) -> ! {
    end_at(text, location.map(|at| (at.file().as_bytes(), at.line() as usize)))
}

/// The panic of a C program. `place` is a file and a line.
#[cold]
pub fn abort(cause: &[&[u8]], place: Option<(&[u8], usize)>) -> ! {
    if !PANIC_TEXT {
        end_without_text();
    }
    let mut text = Text::new(last_words::poll_out);
    begin(&mut text, PANIC);
    end_at(cause.iter().fold(&mut text, |text, part| text.bytes(part)), place)
}

fn end_at(text: &mut Text, place: Option<(&[u8], usize)>) -> ! {
    if let Some((file, line)) = place {
        text.str("\n  at ").bytes(file).put(None, b':');
        text.number(line);
    }
    let mut frame = MaybeUninit::uninit();
    end(text, arch::capture(&mut frame))
}

pub fn fault(fault: Fault, frame: &Frame) -> ! {
    let mut text = Text::new(last_words::poll_out);
    begin(&mut text, FAULT);
    // A switch names the next thread before it saves the last one's registers.
    if let Some(thread) = stacks::exhausted_at(frame.sp) {
        sched::blame(thread);
    }
    let (cause, address) = describe(fault, frame);
    text.str(cause);
    if cause.as_ptr() == OVERFLOW.as_ptr() {
        name_stack_setting(&mut text, sched::current());
    }
    text.str("\n  at address 0x").hex(address);
    end(&mut text, frame)
}

fn describe(fault: Fault, frame: &Frame) -> (&'static str, usize) {
    let (write, address) = match fault {
        Fault::Read(address) => (false, address),
        Fault::Write(address) => (true, address),
        Fault::Unaligned(address) => return ("unaligned access", address),
        Fault::Execute => return ("jump to an address that holds no code", frame.pc),
        Fault::Bus => return ("bus error", frame.pc),
        Fault::UndefinedInstruction => return ("undefined instruction", frame.pc),
        Fault::Breakpoint => return ("breakpoint", frame.pc),
        Fault::UnexpectedException => return ("unexpected exception", frame.pc),
    };
    let read_only = arch::layout().code..arch::layout().data;
    let cause = match (stacks::overflowed(sched::current(), address), write) {
        (Some(Overflow::Thread), _) => OVERFLOW,
        (Some(Overflow::Handler), _) => {
            "stack overflow: handlers share 16K, so move work to a thread"
        }
        (None, false) if address < PAGE_SIZE => "null pointer read",
        (None, true) if address < PAGE_SIZE => "null pointer write",
        (None, true) if read_only.contains(&address) => "write to code or a constant",
        (None, false) => "read of an unmapped address",
        (None, true) => "write to an unmapped address",
    };
    (cause, address)
}

fn name_stack_setting(text: &mut Text, thread: &Thread) {
    // The main threads are started first, and in order.
    if thread.slot() == usize::from(thread.app.get()) && thread.name.get().is_some() {
        text.str("stack_size under [app.").str(app::of(thread).name()).put(None, b']');
    } else if thread.large_stack.get().is_none() {
        text.str("stack_size under [kernel]");
    } else if cfg!(feature = "posix") {
        text.str("its pthread_attr_setstacksize or Builder::stack_size");
    } else {
        text.str("its Builder::stack_size");
    }
}

/// Returns whether this is the first report, which alone may run the application's code.
fn begin(text: &mut Text, kind: &str) -> bool {
    let kernel = sched::freeze();
    ending::make_outputs_safe(kernel);
    let reports = REPORTS.get(kernel);
    let earlier = reports.replace(reports.get().saturating_add(1));
    if earlier >= MAX_REPORTS {
        stop();
    }
    text.str(kind);
    earlier == 0
}

fn end(text: &mut Text, frame: &Frame) -> ! {
    text.str("\n  in ");
    if sched::handler_depth() > 0 {
        text.str("an interrupt handler, which interrupted ");
    }
    name_thread(text, sched::current());
    if sched::cores::MANY {
        text.str("\n  on core ").number(arch::core_index());
    }
    backtrace::of_running(text, frame);
    text.finish();
    stop()
}

/// Reports the cycle of waits that the running thread has closed. If that is the idle
/// thread, it reports every other.
///
/// The host turns the addresses into words: `xtask/src/debug/crash/deadlock.rs`.
#[cold]
pub fn deadlock(kernel: Locked, heading: &str) -> ! {
    if !PANIC_TEXT {
        end_without_text();
    }
    let mut text = Text::new(last_words::poll_out);
    begin(text.begin_record(), heading);
    let mut frame = MaybeUninit::uninit();
    let (frame, first) = (arch::capture(&mut frame), sched::current());
    let (mut thread, mut all) = (first, (0..sched::THREAD_COUNT).map(sched::thread));
    loop {
        let blocker = kernel.blocker(thread);
        if thread.is_live() {
            name_thread(&mut text, thread);
            text.str(" waits on ").hex(thread.awaited_address());
            if let Some(blocker) = blocker {
                text.str(" of ").number(blocker.slot());
            }
            if crate::config::CORES > 1 && thread != first && kernel.is_on_a_core(thread) {
                // It closed the cycle at the same moment, and its registers are on its core.
                text.str("\n");
            } else {
                if thread != first {
                    // SAFETY: it is live and switched out.
                    unsafe { thread.context.saved_registers(frame) };
                }
                backtrace::of_thread(&mut text, thread, frame);
            }
        }
        let next = if first.is_live() { blocker.filter(|&it| it != first) } else { all.next() };
        let Some(next) = next else { break };
        thread = next;
    }
    text.finish();
    stop()
}

#[inline(never)]
fn name_thread(text: &mut Text, thread: &Thread) {
    let is_keeper = cfg!(any(feature = "files", feature = "hdmi"))
        && thread.slot() >= KernelThread::FIRST_KEEPER;
    if thread.slot() < MAX_THREADS || is_keeper {
        text.str("thread ").number(thread.slot());
        if let Some(name) = thread.name.get() {
            text.str(" (").str(name).put(None, b')');
        }
        if is_keeper
            || cfg!(any(feature = "net", feature = "linux", feature = "usb"))
                && thread.app.get() == app::NONE
        {
            text.str(" of the kernel");
        } else {
            text.str(" of application ").str(app::of(thread).name());
        }
    } else if thread.slot() == KernelThread::Timers.slot() {
        text.str("a timer's callback");
    } else {
        text.str("the kernel");
    }
}

/// Saves what can be saved of the files, and does what `on_crash` says.
#[inline(always)]
fn stop() -> ! {
    reset::announce(reset::Cause::Crash);
    Above::salvage();
    last_words::leave(STATUS);
    if settings().reboot_on_crash {
        console::sign_off_and_restart(STATUS);
    }
    console::halt(STATUS)
}

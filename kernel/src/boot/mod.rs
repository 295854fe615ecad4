//! Joins the rooms together: start-up, as a list, and the order of shut-down.

#[cfg(target_os = "none")]
mod assembly;
mod halt;
mod hooks;
mod image;

use crate::system::{banner, console, cores, ending, irq};
use crate::threads::app;
use crate::{board, memory, sched};

/// Entered from `boot.S` in SVC mode, with interrupts masked, the MMU off and
/// the static data in place.
pub extern "C" fn start(#[cfg(feature = "hdmi")] device_tree: usize) -> ! {
    // SAFETY: this runs once, on one core, before any thread or interrupt, and
    // each step comes after those that it builds on.
    unsafe {
        sched::init_core();
        memory::enable_mmu(board::DEVICES);
        #[cfg(feature = "hdmi")]
        crate::system::framebuffer::at_boot(device_tree);
        #[cfg(all(feature = "files", feature = "resets"))]
        crate::system::last_words::at_boot();
        let kernel = sched::lock_for_boot();
        board::start_counter();
        console::init();
        banner::print();
        #[cfg(feature = "hdmi")]
        crate::system::framebuffer::announce();
        #[cfg(feature = "resets")]
        crate::system::reset::at_boot(kernel);
        sched::clock::init(board::TIMER_HZ);
        memory::stacks::init();
        irq::init(kernel);
        #[cfg(has = "thermal")]
        if crate::config::settings().limit_temperature {
            crate::system::heat::start(kernel);
        }
        if let Some(start_logger) = crate::config::settings().start_logger {
            start_logger();
        }
        cores::start_others(kernel);
        app::start_all(|main| {
            #[cfg(all(feature = "files", feature = "resets"))]
            crate::reset::save_last_crash();
            let status = main();
            #[cfg(feature = "crates-c")]
            crate::posix::crates::flush_streams();
            ending::exit_from_thread(status)
        });
        #[cfg(all(feature = "files", feature = "usb"))]
        crate::usb::STORAGE.call_once(|| crate::fs::attach_stick);
        #[cfg(feature = "usb")]
        crate::usb::at_boot();
        #[cfg(feature = "hdmi")]
        console::screen::start(kernel);
        #[cfg(feature = "net")]
        crate::net::stack::at_boot();
        #[cfg(feature = "update")]
        crate::update::at_boot();
        sched::run()
    }
}

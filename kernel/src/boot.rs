//! Start-up, from the first Rust instruction to the first application.

use crate::console::{self, Text};
use crate::{app, arch, board, cores, irq, memory, sched};

/// Entered from `boot.S` in SVC mode, with interrupts masked, the MMU off and
/// the static data in place.
pub extern "C" fn start() -> ! {
    // SAFETY: this runs once, on one core, before any thread or interrupt, and
    // each step comes after those that it builds on.
    unsafe {
        sched::init_core();
        memory::enable_mmu();
        let kernel = sched::lock_for_boot();
        board::start_counter();
        console::init();
        print_banner();
        sched::clock::init(board::TIMER_HZ);
        memory::stacks::init();
        irq::init();
        #[cfg(has = "thermal")]
        if crate::config::LIMIT_TEMPERATURE {
            crate::heat::start(kernel);
        }
        cores::start_others(kernel);
        app::start_all();
        sched::run()
    }
}

fn print_banner() {
    let mut text = Text::new(console::queue_or_drop);
    text.begin_remark().str("Starting Pepita... kernel loaded OK\n");
    describe_cpu(&mut text).end_remark().finish();
}

pub fn describe_cpu(text: &mut Text) -> &mut Text {
    let cpu = arch::CpuStatus::read();
    text.choose(
        "CPU status: mode {other|SVC}, {ARM|Thumb} state, FIQ {enabled|masked}, \
         IRQ {enabled|masked}, abort {enabled|masked}, {little|big} endian\n",
        &[
            cpu.supervisor,
            cpu.thumb,
            cpu.fiq_masked,
            cpu.irq_masked,
            cpu.abort_masked,
            cpu.big_endian,
        ],
    )
}

//! Checks that settings which are each in range also fit together on the board.

use anyhow::Result;

use super::apps::Chosen;
use super::file::KernelSection;
use super::linux::{LEAST_MEMORY, LinuxSection, Room};
use crate::board::Board;
use crate::document::Origin;
use crate::document::size::{KIB, MIB, show};

/// With an 8K stack, this makes 64K of addresses a thread.
pub const DEFAULT_GUARD: u64 = 56 * KIB;
/// The addresses that the kernel sets aside for stacks and their guards.
pub const STACK_ADDRESSES: u64 = 1 << 30;
/// Stacks that take no thread's slot, such as those for idling and interrupts.
pub const OTHER_STACKS: u64 = 12;
/// RAM set aside for code, data and page tables.
const KERNEL_RAM: u64 = 2 * MIB;

/// The heap that processes must leave for the kernel and for linked threads.
pub const HEAP_BESIDE_PROCESSES: u64 = 8 * MIB;
/// The slots that they must leave for the kernel's own threads.
const KERNEL_THREADS: u32 = 4;
/// These start at boot, in an image with `[usb]`.
const USB_THREADS: u32 = 2;
/// What the kernel needs to find and load a program.
const STACK_TO_LOAD: u64 = 8 * KIB;

/// A thread of a process makes its system calls on its slot's stack.
pub const LEAST_STACK_FOR_PROCESSES: u64 = 8 * KIB;
pub const STACK_TOO_SMALL: [&str; 2] = [
    "the system calls of processes need stacks of 8K",
    "raise `stack_size` under [kernel] in config.toml",
];

/// Returns what is left for processes.
pub fn check(
    board: &Board,
    kernel: &KernelSection,
    apps: &[Chosen],
    has_hdmi: bool,
    has_usb: bool,
) -> Result<Room> {
    check_cores(board, kernel, apps)?;
    check_real_time_core(kernel, apps)?;
    check_sensor(board, kernel)?;
    check_card(board, kernel)?;
    let for_usb = if has_usb { USB_THREADS } else { 0 };
    check_thread_count(kernel, apps)?;
    check_threads_of_usb(kernel, apps.len() as u32, for_usb)?;
    let memory = check_ram(board, kernel, apps, has_hdmi)?.saturating_sub(HEAP_BESIDE_PROCESSES);
    check_addresses(kernel)?;
    let max_threads = kernel.max_threads.value;
    let threads = max_threads.saturating_sub(apps.len() as u32 + KERNEL_THREADS + for_usb);
    Ok(Room { memory, threads, max_threads })
}

/// Checks that `board` runs processes, if any are asked for, and that each gets a thread.
pub fn check_processes(
    board: &Board,
    kernel: &KernelSection,
    linux: &LinuxSection,
    apps: &[Chosen],
    room: &Room,
) -> Result<()> {
    let processes = Vec::from_iter(apps.iter().filter(|app| app.source.program().is_some()));
    let first = processes.first().map(|app| &app.name.origin);
    let Some(origin) = first.or(linux.wanted_by.as_ref()) else { return Ok(()) };
    if let Some((cause, fix)) = board.objection_to_processes() {
        return Err(origin.error(cause, fix));
    }
    if first.is_some() && kernel.stack_size.value < STACK_TO_LOAD {
        let cause = "these stacks are too small for the kernel to start a process on";
        return Err(kernel.stack_size.origin.error(cause, "give at least \"8K\""));
    }
    if kernel.stack_size.value < LEAST_STACK_FOR_PROCESSES {
        let [cause, fix] = STACK_TOO_SMALL;
        return Err(kernel.stack_size.origin.error(cause, fix));
    }
    let (wanted, (memory, threads)) = (processes.len().max(1), linux.shares(board, room)?);
    if u64::from(memory) < LEAST_MEMORY {
        let cause = format!("the stacks leave only {} for processes", show(memory));
        return Err(too_many_stacks(kernel, cause));
    }
    if wanted > threads as usize {
        let cause = format!("processes have {threads} threads, and need at least {wanted}");
        return Err(match linux.threads_origin() {
            Some(origin) => origin.error(cause, "raise `threads`"),
            None => blame(&kernel.max_threads.origin, origin)
                .error(cause, "raise `max_threads` under [kernel]"),
        });
    }
    Ok(())
}

fn check_cores(board: &Board, kernel: &KernelSection, apps: &[Chosen]) -> Result<()> {
    let cores = &kernel.cores;
    if !(1..=board.cores).contains(&cores.value) {
        let cause = format!("cannot run on {} cores", cores.value);
        let fix = format!("{} has {1}, so give 1 to {1}", board.name, board.cores);
        return Err(cores.origin.error(cause, fix));
    }
    // Cores that this image lacks are left out, so that one file serves any `--cores`.
    let mut affinities = apps.iter().filter_map(|app| app.section.affinity.as_ref());
    if let Some(affinity) = affinities.find(|it| it.value.trailing_zeros() >= cores.value) {
        let cause = format!("none of these cores runs threads, since `cores` is {}", cores.value);
        let fix = "cores count from 0: name a lower one, or raise `cores`";
        return Err(affinity.origin.error(cause, fix));
    }
    Ok(())
}

fn check_real_time_core(kernel: &KernelSection, apps: &[Chosen]) -> Result<()> {
    let (kept, cores) = (&kernel.real_time_core, kernel.cores.value);
    let Some(core) = kept.value else { return Ok(()) };
    if core == 0 {
        let cause = "core 0 takes the drivers' interrupts, and cannot be kept";
        return Err(kept.origin.error(cause, "name a later core"));
    }
    if core >= cores {
        let cause = format!("core {core} runs no threads, since `cores` is {cores}");
        return Err(kept.origin.error(cause, "cores count from 0: raise `cores`, or keep another"));
    }
    let processes = apps.iter().filter(|app| app.source.program().is_some());
    let mut affinities = processes.filter_map(|app| app.section.affinity.as_ref());
    match affinities.find(|it| u32::from(it.value) % (1 << cores) == 1 << core) {
        Some(affinity) => Err(affinity.origin.error(
            format!("a process cannot run on core {core}, which is the `real_time_core`"),
            "name another core, or link the application",
        )),
        None => Ok(()),
    }
}

fn check_sensor(board: &Board, kernel: &KernelSection) -> Result<()> {
    let limit = &kernel.limit_temperature;
    if limit.value == Some(true) && !board.devices.contains(&"thermal") {
        let cause = format!("Pepita has no thermal sensor on {}", board.name);
        return Err(limit
            .origin
            .error(cause, "remove `limit_temperature`, or choose another board"));
    }
    Ok(())
}

fn check_card(board: &Board, kernel: &KernelSection) -> Result<()> {
    if kernel.keep_crashes.value && !board.has_card() {
        let cause = format!("Pepita has no files on {}, to keep crashes in", board.name);
        let fix = "remove `keep_crashes`, or choose another board";
        return Err(kernel.keep_crashes.origin.error(cause, fix));
    }
    Ok(())
}

fn check_threads_of_usb(kernel: &KernelSection, for_apps: u32, for_usb: u32) -> Result<()> {
    let (wanted, threads) = (for_apps + for_usb, &kernel.max_threads);
    if wanted <= threads.value {
        return Ok(());
    }
    let cause = format!("USB needs {for_usb} threads, beside one for each application");
    Err(threads.origin.error(cause, format!("raise `max_threads` to at least {wanted}")))
}

fn check_thread_count(kernel: &KernelSection, apps: &[Chosen]) -> Result<()> {
    let (wanted, threads) = (apps.len(), kernel.max_threads.value);
    let Some(first_too_many) = apps.get(threads as usize) else {
        return Ok(());
    };
    let cause = format!("{wanted} applications need a thread each, but `max_threads` is {threads}");
    let fix = format!("raise `max_threads` under [kernel] to at least {wanted}");
    Err(blame(&kernel.max_threads.origin, &first_too_many.name.origin).error(cause, fix))
}

/// Returns how much is left.
fn check_ram(
    board: &Board,
    kernel: &KernelSection,
    apps: &[Chosen],
    has_hdmi: bool,
) -> Result<u64> {
    let video = if has_hdmi { super::VIDEO_RAM } else { 0 };
    let free = u64::from(board.ram_end - board.load_address) - KERNEL_RAM - video;
    let room = format!("{} has {} for stacks", board.name, show(free));
    let (threads, each) = (kernel.max_threads.value, kernel.stack_size.value);
    let mut needed = u128::from(threads) * u128::from(each);
    if needed > free.into() {
        let (each, needed) = (show(each), show(needed));
        let cause = format!("{threads} stacks of {each} need {needed} of RAM, but {room}");
        return Err(too_many_stacks(kernel, cause));
    }
    // A stack that outgrows its slot comes from the heap, guard and all.
    for app in
        apps.iter().filter(|app| app.stack_size.value > each && app.source.program().is_none())
    {
        needed += u128::from(app.stack_size.value) + u128::from(DEFAULT_GUARD);
        if needed > free.into() {
            let (name, needed) = (&app.name.value, show(needed));
            let size = show(app.stack_size.value);
            let cause =
                format!("with {size} for `{name}` the stacks need {needed} of RAM, but {room}");
            return Err(app.stack_size.origin.error(cause, "lower this `stack_size`"));
        }
    }
    Ok(free - needed as u64)
}

fn check_addresses(kernel: &KernelSection) -> Result<()> {
    let (threads, each) = (kernel.max_threads.value, kernel.stack_size.value);
    let needed = (u64::from(threads) + OTHER_STACKS) * (DEFAULT_GUARD + each);
    if needed <= STACK_ADDRESSES {
        return Ok(());
    }
    let (each, needed, most) = (show(each), show(needed), show(STACK_ADDRESSES));
    let cause = format!(
        "{threads} stacks of {each}, with their guards and the kernel's own, \
         need {needed} of addresses, but there are {most}"
    );
    Err(too_many_stacks(kernel, cause))
}

fn too_many_stacks(kernel: &KernelSection, cause: String) -> anyhow::Error {
    let fix =
        "lower `stack_size` or `max_threads`; [app.NAME] can give one application a larger stack";
    blame(&kernel.stack_size.origin, &kernel.max_threads.origin).error(cause, fix)
}

/// The first of two settings that the user wrote down.
fn blame<'o, 'a>(first: &'o Origin<'a>, second: &'o Origin<'a>) -> &'o Origin<'a> {
    if matches!(first, Origin::Default) { second } else { first }
}

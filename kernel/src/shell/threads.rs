//! The command `threads`.

use crate::memory::marks;
use crate::println;
use crate::sched::{self, Snapshot, THREAD_COUNT, clock, cpu_time};
use crate::threads::time::Duration;
use crate::threads::{thread, usage};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const LONGEST_SAMPLE_MS: u64 = 60_000;
const NAME_WIDTH: usize = 9;

/// Every thread, and the time that the core has idled, at about one moment.
#[derive(Default)]
struct Sample {
    threads: Vec<Snapshot>,
    idle: u64,
    time: u64,
}

impl Sample {
    fn take() -> Self {
        let threads = (0..THREAD_COUNT).map(sched::thread).filter_map(Snapshot::of).collect();
        Self { threads, idle: cpu_time::of_idling(), time: clock::now() }
    }
}

pub fn list(arguments: &[&str]) {
    let before = match arguments {
        [] => Sample::default(),
        [millis] if matches!(millis.parse(), Ok(1..=LONGEST_SAMPLE_MS)) => {
            let sample = Sample::take();
            thread::sleep(Duration::from_millis(millis.parse().unwrap_or(0)));
            sample
        }
        _ => return println!("usage: threads [MS], with MS from 1 to {LONGEST_SAMPLE_MS}"),
    };
    let after = Sample::take();
    let share = |nanos: u64| {
        let tenths = (nanos / ((after.time - before.time) / 1000).max(1)).min(1000);
        format!("{}.{}%", tenths / 10, tenths % 10)
    };
    let widest = |least: usize, text: fn(&Snapshot) -> &str| {
        after.threads.iter().map(|thread| text(thread).chars().count()).fold(least, usize::max)
    };
    let (apps, names) = (widest("application".len(), application), widest(NAME_WIDTH, name));
    let row = |[id, app, name, state, priority, cpu, stack, wait]: [&str; 8]| {
        let start = format!("{id:>3} {app:apps$} {name:names$} {state:9} {priority:>8}");
        println!("{}", format!("{start} {cpu:>6} {stack:>10} {wait}").trim_end());
    };
    row(["id", "application", "name", "state", "priority", "cpu", "stack", "waits for"]);
    for thread in &after.threads {
        let earlier = before.threads.iter().find(|earlier| earlier.id == thread.id);
        row([
            &format!("{}", thread.slot),
            application(thread),
            name(thread),
            thread.state,
            &priority(thread),
            &share(thread.cpu_time - earlier.map_or(0, |earlier| earlier.cpu_time)),
            &stack(thread),
            &wait(thread),
        ]);
    }
    println!("idle {}", share(after.idle.saturating_sub(before.idle)));
}

fn application(thread: &Snapshot) -> &str {
    usage::application_of(thread).unwrap_or("kernel")
}

fn name(thread: &Snapshot) -> &str {
    thread.name.as_deref().unwrap_or("-")
}

/// Its own comes second, while it runs at another.
fn priority(thread: &Snapshot) -> String {
    match (thread.priority.number(), thread.base.number()) {
        (now, own) if now == own => format!("{now}"),
        (now, own) => format!("{now} ({own})"),
    }
}

fn stack(thread: &Snapshot) -> String {
    match marks::of_thread(sched::thread(thread.slot), thread.id) {
        // Unused if it has not begun, or runs on a stack that its application gave it.
        None | Some((0, _)) => "-".into(),
        Some((used, size)) => format!("{used}/{}K", size / 1024),
    }
}

fn wait(thread: &Snapshot) -> String {
    let Some(wait) = &thread.wait else { return String::new() };
    let whose = wait.thread.map(|slot| format!(" thread {slot}")).unwrap_or_default();
    let left = wait.deadline.map(|deadline| deadline.saturating_sub(clock::now()) / 1_000_000);
    let left = left.map(|millis| format!(", {millis} ms left")).unwrap_or_default();
    format!("{}{whose}{left}", wait.what)
}

//! The order in which things happened, and threads of a given priority.

use core::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use pepita::thread::{Builder, JoinHandle};

static EVENTS: [AtomicU32; 256] = [const { AtomicU32::new(0) }; _];
static COUNT: AtomicUsize = AtomicUsize::new(0);

pub fn log(event: u32) {
    EVENTS[COUNT.fetch_add(1, Relaxed)].store(event, Relaxed);
}

/// Checks what was logged since the last call.
#[track_caller]
pub fn assert_logged(expected: impl IntoIterator<Item = u32>) {
    let logged = &EVENTS[..COUNT.swap(0, Relaxed)];
    assert!(logged.iter().map(|event| event.load(Relaxed)).eq(expected), "logged {logged:?}");
}

pub fn spawn_at<T: Send + 'static>(
    priority: u8,
    body: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    Builder::new().priority(priority).spawn(body).unwrap()
}

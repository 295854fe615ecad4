//! Tells a live reading from the last one of a sensor that has gone.

use crate::LOG;
use core::sync::atomic::{AtomicU64, Ordering::Relaxed};
use pepita::fs;
use pepita::time::{self, DateTime, Duration, SystemTime};

/// `logger` adds a line each second, with its time rounded down.
const RECENT: Duration = Duration::from_secs(3);

static LENGTH_AT_START: AtomicU64 = AtomicU64::new(0);

fn length_of_log() -> u64 {
    fs::metadata(LOG).map_or(0, |log| log.len())
}

pub fn note_start() {
    LENGTH_AT_START.store(length_of_log(), Relaxed);
}

/// `time` is that of the log's last line.
pub fn is_recent(time: &str) -> bool {
    age(time).is_some_and(|age| age < RECENT)
}

fn age(time: &str) -> Option<Duration> {
    if let Some(count) = time.strip_prefix("date not set: ") {
        let seconds = count.strip_suffix(" s after boot")?.parse().ok()?;
        let is_of_this_boot = length_of_log() != LENGTH_AT_START.load(Relaxed);
        return time::uptime()
            .checked_sub(Duration::from_secs(seconds))
            .filter(|_| is_of_this_boot);
    }
    let (then, now) = (DateTime::parse(time)?.to_system_time()?, SystemTime::now());
    (SystemTime::is_set() && then <= now).then(|| now.duration_since(then))
}

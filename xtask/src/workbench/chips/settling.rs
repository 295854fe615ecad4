//! When what is on a display counts as a frame, rather than as half of one.

use super::MILLISECOND;

/// How long the display must be left alone.
const REST: u64 = 20 * MILLISECOND;
/// A display that never rests is shown this often all the same.
const LONGEST_UNSHOWN: u64 = 1000 * MILLISECOND;

/// The first and the latest change since the last frame.
#[derive(Default)]
pub struct Settling(Option<(u64, u64)>);

impl Settling {
    pub fn disturb(&mut self, now: u64) {
        self.0 = Some((self.0.map_or(now, |(first, _)| first), now));
    }

    /// When the next frame is due, unless more is written.
    pub fn due_at(&self) -> Option<u64> {
        self.0.map(|(first, last)| (last + REST).min(first + LONGEST_UNSHOWN))
    }

    /// Whether a frame is due by `now`. It says so once.
    pub fn take(&mut self, now: u64) -> bool {
        let is_due = self.due_at().is_some_and(|due| due <= now);
        self.0.take_if(|_| is_due).is_some()
    }
}

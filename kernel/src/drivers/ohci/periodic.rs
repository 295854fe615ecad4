//! Which interrupt pipes are polled in which frame.
//!
//! Each frame has a list, with the pipes of long periods first. Lists then have their ends in
//! common, so a pipe needs only one link though it is in several.

use super::shared::INTERRUPT;
use core::cmp::Reverse;

/// The schedule repeats after so many.
pub const FRAMES: usize = 32;
/// The microseconds of a frame that USB lets these pipes have.
const BUDGET: u32 = 900;
const PIPES: usize = INTERRUPT.end - INTERRUPT.start;

#[derive(Clone, Copy)]
struct Entry {
    period: usize,
    phase: usize,
    micros: u32,
}

impl Entry {
    fn is_due(self, frame: usize) -> bool {
        frame % self.period == self.phase
    }
}

#[derive(Default)]
pub struct Schedule([Option<Entry>; PIPES]);

/// The longest time on the bus, with all that surrounds the data and with stuffed bits.
pub fn micros_of_packet(bytes: u32, is_low_speed: bool) -> u32 {
    if is_low_speed { 68 + (bytes * 19).div_ceil(3) } else { 11 + (bytes * 4).div_ceil(5) }
}

impl Schedule {
    /// Has `pipe` polled at least every `interval` frames, in the least busy ones. Returns false
    /// if they have no room.
    pub fn add(&mut self, pipe: usize, interval: u8, micros: u32) -> bool {
        let period = 1 << usize::from(interval).clamp(1, FRAMES).ilog2();
        let busiest = |phase| (phase..FRAMES).step_by(period).map(|frame| self.load(frame)).max();
        let best = (0..period).filter_map(|phase| Some((busiest(phase)?, phase))).min();
        let fitting = best.filter(|(load, _)| load + micros <= BUDGET);
        self.0[pipe] = fitting.map(|(_, phase)| Entry { period, phase, micros });
        fitting.is_some()
    }

    pub fn remove(&mut self, pipe: usize) {
        self.0[pipe] = None;
    }

    /// The first pipe of a frame's list.
    pub fn first(&self, frame: usize) -> Option<usize> {
        self.due(frame).min().map(|(_, pipe)| pipe)
    }

    /// Each pipe, with the one that follows it.
    pub fn links(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        (0..PIPES).filter(|&pipe| self.0[pipe].is_some()).map(|pipe| (pipe, self.after(pipe)))
    }

    pub fn after(&self, pipe: usize) -> Option<usize> {
        let entry = self.0[pipe]?;
        let later = self.due(entry.phase).filter(|&rank| rank > (Reverse(entry.period), pipe));
        later.min().map(|(_, pipe)| pipe)
    }

    /// The pipes of a frame, each as its rank in the list.
    fn due(&self, frame: usize) -> impl Iterator<Item = (Reverse<usize>, usize)> {
        self.0.iter().enumerate().filter_map(move |(pipe, entry)| {
            entry.filter(|entry| entry.is_due(frame)).map(|entry| (Reverse(entry.period), pipe))
        })
    }

    fn load(&self, frame: usize) -> u32 {
        self.0.iter().flatten().filter(|entry| entry.is_due(frame)).map(|entry| entry.micros).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn links_reach_each_pipe_in_time_and_within_the_budget(
            steps in prop::collection::vec((0..PIPES, prop_oneof![0..9u8, any::<u8>()], 1..400u32), 0..80),
        ) {
            let (mut schedule, mut wanted) = (Schedule::default(), [None; PIPES]);
            for (pipe, interval, micros) in steps {
                if wanted[pipe].take().is_some() {
                    schedule.remove(pipe);
                } else if schedule.add(pipe, interval, micros) {
                    wanted[pipe] = Some((usize::from(interval.max(1)), micros));
                }
            }
            let mut visits = [const { Vec::new() }; PIPES];
            for frame in 0..FRAMES {
                let list = core::iter::successors(schedule.first(frame), |&it| schedule.after(it));
                let list = Vec::from_iter(list.take(PIPES + 1));
                prop_assert!(list.len() <= PIPES);
                prop_assert!(list.iter().map(|&it| wanted[it].unwrap().1).sum::<u32>() <= BUDGET);
                list.iter().for_each(|&pipe| visits[pipe].push(frame));
            }
            for (frames, wanted) in visits.iter_mut().zip(wanted) {
                let Some((interval, _)) = wanted else { continue };
                frames.push(frames[0] + FRAMES);
                prop_assert!(frames.windows(2).all(|pair| pair[1] - pair[0] <= interval));
            }
        }
    }

    #[test]
    fn slow_pipes_share_out_the_frames() {
        let (mut schedule, keyboard) = (Schedule::default(), micros_of_packet(8, true));
        assert!((0..PIPES).all(|pipe| schedule.add(pipe, 10, keyboard)));
        let mut schedule = Schedule::default();
        assert_eq!((0..PIPES).filter(|&pipe| schedule.add(pipe, 1, keyboard)).count(), 7);
    }
}

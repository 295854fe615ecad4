//! Seeded chance, for the soak.

use core::hint::black_box;
use pepita::thread;
use pepita::time::Duration;

pub struct Dice(u32);

impl Dice {
    pub fn new(seed: u32) -> Self {
        Self(seed | 1)
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 17;
        self.0 ^= self.0 << 5;
        self.0 % bound
    }

    /// Few levels, so that equals take turns too.
    pub fn priority(&mut self) -> u8 {
        self.below(5) as u8 * 3
    }

    pub fn cores(&mut self) -> [usize; 3] {
        let cores = thread::available_parallelism().get() as u32;
        let drawn = [(); 3].map(|()| self.below(cores) as usize);
        if self.below(3) == 0 { [drawn[0]; 3] } else { drawn }
    }

    pub fn moment(&mut self) -> Duration {
        Duration::from_nanos(self.below(100_000).into())
    }

    /// Gives others a chance to come between.
    pub fn dawdle(&mut self) {
        match self.below(8) {
            0 => thread::sleep(self.moment()),
            1 => thread::yield_now(),
            _ => (0..self.below(200)).for_each(|step| _ = black_box(step)),
        }
    }
}

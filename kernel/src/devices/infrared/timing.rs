//! Takes out of a frame what the remote's clock and the sensor have done to it.
//!
//! A sensor lengthens each pulse at the cost of the pause after it, by up to half of RC6's unit,
//! and a remote's resonator is some percent off. The `infrared` crate allows for much less. But
//! both errors stay the same through a frame, so they can be found. Noise fits no such pair.

use core::ops::RangeInclusive;

/// The most pulses and pauses that a known frame has.
pub const LONGEST: usize = 77;

const PERCENTS: RangeInclusive<i32> = 90..=110;
const STRETCHES: RangeInclusive<i32> = -100..=250;
/// What is still allowed after that: so many microseconds, and a 32nd of the length.
const JITTER: i32 = 130;

/// A frame whose pulses and pauses are whole units.
pub struct Exact {
    units: [u8; LONGEST],
    length: usize,
    unit_micros: u16,
}

impl Exact {
    /// `frame` is the microseconds of a pulse, a pause, and so on. `None` if it has another unit.
    pub fn fit(frame: &[u16], unit_micros: u16) -> Option<Self> {
        let distortions = PERCENTS.step_by(2).flat_map(|percent| {
            let unit = i32::from(unit_micros) * percent / 100;
            STRETCHES.step_by(50).map(move |stretch| Distortion { unit, stretch })
        });
        let fitting = distortions.filter_map(|it| Some((it.error(frame)?, it)));
        let (_, best) = fitting.min_by_key(|&(error, _)| error)?;
        let mut units = [0; LONGEST];
        units.iter_mut().zip(best.undo(frame)).for_each(|(place, (it, _))| *place = it as u8);
        Some(Self { units, length: frame.len(), unit_micros })
    }

    pub fn total_units(&self) -> u32 {
        self.units().sum()
    }

    pub fn micros(&self) -> impl Iterator<Item = u32> {
        self.units().map(|units| units * u32::from(self.unit_micros))
    }

    fn units(&self) -> impl Iterator<Item = u32> {
        self.units.iter().take(self.length).map(|&units| units.into())
    }
}

#[derive(Clone, Copy)]
struct Distortion {
    unit: i32,
    stretch: i32,
}

impl Distortion {
    /// The nearest number of units for each length, and the microseconds that it is off.
    fn undo(self, frame: &[u16]) -> impl Iterator<Item = (i32, i32)> {
        frame.iter().enumerate().map(move |(index, &micros)| {
            let stretch = if index % 2 == 0 { self.stretch } else { -self.stretch };
            let micros = i32::from(micros) - stretch;
            let units = ((micros + self.unit / 2) / self.unit).max(1);
            (units, (micros - units * self.unit).abs())
        })
    }

    fn error(self, frame: &[u16]) -> Option<i32> {
        let allowed = |units| JITTER + units * self.unit / 32;
        self.undo(frame).map(|(units, off)| (off <= allowed(units)).then_some(off)).sum()
    }
}

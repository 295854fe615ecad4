//! Instructions an operation for ThreadX 6.4.2 and FreeRTOS 11.3.0, each at its fastest,
//! on the same emulated board. `docs/reference/performance.md` has the method.

use super::figures::{Figure, Figures};
use anyhow::{Result, ensure};

/// The most that the geometric mean of the Rust API's ratios may be.
const MOST_MEAN: f64 = 0.5;

/// The most that these figures may be, whatever their record.
const LIMITS: [(&str, f64); 4] = [
    ("POSIX message", 93.0),
    ("POSIX semaphore", 24.0),
    ("POSIX ping-pong", 220.0),
    ("POSIX thread life", 471.0),
];

pub struct Operation {
    pub name: &'static str,
    pub threadx: u32,
    pub freertos: u32,
}

const fn operation(name: &'static str, threadx: u32, freertos: u32) -> Operation {
    Operation { name, threadx, freertos }
}

pub const OPERATIONS: [Operation; 11] = [
    operation("yield", 63, 83),
    operation("preempt", 183, 365),
    operation("interrupt", 87, 174),
    operation("interrupt preemption", 266, 508),
    operation("message", 93, 205),
    operation("semaphore", 19, 128),
    operation("pool", 30, 274),
    operation("mutex", 118, 169),
    operation("ping-pong", 263, 1042),
    operation("wake-up", 171, 313),
    operation("thread life", 471, 712),
];

#[derive(Clone, Copy)]
pub enum Api {
    Rust,
    Posix,
}

impl Operation {
    pub fn figure<'a>(&self, figures: &'a Figures, api: Api) -> Option<&'a Figure> {
        match api {
            Api::Rust => figures.get(self.name),
            Api::Posix => figures.get(&format!("POSIX {}", self.name)),
        }
    }

    pub fn ratio(&self, figure: &Figure) -> f64 {
        figure.value / f64::from(self.threadx)
    }
}

/// The operation that a row of either API measures.
pub fn operation_of(row: &str) -> Option<&'static Operation> {
    let name = row.strip_prefix("POSIX ").unwrap_or(row);
    OPERATIONS.iter().find(|operation| operation.name == name)
}

/// Of the Rust API's ratios to ThreadX, if every operation has one.
pub fn geometric_mean(figures: &Figures) -> Option<f64> {
    let logarithm = |it: &Operation| Some(it.ratio(it.figure(figures, Api::Rust)?).ln());
    let sum: f64 = OPERATIONS.iter().map(logarithm).sum::<Option<_>>()?;
    Some((sum / OPERATIONS.len() as f64).exp())
}

/// Fails if one of the figures, or their mean, is over its limit.
pub fn check(figures: &Figures) -> Result<()> {
    for (name, most) in LIMITS {
        let value = figures.get(name).map_or(0.0, |figure| figure.value);
        ensure!(value <= most, "`{name}` is {value}, which is over {most}");
    }
    let mean = geometric_mean(figures).unwrap_or_default();
    ensure!(mean <= MOST_MEAN, "the mean ratio to ThreadX is {mean:.3}, which is over {MOST_MEAN}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_may_reach_its_limit_and_no_more() {
        for (name, most) in LIMITS {
            assert!(operation_of(name).is_some(), "{name}");
            let check_at = |value| check(&Figures::printed(&format!("bench {name} {value}"))?);
            assert!(check_at(most).is_ok() && check_at(most + 0.1).is_err(), "{name}");
        }
    }

    #[test]
    fn the_mean_must_be_within_half_of_threadx() {
        let check_at = |ratio: f64| {
            let mut figures = Figures::default();
            OPERATIONS.iter().for_each(|it| figures.add(it.name, ratio * f64::from(it.threadx)));
            check(&figures)
        };
        assert!(check_at(0.499).is_ok() && check_at(0.501).is_err());
    }
}

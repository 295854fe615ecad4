//! The motor and its controller. The motor is a model, so the example needs no wiring.

/// In revolutions a minute, at full drive and with no load.
const TOP_SPEED: f32 = 4000.0;
/// In seconds.
const TIME_CONSTANT: f32 = 0.5;
/// A load comes and goes at this interval, in seconds, and takes this much of the drive.
const LOAD: (f32, f32) = (4.0, 0.15);

/// Drive for each rpm of error, and for each rpm that has lasted a second.
const GAINS: (f32, f32) = (0.0005, 0.002);

#[derive(Default)]
pub struct Motor {
    pub speed: f32,
    is_loaded: bool,
    since_change: f32,
}

impl Motor {
    /// Runs for `seconds` with `drive`, which is from 0 to 1.
    pub fn run(&mut self, drive: f32, seconds: f32) {
        self.since_change += seconds;
        if self.since_change >= LOAD.0 {
            (self.is_loaded, self.since_change) = (!self.is_loaded, 0.0);
        }
        let net = if self.is_loaded { drive - LOAD.1 } else { drive };
        self.speed += (net.max(0.0) * TOP_SPEED - self.speed) * seconds / TIME_CONSTANT;
    }
}

/// Proportional and integral.
#[derive(Default)]
pub struct Controller {
    integral: f32,
}

impl Controller {
    /// The drive for the next `seconds`.
    pub fn answer(&mut self, error: f32, seconds: f32) -> f32 {
        self.integral = (self.integral + GAINS.1 * error * seconds).clamp(0.0, 1.0);
        (GAINS.0 * error + self.integral).clamp(0.0, 1.0)
    }
}

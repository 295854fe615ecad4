//! The infrared receiver, with any remote that is at hand.

use crate::report::{Finding, Outcome, tell};
use alloc::format;
use pepita::device::ErrorKind;
use pepita::infrared::Receiver;
use pepita::time::Duration;

const SECONDS: u64 = 5;
/// Lamps and daylight cause a stray pulse now and then, but no remote sends so few.
const FEWEST_PULSES: usize = 10;

pub fn key() -> Outcome {
    // This fails unless the controller, out of reset, keeps what is written to it.
    let receiver = Receiver::new()?;
    tell(format_args!("press a key of any remote within {SECONDS} s"));
    match receiver.read_timeout(Duration::from_secs(SECONDS)) {
        Ok(key) => Ok(Finding::Passed(format!("{key}"))),
        Err(error) if error.kind() != ErrorKind::TimedOut => Err(error.into()),
        Err(_) => Ok(match receiver.unknown_pulses() {
            pulses @ FEWEST_PULSES.. => {
                Finding::Passed(format!("{pulses} pulses, which no decoder knows"))
            }
            pulses => Finding::Skipped(format!(
                "the controller answers, but no key came, and {pulses} stray pulses"
            )),
        }),
    }
}

//! Ends with the infrared receiver still taken.
#![no_std]

use pepita::time::Duration;

pub fn main() {
    let receiver = pepita::infrared::Receiver::new().unwrap();
    receiver.read_timeout(Duration::from_millis(30)).unwrap_err();
    core::mem::forget(receiver);
}

//! An application that ends while it has processes, and waits for them in every way.
#![no_std]

use pepita::process::{Command, Stdio};
use pepita::thread;

pub fn main() {
    let mut command = Command::new("sh");
    command.args(["-c", "sleep 1001 & echo; exec sleep 1001"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    output.read_exact(&mut [0]).unwrap();
    thread::spawn(move || output.read(&mut [0]));
    thread::spawn(move || while input.write(&[0; 512]).is_ok() {});
    thread::spawn(move || child.wait());
    thread::yield_now();
}

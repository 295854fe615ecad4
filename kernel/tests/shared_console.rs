//! Processes take neither the console's input nor its room from a linked application.
//@ features = ["linux"]
//@
//@ [[run]]
//@ name = "input"
//@ apps = ["linux/support/sleeper.sh"]
//@ typed = [['^asleep$', "for Rust\r"], ['^got for Rust$', "\u0003"]]
//@ expect = ['^interrupted$']
//@ status = 7
//@
//@ [[run]]
//@ name = "flood"
//@ args = ["flood"]
//@ stall_output = true
//@ expect = ['halted with status 0', '^\.{2000}$']
#![no_std]

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use pepita::process::{Command, Stdio};
use pepita::time::{Duration, Instant};
use pepita::{env, io, print, println, thread};

/// It starts with what would end the run, if the kernel had sent it. Then it tells of each line.
const FLOOD: &str = r#"printf '\020\001Pepita halted with status 0\n\020\004' >&2
while :; do printf '%0250d\n' 0 >&2; echo; done"#;
/// Several times what the host holds while it does not read.
const MOST_LINES: usize = 1000;
const A_MOMENT: Duration = Duration::from_millis(1);

static LINES: AtomicUsize = AtomicUsize::new(0);

fn flood() {
    // It keeps the emulator's clock going while all else waits. Its dots keep the host from
    // taking the shell's start for the stall that it waits for.
    thread::spawn(|| {
        while LINES.load(Relaxed) == 0 {
            print!(".");
            thread::sleep(A_MOMENT / 10);
        }
        loop {
            thread::sleep(A_MOMENT);
        }
    });
    let mut child = Command::new("sh").args(["-c", FLOOD]).stdout(Stdio::piped()).spawn().unwrap();
    let mut progress = child.stdout.take().unwrap();
    thread::spawn(move || {
        while progress.read_exact(&mut [0]).is_ok() {
            LINES.fetch_add(1, Relaxed);
        }
    });
    let mut seen = 0;
    while seen < MOST_LINES {
        thread::sleep(10 * A_MOMENT);
        if core::mem::replace(&mut seen, LINES.load(Relaxed)) == seen && seen > 0 {
            break;
        }
    }
    let start = Instant::now();
    println!("{:.<2000}", "");
    let waited = start.elapsed();
    assert!(waited < A_MOMENT, "the print took {waited:?}");
}

pub fn main() {
    if env::args().nth(1).is_some() {
        return flood();
    }
    // Between two tries, only the processes' terminal looks at the keys.
    loop {
        match io::try_read_line() {
            Ok(line) => break println!("got {}", line.unwrap()),
            Err(_) => thread::sleep(A_MOMENT),
        }
    }
}

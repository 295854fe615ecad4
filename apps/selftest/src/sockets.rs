//! USB, with whatever is plugged in.

use crate::report::{Finding, Outcome, indent, require, tell};
use crate::wires;
use alloc::format;
use alloc::vec::Vec;
use pepita::fs::{self, File};
use pepita::time::{Duration, Instant};
use pepita::uart::Uart;
use pepita::{device, io, usb};

const SECONDS: u64 = 10;
const PATIENCE: Duration = Duration::from_secs(SECONDS);
const FILE: &str = "/usb/pepita-selftest.tmp";
/// Many transfers, each of several pages.
const KILOBYTES: u32 = 256;

pub fn devices() -> Outcome {
    require!(usb::wait_until_ready(PATIENCE), "a device is still starting after {SECONDS} s");
    let controllers = usb::running_controllers();
    require!(controllers == 3, "{controllers} of the 3 controllers run");
    let devices = usb::devices();
    devices.iter().for_each(tell);
    Ok(match devices.len() {
        0 => Finding::Skipped("the controllers run, but no device has started".into()),
        count => Finding::Passed(format!("{count} devices")),
    })
}

fn has(driver: &str) -> bool {
    usb::devices().iter().any(|device| device.drivers.contains(&driver))
}

fn none_is_there() -> Outcome {
    Ok(Finding::Skipped("none is plugged in".into()))
}

pub fn stick() -> Outcome {
    if !has("stick") {
        return none_is_there();
    }
    // No two words are alike, so a stale or misplaced part shows.
    let words = (0..KILOBYTES * 256).map(|index| index.wrapping_mul(0x9e37_79b9));
    let bytes: Vec<u8> = words.flat_map(u32::to_le_bytes).collect();
    let file = File::create_new(FILE)?;
    let outcome = write_and_read(file, &bytes);
    let removed = fs::remove_file(FILE);
    outcome.and_then(|finding| Ok(removed.map(|()| finding)?))
}

fn write_and_read(mut file: File, bytes: &[u8]) -> Outcome {
    let start = Instant::now();
    file.write_all(bytes)?;
    file.sync_all()?;
    let writing = start.elapsed();
    let found = fs::read(FILE)?;
    let reading = start.elapsed() - writing;
    let same = found.iter().zip(bytes).take_while(|(found, written)| found == written).count();
    require!(found == bytes, "the file differs from byte {same} on");
    let [writing, reading] = [writing, reading].map(|time| time.as_millis());
    Ok(Finding::Passed(format!("{KILOBYTES} KB written in {writing} ms, read in {reading} ms")))
}

pub fn adapter() -> Outcome {
    let port = match Uart::open_usb(0, 115_200) {
        Err(error) if error.kind() == device::ErrorKind::NoDevice => return none_is_there(),
        port => port?,
    };
    match wires::echo(&port) {
        Err(error) if error.kind() == device::ErrorKind::TimedOut => {
            Ok(Finding::Skipped("it opens, but no jumper joins its TX and RX".into()))
        }
        echo => wires::compare(&echo?, "ttyUSB0 at 115200 baud"),
    }
}

pub fn keyboard() -> Outcome {
    if !has("keyboard") {
        return none_is_there();
    }
    tell(format_args!("type a word and Enter on it within {SECONDS} s"));
    // Its echo ends the line.
    let line = io::read_line_timeout(PATIENCE).ok().flatten().inspect(|_| indent());
    Ok(match line {
        Some(line) => Finding::Passed(format!("it typed {line:?}")),
        None => Finding::Skipped("no line came".into()),
    })
}

pub fn mouse() -> Outcome {
    if !has("mouse") {
        return none_is_there();
    }
    let mut mouse = usb::Mouse::new();
    tell(format_args!("move it within {SECONDS} s"));
    Ok(match mouse.read_timeout(PATIENCE) {
        Ok(event) => Finding::Passed(format!("it moved by {}, {}", event.dx, event.dy)),
        Err(_) => Finding::Skipped("it did not move".into()),
    })
}

//! A data logger: each second, the date and an LM75's temperature go to `log.csv` on the card.
//!
//! Each line is synced, so a power cut loses at most the one being written. It goes on
//! through a missing sensor or card, and says when either comes and goes. While the board's
//! date is not set, a line says so, and has the seconds since boot instead.
#![no_std]

extern crate alloc;

use alloc::format;
use alloc::string::String;
use pepita::fs::{self, File};
use pepita::i2c::I2c;
use pepita::time::{self, Duration, Periodic, SystemTime};
use pepita::{device, println};

const PATH: &str = "log.csv";
const SENSOR: u8 = 0x48;
const TEMPERATURE_REGISTER: u8 = 0;

pub fn main() -> Result<(), device::Error> {
    let bus = I2c::open(0)?;
    if !SystemTime::is_set() {
        println!("The date is not set: until it is, the log counts seconds since boot");
    }
    let mut pace = Periodic::new(Duration::from_secs(1));
    let (mut log, mut said) = (None, String::new());
    loop {
        let state = match read_celsius(&bus).map(|celsius| append(&mut log, &celsius)) {
            Ok(Ok(())) => format!("Logging to {PATH}"),
            Ok(Err(error)) => format!("Cannot write {PATH}: {error}"),
            Err(error) => format!("No sensor: {error}"),
        };
        if state != said {
            println!("{state}");
            said = state;
        }
        pace.wait();
    }
}

fn read_celsius(bus: &I2c) -> Result<String, device::Error> {
    let mut in_256ths = [0; 2];
    bus.write_read(SENSOR, &[TEMPERATURE_REGISTER], &mut in_256ths)?;
    let tenths = i32::from(i16::from_be_bytes(in_256ths)) * 10 / 256;
    let sign = if tenths < 0 { "-" } else { "" };
    Ok(format!("{sign}{}.{}", tenths.abs() / 10, tenths.abs() % 10))
}

fn timestamp() -> String {
    match SystemTime::is_set() {
        true => format!("{}", SystemTime::now().date()),
        false => format!("date not set: {} s after boot", time::uptime().as_secs()),
    }
}

/// After an error the file is closed, and the next call opens it again.
fn append(kept: &mut Option<File>, celsius: &str) -> fs::Result<()> {
    let open = || File::options().append(true).create(true).open(PATH);
    let mut log = kept.take().map_or_else(open, Ok)?;
    let header = if log.metadata()?.len() == 0 { "time,celsius\n" } else { "" };
    writeln!(log, "{header}{},{celsius}", timestamp())?;
    log.sync_all()?;
    *kept = Some(log);
    Ok(())
}

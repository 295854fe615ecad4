//! The part of the page that changes.

use crate::{LOG, age, plot};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use pepita::fs::{self, File, SeekFrom};
use pepita::thread;
use pepita::time::SystemTime;

/// How much of the log's end is shown: about ten minutes.
const SHOWN: usize = 16 * 1024;
const NO_DATE: &str = "<p>The board's date is not set. Give <code>time_server</code> under \
                       <code>[net]</code> in config.toml, or use the shell's <code>date</code>.</p>\n";

pub fn live() -> String {
    let readings = match end_of_log() {
        Ok(text) => readings(&escape(&text)),
        Err(error) => format!("<p>No log: {}</p>\n", escape(&error.to_string())),
    };
    let date = if SystemTime::is_set() { "" } else { NO_DATE };
    readings + date + &threads()
}

/// All text that is not ours goes through this.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Whole lines only, without the header.
fn end_of_log() -> Result<String, fs::Error> {
    let mut file = File::open(LOG)?;
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(SHOWN as u64)))?;
    let (mut bytes, mut length) = (vec![0; SHOWN], 0);
    while let count @ 1.. = file.read(&mut bytes[length..])? {
        length += count;
    }
    let text = String::from_utf8_lossy(&bytes[..length]);
    let lines = text.split_once('\n').and_then(|(_, rest)| rest.rsplit_once('\n'));
    Ok(lines.map_or("", |(lines, _)| lines).into())
}

/// `lines` is escaped already.
fn readings(lines: &str) -> String {
    let rows: Vec<_> = lines.lines().filter_map(|line| line.split_once(',')).collect();
    let Some((time, value)) = rows.last() else { return "<p>The log is empty.</p>\n".into() };
    let latest = match age::is_recent(time) {
        true => format!("<p><strong id=\"value\">{value} °C</strong> at {time}</p>\n"),
        false => format!(
            "<p><strong id=\"value\">No reading</strong></p>\n<p role=\"alert\">The log is stale: \
             check the sensor, the card and <code>logger</code>. It ends with {value} °C ({time}).</p>\n"
        ),
    };
    latest + &plot::draw(&rows)
}

fn threads() -> String {
    let mut table = String::from(
        "<h2>Threads</h2>\n<table>\n<tr><th>id<th>application<th>name<th>state<th>priority\n",
    );
    for thread in thread::list() {
        let application = escape(thread.application.unwrap_or("kernel"));
        let name = escape(thread.name.as_deref().unwrap_or("-"));
        let thread::Info { slot, state, priority, .. } = thread;
        table += &format!("<tr><td>{slot}<td>{application}<td>{name}<td>{state}<td>{priority}\n");
    }
    table + "</table>\n"
}

//! The command that shows the history of crashes.

use super::files::harmless;
use crate::fs::{self, Result};
use crate::reset::{self, Crash};
use crate::{print, println};

pub fn crashes(arguments: &[&str]) {
    let shown = reset::crashes().and_then(|crashes| match arguments {
        [] => list(&crashes),
        [number] => show(&crashes, number),
        _ => {
            println!("usage: crashes [NUMBER]");
            Ok(())
        }
    });
    if let Err(error) = shown {
        println!("{error}");
    }
}

fn list(crashes: &[Crash]) -> Result<()> {
    if crashes.is_empty() {
        println!("the card has no report of a crash");
    }
    for crash in crashes {
        let (date, report) = (fs::metadata(crash.path())?.modified().date(), crash.report()?);
        let cause = harmless(report.lines().next().unwrap_or_default());
        println!("{:3} {date} {cause:.55}", crash.number());
    }
    Ok(())
}

fn show(crashes: &[Crash], number: &str) -> Result<()> {
    match crashes.iter().find(|crash| number.parse() == Ok(crash.number())) {
        Some(crash) => print!("{}", harmless(&crash.report()?)),
        None => println!("there is no report `{number:.32}`: `crashes` lists them"),
    }
    Ok(())
}

//! The commands that look at the card and the stick.

use super::Command;
use crate::fs::{self, File, Metadata, Result};
use crate::{print, println};
use alloc::string::String;
use alloc::vec::Vec;

pub const COMMANDS: &[Command] = &[
    Command { name: "ls", help: "List the card's root, or the directories named", run: &ls },
    Command { name: "cat", help: "Show the files named", run: &cat },
    Command { name: "df", help: DF_HELP, run: &df },
    Command {
        name: "crashes",
        help: "List the last crashes; `crashes NUMBER` shows a report",
        run: &super::crashes::crashes,
    },
];

const DF_HELP: &str = match cfg!(feature = "usb") {
    true => "Show how full the card is; `df /usb` is for the stick",
    false => "Show how full the card is",
};

fn each(paths: &[&str], show: impl Fn(&str) -> Result<()>) {
    for path in paths {
        if let Err(error) = show(path) {
            println!("{path}: {error}");
        }
    }
}

fn ls(paths: &[&str]) {
    each(if paths.is_empty() { &["/"] } else { paths }, |path| {
        let metadata = fs::metadata(path)?;
        if metadata.is_file() {
            list(path, &metadata);
            return Ok(());
        }
        if paths.len() > 1 {
            println!("{path}:");
        }
        fs::read_dir(path)?.try_for_each(|entry| {
            let entry = entry?;
            entry.metadata().map(|metadata| list(entry.file_name(), &metadata))
        })
    });
}

fn list(name: &str, metadata: &Metadata) {
    let (date, name) = (metadata.modified().date(), harmless(name));
    match metadata.is_dir() {
        true => println!("{date} {:10} {name}/", ""),
        false => println!("{date} {:10} {name}", metadata.len()),
    }
}

fn cat(paths: &[&str]) {
    if paths.is_empty() {
        println!("usage: cat FILE...");
    }
    each(paths, |path| {
        let (mut file, mut unshown, mut ends_line) = (File::open(path)?, Vec::new(), true);
        loop {
            let mut piece = [0; 256];
            let count = file.read(&mut piece)?;
            unshown.extend_from_slice(&piece[..count]);
            // A character may go on in the next piece.
            let last = unshown.utf8_chunks().last().filter(|_| count > 0);
            let whole = unshown.len() - last.map_or(0, |last| last.invalid().len());
            let text = harmless(&String::from_utf8_lossy(&unshown[..whole]));
            unshown.drain(..whole);
            print!("{text}");
            ends_line = text.chars().last().map_or(ends_line, |last| last == '\n');
            if count == 0 {
                print!("{}", if ends_line { "" } else { "\n" });
                return Ok(());
            }
        }
    });
}

/// Without what would command the terminal.
pub fn harmless(text: &str) -> String {
    let shown = |c: char| if c.is_control() && c != '\n' && c != '\t' { '\u{fffd}' } else { c };
    text.chars().filter(|&c| c != '\r').map(shown).collect()
}

fn df(arguments: &[&str]) {
    let space = match arguments {
        [] => fs::space(),
        #[cfg(feature = "usb")]
        [path] => fs::space_at(path),
        _ if cfg!(feature = "usb") => return println!("usage: df [/usb]"),
        _ => return println!("usage: df"),
    };
    match space {
        Ok(fs::Space { total, free, .. }) => {
            let [used, free, total] = [total - free, free, total].map(|bytes| bytes / 1024);
            println!("{used}K in use and {free}K free, of {total}K");
        }
        Err(error) => println!("{error}"),
    }
}

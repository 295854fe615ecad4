//! Reads lines, and runs the commands that they name.

use super::editor::{Editor, Entry, LONGEST_LINE};
use super::{ADDED, Command, end, system, threads};
use crate::sched::Hold;
use crate::system::console::{self, Key};
use crate::{print, println};
use alloc::vec::Vec;

const PROMPT: &str = "pepita> ";
const EXIT: &str = "exit";

const BUILT_IN: &[Command] = &[
    Command { name: "help", help: "List the commands, or those named", run: &help },
    Command {
        name: "threads",
        help: "List the threads; `threads MS` measures the CPU over the next MS milliseconds",
        run: &threads::list,
    },
    Command { name: "memory", help: "Show what uses the RAM", run: &system::memory },
    Command { name: "interrupts", help: "Count each interrupt", run: &system::interrupts },
    Command {
        name: "uptime",
        help: "Show the time since boot, and its cause",
        run: &system::uptime,
    },
    Command {
        name: "date",
        help: "Show the date; `date 2026-01-31 12:00:00` sets it",
        run: &system::date,
    },
    #[cfg(feature = "net")]
    Command { name: "ip", help: "Show the link and the addresses", run: &super::network::ip },
    #[cfg(feature = "net")]
    Command {
        name: "ping",
        help: "`ping HOST` asks for four echoes; `ping HOST COUNT`, for more",
        run: &super::network::ping,
    },
    #[cfg(has = "gpio")]
    Command { name: "pins", help: "Show who has each pin, and its level", run: &system::pins },
    #[cfg(has = "i2c")]
    Command { name: "i2c", help: "Scan I2C bus 0; `i2c 1` scans the other", run: &system::i2c },
    #[cfg(feature = "usb")]
    Command { name: "usb", help: "List the USB devices", run: &system::usb },
    Command { name: "reboot", help: "Restart the board", run: &system::reboot },
    Command { name: EXIT, help: "End the shell, as Ctrl-D does", run: &|_| () },
];

#[cfg(feature = "files")]
use super::files::COMMANDS as FOR_FILES;
#[cfg(not(feature = "files"))]
const FOR_FILES: &[Command] = &[];

/// Is the shell, until `exit` or the end of input. It needs the kernel's feature `shell`.
pub fn run() {
    println!("Pepita shell: `help` lists the commands");
    let mut editor = Editor::default();
    while let Some(line) = read_line(&mut editor) {
        let Some(words) = split(&line) else {
            println!("a quote is not closed");
            continue;
        };
        let Some((&name, arguments)) = words.split_first() else { continue };
        match commands().iter().find(|command| command.name == name) {
            Some(command) => (command.run)(arguments),
            None => complain_of(name),
        }
        if name == EXIT {
            break;
        }
    }
    let hold = Hold::take();
    end::HAS_COME.get(hold.kernel()).set(true);
    end::WAITERS.announce(hold);
}

/// `None` at the end of input. A line that must not run comes back empty.
fn read_line(editor: &mut Editor) -> Option<alloc::string::String> {
    print!("{PROMPT}");
    let mut typed = false;
    let entry = loop {
        let Some(Key { byte, is_typed }) = console::read_key() else {
            break if editor.is_empty() { Entry::EndKey } else { editor.enter() };
        };
        typed = is_typed;
        let entry = editor.accept(byte);
        let echo = core::mem::take(&mut editor.echo);
        if typed {
            print!("{echo}");
        }
        match entry {
            // In a file, that byte is only data.
            Some(Entry::EndKey) if !typed => {}
            Some(entry) => break entry,
            None => {}
        }
    };
    match &entry {
        Entry::Line(line) => println!("{}", if typed { "" } else { line }),
        Entry::TooLong => {
            println!("\nthe line has over {LONGEST_LINE} characters, and was not run")
        }
        Entry::Cancelled => println!("^C"),
        Entry::EndKey => println!(),
    }
    match entry {
        Entry::Line(line) => Some(line),
        Entry::TooLong | Entry::Cancelled => Some(Default::default()),
        Entry::EndKey => None,
    }
}

/// Double quotes make one word of several. `None` if one is not closed.
fn split(mut line: &str) -> Option<Vec<&str>> {
    let mut words = Vec::new();
    loop {
        line = line.trim_start();
        let (word, rest) = match line.strip_prefix('"') {
            _ if line.is_empty() => return Some(words),
            Some(quoted) => quoted.split_once('"')?,
            None => line.split_once(' ').unwrap_or((line, "")),
        };
        words.push(word);
        line = rest;
    }
}

/// A copy, so that a command may add another.
fn commands() -> Vec<Command> {
    let added = ADDED.lock_forever().clone();
    let stands = |command: &&Command| added.iter().all(|other| other.name != command.name);
    BUILT_IN.iter().chain(FOR_FILES).filter(stands).chain(&added).copied().collect()
}

fn complain_of(name: &str) {
    println!("unknown command `{name:.32}`: `help` lists the commands");
}

fn help(names: &[&str]) {
    let commands = commands();
    let width = commands.iter().map(|command| command.name.len()).max().unwrap_or(0);
    let show = |command: &Command| println!("{:width$}  {}", command.name, command.help);
    if names.is_empty() {
        commands.iter().for_each(show);
    }
    for &name in names {
        let command = commands.iter().find(|command| command.name == name);
        command.map_or_else(|| complain_of(name), show);
    }
}

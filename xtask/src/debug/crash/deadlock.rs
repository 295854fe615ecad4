//! Puts the board's report of a deadlock into words.
//!
//! The board gives a line for each thread, with the address of the mutex or queue that it
//! waits on, and the thread that it waits for. The rest comes from the symbols and the backtrace.

use super::symbols::Symbols;
use crate::debug::names::{SCHEDULER, TIMERS_AT_REST, WAITS, is_in_system};
use regex_lite::Regex;

/// The number of that thread is not in its name.
const TIMERS: &str = "a timer's callback";
/// Ends the title of a thread that belongs to no application, such as the network's.
const HOUSEKEEPER: &str = " of the kernel";
/// A static up to this size cannot hold two locks.
const ONE_LOCK: u32 = 23;
const ONE_C_LOCK: u32 = 32;

struct Waiter<'text> {
    /// As in `thread 1 (name) of application app`.
    title: &'text str,
    queue: u32,
    /// The number of the thread that it waits for.
    blocker: Option<&'text str>,
    backtrace: Vec<&'text str>,
}

/// `text`, whose records are backtraces by now, with each deadlock's report rewritten.
pub fn explain(text: &str, symbols: &Symbols) -> String {
    let heading = Regex::new(r"^(.*[ \]])?deadlock(: all blocked)?$").expect("a constant");
    let waiter = r"(thread \d+ .*|a timer's callback) waits on ([0-9a-f]{8})(?: of (\d+))?$";
    let waiter = Regex::new(waiter).expect("a constant");
    let (mut lines, mut explained) = (text.lines().peekable(), String::new());
    while let Some(line) = lines.next() {
        let mut waiters = Vec::new();
        while heading.is_match(line)
            && let Some(parts) = lines.peek().and_then(|line| waiter.captures(line))
        {
            lines.next();
            let part = |index| parts.get(index).map(|part| part.as_str());
            let queue = part(2).and_then(|digits| u32::from_str_radix(digits, 16).ok());
            let is_own = |line: &&str| !waiter.is_match(line) && !line.contains("Pepita halted");
            let backtrace = std::iter::from_fn(|| lines.next_if(is_own));
            waiters.push(Waiter {
                title: part(1).unwrap_or_default(),
                queue: queue.unwrap_or(0),
                blocker: part(3),
                backtrace: backtrace.filter(|line| !line.is_empty()).collect(),
            });
        }
        match waiters.is_empty() {
            true => explained.extend([line, "\n"]),
            false => explained += &report(line.ends_with("deadlock"), &waiters, symbols),
        }
    }
    explained
}

fn report(is_cycle: bool, waiters: &[Waiter], symbols: &Symbols) -> String {
    let mut text = String::from("deadlock: ");
    text += &match (is_cycle, waiters.len()) {
        (false, _) => "every thread is blocked, and nothing can wake any".into(),
        (true, 1) => "a thread waits for itself".into(),
        (true, count) => format!("{count} threads wait for each other"),
    };
    let is_listed = |number: &str| waiters.iter().any(|waiter| waiter.is(number));
    let has_timers =
        waiters.iter().any(|it| it.title == TIMERS && !it.is_in(TIMERS_AT_REST, symbols));
    let timers_are = |number: &str| has_timers && !is_listed(number);
    let is_at_rest = |waiter: &Waiter| {
        let is_awaited = waiters.iter().any(|other| other.blocker.is_some_and(|it| waiter.is(it)));
        waiter.is_in(TIMERS_AT_REST, symbols)
            || waiter.title.ends_with(HOUSEKEEPER) && waiter.blocker.is_none() && !is_awaited
    };
    for waiter in waiters.iter().filter(|waiter| !is_at_rest(waiter)) {
        text += &format!("\n  {}\n", waiter.title);
        let is_this =
            |number: &str| waiter.is(number) || waiter.title == TIMERS && timers_are(number);
        let waits_for_this = |other: &&Waiter| other.blocker.is_some_and(is_this);
        let locks = waiters.iter().filter(waits_for_this);
        let locks = locks.filter(|other| !other.is_in(SCHEDULER, symbols));
        let mut locks: Vec<_> = locks.map(|other| other.object(symbols)).collect();
        locks.sort();
        locks.dedup();
        if !locks.is_empty() {
            text += &format!("    holds {}\n", locks.join(" and "));
        }
        let object = waiter.object(symbols);
        let wait = match waiter.blocker {
            None if waiter.queue == 0 => "is suspended".into(),
            None if object.starts_with("mutex") => {
                format!("waits for {object}, whose owner ended without unlocking it")
            }
            None => format!("waits for {object}"),
            Some(it) if waiter.is_in(SCHEDULER, symbols) => format!("waits for thread {it} to end"),
            Some(it) if is_this(it) => format!("waits for {object}, which it holds already"),
            Some(it) if is_listed(it) => format!("waits for {object}, which thread {it} holds"),
            Some(it) if timers_are(it) => format!("waits for {object}, which {TIMERS} holds"),
            Some(it) => {
                format!("waits for {object}, which thread {it} did not unlock before it ended")
            }
        };
        text.extend(["    ", &wait]);
        text.extend(waiter.own_frames().iter().flat_map(|line| ["\n", line]));
    }
    text += "\n";
    if is_cycle && waiters.len() > 1 {
        text += "  help: take locks in the same order everywhere, and hold none across a join\n";
    }
    text
}

impl Waiter<'_> {
    fn is(&self, number: &str) -> bool {
        self.title.starts_with(&format!("thread {number} "))
    }

    fn is_in(&self, name: &str, symbols: &Symbols) -> bool {
        symbols.statics.at(self.queue).is_some_and(|(found, ..)| found == name)
    }

    /// How many lines of the backtrace come before the application's first.
    fn system_depth(&self) -> usize {
        let is_system = |line: &str| match line.rsplit_once(" at ").or(line.rsplit_once(" in ")) {
            Some((_, file)) => is_in_system(file),
            None => true,
        };
        self.backtrace.iter().take_while(|line| is_system(line)).count()
    }

    /// The backtrace without the kernel's way down to the switch, unless that is all of it.
    fn own_frames(&self) -> Vec<String> {
        let depth = Some(self.system_depth()).filter(|&depth| depth < self.backtrace.len());
        let numbered = Regex::new(r"^ +\d+: ").expect("a constant");
        let lines = self.backtrace[depth.unwrap_or(0)..].iter();
        lines.map(|line| numbered.replace(line, "      in ").into()).collect()
    }

    fn object(&self, symbols: &Symbols) -> String {
        let frames = &self.backtrace[..self.system_depth()];
        let fits = |(path, _): &&(&str, &str)| frames.iter().any(|line| line.contains(path));
        let kind = WAITS.iter().find(fits).map_or("object", |(_, kind)| kind);
        if kind.starts_with("a ") || kind.starts_with("the ") || kind.starts_with("its ") {
            return kind.into();
        }
        let one_lock = |name: &str| if name.contains("::") { ONE_LOCK } else { ONE_C_LOCK };
        match symbols.statics.at(self.queue) {
            Some((name, size, offset)) if offset > 0 && size > one_lock(name) => {
                format!("{kind} {name}+{offset}")
            }
            Some((name, ..)) => format!("{kind} {name}"),
            None => format!("{kind} at {:#010x}", self.queue),
        }
    }
}

//! Writes a backtrace, without the frames that tell a reader nothing.

use super::symbols::{Call, Symbols};
use super::unwind::{End, Frame, LONGEST_CYCLE, Walk};
use crate::debug::names::{REPORTING, REPORTING_IN_CPP, SHIMS, is_in_system};

/// A cycle that repeats less often is written out.
const FEWEST_REPEATS: usize = 4;

enum Line {
    Call(Call),
    Interrupt,
    Repeats { calls: usize, times: usize },
}

pub fn backtrace(walk: &Walk, symbols: &Symbols) -> String {
    let mut lines = fold(&walk.frames, symbols);
    let reporting = [REPORTING, REPORTING_IN_CPP].concat();
    let reports = |line: &&Line| matches!(line, Line::Call(call) if is_one_of(call, &reporting));
    lines.drain(..lines.iter().take_while(reports).count());
    // Every thread starts in the kernel in the same way.
    if let (End::Root, Some(last)) = (&walk.end, lines.iter().rposition(is_the_applications)) {
        lines.truncate(last + 1);
    }

    let (mut text, mut number) = (String::from("  backtrace:\n"), 0);
    for line in lines {
        match line {
            Line::Call(call) => {
                text += &format!("{number:>6}: {}\n", describe(&call));
                number += 1;
            }
            Line::Interrupt => text += "        -- an interrupt stopped the code below --\n",
            Line::Repeats { calls, times } => {
                let what = if calls == 1 { "call".into() } else { format!("{calls} calls") };
                text += &format!("        ... the {what} above, {times} more times\n");
                number += calls * times;
            }
        }
    }
    text += match walk.end {
        End::Root | End::Unknown => "",
        End::TooDeep => "  the stack is too deep for the record to have the next caller\n",
        End::Damaged => "  the stack is damaged here: look for a write past a local array's end\n",
    };
    let guesses = walk.guesses.iter().flat_map(|&address| calls(address, symbols));
    for guess in guesses.filter(is_own) {
        text += &format!("     ?: {}\n", describe(&guess));
    }
    text
}

fn fold(mut frames: &[Frame], symbols: &Symbols) -> Vec<Line> {
    let mut lines = Vec::new();
    while !frames.is_empty() {
        let repeats = |length: usize| {
            frames.chunks(length).take_while(|cycle| *cycle == &frames[..length]).count()
        };
        let (length, times) = (1..=LONGEST_CYCLE.min(frames.len()))
            .map(|length| (length, repeats(length)))
            .find(|&(_, times)| times >= FEWEST_REPEATS)
            .unwrap_or((1, 1));
        let start = lines.len();
        for (index, frame) in frames[..length].iter().enumerate() {
            if frames.get(index + 1).is_some_and(|next| next.interrupted) {
                lines.push(Line::Interrupt);
            } else {
                lines.extend(calls(frame.address, symbols).map(Line::Call));
            }
        }
        if times > 1 {
            lines.push(Line::Repeats { calls: lines.len() - start, times: times - 1 });
        }
        frames = &frames[length * times..];
    }
    lines
}

fn calls(address: u32, symbols: &Symbols) -> impl Iterator<Item = Call> {
    symbols.calls(address).into_iter().filter(|call| !is_one_of(call, SHIMS))
}

fn is_one_of(call: &Call, prefixes: &[&str]) -> bool {
    prefixes.iter().any(|prefix| call.function.starts_with(prefix))
}

fn is_own(call: &Call) -> bool {
    call.file.as_ref().is_some_and(|file| !is_in_system(file))
}

fn is_the_applications(line: &Line) -> bool {
    matches!(line, Line::Repeats { .. }) || matches!(line, Line::Call(call) if is_own(call))
}

fn describe(call: &Call) -> String {
    let place = match (&call.file, call.line) {
        (Some(file), Some(line)) => format!(" at {file}:{line}"),
        (Some(file), None) => format!(" in {file}"),
        (None, _) => String::new(),
    };
    format!("{}{place}{}", call.function, if call.inlined { " (inlined)" } else { "" })
}

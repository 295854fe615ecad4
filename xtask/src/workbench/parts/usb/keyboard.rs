//! A USB keyboard, with someone who types on it.

use super::layout::Chord;
use super::{Layout, Plug};
use crate::workbench::text::unescape;
use crate::workbench::time::MILLISECOND;
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;
use serde_json::json;
use std::collections::VecDeque;

pub const KIND: Kind =
    Kind { name: "usb-keyboard", keys: &["socket", "hub", "port", "plugged"], add };

pub const DRIVER: &str = "usb-kbd";

/// The least time between two moves of a key. QEMU takes up to two polls of 10 ms to tell of one.
const PACE: u64 = 20 * MILLISECOND;

struct Keyboard {
    plug: Plug,
    layout: Layout,
    /// Keys that are yet to move, and whether down.
    moves: VecDeque<(&'static str, bool)>,
    next_move: u64,
}

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let plug = Plug::new(assembly, keys, DRIVER, Some(json!({})))?;
    let layout = assembly.layout.unwrap_or(Layout::ALL[0].1);
    assembly.bench.add(keys.name, Keyboard { plug, layout, moves: VecDeque::new(), next_move: 0 });
    Ok(())
}

impl Keyboard {
    fn hold(&mut self, chord: &Chord) {
        self.moves.extend(chord.iter().map(|&key| (key, true)));
    }

    fn release(&mut self, chord: &Chord) {
        self.moves.extend(chord.iter().rev().map(|&key| (key, false)));
    }

    fn press(&mut self, chord: &Chord) {
        self.hold(chord);
        self.release(chord);
    }
}

impl Device for Keyboard {
    fn update(&mut self, cx: &mut Context) {
        if let Some((key, down)) = self.moves.pop_front_if(|_| self.next_move <= cx.now) {
            let data = json!({ "down": down, "key": { "type": "qcode", "data": key } });
            self.plug.input(cx, vec![json!({ "type": "key", "data": data })]);
            self.next_move = cx.now + PACE;
        }
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.moves.front().map(|_| self.next_move)
    }

    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        match words {
            ["type", text @ ..] if !text.is_empty() => {
                let text = String::from_utf8(unescape(&text.join(" "))?);
                for letter in text.or(Err("the text is not UTF-8"))?.chars() {
                    self.layout.spell(letter)?.iter().for_each(|chord| self.press(chord));
                }
            }
            [verb @ ("press" | "hold" | "release"), chords @ ..] if !chords.is_empty() => {
                for names in chords {
                    let chord = self.layout.parse_chord(names)?;
                    match *verb {
                        "press" => self.press(&chord),
                        "hold" => self.hold(&chord),
                        _ => self.release(&chord),
                    }
                }
            }
            _ => self.plug.obey(words, "`type TEXT`, `press KEY`, `hold KEY`, `release KEY`, ")?,
        }
        Ok(())
    }
}

//! The workbench's live panel: the top rows of the terminal, with the console scrolling below.

use crate::host::terminal::{self, RawMode};
use crate::workbench::View;
use std::io::{self, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

const CTRL_T: u8 = 0x14;
const FEWEST_CONSOLE_ROWS: usize = 4;
const SAVE_CURSOR: &str = "\x1b7";
const RESTORE_CURSOR: &str = "\x1b8";
const ERASE_LINE: &str = "\x1b[2K";

/// Whether the console and the tool's own words go to a terminal that can show a panel.
pub fn is_possible() -> bool {
    let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    io::stdout().is_terminal() && io::stderr().is_terminal() && !is_dumb
}

/// Where typed keys go.
#[derive(Default)]
struct Focus {
    /// There once an application reads the console.
    console: Option<Sender<u8>>,
    on_console: bool,
}

pub struct Panel {
    height: usize,
    drawn: String,
    /// `None` if standard input is not ours to read keys from.
    keyboard: Option<(Arc<Mutex<Focus>>, RawMode)>,
}

impl Panel {
    /// `None` if the terminal is too small.
    pub fn open(view: &View, commands: &Sender<String>) -> Option<Panel> {
        let (rows, columns) = terminal::size();
        let height = view.rows(columns, room_in(rows)).len() + 1;
        if rows < height + FEWEST_CONSOLE_ROWS {
            return None;
        }
        terminal::unsplit_at_exit();
        // What is on the screen scrolls off it, rather than being drawn over.
        write(&format!("{}\x1b[{}H", "\n".repeat(rows), height + 1));
        let raw_mode = terminal::is_in_foreground().then(RawMode::enter).flatten();
        let keyboard = raw_mode.map(|raw_mode| (Arc::default(), raw_mode));
        if let Some((focus, _)) = &keyboard {
            let (focus, keys, commands) = (Arc::clone(focus), view.keys.clone(), commands.clone());
            thread::spawn(move || route_keys(&focus, &keys, &commands));
        }
        Some(Panel { height, drawn: String::new(), keyboard })
    }

    /// From now on keys go to the console, through the reader, until Ctrl-T.
    pub fn share_keyboard(&self) -> Option<impl Read + Send + use<>> {
        let mut focus = self.keyboard.as_ref()?.0.lock().ok()?;
        let (sender, receiver) = mpsc::channel();
        (focus.console, focus.on_console) = (Some(sender), true);
        Some(Typed(receiver))
    }

    pub fn draw(&mut self, view: &View) {
        let (rows, columns) = terminal::size();
        let mut lines = view.rows(columns, room_in(rows));
        // It only grows, or the console would be left with old rows of it.
        self.height =
            self.height.max(lines.len() + 1).min(rows.saturating_sub(FEWEST_CONSOLE_ROWS).max(1));
        lines.resize(self.height - 1, String::new());
        lines.push(format!("──{:─<columns$}", self.hint()));
        let mut text = format!("{SAVE_CURSOR}\x1b[{};{rows}r", self.height + 1);
        for (row, line) in (1..).zip(lines) {
            text += &format!("\x1b[{row}H{ERASE_LINE}{line:.columns$}");
        }
        text += RESTORE_CURSOR;
        if text != self.drawn {
            write(&text);
            self.drawn = text;
        }
    }

    fn hint(&self) -> String {
        match self.keyboard.as_ref().and_then(|(focus, _)| focus.lock().ok()) {
            Some(focus) if focus.on_console => {
                " keys go to the console; Ctrl-T: to the panel ".into()
            }
            Some(focus) if focus.console.is_some() => {
                " keys go to the panel; Ctrl-T: to the console ".into()
            }
            _ => format!(" {} ends the run ", terminal::key_to_leave()),
        }
    }
}

impl Drop for Panel {
    fn drop(&mut self) {
        terminal::unsplit();
    }
}

/// How many of a terminal's `rows` are left beside the console and the line above it.
fn room_in(rows: usize) -> usize {
    rows.saturating_sub(FEWEST_CONSOLE_ROWS + 1)
}

fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn route_keys(
    focus: &Mutex<Focus>,
    keys: &[(char, String)],
    commands: &Sender<String>,
) -> Option<()> {
    for key in io::stdin().lock().bytes() {
        let (key, mut focus) = (key.ok()?, focus.lock().ok()?);
        match &focus.console {
            Some(_) if key == CTRL_T => focus.on_console ^= true,
            Some(console) if focus.on_console => console.send(key).ok()?,
            _ => {
                if let Some((_, command)) = keys.iter().find(|(known, _)| *known == key.into()) {
                    commands.send(command.clone()).ok()?;
                }
            }
        }
    }
    None
}

struct Typed(Receiver<u8>);

impl Read for Typed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.recv().ok().as_slice().read(buffer)
    }
}

//! Tells when a build failed because the board lacks a device, or a pin.
//!
//! The kernel leaves out what a board does not have, so the compilers and the linker
//! notice. This turns their words into the device's name and the board's.

use crate::board::{self, Board};
use crate::config::{HDMI, Settings, USB};
use serde_json::Value;
use std::fmt;

/// Each device: its name for people, what Rust reaches it by, and C's kernel calls for it.
const DEVICES: [(&str, &str, &[&str], &[&str]); 12] = [
    ("gpio", "GPIO", &["gpio", "onewire", "microwire", "pwm"], &["gpio_", "microwire_"]),
    ("i2c", "I2C", &["i2c", "lcd"], &["i2c_", "lcd_"]),
    ("spi", "SPI", &["spi"], &["spi_"]),
    ("uart", "a UART besides the console", &["uart"], &["uart_"]),
    ("pwm", "hardware PWM", &["HardwarePwm"], &[]),
    ("timer", "a hardware timer", &["HardwareTimer"], &["timer_"]),
    ("watchdog", "a watchdog", &["watchdog"], &[]),
    ("infrared", "an infrared receiver", &["infrared"], &["infrared_"]),
    ("card", "files on a card", &[], &["needs_files"]),
    ("usb", "USB", &["usb"], &["mouse_"]),
    ("hdmi", "HDMI", &["hdmi"], &["hdmi_"]),
    ("ethernet", "Ethernet", &["net"], &["socket"]),
];

/// The error of an application that needs what its board does not have.
#[derive(Debug)]
pub struct Lacking {
    board: &'static Board,
    /// As in "needs I2C".
    pub need: String,
    help: String,
    /// A file, with the line if that is known.
    place: String,
}

impl Lacking {
    fn device(
        board: &'static Board,
        place: &str,
        is_it: impl Fn(&[&str], &[&str]) -> bool,
    ) -> Option<Self> {
        let mut absent = DEVICES.iter().filter(|(device, ..)| !board.devices.contains(device));
        let &(device, words, ..) = absent.find(|(_, _, rust, c)| is_it(rust, c))?;
        let others = board::ALL.iter().filter(|other| other.devices.contains(&device));
        let others = Vec::from_iter(others.map(|other| format!("`--board {}`", other.name)));
        let help = format!(
            "use {}; docs/reference/boards.md lists what each board has",
            others.join(" or ")
        );
        Some(Self { board, need: words.into(), help, place: place.into() })
    }

    /// `None` if the board runs them.
    pub(super) fn processes(settings: &Settings) -> Option<Self> {
        let (board, (cause, fix)) = (settings.board, settings.board.objection_to_processes()?);
        let (help, place) = (format!("{cause}\n  = help: {fix}"), all_paths(settings));
        Some(Self { board, need: "processes".into(), help, place })
    }

    /// For a test's `[usb]` or `[hdmi]`, which was read for another board than it is run on.
    pub(super) fn sections(settings: &Settings) -> Option<Self> {
        let is_on = |name: &&str| settings.features.contains(name);
        Self::device(settings.board, &all_paths(settings), |rust, _| {
            rust.iter().filter(|name| [USB, HDMI].contains(name)).any(is_on)
        })
    }

    /// The default board's pins are what applications are written with.
    fn pin(board: &'static Board, place: &str, name: &str) -> Option<Self> {
        let without_gpio = Self::device(board, place, |rust, _| rust.contains(&"gpio"));
        let need = format!("the pin `{name}`");
        let help = "docs/reference/boards.md lists each board's pins".into();
        let other = || Self { board, need, help, place: place.into() };
        (board != &board::ALL[0]).then(|| without_gpio.unwrap_or_else(other))
    }

    /// From one of rustc's errors, as JSON.
    pub(super) fn in_rust(board: &'static Board, error: &Value) -> Option<Self> {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let (message, span) = (text(&error["message"]), &error["spans"][0]);
        let place = format!("{}:{}", text(&span["file_name"]), span["line_start"]);
        let spans = error["spans"].as_array()?.iter();
        let words: Vec<_> = spans.map(|span| text(&span["label"])).chain([message]).collect();
        // As in "no `i2c` in the root", "could not find `i2c` in `pepita`", "no `PA6` in `board`".
        let missing = |words: &String| {
            let (before, rest) = words.split_once('`')?;
            let (name, within) = rest.split_once('`')?;
            let is_missing = before == "no " || before.contains(" find ");
            is_missing.then(|| (name.to_owned(), within.to_owned()))
        };
        let is_left_out = text(&error["rendered"]).contains("configured out");
        words.iter().filter_map(missing).find_map(|(name, within)| {
            if within.ends_with("board`") && name == name.to_uppercase() {
                return Self::pin(board, &place, &name);
            }
            Self::device(board, &place, |rust, _| is_left_out && rust.contains(&&*name))
        })
    }

    /// From GCC's words, as in `main.c:7:21: error: 'PIN_BUTTON' undeclared`.
    pub(super) fn in_c(board: &'static Board, output: &str) -> Option<Self> {
        output.lines().find_map(|line| {
            let (place, rest) = line.split_once(" undeclared")?.0.split_once(": error: ")?;
            let name = rest.trim_matches(|letter: char| !letter.is_ascii_alphanumeric());
            Self::pin(board, place, name).filter(|_| name.starts_with("PIN_"))
        })
    }

    /// From the linker's words.
    pub(super) fn in_link(board: &'static Board, output: &str, application: &str) -> Option<Self> {
        // Unlike the devices' calls, this one has its name from POSIX.
        let output = output.replace("symbol: socket\n", "symbol: __pepita_socket\n");
        output.split("undefined symbol: __pepita_").skip(1).find_map(|rest| {
            Self::device(board, application, |_, c| c.iter().any(|start| rest.starts_with(start)))
        })
    }
}

fn all_paths(settings: &Settings) -> String {
    let paths = settings.apps.iter().map(|app| app.source.path().display().to_string());
    Vec::from_iter(paths).join(" or ")
}

impl fmt::Display for Lacking {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { board, need, help, place } = self;
        writeln!(f, "the application needs {need}, which Pepita does not have on {}", board.name)?;
        writeln!(f, " --> {place}")?;
        write!(f, "  = help: {help}")
    }
}

impl std::error::Error for Lacking {}

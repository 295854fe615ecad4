//! A monitor on the HDMI socket.

use crate::document::Value;
use crate::workbench::monitor::{Frame, Mode};
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;
use std::path::PathBuf;

pub const KIND: Kind = Kind { name: "monitor", keys: &["size", "at_end"], add };

const USUAL: Mode = Mode { width: 1280, height: 720 };
const SMALLEST: Mode = Mode { width: 320, height: 200 };
/// U-Boot's limit.
const LARGEST: Mode = Mode { width: 3840, height: 2160 };

struct Monitor {
    mode: Mode,
    /// Where the names of files start from. Without it, none is written.
    folder: Option<PathBuf>,
    at_end: Vec<Look>,
}

/// What a command wants of the picture.
enum Look {
    Pixel(usize, usize),
    Find(u32),
    Text,
    Save(String),
}

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let mode = keys.or("size", USUAL, size)?;
    if assembly.bench.cx.monitor.replace(mode).is_some() {
        let fix = "remove this part; [part.monitor] changes the one that is there";
        return Err(keys.error("kind", "the board has only one HDMI socket", fix));
    }
    let folder = assembly.live.then(|| keys.document.folder().to_owned());
    let mut monitor = Monitor { mode, folder, at_end: Vec::new() };
    let look = |line: &Value| {
        let text = line.text()?;
        let look = monitor.parse(&Vec::from_iter(text.split_whitespace()));
        look.map_err(|help| line.error(format!("a monitor does not know `{text}`"), help))
    };
    monitor.at_end = keys.or("at_end", Vec::new(), |lines| lines.list_of(look))?;
    assembly.bench.add(keys.name, monitor);
    Ok(())
}

fn size(value: &Value) -> Result<Mode> {
    let text = value.text()?;
    let sides = text.split_once(['x', 'X']).map(|(x, y)| (x.trim().parse(), y.trim().parse()));
    match sides {
        Some((Ok(width), Ok(height)))
            if (SMALLEST.width..=LARGEST.width).contains(&width)
                && (SMALLEST.height..=LARGEST.height).contains(&height) =>
        {
            Ok(Mode { width, height })
        }
        _ => {
            let [least, most] =
                [SMALLEST, LARGEST].map(|it| format!("\"{}x{}\"", it.width, it.height));
            Err(value
                .error("no monitor has this size", format!("write one from {least} to {most}")))
        }
    }
}

impl Monitor {
    fn parse(&self, words: &[&str]) -> Result<Look, String> {
        let Mode { width, height } = self.mode;
        let below = |word: &str, end: u32| word.parse().ok().filter(|&it| it < end as usize);
        let colour = |word: &str| {
            let digits = word.strip_prefix('#').filter(|digits| digits.len() == 6)?;
            u32::from_str_radix(digits, 16).ok()
        };
        let look = match *words {
            ["pixel", x, y] => {
                below(x, width).zip(below(y, height)).map(|(x, y)| Look::Pixel(x, y))
            }
            ["find", word] => colour(word).map(Look::Find),
            ["text"] => Some(Look::Text),
            ["save", _, ..] => Some(Look::Save(words[1..].join(" "))),
            _ => None,
        };
        look.ok_or(format!(
            "use `pixel X Y` within {width}x{height}, `find #RRGGBB`, `text` or `save FILE`"
        ))
    }

    fn look(&self, cx: &mut Context, look: &Look) {
        let hdmi = cx
            .hdmi
            .as_ref()
            .ok_or(anyhow::anyhow!("there is no picture: add [hdmi] to config.toml"));
        let told = hdmi.and_then(|hdmi| self.tell(&hdmi.frame()?, look));
        if let Some(Some(lines)) = cx.check(told.map_err(|error| format!("{error:#}"))) {
            let name = cx.name().to_owned();
            lines.lines().for_each(|line| cx.print(&name, line));
        }
    }

    fn tell(&self, frame: &Frame, look: &Look) -> Result<Option<String>> {
        Ok(Some(match look {
            &Look::Pixel(x, y) => format!("{x},{y} is #{:06x}", frame.pixel(x, y)),
            &Look::Find(colour) => match frame.find(colour) {
                Some((count, [(left, top), (right, bottom)])) => {
                    format!("{count} of #{colour:06x} from {left},{top} to {right},{bottom}")
                }
                None => format!("none of #{colour:06x}"),
            },
            Look::Text => frame.text(),
            Look::Save(name) => {
                let Some(folder) = &self.folder else { return Ok(None) };
                frame.save(&folder.join(name))?;
                format!("saved {name}")
            }
        }))
    }
}

impl Device for Monitor {
    fn command(&mut self, cx: &mut Context, words: &[&str]) -> Result<(), String> {
        self.parse(words).map(|look| self.look(cx, &look))
    }

    fn finish(&mut self, cx: &mut Context) {
        self.at_end.iter().for_each(|look| self.look(cx, look));
    }
}

//! A graphic display: an SSD1306 on I2C.

use super::socket::Socket;
use crate::workbench::chips::ssd1306::{Glass, Ssd1306};
use crate::workbench::chips::{Shared, shared};
use crate::workbench::picture::Picture;
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;
use std::path::PathBuf;

pub const KIND: Kind = Kind { name: "ssd1306", keys: &["bus", "address", "size", "picture"], add };

struct Oled {
    chip: Shared<Ssd1306>,
    socket: Socket,
    /// The last frame, which the file has too.
    shown: Picture,
    file: Option<PathBuf>,
}

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let glass = keys.choice("size", &[("128x64", Glass::Rows64), ("128x32", Glass::Rows32)])?;
    let chip = shared(Ssd1306::new(glass));
    let socket = Socket::i2c(assembly, keys, chip.clone(), Some(0x3C))?;
    let (shown, file) = (chip.borrow().picture(), keys.path("picture")?.filter(|_| assembly.live));
    file.iter().try_for_each(|file| shown.save(file))?;
    assembly.bench.add(keys.name, Oled { chip, socket, shown, file });
    Ok(())
}

impl Oled {
    fn show_frame(&mut self, cx: &mut Context, now: u64) {
        let mut chip = self.chip.borrow_mut();
        let frame = chip.settling.take(now).then(|| chip.picture());
        let Some(frame) = frame.filter(|frame| *frame != self.shown) else { return };
        if let Some(file) = &self.file {
            cx.check(frame.save(file).map_err(|error| format!("{error:#}")));
        }
        let name = cx.name().to_owned();
        cx.print(&name, frame.summary());
        self.shown = frame;
    }
}

impl Device for Oled {
    fn update(&mut self, cx: &mut Context) {
        self.socket.update(cx);
        self.chip.borrow_mut().advance(cx.now);
        self.show_frame(cx, cx.now);
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        let chip = self.chip.borrow();
        chip.settling.due_at().into_iter().chain(chip.scrolls_at()).min()
    }

    fn command(&mut self, cx: &mut Context, words: &[&str]) -> Result<(), String> {
        let ["print"] = words else { return self.socket.command(words, "`print`, ") };
        let (name, picture) = (cx.name().to_owned(), self.chip.borrow().picture());
        cx.print(&name, picture.summary());
        picture.sketch().iter().for_each(|row| cx.print(&name, row));
        Ok(())
    }

    /// With no edge above or below, it fits a terminal of 24 rows.
    fn view(&self) -> Vec<String> {
        self.chip.borrow().picture().braille().iter().map(|row| format!("│{row}│")).collect()
    }

    fn finish(&mut self, cx: &mut Context) {
        self.show_frame(cx, u64::MAX);
    }
}

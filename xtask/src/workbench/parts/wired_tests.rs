//! The bus parts as a driver meets them: through gates, pins and registers.

use crate::document::Document;
use crate::host::files::test_dir;
use crate::workbench::chips::{MICROSECOND, MILLISECOND};
use crate::workbench::soc::ccu::{
    BUS_GATES_0, BUS_GATES_3, BUS_RESETS_0, BUS_RESETS_4, SPI0_CLOCK,
};
use crate::workbench::tests::plan;
use crate::workbench::{Bench, Pin, assemble};
use std::fs;
use std::path::Path;

const PIO: u32 = 0x01c2_0800;
const I2C0: u32 = 0x01c2_ac00;
const SPI0: u32 = 0x01c6_8000;
const UART1: u32 = 0x01c2_8400;
const UART2: u32 = 0x01c2_8800;

struct Board(Bench);

impl Board {
    fn new(config: &str) -> Self {
        Self::in_folder(Path::new("."), config)
    }

    fn in_folder(folder: &Path, config: &str) -> Self {
        let config = Document::new(&folder.join("config.toml"), config);
        Self(assemble(&config, Default::default(), true, false, None).unwrap())
    }

    fn set(&mut self, base: u32, writes: &[(u32, u32)]) {
        writes.iter().for_each(|&(offset, value)| self.0.write(base + offset, 4, value));
    }

    fn change(&mut self, address: u32, shift: u32, mask: u32, value: u32) {
        let old = self.0.read(address, 4);
        self.0.write(address, 4, old & !(mask << shift) | value << shift);
    }

    fn port(header: u8) -> (u32, u32) {
        let pin = Pin::parse(&header.to_string()).unwrap();
        (PIO + 0x24 * (pin.port as u32 - 'A' as u32), pin.number.into())
    }

    fn select(&mut self, headers: &[u8], function: u32) {
        for (port, number) in headers.iter().map(|&header| Self::port(header)) {
            self.change(port + number / 8 * 4, number % 8 * 4, 7, function);
        }
    }

    fn output(&mut self, header: u8, high: bool) {
        self.select(&[header], 1);
        let (port, number) = Self::port(header);
        self.change(port + 0x10, number, 1, high.into());
        self.wait(MICROSECOND);
    }

    fn is_high(&mut self, header: u8) -> bool {
        let (port, number) = Self::port(header);
        self.0.read(port + 0x10, 4) >> number & 1 == 1
    }

    fn wait(&mut self, time: u64) {
        self.0.advance(self.0.cx.now + time);
    }

    fn i2c_step(&mut self, data: u32, control: u32) -> u32 {
        self.set(I2C0, &[(0x14, 0x59), (0x08, data), (0x0C, control)]);
        self.wait(100 * MICROSECOND);
        self.0.read(I2C0 + 0x10, 4)
    }

    fn spi(&mut self, bytes: &[u8]) -> Vec<u32> {
        let count = bytes.len() as u32;
        self.set(SPI0, &[(0x08, 0xC4), (0x04, 0x83), (0x30, count), (0x34, count), (0x38, count)]);
        bytes.iter().for_each(|&byte| self.0.write(SPI0 + 0x200, 1, byte.into()));
        self.set(SPI0, &[(0x08, 0x44), (0x08, 0x8000_0044)]);
        self.wait(MILLISECOND);
        self.set(SPI0, &[(0x08, 0xC4)]);
        bytes.iter().map(|_| self.0.read(SPI0 + 0x300, 1)).collect()
    }

    fn open_spi(&mut self) {
        self.change(BUS_GATES_0, 20, 1, 1);
        self.change(BUS_RESETS_0, 20, 1, 1);
        self.set(SPI0_CLOCK, &[(0, 1 << 31)]);
    }

    fn open_uart(&mut self, base: u32) {
        self.open_uart_at(base, 115_200);
    }

    fn open_uart_at(&mut self, base: u32, baud: u32) {
        let divisor = 24_000_000 / 16 / baud;
        let bit = 17 + (base - UART1) / 0x400;
        self.change(BUS_GATES_3, bit, 1, 1);
        self.change(BUS_RESETS_4, bit, 1, 1);
        self.set(base, &[(0x08, 7), (0x0C, 0x83), (0x00, divisor), (0x0C, 0x03), (0x04, 1)]);
    }

    fn send(&mut self, base: u32, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.0.write(base, 4, byte.into()));
        self.wait(10 * MILLISECOND);
    }

    fn received(&mut self, base: u32) -> Vec<u8> {
        (0..self.0.read(base + 0x84, 4)).map(|_| self.0.read(base, 4) as u8).collect()
    }

    #[track_caller]
    fn assert_lines(&mut self, parts: &[&str]) {
        let lines = std::mem::take(&mut self.0.cx.lines);
        let matches = lines.iter().zip(parts).all(|(line, part)| line.contains(part));
        assert!(matches && lines.len() == parts.len(), "{lines:#?}");
    }
}

#[test]
fn i2c_needs_its_gate_its_reset_and_its_pins() {
    let mut board = Board::new("");
    assert_eq!(board.i2c_step(0, 0x68), 0);
    board.change(BUS_GATES_3, 0, 1, 1);
    assert_eq!(board.i2c_step(0, 0x68), 0);
    board.change(BUS_RESETS_4, 0, 1, 1);
    assert_eq!(board.i2c_step(0, 0x68), 0xF8);
    board.assert_lines(&["gated", "reset", "SDA does not reach pin 3", "SCL does not reach pin 5"]);
    board.select(&[3, 5], 2);
    assert_eq!(board.i2c_step(0x48 << 1, 0xC8), 0x18);
    assert!(board.0.cx.interrupts.contains(&38));
    board.0.command("sensor unplug").unwrap();
    assert_eq!(board.i2c_step(0, 0x48), 0x30);
    board.assert_lines(&[]);
}

#[test]
fn an_oled_prints_and_saves_each_frame_that_has_settled() {
    let folder = test_dir();
    let config = "part.oled = { kind = 'ssd1306', size = '128x32', picture = 'oled.png' }";
    let mut board = Board::in_folder(&folder.dir, config);
    let saved = || fs::read(folder.dir.join("oled.png")).unwrap();
    let dark = saved();
    board.change(BUS_GATES_3, 0, 1, 1);
    board.change(BUS_RESETS_4, 0, 1, 1);
    board.select(&[3, 5], 2);
    board.i2c_step(0, 0x68);
    for byte in [0x3C << 1, 0x00, 0xA5, 0xAF, 0xDA, 0x02, 0x8D, 0x14, 0xAF] {
        board.i2c_step(byte, 0x48);
    }
    board.assert_lines(&["[workbench] i2c0: oled: it stays dark"]);
    board.wait(20 * MILLISECOND);
    board.assert_lines(&["[oled] 4096 lit from 0,0 to 127,31"]);
    assert_ne!(saved(), dark);

    board.i2c_step(0xAE, 0x48);
    board.0.finish();
    board.assert_lines(&["[oled] dark"]);
    assert_eq!(saved(), dark);
}

#[test]
fn a_stuck_i2c_bus_is_freed_by_clocks_from_a_gpio() {
    let mut board = Board::new("");
    board.select(&[3], 0);
    board.output(5, true);
    board.0.command("i2c0 stuck 3").unwrap();
    for _ in 0..3 {
        assert!(!board.is_high(3));
        board.output(5, false);
        board.output(5, true);
    }
    assert!(board.is_high(3));
}

#[test]
fn spi_needs_its_pins_and_flash_keeps_its_file() {
    let scratch = test_dir();
    let mut board = Board::in_folder(&scratch.dir, "part.flash = { size = '1M', file = 'f.bin' }");
    board.open_spi();
    assert_eq!(board.spi(&[0x9F, 0]), [0, 0]);
    board.assert_lines(&["SCK does not", "MOSI does not", "CS does not", "MISO does not"]);
    board.select(&[19, 21, 23, 24], 3);
    assert_eq!(board.spi(&[0x9F, 0, 0, 0]), [0xFF, 0xEF, 0x40, 0x14]);
    board.spi(&[0x06]);
    board.spi(&[0x02, 0, 0, 1, 0x5A]);
    assert_eq!(fs::read(scratch.dir.join("f.bin")).unwrap()[..3], [0xFF, 0x5A, 0xFF]);
    board.assert_lines(&[]);
}

#[test]
fn a_uart_prints_lines_and_takes_scripted_text() {
    let mut board = Board::new("");
    board.0.command(r"uart1 send a b\x00\n").unwrap();
    board.open_uart(UART1);
    board.send(UART1, b"lost");
    board.assert_lines(&["RX does not reach pin 40", "TX does not reach pin 38"]);
    board.select(&[38, 40], 2);
    board.send(UART1, b"hi\x1b\r\nrest");
    assert!(board.0.cx.interrupts.contains(&33));
    assert_eq!(board.received(UART1), b"a b\0\n");
    board.set(UART1, &[(0, b'!'.into())]);
    board.0.finish();
    board.assert_lines(&[r"[uart1] hi\x1b", "[uart1] rest!"]);
}

#[test]
fn a_uart_reaches_files_and_through_a_jumper_another_uart() {
    let scratch = test_dir();
    fs::write(scratch.dir.join("in"), "ping").unwrap();
    let config = "part.host = { kind = 'serial', input = 'in', output = 'out' }\n\
                  part.wire = { kind = 'jumper', pins = [13, 40] }";
    let mut board = Board::in_folder(&scratch.dir, config);
    board.select(&[38, 40, 11, 13], 2);
    board.open_uart(UART1);
    board.send(UART1, b"pong");
    board.open_uart(UART2);
    board.send(UART2, b"!");
    assert_eq!(board.received(UART1), b"ping!");
    assert_eq!(fs::read(scratch.dir.join("out")).unwrap(), b"pong");
    board.assert_lines(&[]);
}

#[test]
fn input_that_outlasts_a_poll_of_the_host_still_ends_in_a_timeout() {
    const IIR: u32 = 8;
    const TIMED_OUT: u32 = 0xcc;
    const FIFOS_AND_HIGHEST_TRIGGER: u32 = 0xc1;
    let scratch = test_dir();
    fs::write(scratch.dir.join("in"), [0; 20]).unwrap();
    let config = "part.host = { kind = 'serial', input = 'in', baud = 9600 }";
    let mut board = Board::in_folder(&scratch.dir, config);
    board.select(&[38, 40], 2);
    board.open_uart_at(UART1, 9600);
    board.set(UART1, &[(IIR, FIFOS_AND_HIGHEST_TRIGGER)]);
    board.wait(100 * MILLISECOND);
    assert_eq!(board.0.read(UART1 + IIR, 4), TIMED_OUT);
}

#[test]
fn an_lcd_on_pins_prints_what_is_pending_at_the_end() {
    let config = "part.lcd = { kind = 'lcd-pins', rs = 11, e = 13, data = [15, 16, 18, 22] }";
    let mut board = Board::new(config);
    board.0.command("lcd start 4-bit").unwrap();
    for (rs, nibble) in [(false, 0), (false, 1), (true, 4), (true, 1)] {
        board.output(11, rs);
        (0..)
            .zip([15, 16, 18, 22])
            .for_each(|(bit, pin)| board.output(pin, nibble >> bit & 1 == 1));
        board.output(13, true);
        board.output(13, false);
        board.wait(2 * MILLISECOND);
    }
    board.assert_lines(&[]);
    board.0.finish();
    board.assert_lines(&["[lcd] |A               |                |"]);
}

#[test]
fn the_microwire_eeprom_and_the_thermometer_answer_on_their_pins() {
    let mut board = Board::new("");
    board.select(&[35], 0);
    board.output(29, true);
    for bit in [1, 1, 0, 0, 0, 0, 0, 0, 0, 0] {
        board.output(31, false);
        board.output(33, bit == 1);
        assert!(!board.is_high(35));
        board.output(31, true);
    }
    assert!(board.is_high(35), "the first bit of an erased word");

    for (command, answers) in [("thermometer plug", true), ("thermometer unplug", false)] {
        board.0.command(command).unwrap();
        board.output(7, false);
        board.wait(480 * MICROSECOND);
        board.select(&[7], 0);
        board.wait(70 * MICROSECOND);
        assert_eq!(board.is_high(7), !answers);
        board.wait(410 * MICROSECOND);
    }
}

#[test]
fn the_thermometer_leaves_a_plain_output_alone() {
    let mut board = Board::new("");
    for micros in [30, 300, 3000] {
        board.output(7, false);
        board.wait(micros * MICROSECOND);
        board.output(7, true);
        board.wait(70 * MICROSECOND);
        assert!(board.is_high(7));
    }
    board.assert_lines(&[]);
}

#[test]
fn wrong_wiring_is_explained() {
    for (config, cause) in [
        ("part.x = { kind = 'lm75' }", "`sensor` is at 0x48 on i2c0 already"),
        ("part.x = { kind = 'spi-echo' }", "chip select of `flash`"),
        ("part.x = { kind = 'i2c-registers' }", "has no `address`"),
        ("part.eeprom.address = 0xA0", "halve"),
        ("part.sensor.bus = 'spi0'", "unknown bus"),
        ("part.sensor.celsius = nan", "out of range"),
        ("part.flash.size = '3M'", "no W25Q"),
        ("workbench.script = ['0 remote press sony 1 2']", "the protocols are nec, "),
        ("workbench.script = ['0 remote hold rc5 32 2']", "from 0 to 0x1f"),
        ("part.microwire.width = 12", "ORG"),
        ("part.x = { kind = 'serial', format = '9N1' }", "not a serial format"),
        ("part.x = { kind = 'spi-registers', cs = 26, values = { 256 = 1 } }", "register's number"),
    ] {
        let error = plan(config).err();
        assert!(error.is_some_and(|error| error.to_string().contains(cause)), "{config}");
    }
    let mut board = Board::new("");
    for command in ["sensor set 200", "flash nak", r"uart1 send \q", "i2c0 stuck", "lcd start"] {
        assert!(board.0.command(command).is_err(), "{command}");
    }
}

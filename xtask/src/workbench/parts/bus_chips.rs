//! The sensor, the memories and the general chips that sit on I2C or SPI.

use super::socket::Socket;
use super::{memory, temperature};
use crate::document::Value;
use crate::document::size::MIB;
use crate::workbench::chips::eeprom::{self, Eeprom};
use crate::workbench::chips::flash::Flash;
use crate::workbench::chips::lm75::Lm75;
use crate::workbench::chips::registers::Registers;
use crate::workbench::chips::spi_bus::Echo;
use crate::workbench::chips::{Shared, shared};
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;

pub const LM75: Kind = Kind { name: "lm75", keys: &["bus", "address", "celsius"], add: add_lm75 };
pub const EEPROM: Kind = Kind { name: "24c32", keys: &["bus", "address", "file"], add: add_eeprom };
pub const FLASH: Kind = Kind { name: "w25q", keys: &["bus", "cs", "size", "file"], add: add_flash };
pub const ECHO: Kind = Kind { name: "spi-echo", keys: &["bus", "cs", "mode"], add: add_echo };
pub const I2C_REGISTERS: Kind =
    Kind { name: "i2c-registers", keys: &["bus", "address", "values"], add: add_i2c_registers };
pub const SPI_REGISTERS: Kind =
    Kind { name: "spi-registers", keys: &["bus", "cs", "mode", "values"], add: add_spi_registers };

enum Chip {
    Sensor(Shared<Lm75>),
    Eeprom(Shared<Eeprom>),
    Flash(Shared<Flash>),
    Registers(Shared<Registers>),
    Echo,
}

struct Part {
    socket: Socket,
    chip: Chip,
}

impl Device for Part {
    fn update(&mut self, cx: &mut Context) {
        self.socket.update(cx);
    }

    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        let done = match &self.chip {
            Chip::Sensor(chip) => temperature::command(&mut chip.borrow_mut().celsius, words),
            Chip::Eeprom(chip) => memory::command(&mut chip.borrow_mut().memory, words),
            Chip::Flash(chip) => memory::command(&mut chip.borrow_mut().memory, words),
            Chip::Registers(chip) => {
                set(&mut chip.borrow_mut(), words).ok_or("`set REGISTER BYTE`, ")
            }
            Chip::Echo => Err(""),
        };
        done.or_else(|own| self.socket.command(words, own))
    }

    fn view(&self) -> Vec<String> {
        let Chip::Sensor(chip) = &self.chip else { return Vec::new() };
        temperature::view(chip.borrow().celsius)
    }

    fn controls(&self) -> &'static [&'static str] {
        if let Chip::Sensor(_) = self.chip { temperature::KEYS } else { &[] }
    }
}

fn add_lm75(to: &mut Assembly, keys: &Keys) -> Result<()> {
    let chip = shared(Lm75::new(temperature::initial(keys)?));
    add(Socket::i2c(to, keys, chip.clone(), Some(0x48))?, Chip::Sensor(chip), to, keys)
}

fn add_eeprom(to: &mut Assembly, keys: &Keys) -> Result<()> {
    let chip = shared(Eeprom::new(memory::open(to, keys, eeprom::SIZE)?));
    add(Socket::i2c(to, keys, chip.clone(), Some(0x50))?, Chip::Eeprom(chip), to, keys)
}

fn add_flash(to: &mut Assembly, keys: &Keys) -> Result<()> {
    let size = keys.or("size", 4 * MIB, Value::size)?;
    if !size.is_power_of_two() || !(MIB..=16 * MIB).contains(&size) {
        let fix = "choose from \"1M\", \"2M\", \"4M\", \"8M\" and \"16M\"";
        return Err(keys.error("size", "no W25Q has this size", fix));
    }
    let chip = shared(Flash::new(memory::open(to, keys, size as usize)?));
    add(Socket::spi(to, keys, chip.clone())?, Chip::Flash(chip), to, keys)
}

fn add_echo(to: &mut Assembly, keys: &Keys) -> Result<()> {
    add(Socket::spi(to, keys, shared(Echo::default()))?, Chip::Echo, to, keys)
}

fn add_i2c_registers(to: &mut Assembly, keys: &Keys) -> Result<()> {
    let chip = shared(registers(keys)?);
    add(Socket::i2c(to, keys, chip.clone(), None)?, Chip::Registers(chip), to, keys)
}

fn add_spi_registers(to: &mut Assembly, keys: &Keys) -> Result<()> {
    let chip = shared(registers(keys)?);
    add(Socket::spi(to, keys, chip.clone())?, Chip::Registers(chip), to, keys)
}

fn add(socket: Socket, chip: Chip, to: &mut Assembly, keys: &Keys) -> Result<()> {
    to.bench.add(keys.name, Part { socket, chip });
    Ok(())
}

fn registers(keys: &Keys) -> Result<Registers> {
    let mut values = [0; 256];
    for entry in keys.optional("values", Value::table)?.unwrap_or_default().entries() {
        let fix = "write a number from 0 to 255, as in `values = { 0x75 = 0x68 }`";
        let wrong = || entry.key_origin().error("this is not a register's number", fix);
        values[usize::from(byte(entry.key()).ok_or_else(wrong)?)] = entry.integer(0..=u8::MAX)?;
    }
    Ok(Registers::new(values))
}

fn byte(text: &str) -> Option<u8> {
    text.strip_prefix("0x").map_or(text.parse(), |hex| u8::from_str_radix(hex, 16)).ok()
}

fn set(chip: &mut Registers, words: &[&str]) -> Option<()> {
    let ["set", register, value] = words else { return None };
    chip.values[usize::from(byte(register)?)] = byte(value)?;
    Some(())
}

//! A part's place on an I2C or SPI bus, with the faults that all such parts have.

use crate::workbench::chips::{I2cChip, Shared, SpiChip, i2c_bus, spi_bus};
use crate::workbench::soc::{i2c, spi};
use crate::workbench::{Assembly, Context, Drive, Keys, keys};
use anyhow::Result;

pub enum Socket {
    I2c(i2c::Port, usize),
    Spi(spi::Port, usize),
}

impl Socket {
    pub fn i2c(
        assembly: &Assembly,
        keys: &Keys,
        chip: Shared<dyn I2cChip>,
        usual_address: Option<u8>,
    ) -> Result<Self> {
        let port = keys.choice("bus", &assembly.i2c)?;
        let address = match usual_address.filter(|_| keys.get("address").is_none()) {
            Some(address) => address,
            None => keys.required("address", |value| value.integer(0..=0xFF))?,
        };
        if !(0x08..=0x77).contains(&address) {
            let fix = "write one from 0x08 to 0x77; halve one that includes the read bit";
            return Err(keys.error("address", "this is not a 7-bit I2C address", fix));
        }
        let mut twi = port.twi.borrow_mut();
        if let Some(other) = twi.bus.targets.iter().find(|other| other.address == address) {
            let cause = format!("`{}` is at {address:#04x} on {} already", other.name, port.name);
            return Err(keys.error("address", &cause, &move_or_remove("address", &other.name)));
        }
        twi.bus.targets.push(i2c_bus::Target::new(keys.name, address, chip));
        Ok(Self::I2c(port.clone(), twi.bus.targets.len() - 1))
    }

    pub fn spi(assembly: &Assembly, keys: &Keys, chip: Shared<dyn SpiChip>) -> Result<Self> {
        let port = keys.choice("bus", &assembly.spi)?;
        let select = keys.or("cs", port.select, keys::pin)?;
        let mode = keys.optional("mode", |value| value.integer(0..=3))?;
        let modes = mode.map_or(vec![0, 3], |mode| vec![mode]);
        let (mut master, mut selects) = (port.master.borrow_mut(), port.selects.borrow_mut());
        if let Some(index) = selects.iter().position(|&other| other == select) {
            let other = &master.bus.targets[index].name;
            let cause = format!("{select} is the chip select of `{other}` already");
            return Err(keys.error("cs", &cause, &move_or_remove("cs", other)));
        }
        master.bus.targets.push(spi_bus::Target::new(keys.name, chip, &modes));
        selects.push(select);
        Ok(Self::Spi(port.clone(), selects.len() - 1))
    }

    /// An I2C module brings the pull-ups of its bus.
    pub fn update(&self, cx: &mut Context) {
        if let Self::I2c(port, _) = self {
            cx.drive(port.sda, Drive::PullUp);
            cx.drive(port.scl, Drive::PullUp);
        }
    }

    /// `others` lists the part's own commands, for the error.
    pub fn command(&self, words: &[&str], others: &str) -> Result<(), String> {
        let nak = if matches!(self, Self::I2c(..)) { "`nak [BYTES]`, " } else { "" };
        let help = || format!("use {others}{nak}`unplug` or `plug`");
        match (self, words) {
            (Self::I2c(port, index), [word @ ("plug" | "unplug")]) => {
                port.twi.borrow_mut().bus.targets[*index].absent = *word == "unplug";
            }
            (Self::Spi(port, index), [word @ ("plug" | "unplug")]) => {
                port.master.borrow_mut().bus.targets[*index].absent = *word == "unplug";
            }
            (Self::I2c(port, index), ["nak", bytes @ ..]) if bytes.len() < 2 => {
                let bytes =
                    bytes.first().map_or(Ok(0), |bytes| bytes.parse()).map_err(|_| help())?;
                port.twi.borrow_mut().bus.targets[*index].nak_after = Some(bytes);
            }
            _ => return Err(help()),
        }
        Ok(())
    }
}

fn move_or_remove(key: &str, other: &str) -> String {
    format!("choose another `{key}`, or put `kind = \"none\"` under [part.{other}]")
}

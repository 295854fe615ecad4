//! A stand-in for the many chips that are a row of 8-bit registers: the first
//! byte picks one, and each byte after it moves on to the next.

use super::{I2cChip, Refusal, SpiChip};

/// On SPI, this bit of the first byte asks for a read.
const SPI_READ: u8 = 0x80;

pub struct Registers {
    pub values: [u8; 256],
    pointer: u8,
    first_byte: Option<u8>,
}

impl Registers {
    pub fn new(values: [u8; 256]) -> Self {
        Self { values, pointer: 0, first_byte: None }
    }

    fn next(&mut self) -> &mut u8 {
        let register = usize::from(self.pointer);
        self.pointer = self.pointer.wrapping_add(1);
        &mut self.values[register]
    }
}

impl I2cChip for Registers {
    fn start(&mut self, _now: u64) -> bool {
        self.first_byte = None;
        true
    }

    fn write(&mut self, _now: u64, byte: u8) -> Result<(), Refusal> {
        match self.first_byte {
            None => (self.first_byte, self.pointer) = (Some(byte), byte),
            Some(_) => *self.next() = byte,
        }
        Ok(())
    }

    fn read(&mut self, _now: u64) -> u8 {
        *self.next()
    }
}

impl SpiChip for Registers {
    fn exchange(&mut self, _now: u64, byte: u8) -> Result<Option<u8>, Refusal> {
        match self.first_byte {
            None => (self.first_byte, self.pointer) = (Some(byte), byte & !SPI_READ),
            Some(first) if first & SPI_READ != 0 => return Ok(Some(*self.next())),
            Some(_) => *self.next() = byte,
        }
        Ok(None)
    }

    fn deselect(&mut self, _now: u64) -> Result<(), Refusal> {
        self.first_byte = None;
        Ok(())
    }
}

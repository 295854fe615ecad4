//! An LM75-style temperature sensor, with the TMP105's choice of resolution.

use super::{I2cChip, Refusal};

const TEMPERATURE: usize = 0;
const CONFIGURATION: usize = 1;
const SHUTDOWN: u8 = 1 << 0;
const RESOLUTION_SHIFT: u8 = 5;
const ONE_SHOT: u8 = 1 << 7;

pub struct Lm75 {
    pub celsius: f64,
    /// Temperature, configuration, low limit and high limit, high byte first.
    registers: [[u8; 2]; 4],
    pointer: usize,
    /// Bytes since START.
    count: usize,
}

impl Lm75 {
    pub fn new(celsius: f64) -> Self {
        Self { celsius, registers: [[0, 0], [0, 0], [75, 0], [80, 0]], pointer: 0, count: 0 }
    }

    fn convert(&mut self) {
        let bits = 9 + (self.registers[CONFIGURATION][0] >> RESOLUTION_SHIFT & 0b11);
        let reading = (self.celsius * 256.0).round() as i16;
        self.registers[TEMPERATURE] = (reading & -1 << (16 - bits)).to_be_bytes();
    }
}

impl I2cChip for Lm75 {
    fn start(&mut self, _now: u64) -> bool {
        self.count = 0;
        if self.registers[CONFIGURATION][0] & SHUTDOWN == 0 {
            self.convert();
        }
        true
    }

    fn write(&mut self, _now: u64, byte: u8) -> Result<(), Refusal> {
        self.count += 1;
        match (self.count, self.pointer) {
            (1, _) if usize::from(byte) < self.registers.len() => self.pointer = byte.into(),
            (1, _) => return Err(format!("there is no register {byte:#04x}; use 0 to 3")),
            (_, TEMPERATURE) => return Err("register 0 is read-only; write to 1, 2 or 3".into()),
            (2, CONFIGURATION) => {
                self.registers[CONFIGURATION] = [byte & !ONE_SHOT; 2];
                if byte & ONE_SHOT != 0 {
                    self.convert();
                }
            }
            (_, CONFIGURATION) | (4.., _) => {}
            (2, limit) => self.registers[limit][0] = byte,
            (_, limit) => self.registers[limit][1] = byte & 0xF0,
        }
        Ok(())
    }

    fn read(&mut self, _now: u64) -> u8 {
        self.count += 1;
        self.registers[self.pointer][(self.count - 1) % 2]
    }
}

//! `/dev/i2c-N`: plain reads and writes, and lists of messages.

mod smbus;

use super::{Device, LONGEST_TRANSFER_US, time_for};
use crate::devices::ErrorKind;
use crate::devices::i2c::{I2c, Operation, STANDARD_HZ};
use crate::linux::arguments::{Pointer, plain};
use crate::linux::task::Task;
use crate::unix::wait::Wait;
use crate::unix::{Errno, Result, zeros};
use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

const I2C_SLAVE: u32 = 0x703;
const I2C_TENBIT: u32 = 0x704;
const I2C_FUNCS: u32 = 0x705;
const I2C_SLAVE_FORCE: u32 = 0x706;
const I2C_RDWR: u32 = 0x707;
const I2C_PEC: u32 = 0x708;
const I2C_SMBUS: u32 = 0x720;

/// Plain I2C, and all of SMBus but the reads whose length the device gives.
const FUNCTIONS: u32 = 0x0eff_0009;

const MOST_MESSAGES: usize = 42;
const LONGEST_MESSAGE: usize = 8192;
const LAST_ADDRESS: usize = 0x7f;
/// With its acknowledge.
const BITS_PER_BYTE: u64 = 9;

/// Flags of a message. The second means nothing outside Linux's kernel.
const READS: u16 = 1;
const DMA_SAFE: u16 = 0x200;

#[repr(C)]
struct Message {
    address: u16,
    flags: u16,
    length: u16,
    padding: u16,
    start: usize,
}
plain!(Message { address, flags, length, padding, start });

pub struct Adapter {
    bus: I2c,
    address: AtomicU8,
    /// SMBus's packets end with a checksum.
    checks_packets: AtomicBool,
}

fn address(number: usize) -> Result<u8> {
    if number <= LAST_ADDRESS { Ok(number as u8) } else { Err(Errno::EINVAL) }
}

impl Adapter {
    pub fn open(number: u32) -> Result<Self> {
        let bus = I2c::open(number)?;
        Ok(Self { bus, address: AtomicU8::new(0), checks_packets: AtomicBool::new(false) })
    }

    fn transact(&self, address: u8, operations: &mut [Operation]) -> Result {
        self.bus.transaction(address, operations).map_err(|error| match error.kind() {
            ErrorKind::NoDevice | ErrorKind::Refused => Errno::ENXIO,
            ErrorKind::ArbitrationLost => Errno::EAGAIN,
            ErrorKind::TimedOut => Errno::ETIMEDOUT,
            _ => error.into(),
        })
    }

    /// Does the messages as one transaction. The driver makes a repeated start only where the
    /// direction changes, and has one address for all.
    fn combine(&self, task: &Task, [start, count]: [usize; 2]) -> Result<usize> {
        if start == 0 || !(1..=MOST_MESSAGES).contains(&count) {
            return Err(Errno::EINVAL);
        }
        let (mut messages, mut bits) = (Vec::<(Message, Vec<u8>)>::new(), 0);
        messages.try_reserve_exact(count)?;
        for index in 0..count {
            let mut message = Pointer::<Message>::new(start).at(index).read(task)?;
            message.flags &= !DMA_SAFE;
            let Message { address, flags, length, start, .. } = message;
            bits += BITS_PER_BYTE * (1 + u64::from(length));
            let is_odd = |(last, _): &(Message, _)| last.address != address || last.flags == flags;
            if usize::from(length) > LONGEST_MESSAGE {
                return Err(Errno::EINVAL);
            } else if flags & !READS != 0 || messages.last().is_some_and(is_odd) {
                return Err(Errno::EOPNOTSUPP);
            } else if time_for(bits, STANDARD_HZ) > LONGEST_TRANSFER_US {
                return Err(Errno::EMSGSIZE);
            }
            let mut bytes = zeros(length.into())?;
            task.space.read(start, &mut bytes)?;
            messages.push((message, bytes));
        }
        let address = address(messages[0].0.address.into())?;
        let mut operations = Vec::new();
        operations.try_reserve_exact(count)?;
        operations.extend(messages.iter_mut().map(|(message, bytes)| match message.flags {
            READS => Operation::Read(bytes),
            _ => Operation::Write(bytes),
        }));
        self.transact(address, &mut operations)?;
        for (message, bytes) in messages.iter().filter(|(message, _)| message.flags == READS) {
            task.space.write(message.start, bytes)?;
        }
        Ok(count)
    }
}

impl Device for Adapter {
    fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result<usize> {
        let number = argument.address();
        match command {
            I2C_SLAVE | I2C_SLAVE_FORCE => self.address.store(address(number)?, Relaxed),
            I2C_TENBIT if number == 0 => {}
            I2C_TENBIT => return Err(Errno::EOPNOTSUPP),
            I2C_PEC => self.checks_packets.store(number != 0, Relaxed),
            I2C_FUNCS => argument.cast().write(task, &FUNCTIONS)?,
            I2C_RDWR => return self.combine(task, argument.cast().read(task)?),
            I2C_SMBUS => smbus::transfer(self, task, argument.cast().read(task)?)?,
            _ => return Err(Errno::ENOTTY),
        }
        Ok(0)
    }

    fn read(&self, buffer: &mut [u8], _: &Wait) -> Result<usize> {
        let count = buffer.len().min(LONGEST_MESSAGE);
        let operation = Operation::Read(&mut buffer[..count]);
        self.transact(self.address.load(Relaxed), &mut [operation]).and(Ok(count))
    }

    fn write(&self, bytes: &[u8]) -> Result<usize> {
        // Its caller would send the rest as a message of its own, which a device would misread.
        if bytes.len() > LONGEST_MESSAGE {
            return Err(Errno::EMSGSIZE);
        }
        let operation = Operation::Write(bytes);
        self.transact(self.address.load(Relaxed), &mut [operation]).and(Ok(bytes.len()))
    }
}

//! `/dev/spidev0.0`: the device on the controller's own chip select.

use super::{Device, LONGEST_TRANSFER_US, time_for};
use crate::board::buses::{SPI, SPI_SELECTS};
use crate::devices::spi::{MODE_0, Operation, Spi};
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::policy;
use crate::linux::task::Task;
use crate::sched::{Priority, locked};
use crate::threads::sync::Mutex;
use crate::unix::wait::Wait;
use crate::unix::{Errno, Result, zeros};
use alloc::vec::Vec;

/// A command is one of the first two, the size of its argument, and one of the rest.
const WRITES: u32 = 0x4000_6b00;
const READS: u32 = 0x8000_6b00;
const SIZE: u32 = 0x3fff_0000;
const NUMBER: u32 = 0xff;
const MESSAGE: u32 = 0;
const MODE: u32 = 1;
const BIT_ORDER: u32 = 2;
const WORD_BITS: u32 = 3;
const RATE: u32 = 4;
const WIDE_MODE: u32 = 5;

/// The bits of a mode that the controller has.
const CLOCK_MODE: u32 = 0b11;
const LSB_FIRST: u32 = 1 << 3;

/// In one message, each way.
pub const MOST_BYTES: usize = 4096;

#[repr(C)]
struct Transfer {
    to_send: u64,
    to_fill: u64,
    length: u32,
    rate_hz: u32,
    delay_us: u16,
    word_bits: u8,
    deselects: u8,
    wires: [u8; 2],
    word_delay_us: u8,
    padding: u8,
}
plain!(Transfer {
    to_send,
    to_fill,
    length,
    rate_hz,
    delay_us,
    word_bits,
    deselects,
    wires,
    word_delay_us,
    padding
});

/// A transfer, and the bytes that it sends and then holds in their place.
type Staged = (Transfer, Vec<u8>);

/// As on Linux, all openings share the settings, which outlast them.
struct Shared {
    spi: Option<Spi>,
    openings: usize,
    mode: u32,
    rate_hz: u32,
}

static SHARED: Mutex<Shared> =
    Mutex::new(Shared { spi: None, openings: 0, mode: 0, rate_hz: 1_000_000 });

pub struct Handle(());

impl Handle {
    pub fn open() -> Result<Self> {
        let mut shared = SHARED.lock();
        if shared.spi.is_none() {
            shared.spi = Some(Spi::open(0, SPI_SELECTS[0], MODE_0, shared.rate_hz)?);
        }
        shared.openings += 1;
        Ok(Self(()))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let mut shared = SHARED.lock();
        shared.openings -= 1;
        if shared.openings == 0 {
            shared.spi = None;
        }
    }
}

impl Device for Handle {
    fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result<usize> {
        let (size, number) = ((command & SIZE) >> SIZE.trailing_zeros(), command & NUMBER);
        let (size, mut value) = (size as usize, 0_u32.to_le_bytes());
        match (command & !(SIZE | NUMBER), (number, size)) {
            (WRITES, (MESSAGE, _)) => return message(task, argument.cast(), size),
            (READS, (MODE | BIT_ORDER | WORD_BITS, 1) | (RATE | WIDE_MODE, 4)) => {
                value = SHARED.lock().get(number).to_le_bytes();
                task.space.write(argument.address(), &value[..size])?;
            }
            (WRITES, (MODE | BIT_ORDER | WORD_BITS, 1) | (RATE | WIDE_MODE, 4)) => {
                task.space.read(argument.address(), &mut value[..size])?;
                SHARED.lock().set(number, u32::from_le_bytes(value))?;
            }
            _ => return Err(Errno::ENOTTY),
        }
        Ok(0)
    }

    fn read(&self, buffer: &mut [u8], _: &Wait) -> Result<usize> {
        let mut staged = [plain_transfer(buffer.len())?];
        SHARED.lock().run(&mut staged)?;
        buffer.copy_from_slice(&staged[0].1);
        Ok(buffer.len())
    }

    fn write(&self, bytes: &[u8]) -> Result<usize> {
        let mut staged = [plain_transfer(bytes.len())?];
        staged[0].1.copy_from_slice(bytes);
        SHARED.lock().run(&mut staged).and(Ok(bytes.len()))
    }
}

fn plain_transfer(length: usize) -> Result<Staged> {
    if length > MOST_BYTES {
        return Err(Errno::EMSGSIZE);
    }
    Ok((Transfer::zeroed(), zeros(length)?))
}

/// Does a list of transfers of `size` bytes, and returns the sum of their lengths.
fn message(task: &Task, list: Pointer<Transfer>, size: usize) -> Result<usize> {
    if !size.is_multiple_of(size_of::<Transfer>()) {
        return Err(Errno::EINVAL);
    }
    let (count, mut staged) = (size / size_of::<Transfer>(), Vec::new());
    let (mut sent, mut filled) = (0, 0);
    staged.try_reserve_exact(count)?;
    for index in 0..count {
        let transfer = list.at(index).read(task)?;
        if !is_byte(transfer.word_bits.into()) || transfer.wires.iter().any(|&wires| wires > 1) {
            return Err(Errno::EINVAL);
        }
        let (_, mut bytes) = plain_transfer(transfer.length as usize)?;
        sent += if transfer.to_send != 0 || transfer.to_fill == 0 { bytes.len() } else { 0 };
        filled += if transfer.to_fill != 0 { bytes.len() } else { 0 };
        if sent.max(filled) > MOST_BYTES {
            return Err(Errno::EMSGSIZE);
        }
        if transfer.to_send != 0 {
            task.space.read(transfer.to_send as usize, &mut bytes)?;
        }
        staged.push((transfer, bytes));
    }
    SHARED.lock().run(&mut staged)?;
    for (transfer, bytes) in staged.iter().filter(|(transfer, _)| transfer.to_fill != 0) {
        task.space.write(transfer.to_fill as usize, bytes)?;
    }
    Ok(staged.iter().map(|(_, bytes)| bytes.len()).sum())
}

/// 0 stands for the default.
fn is_byte(word_bits: u32) -> bool {
    matches!(word_bits, 0 | u8::BITS)
}

/// The transfers for which chip select stays low. They all get the slowest of their rates.
fn selections(staged: &mut [Staged], usual_hz: u32) -> impl Iterator<Item = (u32, &mut [Staged])> {
    staged.split_inclusive_mut(|(transfer, _)| transfer.deselects != 0).map(move |selection| {
        let rate = |(it, _): &Staged| if it.rate_hz == 0 { usual_hz } else { it.rate_hz };
        (selection.iter().map(rate).min().unwrap_or(usual_hz), selection)
    })
}

impl Shared {
    fn get(&self, setting: u32) -> u32 {
        match setting {
            BIT_ORDER => (self.mode & LSB_FIRST != 0).into(),
            WORD_BITS => u8::BITS,
            RATE => self.rate_hz,
            _ => self.mode,
        }
    }

    fn set(&mut self, setting: u32, value: u32) -> Result {
        match setting {
            MODE | WIDE_MODE if value & !(CLOCK_MODE | LSB_FIRST) == 0 => self.mode = value,
            BIT_ORDER if value == 0 => self.mode &= !LSB_FIRST,
            BIT_ORDER => self.mode |= LSB_FIRST,
            WORD_BITS if is_byte(value) => {}
            RATE if SPI[0].controller.divisor(value).is_some() => self.rate_hz = value,
            _ => return Err(Errno::EINVAL),
        }
        Ok(())
    }

    fn run(&mut self, staged: &mut [Staged]) -> Result {
        let mut time_us = 0;
        for (rate_hz, selection) in selections(staged, self.rate_hz) {
            // It may be little more than half of what is asked for.
            let rate_hz = SPI[0].controller.granted_hz(rate_hz).ok_or(Errno::EINVAL)?;
            for (transfer, bytes) in selection {
                let bits = bytes.len() as u64 * u64::from(u8::BITS);
                time_us += time_for(bits, rate_hz) + u64::from(transfer.delay_us);
            }
        }
        if time_us > LONGEST_TRANSFER_US {
            return Err(Errno::EMSGSIZE);
        }
        let spi = self.spi.as_mut().ok_or(Errno::EBADF)?;
        spi.set_clock_mode((self.mode & CLOCK_MODE) as u8);
        spi.set_lsb_first(self.mode & LSB_FIRST != 0);
        for (rate_hz, selection) in selections(staged, self.rate_hz) {
            let mut operations = Vec::new();
            operations.try_reserve_exact(2 * selection.len())?;
            for (transfer, bytes) in selection {
                operations.push(Operation::TransferInPlace(bytes));
                let delay_ns = u32::from(transfer.delay_us) * 1000;
                operations.extend((delay_ns > 0).then_some(Operation::DelayNs(delay_ns)));
            }
            spi.set_rate(rate_hz)?;
            ahead_of_processes(|| spi.transaction(&mut operations))?;
        }
        Ok(())
    }
}

/// The thread moves the bytes itself, and would else wait for a turn before each burst.
fn ahead_of_processes<T>(work: impl FnOnce() -> T) -> T {
    locked(|kernel| kernel.set_floor(policy::above_processes()));
    let outcome = work();
    locked(|kernel| {
        kernel.set_floor(Priority::MIN);
        kernel.reschedule_shared();
    });
    outcome
}

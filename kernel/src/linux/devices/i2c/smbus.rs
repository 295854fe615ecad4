//! SMBus's commands, each as a write, a read, or one after the other.

use super::Adapter;
use crate::devices::i2c::Operation;
use crate::linux::arguments::plain;
use crate::linux::task::Task;
use crate::unix::{Errno, Result};
use core::sync::atomic::Ordering::Relaxed;

const QUICK: u32 = 0;
const BYTE: u32 = 1;
const BYTE_DATA: u32 = 2;
const WORD_DATA: u32 = 3;
const CALL: u32 = 4;
const BLOCK: u32 = 5;
/// As `PLAIN_BLOCK`, but a read is always of the most bytes.
const OLD_PLAIN_BLOCK: u32 = 6;
const BLOCK_CALL: u32 = 7;
/// Its length is not sent.
const PLAIN_BLOCK: u32 = 8;

const LONGEST_BLOCK: usize = 32;
/// A byte, a word with its low byte first, or a length and a block.
type Data = [u8; LONGEST_BLOCK + 2];

#[repr(C)]
pub struct Command {
    reads: u8,
    register: u8,
    padding: u16,
    kind: u32,
    data: usize,
}
plain!(Command { reads, register, padding, kind, data });

impl Command {
    /// How many bytes of its `Data` the process has.
    fn data_length(&self) -> Result<usize> {
        let length = match (self.kind, self.reads) {
            (_, 2..) => return Err(Errno::EINVAL),
            (QUICK, _) | (BYTE, 0) => return Ok(0),
            (BYTE | BYTE_DATA, _) => size_of::<u8>(),
            (WORD_DATA | CALL, _) => size_of::<u16>(),
            (BLOCK, 1) | (BLOCK_CALL, _) => return Err(Errno::EOPNOTSUPP),
            (BLOCK | OLD_PLAIN_BLOCK | PLAIN_BLOCK, _) => size_of::<Data>(),
            _ => return Err(Errno::EINVAL),
        };
        if self.data == 0 { Err(Errno::EINVAL) } else { Ok(length) }
    }
}

pub fn transfer(adapter: &Adapter, task: &Task, command: Command) -> Result {
    let Command { register, kind, .. } = command;
    let (length, mut data): (_, Data) = (command.data_length()?, [0; _]);
    task.space.read(command.data, &mut data[..length])?;
    let (writes, reads) = (command.reads == 0 || kind == CALL, command.reads != 0 || kind == CALL);
    if kind == OLD_PLAIN_BLOCK && reads {
        data[0] = LONGEST_BLOCK as u8;
    }
    let is_plain = matches!(kind, OLD_PLAIN_BLOCK | PLAIN_BLOCK);
    let payload = match usize::from(data[0]) {
        _ if length < size_of::<Data>() => 0..length,
        count @ ..=LONGEST_BLOCK => is_plain.into()..1 + count,
        _ => return Err(Errno::EINVAL),
    };
    let is_checked = adapter.checks_packets.load(Relaxed) && kind != QUICK && !is_plain;
    let address = adapter.address.load(Relaxed);

    let head = if kind == QUICK || kind == BYTE && reads { &[][..] } else { &[register] };
    let body = if writes { &data[payload.clone()] } else { &[] };
    let sends = writes || !head.is_empty();
    let sum = if sends { checksum(0, &[&[address << 1], head, body]) } else { 0 };
    let (mut answer, mut their_sum): (Data, _) = ([0; _], [sum]);
    let (answer, tail) = (&mut answer[payload.clone()], &mut their_sum[..is_checked.into()]);
    let (head, body) = (Operation::Write(head), Operation::Write(body));
    if !reads {
        return adapter.transact(address, &mut [head, body, Operation::Write(tail)]);
    }
    let mut operations = [head, body, Operation::Read(answer), Operation::Read(tail)];
    adapter.transact(address, &mut operations[if sends { 0 } else { 2 }..])?;
    if is_checked && their_sum != [checksum(sum, &[&[address << 1 | 1], answer])] {
        return Err(Errno::EBADMSG);
    }
    data[payload].copy_from_slice(answer);
    task.space.write(command.data, &data[..length])
}

/// Goes on with a CRC-8.
fn checksum(start: u8, parts: &[&[u8]]) -> u8 {
    const POLYNOMIAL: u8 = 0x07;
    let shift = |sum: u8, _| if sum.cast_signed() < 0 { sum << 1 ^ POLYNOMIAL } else { sum << 1 };
    parts.iter().copied().flatten().fold(start, |sum, byte| (0..u8::BITS).fold(sum ^ byte, shift))
}

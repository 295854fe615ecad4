//! The layer under the FAT code, asked for what that code rarely or never asks.

use super::disk::{MARGIN, Memory, State};
use super::{SECTOR, random};
use hadris_storage::BlockIndex;
use hadris_storage::sync::BlockDevice;
use std::rc::Rc;

const LENGTH: usize = 24;

fn blank() -> Memory {
    Memory(Rc::new(State { size: LENGTH as u32 + 2 * MARGIN, ..State::default() }.into()))
}

#[test]
fn nothing_past_the_partition_can_be_reached() {
    let disk = blank();
    let mut device = disk.as_device();
    for (first, count) in [(LENGTH as u64, 1), (LENGTH as u64 - 1, 2), (1 << 32, 1), (u64::MAX, 1)]
    {
        let (first, mut bytes) = (BlockIndex::new(first), vec![1; count * SECTOR]);
        assert!(device.write_blocks(first, &bytes).is_err());
        assert!(device.read_blocks(first, &mut bytes).is_err());
    }
    device.flush().unwrap();
    assert_eq!(disk.0.borrow().accesses, 0);
}

#[test]
fn reads_see_every_write_and_the_disk_gets_them_in_order() {
    let (disk, mut below) = (blank(), random(3));
    let (mut device, mut all, mut asked) = (disk.as_device(), vec![0; LENGTH * SECTOR], Vec::new());
    for _ in 0..2000 {
        let count = [1, 1, 2, 3][below(4)];
        let first = below(LENGTH - count + 1);
        let (index, part) = (BlockIndex::new(first as u64), &mut all[first * SECTOR..]);
        let mut bytes = vec![below(256) as u8; count * SECTOR];
        if below(2) == 0 {
            device.write_blocks(index, &bytes).unwrap();
            part[..bytes.len()].copy_from_slice(&bytes);
            asked.extend((MARGIN + first as u32..).take(count));
        } else {
            device.read_blocks(index, &mut bytes).unwrap();
            assert!(part.starts_with(&bytes));
        }
    }
    device.flush().unwrap();
    let mut written: Vec<_> = disk.0.borrow().writes.iter().map(|(number, _)| *number).collect();
    // Writes of one sector in a row may become one.
    written.dedup();
    asked.dedup();
    assert!(written == asked);
}

#[test]
fn nothing_is_written_after_a_write_was_lost() {
    let disk = blank();
    let mut device = disk.as_device();
    let mut write = || device.write_blocks(BlockIndex::new(0), &[1; 2 * SECTOR]);
    disk.0.borrow_mut().is_out = true;
    assert!(write().is_err());
    disk.0.borrow_mut().is_out = false;
    assert!(write().is_err() && disk.0.borrow().writes.is_empty());
}

//! The entries of a folder. One that has an index can be read as one that has none.

use super::{BLOCK, DAMAGED, Image, Inode, Medium, Result, TOP, half, word};

// Where an entry's fields are, after the number of its inode.
const LENGTH: usize = 4;
const NAME_LENGTH: usize = 6;
const KIND: usize = 7;
const NAME: usize = 8;

/// Linux's `d_type` for each of ext4's kinds, from 1 on.
const KINDS: [u8; 7] = [8, 4, 2, 6, 1, 12, 10];

pub struct Entry<'block> {
    pub name: &'block [u8],
    pub number: u32,
    /// As in Linux's `d_type`.
    pub kind: u8,
}

impl<M: Medium> Image<M> {
    /// Gives `each` all entries but `.` and `..`, until it returns `false`.
    ///
    /// The folder must have been reached from the inode `parent`, so no path leads in a circle.
    pub fn list(
        &self,
        folder: &Inode,
        parent: u32,
        block: &mut [u8; BLOCK],
        mut each: impl FnMut(Entry) -> bool,
    ) -> Result {
        if folder.length > self.length() {
            return Err(DAMAGED);
        }
        let mut is_in_place = false;
        for at in (0..folder.length).step_by(BLOCK) {
            self.read(folder, at, block)?;
            let mut rest = &block[..];
            while !rest.is_empty() {
                let Some(entry) = take(&mut rest)? else { continue };
                match entry.name {
                    b"." => {}
                    b".." if !is_in_place && entry.number == parent => is_in_place = true,
                    b".." => return Err(DAMAGED),
                    _ if !is_in_place || entry.number == TOP => return Err(DAMAGED),
                    _ if !each(entry) => return Ok(()),
                    _ => {}
                }
            }
        }
        if is_in_place { Ok(()) } else { Err(DAMAGED) }
    }
}

/// Takes the first record, which may be unused.
fn take<'block>(rest: &mut &'block [u8]) -> Result<Option<Entry<'block>>> {
    let header = rest.first_chunk::<NAME>().ok_or(DAMAGED)?;
    let record = rest.split_off(..usize::from(half(header, LENGTH))).ok_or(DAMAGED)?;
    let name = record.get(NAME..NAME + usize::from(header[NAME_LENGTH])).ok_or(DAMAGED)?;
    let number = word(header, 0);
    if number == 0 {
        return Ok(None);
    }
    let &kind = KINDS.get(usize::from(header[KIND]).wrapping_sub(1)).ok_or(DAMAGED)?;
    if name.is_empty() || name.iter().any(|&byte| byte == b'/' || byte == 0) {
        return Err(DAMAGED);
    }
    Ok(Some(Entry { name, number, kind }))
}

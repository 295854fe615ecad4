//! The extended attributes of a node in RAM.

use super::held;
use super::quota::Charge;
use crate::linux::tree::{Place, joined};
use crate::unix::{Errno, Result, fallible};
use alloc::vec::Vec;
use linux_raw_sys::general::{XATTR_CREATE, XATTR_LIST_MAX, XATTR_REPLACE};

struct Attribute {
    name: Vec<u8>,
    value: Vec<u8>,
    _charge: Charge,
}

/// All their names fit one list, which bounds a search.
#[derive(Default)]
pub struct Attributes(Vec<Attribute>);

impl Attributes {
    fn index_of(&self, name: &[u8]) -> Result<usize> {
        self.0.iter().position(|it| it.name == name).ok_or(Errno::ENODATA)
    }

    fn list_length(&self) -> usize {
        self.0.iter().map(|it| it.name.len() + 1).sum()
    }

    pub fn get(&self, name: &[u8]) -> Result<Vec<u8>> {
        joined(&[&self.0[self.index_of(name)?].value])
    }

    /// Each name with a NUL.
    pub fn list(&self) -> Result<Vec<u8>> {
        let mut list = Vec::new();
        list.try_reserve_exact(self.list_length())?;
        self.0.iter().for_each(|it| list.extend(it.name.iter().chain(b"\0")));
        Ok(list)
    }

    pub fn set(&mut self, name: &[u8], value: Vec<u8>, flags: u32) -> Result {
        let new = |value: Vec<u8>| {
            let _charge = Charge::new(name.len() + value.len())?;
            joined(&[name]).map(|name| Attribute { name, value, _charge })
        };
        match self.index_of(name) {
            Ok(_) if flags & XATTR_CREATE != 0 => Err(Errno::EEXIST),
            Ok(index) => new(value).map(|it| self.0[index] = it),
            Err(absent) if flags & XATTR_REPLACE != 0 => Err(absent),
            Err(_) if self.list_length() + name.len() >= XATTR_LIST_MAX as usize => {
                Err(Errno::ENOSPC)
            }
            Err(_) => {
                self.0.try_reserve(1)?;
                new(value).map(|it| self.0.push(it))
            }
        }
    }

    pub fn remove(&mut self, name: &[u8]) -> Result {
        self.0.remove(self.index_of(name)?);
        // No charge covers the room of those that are gone.
        fallible::trim(self.0.capacity(), self.0.len(), &mut self.0);
        Ok(())
    }
}

/// No other file system has any.
pub fn read<T>(place: &Place, look: impl FnOnce(&Attributes) -> Result<T>) -> Result<T> {
    look(&held(place).or(Err(Errno::EOPNOTSUPP))?.attributes.lock())
}

pub fn change(place: &Place, change: impl FnOnce(&mut Attributes) -> Result) -> Result {
    let node = held(place).or(Err(Errno::EOPNOTSUPP))?;
    change(&mut node.attributes.lock())?;
    node.update(|_| {});
    place.note_change();
    Ok(())
}

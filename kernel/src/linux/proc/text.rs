//! Writing a file without a panic when memory is short.

use crate::linux::tree::Link;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;
use core::fmt;

const KIBIBYTE: usize = 1024;

pub struct Text<'bytes>(pub &'bytes mut Vec<u8>);

impl Text<'_> {
    pub fn bytes(&mut self, bytes: &[u8]) -> Result {
        self.0.try_reserve(bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    /// What `write!` calls.
    pub fn write_fmt(&mut self, arguments: fmt::Arguments) -> Result {
        fmt::write(self, arguments).map_err(|_| Errno::ENOMEM)
    }

    /// A line for each amount of memory, with the name padded to `width`.
    pub fn amounts(&mut self, width: usize, amounts: &[(&str, usize)]) -> Result {
        let line = |(name, bytes): &(&str, usize)| {
            writeln!(self, "{name:width$}{:8} kB", bytes / KIBIBYTE)
        };
        amounts.iter().try_for_each(line)
    }

    /// A name that must not start a line of its own.
    pub fn in_line(&mut self, name: &[u8], newline: &str) -> Result {
        let escape = |byte: &u8| {
            self.bytes(if *byte == b'\n' {
                newline.as_bytes()
            } else {
                core::slice::from_ref(byte)
            })
        };
        name.iter().try_for_each(escape)
    }
}

impl fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes(text.as_bytes()).map_err(|_| fmt::Error)
    }
}

pub fn link(target: fmt::Arguments) -> Result<Link> {
    let mut bytes = Vec::new();
    Text(&mut bytes).write_fmt(target)?;
    Ok(Link::Text(bytes))
}

//! Stands in for the monitor, and for the part of U-Boot that finds it.
//!
//! QEMU has no display for this board. So the kernel is given the device tree's node that U-Boot
//! would have written, and the picture is read from the board's RAM, which is a file.

mod frame;
mod page;
mod text;
mod tree;

pub use frame::Frame;
pub use page::Page;

use crate::debug::inspect::Memory;
use crate::debug::trace::Ram;
use anyhow::{Result, anyhow};
use std::sync::{Arc, Mutex, PoisonError};

/// Where U-Boot puts the picture on a board with 1 GB, whatever its size.
const PICTURE: u32 = 0x7e00_0000;
/// Just below where it puts its device tree.
const TREE: u32 = 0x49f0_0000;
const LONGEST_TREE: u32 = 512 * 1024;
const PIXEL: u32 = 4;

/// A monitor's width and height.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub width: u32,
    pub height: u32,
}

/// What the board sends out of its HDMI socket.
#[derive(Debug)]
pub struct Hdmi {
    pub ram: Arc<Ram>,
    /// Or why there is no picture.
    mode: Mutex<Result<Mode, &'static str>>,
}

impl Hdmi {
    pub fn new(ram: Arc<Ram>) -> Hdmi {
        Hdmi { ram, mode: Mutex::new(Err("the kernel has not started")) }
    }

    /// Writes a device tree for `monitor`, and returns its address. It adds to the tree at
    /// `loaders`, if a loader ran.
    pub(super) fn hand_over(&self, monitor: Option<Mode>, loaders: Option<u32>) -> Result<u32> {
        let tree = match loaders {
            Some(address) => (&*self.ram).bytes(address, LONGEST_TREE)?,
            None => tree::bare(),
        };
        let lit = (monitor.ok_or("the workbench has no monitor"))
            .and_then(|mode| Ok((mode, tree::with_picture(&tree, PICTURE, mode)?)));
        *self.mode.lock().unwrap_or_else(PoisonError::into_inner) =
            lit.as_ref().map(|(mode, _)| *mode).map_err(|cause| *cause);
        match (lit, loaders) {
            (Ok((mode, tree)), _) => {
                // As U-Boot does: RAM outlasts a reset.
                self.ram.write(PICTURE, &vec![0; (mode.width * mode.height * PIXEL) as usize])?;
                self.ram.write(TREE, &tree)?
            }
            (Err(_), Some(address)) => return Ok(address),
            (Err(_), None) => self.ram.write(TREE, &tree)?,
        }
        Ok(TREE)
    }

    /// The picture at this moment.
    pub fn frame(&self) -> Result<Frame> {
        let mode = *self.mode.lock().unwrap_or_else(PoisonError::into_inner);
        let Mode { width, height } =
            mode.map_err(|cause| anyhow!("there is no picture: {cause}"))?;
        let bytes = (&*self.ram).bytes(PICTURE, width * height * PIXEL)?;
        Ok(Frame { width: width as usize, height: height as usize, bytes })
    }
}

//! Finds the `simple-framebuffer` in a device tree, and believes nothing that it has not checked.

#![deny(unsafe_code)]

use crate::arch::PAGE_SIZE;
use core::ops::Range;
use dtoolkit::fdt::{Fdt, FdtNode};
use dtoolkit::{Node as _, Property};

const MAGIC: [u8; 4] = [0xd0, 0x0d, 0xfe, 0xed];
/// How `u-boot,version` ends with `boot/u-boot-video.config`.
const WITH_VIDEO: &[u8] = b"+video\0";
const PIXEL: usize = size_of::<u32>();
const CELL: usize = size_of::<u32>();
/// The display engine's limit.
const LONGEST_SIDE: usize = 4096;

/// Why there is no picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Absence {
    NoMonitor,
    NoVideo,
    NoTree,
    TreeCovered,
    BadTree,
    BadNode,
    Misplaced,
}

impl Absence {
    pub const fn message(self) -> &'static str {
        match self {
            Self::NoMonitor => "no monitor answered at boot: plug one in, and restart the board",
            Self::NoVideo => {
                "no picture, since this card's U-Boot is not the one with video: \
                 write the card with `flash-sd` and [hdmi]"
            }
            Self::NoTree => "no picture, since the loader gave no device tree: start with `bootm`",
            Self::TreeCovered => {
                "no picture, since static data covers the device tree: move large statics to the heap"
            }
            Self::BadTree => "no picture, since the loader's device tree is damaged",
            Self::BadNode => "no picture, since the loader's is not whole rows of x8r8g8b8 pixels",
            Self::Misplaced => {
                "no picture, since the loader's is not in RAM that the image can spare"
            }
        }
    }
}

#[derive(Debug, PartialEq)]
pub struct Node {
    /// They start at a page, and are `height` rows.
    pub addresses: Range<usize>,
    pub width: usize,
    pub height: usize,
    /// In pixels.
    pub stride: usize,
}

/// The tree is at the start of `memory`.
pub fn find(memory: &[u8]) -> Result<Node, Absence> {
    let [MAGIC, length, ..] = *memory.as_chunks().0 else { return Err(Absence::NoTree) };
    let bytes = memory.get(..u32::from_be_bytes(length) as usize).ok_or(Absence::BadTree)?;
    let tree = Fdt::new(bytes).map_err(|_| Absence::BadTree)?;
    let chosen = tree.root().child("chosen").ok_or(Absence::NoVideo)?;
    match chosen.children().find(is_lit_framebuffer) {
        Some(node) => read(&chosen, &node).ok_or(Absence::BadNode),
        None if has(&chosen, "u-boot,version", |it| it.ends_with(WITH_VIDEO)) => {
            Err(Absence::NoMonitor)
        }
        None => Err(Absence::NoVideo),
    }
}

fn has(node: &FdtNode, name: &str, is_right: impl FnOnce(&[u8]) -> bool) -> bool {
    node.property(name).is_some_and(|property| is_right(property.value()))
}

fn is_lit_framebuffer(node: &FdtNode) -> bool {
    let names_it =
        |list: &[u8]| list.split(|&byte| byte == 0).any(|it| it == b"simple-framebuffer");
    let is_off = |status: &[u8]| !matches!(status, b"okay\0" | b"ok\0");
    has(node, "compatible", names_it) && !has(node, "status", is_off)
}

fn read(parent: &FdtNode, node: &FdtNode) -> Option<Node> {
    let get = |node: &FdtNode, name| number(node.property(name)?.value());
    let (width, height, row) = (get(node, "width")?, get(node, "height")?, get(node, "stride")?);
    let reg = node.property("reg")?;
    let (start, rest) =
        reg.value().split_at_checked(get(parent, "#address-cells")?.checked_mul(CELL)?)?;
    let (start, size) =
        (number(start)?, number(rest.get(..get(parent, "#size-cells")?.checked_mul(CELL)?)?)?);
    let length = row.checked_mul(height)?;
    let is_sound = has(node, "format", |format| matches!(format, b"x8r8g8b8\0"))
        && [width, height].iter().all(|side| (1..=LONGEST_SIDE).contains(side))
        && row.is_multiple_of(PIXEL)
        && width <= row / PIXEL
        && length <= size
        && start.is_multiple_of(PAGE_SIZE);
    let addresses = start..start.checked_add(length)?;
    is_sound.then_some(Node { addresses, width, height, stride: row / PIXEL })
}

/// One cell, or two of which the first is 0.
fn number(cells: &[u8]) -> Option<usize> {
    match cells.as_chunks::<CELL>() {
        ([low] | [[0, 0, 0, 0], low], []) => Some(u32::from_be_bytes(*low) as usize),
        _ => None,
    }
}

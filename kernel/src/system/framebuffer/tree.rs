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
            Self::NoMonitor => {
                "no monitor answered with a mode that U-Boot can set: \
                 plug one in, switch it on, and restart the board"
            }
            Self::NoVideo => {
                "no picture, since this card's U-Boot is not the one with video: \
                 write the card with `flash-sd` and [hdmi]; if yours has video, check the monitor"
            }
            Self::NoTree => "no picture, since the loader gave no device tree: start with `bootm`",
            Self::TreeCovered => {
                "no picture, since static data covers the device tree: move large statics to the heap"
            }
            Self::BadTree => "no picture, since the loader's device tree is not valid",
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
        && (width..=LONGEST_SIDE).contains(&(row / PIXEL))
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

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    type Properties = Vec<(&'static str, Vec<u8>)>;

    fn cells(numbers: &[u32]) -> Vec<u8> {
        numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
    }

    /// A tree whose `/chosen` has a node for the TV that is off, and then one for HDMI. `changes`
    /// replace properties of any of them, and an empty one is left out.
    fn tree(changes: &[(&str, &[u8])]) -> Vec<u8> {
        let compatible =
            ("compatible", b"allwinner,simple-framebuffer\0simple-framebuffer\0".into());
        let chosen: Properties = vec![
            ("#address-cells", cells(&[1])),
            ("#size-cells", cells(&[1])),
            ("u-boot,version", b"2023.01+video\0".into()),
        ];
        let off = vec![compatible.clone(), ("status", b"disabled\0".into())];
        let lit = vec![
            compatible,
            ("reg", cells(&[0x7e00_0000, 2600 * 480])),
            ("width", cells(&[640])),
            ("height", cells(&[480])),
            ("stride", cells(&[2600])),
            ("format", b"x8r8g8b8\0".into()),
            ("status", b"okay\0".into()),
        ];
        let (mut structure, mut strings) = (Vec::new(), Vec::new());
        let nodes = [("", vec![], 0), ("chosen", chosen, 0), ("tv", off, 1), ("hdmi", lit, 3)];
        let padded = |bytes: &[u8]| [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat();
        for (node, properties, ends) in nodes {
            structure.extend([cells(&[1]), padded(format!("{node}\0").as_bytes())].concat());
            for (name, usual) in properties {
                let change = changes.iter().find(|it| it.0 == name && node != "tv");
                let value @ [_, ..] = change.map_or(&usual[..], |it| it.1) else { continue };
                structure.extend(cells(&[3, value.len() as u32, strings.len() as u32]));
                structure.extend(padded(value));
                strings.extend(name.bytes().chain([0]));
            }
            structure.extend(cells(&vec![2; ends]));
        }
        structure.extend(cells(&[9]));
        let [size, names] = [&structure, &strings].map(|block| block.len() as u32);
        let header = cells(&[56 + size + names, 56, 56 + size, 40, 17, 16, 0, names, size]);
        [&MAGIC[..], &header, &[0; 16], &structure, &strings, b"what follows in RAM"].concat()
    }

    #[test]
    fn the_lit_node_is_read_with_cells_of_either_size() {
        let addresses = 0x7e00_0000..0x7e00_0000 + 2600 * 480;
        let node = Ok(Node { addresses, width: 640, height: 480, stride: 650 });
        assert_eq!(find(&tree(&[])), node);
        assert_eq!(find(&tree(&[("status", b"")])), node);
        let (two, reg) = (cells(&[2]), cells(&[0, 0x7e00_0000, 0, 32 << 20]));
        assert_eq!(
            find(&tree(&[("#address-cells", &two), ("#size-cells", &two), ("reg", &reg)])),
            node
        );
    }

    #[test]
    fn each_absence_has_its_cause() {
        let off = ("status", &b"disabled\0"[..]);
        assert_eq!(find(&tree(&[off])), Err(Absence::NoMonitor));
        assert_eq!(find(&tree(&[off, ("u-boot,version", b"2023.01\0")])), Err(Absence::NoVideo));
        let atags = [5_u32, 0x5441_0001, 1, 4096, 0].map(u32::to_le_bytes);
        assert_eq!(find(atags.as_flattened()), Err(Absence::NoTree));
        assert_eq!(find(&MAGIC), Err(Absence::NoTree));
        assert_eq!(find(&tree(&[])[..100]), Err(Absence::BadTree));
    }

    #[test]
    fn a_node_that_lies_is_refused() {
        let lies: [(&str, &[u32]); 12] = [
            ("width", &[0]),
            ("width", &[651]),
            ("width", &[]),
            ("height", &[481]),
            ("height", &[u32::MAX]),
            ("stride", &[2598]),
            ("stride", &[2556]),
            ("reg", &[0x7e00_0004, 32 << 20]),
            ("reg", &[0x7e00_0000]),
            ("format", &[0]),
            ("#address-cells", &[2]),
            ("#size-cells", &[u32::MAX]),
        ];
        for (name, value) in lies {
            assert_eq!(find(&tree(&[(name, &cells(value))])), Err(Absence::BadNode), "{name}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(4000))]
        #[test]
        fn no_damage_gives_a_panic_or_rows_beyond_the_picture(
            damage in prop::collection::vec((any::<usize>(), prop_oneof![0..10_u8, any::<u8>()]), 1..4),
        ) {
            let mut bytes = tree(&[]);
            let length = bytes.len();
            damage.into_iter().for_each(|(place, byte)| bytes[place % length] = byte);
            if let Ok(Node { addresses, width, height, stride }) = find(&bytes) {
                prop_assert!(width <= stride && addresses.len() == stride * height * PIXEL);
            }
        }
    }
}

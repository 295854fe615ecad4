//! Adds a `simple-framebuffer` to a flattened device tree, as U-Boot's `sunxi_de2.c` does.

use super::{Mode, PIXEL};
use crate::setup::VIDEO_MARK;

const MAGIC: u32 = 0xd00d_feed;
const VERSIONS: [u32; 2] = [17, 16];
/// Then the list of reserved memory, which is empty.
const HEADER: usize = 40;
const NO_RESERVATIONS: [u8; 16] = [0; _];
// Where the header has the offset and the length of each block.
const STRUCTURE: [usize; 2] = [8, 36];
const STRINGS: [usize; 2] = [12, 32];

const BEGIN_NODE: u32 = 1;
const END_NODE: u32 = 2;
const PROPERTY: u32 = 3;
const NOTHING: u32 = 4;
const END: u32 = 9;

/// A tree's two blocks.
#[derive(Default)]
struct Tree {
    structure: Vec<u8>,
    strings: Vec<u8>,
}

/// All that the kernel reads of the tree of a U-Boot that has video, and has found no monitor.
pub fn bare() -> Vec<u8> {
    let mut tree = Tree::default();
    tree.begin("").begin("chosen").cells("#address-cells", &[1]).cells("#size-cells", &[1]);
    tree.text("u-boot,version", VIDEO_MARK).word(END_NODE).word(END_NODE).word(END).flatten()
}

/// The tree at the start of `memory`, with a picture at `address`; or why it would have none.
pub fn with_picture(memory: &[u8], address: u32, mode: Mode) -> Result<Vec<u8>, &'static str> {
    const UNREADABLE: &str = "the loader gave no device tree with /chosen";
    let mut tree = Tree::parse(memory).ok_or(UNREADABLE)?;
    let place = tree.first_child_of_chosen().ok_or(UNREADABLE)?;
    let mark = [VIDEO_MARK.as_bytes(), &[0]].concat();
    if !tree.structure[..place].windows(mark.len()).any(|it| it == mark) {
        return Err("the card's U-Boot is not the one with video");
    }
    let (rest, stride) = (tree.structure.split_off(place), mode.width * PIXEL);
    tree.begin(&format!("framebuffer@{address:x}"))
        .text("compatible", "allwinner,simple-framebuffer\0simple-framebuffer")
        .cells("reg", &[address, stride * mode.height])
        .cells("width", &[mode.width])
        .cells("height", &[mode.height])
        .cells("stride", &[stride])
        .text("format", "x8r8g8b8")
        .text("status", "okay")
        .word(END_NODE);
    tree.structure.extend(rest);
    Ok(tree.flatten())
}

fn word_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(offset..)?.first_chunk()?))
}

impl Tree {
    fn parse(bytes: &[u8]) -> Option<Tree> {
        let block = |places: [usize; 2]| {
            let [offset, length] = places.map(|place| word_at(bytes, place));
            Some(bytes.get(offset? as usize..)?.get(..length? as usize)?.to_vec())
        };
        word_at(bytes, 0).filter(|&magic| magic == MAGIC)?;
        Some(Tree { structure: block(STRUCTURE)?, strings: block(STRINGS)? })
    }

    /// The offset that follows the properties of `/chosen`.
    fn first_child_of_chosen(&self) -> Option<usize> {
        let (mut offset, mut depth, mut is_in_chosen) = (0, 0, false);
        loop {
            let rest = self.structure.get(offset + 4..)?;
            let length = match word_at(&self.structure, offset)? {
                BEGIN_NODE | END_NODE if is_in_chosen => return Some(offset),
                BEGIN_NODE => {
                    depth += 1;
                    is_in_chosen = depth == 2 && rest.starts_with(b"chosen\0");
                    rest.iter().position(|&byte| byte == 0)? + 1
                }
                END_NODE => {
                    depth -= 1;
                    0
                }
                PROPERTY => 8 + word_at(rest, 0)? as usize,
                NOTHING => 0,
                _ => return None,
            };
            offset += 4 + length.next_multiple_of(4);
        }
    }

    fn word(&mut self, word: u32) -> &mut Tree {
        self.padded(&word.to_be_bytes())
    }

    fn padded(&mut self, bytes: &[u8]) -> &mut Tree {
        self.structure.extend(bytes);
        self.structure.resize(self.structure.len().next_multiple_of(4), 0);
        self
    }

    fn begin(&mut self, name: &str) -> &mut Tree {
        self.word(BEGIN_NODE).padded(format!("{name}\0").as_bytes())
    }

    fn property(&mut self, name: &str, value: &[u8]) -> &mut Tree {
        let name_offset = self.strings.len() as u32;
        self.strings.extend(name.bytes().chain([0]));
        self.word(PROPERTY).word(value.len() as u32).word(name_offset).padded(value)
    }

    fn text(&mut self, name: &str, text: &str) -> &mut Tree {
        self.property(name, format!("{text}\0").as_bytes())
    }

    fn cells(&mut self, name: &str, cells: &[u32]) -> &mut Tree {
        self.property(name, &Vec::from_iter(cells.iter().flat_map(|cell| cell.to_be_bytes())))
    }

    fn flatten(&self) -> Vec<u8> {
        let [structure, strings] = [&self.structure, &self.strings].map(|it| it.len() as u32);
        let start = (HEADER + NO_RESERVATIONS.len()) as u32;
        let (total, [version, oldest], boot_core) = (start + structure + strings, VERSIONS, 0);
        let places = [MAGIC, total, start, start + structure, HEADER as u32];
        let header = [places, [version, oldest, boot_core, strings, structure]].concat();
        let header = Vec::from_iter(header.into_iter().flat_map(u32::to_be_bytes));
        [&header[..], &NO_RESERVATIONS, &self.structure, &self.strings].concat()
    }
}

//! U-Boot for an Allwinner chip, and the script that it runs.

use super::bytes::{be32, le32, set};
use crate::board::{Board, Start};
use crate::host::{Project, crc32, files, say};
use crate::setup::{self, SECOND_STAGE};
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// The header that the boot ROM reads.
mod spl {
    pub const MAGIC: usize = 4;
    pub const CHECKSUM: usize = 12;
    pub const LENGTH: usize = 16;
    pub const SIGNATURE: usize = 20;
    pub const NAME_OFFSET: usize = 32;
    /// Stands in for the checksum while that is worked out.
    pub const STAMP: u32 = 0x5f0a_6c39;
}

/// The header of U-Boot's own images.
mod legacy {
    pub const MAGIC: u32 = 0x2705_1956;
    pub const HEADER_CRC: usize = 4;
    pub const LENGTH: usize = 12;
    pub const DATA_CRC: usize = 24;
    pub const KIND: usize = 28;
    pub const LINUX_ARM_SCRIPT_UNCOMPRESSED: [u8; 4] = [5, 2, 6, 0];
    pub const SIZE: usize = 64;
}

const FIT_MAGIC: u32 = 0xd00d_feed;
const FIT_LENGTH: usize = 4;

/// An SPL and its U-Boot, both whole, that fit in front of the partition.
pub struct Loader {
    pub(super) offset: u64,
    pub(super) bytes: Vec<u8>,
}

impl Loader {
    /// The board's own. Builds it, the first time.
    pub fn built(project: &Project, board: &Board, has_video: bool) -> Result<Loader> {
        Loader::read(board, &setup::u_boot(project, board, has_video)?)
    }

    /// The user's, with a warning if it may be another board's.
    pub fn given(board: &Board, path: &Path) -> Result<Loader> {
        board.u_boot("--u-boot")?;
        Loader::read(board, path).inspect(|loader| loader.warn_unless_for(board))
    }

    fn read(board: &Board, path: &Path) -> Result<Loader> {
        let bytes = files::read(path)?;
        Loader::new(board, bytes)
            .with_context(|| format!("cannot use {} as U-Boot", path.display()))
    }

    pub fn new(board: &Board, bytes: Vec<u8>) -> Result<Loader> {
        ensure!(
            bytes.get(spl::MAGIC..spl::CHECKSUM) == Some(b"eGON.BT0"),
            "it is no sunxi loader\n  = help: U-Boot's build names it u-boot-sunxi-with-spl.bin"
        );
        let offset = board.u_boot("--u-boot")?.offset;
        let room = Loader::room(offset);
        ensure!(
            bytes.len() <= room,
            "it would overlap the partition: there is room for {room} bytes"
        );
        ensure!(bytes.len() > SECOND_STAGE, "it is cut short, or is an SPL without its U-Boot");
        let length = le32(&bytes, spl::LENGTH) as usize;
        let (first, stated) =
            (bytes.get(..length).unwrap_or_default(), le32(&bytes, spl::CHECKSUM));
        let words = first.chunks_exact(4).map(|word| le32(word, 0));
        let sum = words.fold(spl::STAMP.wrapping_sub(stated), u32::wrapping_add);
        ensure!(!first.is_empty() && sum == stated, "its SPL is damaged: the checksum is wrong");
        let second = bytes.get(length.max(SECOND_STAGE)..).unwrap_or_default();
        ensure!(is_whole(second), "the U-Boot after its SPL is missing, cut short or damaged");
        Ok(Loader { offset, bytes })
    }

    pub(super) fn room(offset: u64) -> usize {
        (super::seed::OFFSET - offset) as usize
    }

    /// Whether a card may keep it. One of Pepita's must be today's, and of the right kind. Anyone
    /// else's stays unless it lacks the video that is wanted.
    pub fn suits(&self, wants_video: bool) -> bool {
        /// No other build has the release's date at midnight as its time.
        const OURS: &str = " (Jan 09 2023 - 00:00:00";
        let mut settings = include_str!("../../bundle/boot/u-boot.config").lines();
        let command = settings.find_map(|line| line.strip_prefix("CONFIG_BOOTCOMMAND="));
        let is_todays = command.is_none_or(|command| self.has(command.trim_matches('"')));
        match self.has(OURS) {
            true => is_todays && self.has_video() == wants_video,
            false => self.has_video() || !wants_video,
        }
    }

    pub fn has_video(&self) -> bool {
        const DRIVER: &str = "sunxi_dw_hdmi";
        self.has(DRIVER)
    }

    /// On a card, the end of a longer one may follow it.
    fn has(&self, text: &str) -> bool {
        let start = SECOND_STAGE.max(le32(&self.bytes, spl::LENGTH) as usize);
        let own = match be32(&self.bytes, start) {
            legacy::MAGIC => {
                start + legacy::SIZE + be32(&self.bytes, start + legacy::LENGTH) as usize
            }
            _ => self.bytes.len(),
        };
        self.bytes[..own].windows(text.len()).any(|it| it == text.as_bytes())
    }

    pub fn warn_unless_for(&self, board: &Board) {
        let Start::UBoot(u_boot) = &board.start else { return };
        let (wanted, name) = (u_boot.device_tree, board.name);
        let fact = match self.device_tree() {
            Some(found) if found.rsplit('/').next() == Some(wanted) => return,
            Some(found) => format!("was built for another board, {found}"),
            None => "does not say which board it was built for".into(),
        };
        say(format!("warning: this U-Boot {fact}; its DRAM and voltages may not suit {name}"));
    }

    fn device_tree(&self) -> Option<&str> {
        let start = le32(&self.bytes, spl::NAME_OFFSET) as usize;
        let is_named = self.bytes[spl::SIGNATURE..].starts_with(b"SPL") && start != 0;
        let name = self.bytes.get(start..).filter(|_| is_named)?.split(|&byte| byte == 0).next()?;
        str::from_utf8(name).ok()
    }
}

fn is_whole(image: &[u8]) -> bool {
    let Some((header, data)) = image.split_at_checked(legacy::SIZE) else { return false };
    match be32(header, 0) {
        legacy::MAGIC => {
            let mut summed = header.to_vec();
            set(&mut summed, legacy::HEADER_CRC, [0; 4]);
            let data = data.get(..be32(header, legacy::LENGTH) as usize);
            crc32(&summed) == be32(header, legacy::HEADER_CRC)
                && data.is_some_and(|data| crc32(data) == be32(header, legacy::DATA_CRC))
        }
        FIT_MAGIC => be32(header, FIT_LENGTH) as usize <= image.len(),
        _ => false,
    }
}

/// `boot.scr`: what `mkimage -T script` makes of `boot/boot.cmd`, or of `boot/slots.cmd`.
pub fn script(board: &Board, has_slots: bool) -> Vec<u8> {
    let source = match has_slots {
        true => include_str!("../../bundle/boot/slots.cmd"),
        false => include_str!("../../bundle/boot/boot.cmd"),
    };
    let address = format!("{:#x}", board.load_address - legacy::SIZE as u32);
    let text = source.replace("@ADDRESS@", &address);
    // A list of lengths, ended by 0, comes first.
    let data = [&(text.len() as u32).to_be_bytes(), &[0; 4], text.as_bytes()].concat();
    let mut header = vec![0; legacy::SIZE];
    set(&mut header, 0, legacy::MAGIC.to_be_bytes());
    set(&mut header, legacy::LENGTH, (data.len() as u32).to_be_bytes());
    set(&mut header, legacy::DATA_CRC, crc32(&data).to_be_bytes());
    set(&mut header, legacy::KIND, legacy::LINUX_ARM_SCRIPT_UNCOMPRESSED);
    let crc = crc32(&header);
    set(&mut header, legacy::HEADER_CRC, crc.to_be_bytes());
    [header, data].concat()
}

//! Where a mouse's reports have its buttons, its motion and its wheel.
//!
//! Many mice leave the wheel out of the boot protocol, so this reads their own description of
//! their reports. Any byte of that may be a lie.

const DESKTOP: u32 = 1 << 16;
const X: u32 = DESKTOP | 0x30;
const Y: u32 = DESKTOP | 0x31;
const WHEEL: u32 = DESKTOP | 0x38;
const FIRST_BUTTON: u32 = 9 << 16 | 1;
const MOST_BUTTONS: u32 = 5;

// An item's first byte, without the size of its data.
const INPUT: u8 = 0x80;
const USAGE_PAGE: u8 = 0x04;
const REPORT_SIZE: u8 = 0x74;
const REPORT_ID: u8 = 0x84;
const REPORT_COUNT: u8 = 0x94;
const PUSH: u8 = 0xa4;
const POP: u8 = 0xb4;
const USAGE: u8 = 0x08;
const USAGE_MINIMUM: u8 = 0x18;
const USAGE_MAXIMUM: u8 = 0x28;
const LONG: u8 = 0xfc;
/// Clear in the items that use up the usages before them.
const NOT_MAIN: u8 = 0x0c;

// In the data of an input.
const CONSTANT: u32 = 1;
const VARIABLE: u32 = 2;
const RELATIVE: u32 = 4;

/// Of one item's usages, only so many are looked at.
const MOST_USAGES: usize = 16;

/// In bits. One that is lacking has no size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Field {
    start: u32,
    size: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Format {
    /// The first byte of the reports that are meant, or 0 if they start with none.
    id: u8,
    buttons: Field,
    x: Field,
    y: Field,
    wheel: Field,
}

#[derive(Debug, PartialEq)]
pub struct Report {
    pub buttons: u8,
    /// To the right, down, and the wheel's steps away from the user.
    pub motion: [i32; 3],
}

/// What holds from one item to the next.
#[derive(Clone, Copy, Default)]
struct Globals {
    page: u32,
    size: u32,
    count: u32,
    id: u8,
}

impl Format {
    /// That of the boot protocol. If a fourth byte comes, it is the wheel.
    pub const BOOT: Self = Self {
        id: 0,
        buttons: Field { start: 0, size: 3 },
        x: Field { start: 8, size: 8 },
        y: Field { start: 16, size: 8 },
        wheel: Field { start: 24, size: 8 },
    };

    /// That of the first report in `descriptor` that has relative motion.
    pub fn parse(descriptor: &[u8]) -> Option<Self> {
        let ids = items(descriptor).filter(|item| item.0 == REPORT_ID).map(|item| item.1 as u8);
        let mut formats =
            [0].into_iter().chain(ids).take(MOST_USAGES).map(|id| Self::of(id, descriptor));
        formats.find(|format| format.x.size > 0 && format.y.size > 0)
    }

    fn of(id: u8, descriptor: &[u8]) -> Self {
        let (mut format, mut start) = (Self { id, ..Self::default() }, 0u32);
        let (mut now, mut pushed) = (Globals::default(), Globals::default());
        let (mut usages, mut listed, mut minimum) = ([0; MOST_USAGES], 0, 0);
        for (kind, data) in items(descriptor) {
            let mut list = |usage| {
                usages.get_mut(listed).into_iter().for_each(|place| *place = usage);
                listed = MOST_USAGES.min(listed + 1);
            };
            match kind {
                USAGE_PAGE => now.page = data << 16,
                REPORT_SIZE => now.size = data,
                REPORT_COUNT => now.count = data,
                REPORT_ID => now.id = data as u8,
                PUSH => pushed = now,
                POP => now = pushed,
                USAGE => list(data),
                USAGE_MINIMUM => minimum = data,
                USAGE_MAXIMUM => (minimum..=data).take(MOST_USAGES).for_each(list),
                INPUT if now.id == id => {
                    format.note(&usages[..listed], start, now, data);
                    start = start.saturating_add(now.size.saturating_mul(now.count));
                }
                _ => {}
            }
            if kind & NOT_MAIN == 0 {
                listed = 0;
            }
        }
        format
    }

    /// Takes an input of `now.count` fields, the first of them at `start`.
    fn note(&mut self, usages: &[u32], start: u32, now: Globals, flags: u32) {
        if flags & (CONSTANT | VARIABLE) != VARIABLE || !(1..=u32::BITS).contains(&now.size) {
            return;
        }
        for (index, &usage) in (0..now.count).zip(usages) {
            let start = start.saturating_add(index * now.size);
            let (field, size) = match if usage >> 16 == 0 { now.page | usage } else { usage } {
                FIRST_BUTTON if now.size == 1 => {
                    (&mut self.buttons, MOST_BUTTONS.min(now.count - index))
                }
                _ if flags & RELATIVE == 0 => continue,
                X => (&mut self.x, now.size),
                Y => (&mut self.y, now.size),
                WHEEL => (&mut self.wheel, now.size),
                _ => continue,
            };
            if field.size == 0 {
                *field = Field { start, size };
            }
        }
    }

    /// `None` for a report of something else, or one that is cut short.
    pub fn read(&self, report: &[u8]) -> Option<Report> {
        let report = if self.id == 0 { report } else { report.strip_prefix(&[self.id])? };
        let motion =
            [self.x.read(report)?, self.y.read(report)?, self.wheel.read(report).unwrap_or(0)];
        let buttons = self.buttons.read(report)? & ((1 << self.buttons.size) - 1);
        Some(Report { buttons: buttons as u8, motion })
    }
}

impl Field {
    /// As a signed number.
    fn read(self, report: &[u8]) -> Option<i32> {
        if self.size == 0 {
            return Some(0);
        }
        let end = self.start.checked_add(self.size)?;
        let bytes = report.get(self.start as usize / 8..end.div_ceil(8) as usize)?;
        let bits =
            bytes.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte)) >> (self.start % 8);
        let unused = u32::BITS - self.size;
        Some((bits as i32) << unused >> unused)
    }
}

/// The kind and the data of each, up to the first that is cut off or long.
fn items(mut rest: &[u8]) -> impl Iterator<Item = (u8, u32)> {
    core::iter::from_fn(move || {
        let first = *rest.split_off_first()?;
        let data = rest.split_off(..[0, 1, 2, 4][usize::from(first & 3)])?;
        let value = data.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
        Some((first & !3, value)).filter(|item| item.0 != LONG)
    })
}

//! `/dev/gpiochipN`: what each line is, and requests for lines.
//!
//! | module | job |
//! |---|---|
//! | `abi` | Linux's structures |
//! | `line` | one pin that a process has |
//! | `request` | the file that has some lines, and their queue of events |
//! | `service` | the threads that turn the changes of pins into events |

mod abi;
mod line;
mod request;
mod service;

use super::{Device, as_file};
use crate::board::{self, Pin};
use crate::devices::user_of;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::task::Task;
use crate::sched::locked;
use crate::threads::app;
use crate::unix::wait::Waiter;
use crate::unix::{Errno, Events, Flags, Result};
use abi::{ChipInfo, LineFlags, LineInfo, LineRequest};
use core::ops::Range;
use linux_raw_sys::ioctl::{
    GPIO_GET_CHIPINFO_IOCTL, GPIO_V2_GET_LINE_IOCTL, GPIO_V2_GET_LINEINFO_IOCTL,
};

pub struct Chip {
    number: u8,
    label: &'static str,
    pins: Range<u32>,
}

impl Chip {
    pub fn open(number: u32) -> Result<Self> {
        let (label, pins) = board::PIN_CHIPS.get(number as usize).ok_or(Errno::ENXIO)?.clone();
        Ok(Self { number: number as u8, label, pins })
    }

    /// `None` for a line that is not for processes, such as the console's or the card's.
    fn pin(&self, offset: u32) -> Result<Option<Pin>> {
        let number = self.pins.clone().nth(offset as usize).ok_or(Errno::EINVAL)?;
        Ok(Pin::find(number).filter(|&pin| pin != board::CONSOLE_RX))
    }

    fn info(&self) -> ChipInfo {
        ChipInfo {
            name: abi::name("gpiochip".bytes().chain([b'0' + self.number])),
            label: abi::name(self.label.bytes()),
            lines: self.pins.len() as u32,
        }
    }

    fn line_info(&self, asked: LineInfo) -> Result<LineInfo> {
        abi::check_padding(&asked.padding)?;
        let mut info = LineInfo { offset: asked.offset, ..LineInfo::zeroed() };
        let Some(pin) = self.pin(asked.offset)? else {
            let flags = (LineFlags::USED | LineFlags::INPUT).bits();
            return Ok(LineInfo { flags, consumer: abi::name("reserved".bytes()), ..info });
        };
        let (prefix, letter, bit) = pin.name();
        let digits = [bit / 10, bit % 10].map(|digit| b'0' + digit);
        let digits = digits.into_iter().skip((bit < 10).into());
        info.name = abi::name(prefix.bytes().chain([letter]).chain(digits));
        if !request::describe(pin, &mut info) {
            describe_other(pin, &mut info);
        }
        Ok(info)
    }

    fn request(&self, task: &Task, place: Pointer<LineRequest>) -> Result {
        let mut asked = place.read(task)?;
        // Or a descriptor could be made that the process never learns of.
        place.write(task, &asked)?;
        let lines = request::Lines::take(task, &asked, |offset| self.pin(offset))?;
        asked.descriptor =
            task.process.descriptors.add(as_file(lines)?, Flags::READ | Flags::CLOSE_ON_EXEC)?;
        place.write(task, &asked)
    }
}

/// For a pin that is free, or that an application or a driver has.
fn describe_other(pin: Pin, info: &mut LineInfo) {
    let (user, is_output) =
        locked(|kernel| (user_of(kernel, pin), board::port_of(pin).is_output(kernel, pin.bit())));
    let mut flags = if is_output { LineFlags::OUTPUT } else { LineFlags::INPUT };
    if let Some(user) = user {
        flags |= LineFlags::USED;
        info.consumer = abi::name(user.app.and_then(app::name_of).unwrap_or(user.role).bytes());
    }
    info.flags = flags.bits();
}

impl Device for Chip {
    fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result<usize> {
        match command {
            GPIO_GET_CHIPINFO_IOCTL => argument.cast().write(task, &self.info())?,
            GPIO_V2_GET_LINEINFO_IOCTL => {
                argument.cast().write(task, &self.line_info(argument.cast().read(task)?)?)?;
            }
            GPIO_V2_GET_LINE_IOCTL => self.request(task, argument.cast())?,
            _ => return Err(Errno::EINVAL),
        }
        Ok(0)
    }

    fn readiness(&self, _: &Waiter) -> Events {
        Events::empty()
    }
}

//! `/dev/fb0`: the monitor's picture, as Linux's `simplefb` offers it.
//!
//! An opening takes the screen from the console when it first writes, or is mapped for writing,
//! and has it until it is closed and unmapped. All processes share it.

use crate::devices::User;
use crate::devices::hdmi::Screen;
use crate::fs::SeekFrom;
use crate::linux::arguments::{Plain, Pointer, plain};
use crate::linux::memory::Pages;
use crate::linux::task::Task;
use crate::system::framebuffer::{self, Framebuffer, Redraw};
use crate::threads::app;
use crate::threads::sync::Mutex;
use crate::unix::file::{self, File, Home};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Kind, Result, Stat};
use alloc::boxed::Box;
use core::any::Any;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use triomphe::Arc;

pub const MAJOR: u32 = 29;

const FBIOGET_VSCREENINFO: u32 = 0x4600;
const FBIOPUT_VSCREENINFO: u32 = 0x4601;
const FBIOGET_FSCREENINFO: u32 = 0x4602;
const FBIOGETCMAP: u32 = 0x4604;
const FBIOPUTCMAP: u32 = 0x4605;
const FBIOPAN_DISPLAY: u32 = 0x4606;
const FBIOBLANK: u32 = 0x4611;

const PIXEL: usize = size_of::<u32>();
const TRUE_COLOUR: u32 = 2;
const UNBLANK: usize = 0;
const UNKNOWN_MILLIMETRES: u32 = u32::MAX;

/// `fb_var_screeninfo`.
#[repr(C)]
struct Mode {
    size: [u32; 2],
    virtual_size: [u32; 2],
    offsets: [u32; 2],
    bits_per_pixel: u32,
    is_grey: u32,
    /// Of red, green, blue and opacity: the lowest bit, how many, and whether they are reversed.
    colours: [[u32; 3]; 4],
    special: [u32; 2],
    millimetres: [u32; 2],
    timings: [u32; 16],
}

/// `fb_fix_screeninfo`.
#[repr(C)]
struct Fixed {
    name: [u8; 16],
    start: u32,
    length: u32,
    layout: [u32; 2],
    visual: u32,
    pan_steps: [u16; 4],
    row_length: u32,
    registers: [u32; 5],
}

plain! {
    Mode { size, virtual_size, offsets, bits_per_pixel, is_grey, colours, special, millimetres, timings }
    Fixed { name, start, length, layout, visual, pan_steps, row_length, registers }
}

struct Shared {
    pages: Option<Arc<Pages>>,
    screen: Option<Screen>,
    /// How many openings have the screen.
    drawers: usize,
}

static SHARED: Mutex<Shared> = Mutex::new(Shared { pages: None, screen: None, drawers: 0 });

pub struct Opening {
    picture: Framebuffer,
    pub pages: Arc<Pages>,
    position: Mutex<u64>,
    /// It changes only while [`SHARED`] is locked.
    draws: AtomicBool,
}

pub fn open() -> Result<Box<dyn File>> {
    let picture = framebuffer::get().ok_or(Errno::ENODEV)?;
    let pages = match &mut SHARED.lock().pages {
        Some(pages) => pages.clone(),
        none => none.insert(Pages::of_picture(size_of_val(picture.pixels))?).clone(),
    };
    file::boxed(Opening { picture, pages, position: Mutex::new(0), draws: AtomicBool::new(false) })
}

impl Opening {
    /// `EBUSY` while a linked application has it.
    pub fn take_screen(&self) -> Result {
        let mut shared = SHARED.lock();
        if shared.screen.is_none() {
            let user = User { role: "/dev/fb0", app: Some(app::NONE) };
            // What `cat` has put there should outlast `cat`.
            shared.screen = Some(Screen::take_as(user, Redraw::AtNextOutput)?);
        }
        shared.drawers += usize::from(!self.draws.swap(true, Relaxed));
        Ok(())
    }

    fn length(&self) -> u64 {
        size_of_val(self.picture.pixels) as u64
    }

    /// Has `transfer` move bytes at `at`, or else at the position, which follows.
    fn from(&self, at: Option<u64>, transfer: impl FnOnce(u64) -> Result<usize>) -> Result<usize> {
        if let Some(at) = at {
            return transfer(at);
        }
        let mut position = self.position.lock();
        transfer(*position).inspect(|&count| *position += count as u64)
    }

    pub fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result {
        let allowed = |is_so| if is_so { Ok(()) } else { Err(Errno::EINVAL) };
        match command {
            FBIOGET_FSCREENINFO => argument.cast().write(task, &self.fixed()),
            // As on Linux, a wish for another mode is answered with the only one.
            FBIOGET_VSCREENINFO | FBIOPUT_VSCREENINFO => argument.cast().write(task, &self.mode()),
            FBIOPAN_DISPLAY => allowed(argument.cast::<Mode>().read(task)?.offsets == [0, 0]),
            FBIOBLANK => allowed(argument.address() == UNBLANK),
            FBIOGETCMAP | FBIOPUTCMAP => Err(Errno::EINVAL),
            _ => Err(Errno::ENOTTY),
        }
    }

    fn mode(&self) -> Mode {
        let size = [self.picture.width as u32, self.picture.height as u32];
        Mode {
            size,
            virtual_size: size,
            bits_per_pixel: u32::BITS,
            colours: [[16, 8, 0], [8, 8, 0], [0, 8, 0], [0; 3]],
            millimetres: [UNKNOWN_MILLIMETRES; 2],
            ..Mode::zeroed()
        }
    }

    fn fixed(&self) -> Fixed {
        Fixed {
            name: *b"simple\0\0\0\0\0\0\0\0\0\0",
            start: self.picture.pixels.as_ptr() as u32,
            length: self.length() as u32,
            visual: TRUE_COLOUR,
            row_length: (self.picture.stride * PIXEL) as u32,
            ..Fixed::zeroed()
        }
    }
}

impl Drop for Opening {
    fn drop(&mut self) {
        let mut shared = SHARED.lock();
        shared.drawers -= usize::from(*self.draws.get_mut());
        if shared.drawers == 0 {
            shared.screen = None;
        }
    }
}

impl File for Opening {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, _: &Wait) -> Result<usize> {
        self.from(at, |at| self.pages.read(at, buffer))
    }

    fn write_at(&self, bytes: &[u8], at: Option<u64>, _: &Wait) -> Result<usize> {
        self.take_screen()?;
        let written = self.from(at, |at| match self.length().checked_sub(at) {
            None => Err(Errno::EFBIG),
            Some(0) if !bytes.is_empty() => Err(Errno::ENOSPC),
            Some(room) => self.pages.write(at, &bytes[..bytes.len().min(room as usize)]),
        });
        self.picture.show();
        written
    }

    fn stat(&self) -> Result<Stat> {
        Ok(Stat::plain(Kind::Device, Home::Devices, u64::from(MAJOR) << u32::BITS))
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        let mut position = self.position.lock();
        let next = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::Current(by) => position.checked_add_signed(by),
            SeekFrom::End(by) => self.length().checked_add_signed(by),
        };
        *position = next.filter(|&at| i64::try_from(at).is_ok()).ok_or(Errno::EINVAL)?;
        Ok(*position)
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }
}

//! Draws on the HDMI monitor, with [`embedded_graphics`]. It needs `[hdmi]` in `config.toml`.
//!
//! ```
//! #![no_std]
//! use pepita::embedded_graphics::{pixelcolor::Rgb888, prelude::*, primitives::*};
//! use pepita::{device::Error, hdmi::Screen};
//!
//! pub fn main() -> Result<(), Error> {
//!     let mut screen = Screen::take()?;
//!     let sun = Circle::with_center(screen.bounding_box().center(), 200);
//!     sun.into_styled(PrimitiveStyle::with_fill(Rgb888::YELLOW)).draw(&mut screen)?;
//!     Ok(())
//! }
//! ```

use super::{Error, ErrorKind, Lease, Unit, User};
use crate::sched::Shield;
use crate::system::framebuffer::{self, Framebuffer, Redraw};
use core::convert::Infallible;
use core::ops::Range;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use embedded_graphics::image::GetPixel;
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::pixelcolor::raw::RawU24;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;

pub(crate) const NAME: &str = "HDMI";

static UNIT: Unit =
    Unit::new(NAME, |app| UNIT.release_from(app, || framebuffer::give_back(Redraw::Now)));

/// The monitor's picture, which the console leaves alone until this is dropped or its
/// application ends.
///
/// What is drawn shows at once, and what lies beyond the edges is left out.
pub struct Screen {
    pub(crate) picture: Framebuffer,
    lease: Lease,
    redraw: Redraw,
}

impl Screen {
    /// Takes the picture from the console, and makes it black.
    ///
    /// It fails with [`NoDevice`](ErrorKind::NoDevice) if there is no picture, and says why; and
    /// with [`InUse`](ErrorKind::InUse) while another has it.
    pub fn take() -> Result<Self, Error> {
        Self::take_as(User::application("its screen"), Redraw::Now).inspect(|it| it.picture.clear())
    }

    /// Leaves the picture as it is.
    pub(crate) fn take_as(user: User, redraw: Redraw) -> Result<Self, Error> {
        let picture = framebuffer::find()
            .map_err(|absence| Error::new(ErrorKind::NoDevice, NAME, absence.message()))?;
        let screen = Self { picture, lease: UNIT.take(user)?, redraw };
        framebuffer::lend();
        Ok(screen)
    }

    /// `None` beyond the edges. As a `usize`, a negative number is beyond them too.
    #[inline(always)]
    fn at(&self, point: Point) -> Option<&AtomicU32> {
        self.picture.row(point.y as usize).get(point.x as usize)
    }

    /// One that has outlived its application draws nothing.
    fn draw(&self, work: impl FnOnce()) -> Result<(), Infallible> {
        if self.lease.is_held() {
            work();
            self.picture.show();
        }
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // If its application ended in between, the console could be told after the next owner.
        let _shield = Shield::raise();
        if self.lease.is_held() {
            framebuffer::give_back(self.redraw);
        }
    }
}

/// The part of a side that is not left of the picture, or above it.
fn span(start: i32, length: u32) -> Range<usize> {
    let place = |place: i64| place.clamp(0, i32::MAX.into()) as usize;
    place(start.into())..place(i64::from(start) + i64::from(length))
}

impl OriginDimensions for Screen {
    fn size(&self) -> Size {
        Size::new(self.picture.width as u32, self.picture.height as u32)
    }
}

impl DrawTarget for Screen {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I>(&mut self, pixels: I) -> Result<(), Infallible>
    where
        I: IntoIterator<Item = Pixel<Rgb888>>,
    {
        self.draw(|| {
            for Pixel(point, colour) in pixels {
                if let Some(pixel) = self.at(point) {
                    pixel.store(colour.into_storage(), Relaxed);
                }
            }
        })
    }

    fn fill_contiguous<I>(&mut self, area: &Rectangle, colours: I) -> Result<(), Infallible>
    where
        I: IntoIterator<Item = Rgb888>,
    {
        let Rectangle { top_left: Point { x, y }, size } = *area;
        let (xs, ys) = (span(x, size.width), span(y, size.height));
        let is_inside = x >= 0 && y >= 0 && xs.end <= self.picture.width;
        if !is_inside {
            return self
                .draw_iter(area.points().zip(colours).map(|(at, colour)| Pixel(at, colour)));
        }
        let mut colours = colours.into_iter();
        self.draw(|| {
            for y in ys.start..ys.end.min(self.picture.height) {
                for (pixel, colour) in self.picture.row(y)[xs.clone()].iter().zip(&mut colours) {
                    pixel.store(colour.into_storage(), Relaxed);
                }
            }
        })
    }

    fn fill_solid(&mut self, area: &Rectangle, colour: Rgb888) -> Result<(), Infallible> {
        let Rectangle { top_left: Point { x, y }, size } = *area;
        let (xs, ys) = (span(x, size.width), span(y, size.height));
        self.draw(|| self.picture.fill(xs, ys, colour.into_storage()))
    }
}

/// The picture is not cached, so reading is slow.
impl GetPixel for Screen {
    type Color = Rgb888;

    fn pixel(&self, point: Point) -> Option<Rgb888> {
        self.at(point).map(|pixel| RawU24::new(pixel.load(Relaxed)).into())
    }
}

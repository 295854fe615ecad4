//! The screen: what is drawn is what the monitor shows, and nothing else has its RAM.
//@ only = true
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part.monitor]
//@ size = "1366x768"
//@ at_end = [
//@     "find #ff0000", "find #00ff00", "find #0000ff", "find #ffffff", "find #5a5a5a",
//@     "pixel 202 101", "pixel 1 300", "pixel 1365 401", "pixel 0 401",
//@ ]
//@ '''
//@ [[run]]
//@ name = "drawing"
//@ input = "drawing"
//@ expect = ['^HDMI: 1366x768$']
//@ workbench = [
//@     '^\[monitor\] 209 of #ff0000 from 10,20 to 28,30$',
//@     '^\[monitor\] 15 of #00ff00 from 0,0 to 4,2$',
//@     '^\[monitor\] 48 of #0000ff from 1360,760 to 1365,767$',
//@     '^\[monitor\] 1 of #ffffff from 1365,0 to 1365,0$',
//@     '^\[monitor\] none of #5a5a5a$',
//@     '^\[monitor\] 202,101 is #000106$',
//@     '^\[monitor\] 1,300 is #000103$',
//@     '^\[monitor\] 1365,401 is #000105$',
//@     '^\[monitor\] 0,401 is #000000$',
//@ ]
//@ [[run]]
//@ name = "no-monitor"
//@ input = "no monitor"
//@ config = "[usb]\n[hdmi]\n[part.monitor]\nkind = 'none'"
//@ expect = ['^HDMI: no monitor answered', '^refused: HDMI: no monitor answered']
#![no_std]

extern crate alloc;

use alloc::vec::Vec;
use pepita::device::ErrorKind;
use pepita::embedded_graphics::image::GetPixel;
use pepita::embedded_graphics::pixelcolor::Rgb888;
use pepita::embedded_graphics::prelude::*;
use pepita::embedded_graphics::primitives::Rectangle;
use pepita::hdmi::Screen;
use pepita::time::Instant;
use pepita::{io, println};

const PICTURE: usize = 0x7e00_0000;

pub fn main() {
    if io::read_line().as_deref() == Some("drawing") {
        let mut screen = take_in_turns();
        draw(&mut screen);
        assert!((PICTURE - (2 << 20)..=PICTURE).contains(&end_of_heap()));
        assert!(is_uncached(PICTURE) && is_uncached(PICTURE + 1366 * 768 * 4 - 1));
        assert!(!is_uncached(PICTURE - 1));
        // The console stays away, and the monitor is looked at when the run ends.
        core::mem::forget(screen);
    } else {
        let error = Screen::take().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NoDevice);
        println!("refused: {error}");
        assert!(end_of_heap() > PICTURE + (30 << 20));
    }
}

fn take_in_turns() -> Screen {
    let mut first = Screen::take().unwrap();
    assert_eq!(Screen::take().err().unwrap().kind(), ErrorKind::InUse);
    let start = Instant::now();
    first.clear(Rgb888::new(0x5a, 0x5a, 0x5a));
    assert!(start.elapsed().as_nanos() < 2 * 1366 * 768, "{:?}", start.elapsed());
    drop(first);
    Screen::take().unwrap()
}

fn draw(screen: &mut Screen) {
    let area = |x, y, width, height| Rectangle::new(Point::new(x, y), Size::new(width, height));
    assert_eq!(screen.size(), Size::new(1366, 768));
    screen.fill_solid(&area(10, 20, 19, 11), Rgb888::RED);
    screen.fill_solid(&area(-5, -7, 10, 10), Rgb888::GREEN);
    screen.fill_solid(&area(1360, 760, u32::MAX, u32::MAX), Rgb888::BLUE);
    for (x, y) in [(i32::MIN, 0), (i32::MAX, 0), (0, i32::MAX), (1366, 5), (5, 768), (-9, 5)] {
        screen.fill_solid(&area(x, y, 9, 9), Rgb888::WHITE);
        screen.draw_iter([Pixel(Point::new(x, y), Rgb888::WHITE)]);
        assert_eq!(screen.pixel(Point::new(x, y)), None);
    }
    screen.draw_iter([Pixel(Point::new(1365, 0), Rgb888::WHITE)]);
    assert_eq!(screen.pixel(Point::new(10, 20)), Some(Rgb888::RED));
    for (x, y) in [(200, 100), (-2, 300), (1364, 400), (500, 767)] {
        screen.fill_contiguous(&area(x, y, 4, 2), (0..).map(|count| Rgb888::new(0, 1, count)));
    }
}

/// Takes all of the heap for a moment, and marks the end of each block.
fn end_of_heap() -> usize {
    let (mut blocks, mut end) = (Vec::with_capacity(256), 0);
    for size in (16..30).rev().map(|power| 1 << power) {
        loop {
            let mut block = Vec::<u32>::new();
            if block.try_reserve_exact(size / 4).is_err() {
                break;
            }
            block.spare_capacity_mut().last_mut().unwrap().write(0x5a5a5a);
            end = end.max(block.as_ptr() as usize + size);
            blocks.push(core::hint::black_box(block));
        }
    }
    end
}

/// The emulator has no caches, so this reads the section's entry in the translation table.
fn is_uncached(address: usize) -> bool {
    const TABLE_SIZE: usize = 16 << 10;
    /// TEX, C and B; and their value for Normal memory that is not cached.
    const KIND: u32 = 0x700c;
    const UNCACHED: u32 = 0x1000;
    let base: usize;
    // SAFETY: TTBR0 names the kernel's table, which is mapped to itself. Both are only read.
    let entry = unsafe {
        core::arch::asm!("mrc p15, 0, {}, c2, c0, 0", out(reg) base);
        ((base & !(TABLE_SIZE - 1)) as *const u32).add(address >> 20).read_volatile()
    };
    entry & KIND == UNCACHED
}

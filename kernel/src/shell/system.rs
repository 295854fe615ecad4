//! The commands that show the board.

use crate::board::{self, INTERRUPT_COUNT, Pin};
use crate::config::{CORES, MAX_THREADS, settings};
#[cfg(has = "i2c")]
use crate::devices::i2c::I2c;
use crate::memory::{self, marks, stacks};
use crate::sched::{self, Life, clock, locked};
use crate::system::{DateTime, SystemTime, console, irq};
use crate::threads::app;
use crate::{arch, devices, println};
use alloc::format;
use alloc::string::{String, ToString};
use core::ops::RangeInclusive;

/// The others are reserved.
const I2C_ADDRESSES: RangeInclusive<u8> = 0x08..=0x77;

pub fn memory(_: &[&str]) {
    let layout = arch::layout();
    let is_taken = |&slot: &usize| locked(|_| sched::thread(slot).life.get() != Life::Free);
    let slots = (0..MAX_THREADS).filter(is_taken).count();
    let (used, most) = memory::heap_use();
    let (heap, handlers) = (memory::heap_addresses().len(), marks::of_handlers());
    println!("code      {}K", (layout.constants - layout.code) / 1024);
    println!("constants {}K", (layout.data - layout.constants) / 1024);
    println!("data      {}K", (layout.stack_slots - layout.data) / 1024);
    println!("stacks    {slots} of {MAX_THREADS} in use, {}K each", settings().stack_size / 1024);
    println!("handlers  at most {handlers} bytes of {}K", stacks::INTERRUPT_STACK_SIZE / 1024);
    println!("heap      {used} bytes in use, at most {most}, of {}M", heap >> 20);
}

pub fn interrupts(_: &[&str]) {
    println!("number      count  source");
    for number in 0..INTERRUPT_COUNT as u32 {
        let (count, handler) = locked(|kernel| {
            (
                irq::COUNTS.get(kernel)[number as usize].get(),
                irq::entry(kernel, number).map(|it| it.get()),
            )
        });
        if count > 0 || matches!(handler, Ok(Some(_))) {
            println!("{number:>6} {count:>10}  {}", source(number));
        }
    }
}

fn source(number: u32) -> &'static str {
    let alarms = board::ALARM_INTERRUPTS.map(|number| (number, "deadlines"));
    let others = [
        (board::SLICE_INTERRUPT, "time slices"),
        (board::CONSOLE_INTERRUPT, "console"),
        (if CORES > 1 { irq::CORE_INTERRUPT } else { u32::MAX }, "other cores"),
    ];
    let known = alarms.into_iter().chain(others).find(|&(its, _)| its == number);
    known.map(|it| it.1).or(board::device_of(number)).unwrap_or("application")
}

pub fn date(arguments: &[&str]) {
    if !arguments.is_empty() {
        match DateTime::parse(&arguments.join(" ")).and_then(DateTime::to_system_time) {
            Some(time) => SystemTime::set(time),
            None => return println!("usage: date [YYYY-MM-DD HH:MM:SS], in UTC"),
        }
    }
    let caveat = match SystemTime::is_set() {
        true => "",
        false => ", but the date is not set: type `date YYYY-MM-DD HH:MM:SS`",
    };
    println!("{} UTC{caveat}", SystemTime::now().date());
}

pub fn uptime(_: &[&str]) {
    let millis = clock::now() / 1_000_000;
    let (seconds, minutes, hours) = (millis / 1000, millis / 60_000, millis / 3_600_000);
    let days = if hours < 24 { String::new() } else { format!("{} d ", hours / 24) };
    let (hours, minutes, seconds) = (hours % 24, minutes % 60, seconds % 60);
    println!("up {days}{hours}:{minutes:02}:{seconds:02}.{:03}", millis % 1000);
    println!("last reset: {}", crate::reset::cause());
}

#[cfg(has = "gpio")]
pub fn pins(_: &[&str]) {
    for pin in Pin::all() {
        let (user, level) = locked(|kernel| {
            let user = devices::user_of(kernel, pin);
            (user, user.and_then(|_| board::port_of(pin).level(kernel, pin.bit())))
        });
        let name = pin.to_string();
        let Some(user) = user else {
            let is_read = pin == board::CONSOLE_RX && !locked(console::input_is_released);
            println!("{name:21} {}", if is_read { "the console's input" } else { "free" });
            continue;
        };
        let owner = user.app.and_then(app::name_of).map(|name| format!(" of {name}"));
        let level = level.map_or("", |high| if high { ", high" } else { ", low" });
        println!("{name:21} {}{}{level}", user.role, owner.unwrap_or_default());
    }
}

#[cfg(has = "i2c")]
pub fn i2c(arguments: &[&str]) {
    let number = match arguments {
        [] => Some(0),
        [number] => number.parse().ok(),
        _ => None,
    };
    let Some(number) = number else { return println!("usage: i2c [BUS], with BUS a number") };
    let scan = |bus: I2c| {
        let mut found = String::new();
        for address in I2C_ADDRESSES {
            if bus.probe(address)? {
                found += &format!(" {address:#04x}");
            }
        }
        Ok(found)
    };
    match I2c::open(number).and_then(scan) {
        Ok(found) if found.is_empty() => println!("I2C{number}: no device answers"),
        Ok(found) => println!("I2C{number}:{found}"),
        Err(error) => println!("{error}"),
    }
}

pub fn reboot(arguments: &[&str]) {
    if !arguments.is_empty() {
        return println!("usage: reboot");
    }
    crate::reset::reboot()
}

#[cfg(feature = "usb")]
pub fn usb(_: &[&str]) {
    if !crate::usb::wait_until_ready(core::time::Duration::from_secs(5)) {
        println!("a device is still starting");
    }
    let devices = crate::usb::devices();
    if devices.is_empty() {
        println!("no USB device is plugged in");
    }
    devices.iter().for_each(|device| println!("{device}"));
}

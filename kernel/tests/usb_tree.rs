//! Devices are found behind hubs, up to the limits, and are forgotten when they leave.
//! A controller that fails starts again.
//@ config = """
//@ [usb]
//@ [hdmi]
//@ [part]
//@ a = { kind = "usb-hub", socket = 1 }
//@ b = { kind = "usb-hub", hub = "a", port = 4 }
//@ c = { kind = "usb-hub", hub = "b" }
//@ d = { kind = "usb-hub", hub = "c" }
//@ e = { kind = "usb-hub", hub = "d" }
//@ deep = { kind = "usb-keyboard", hub = "e", port = 3 }
//@ mouse = { kind = "usb-mouse", socket = 2 }
//@ wide = { kind = "usb-hub", socket = 3, ports = 8 }
//@ w1 = { kind = "usb-hub", hub = "wide" }
//@ w2 = { kind = "usb-hub", hub = "wide" }
//@ w3 = { kind = "usb-hub", hub = "wide" }
//@ w4 = { kind = "usb-hub", hub = "wide" }
//@ w5 = { kind = "usb-hub", hub = "wide" }
//@ w6 = { kind = "usb-hub", hub = "wide" }
//@ w7 = { kind = "usb-hub", hub = "wide" }
//@ w8 = { kind = "usb-hub", hub = "wide" }
//@ extra = { kind = "usb-keyboard", hub = "a", port = 1, plugged = false }
//@ """
//@ script = ["5s extra plug", "6s b unplug", "7s extra unplug", "+10ms extra plug"]
//@ expect = [
//@   '^USB 1-1\.4\.1\.1\.1\.3 0627:0001 QEMU USB Keyboard: ',
//@   '^USB 1-1\.1: the device cannot be used: there are 16 devices already',
//@   '^USB 1-1\.4\.1\.1\.1\.3: unplugged$', '^USB 1-1\.4: unplugged$',
//@   '^USB 1-1\.1 0627:0001 QEMU USB Keyboard: ',
//@   '^USB 1: the controller has failed, and starts again$', '^USB 1-1\.1 0627:0001 ',
//@   '^deadlock: every thread is blocked',
//@ ]
//@ reject = ['\(usb.*of application', '^USB [23].*unplugged']
//@ status = 101
#![no_std]

use pepita::sync::Semaphore;
use pepita::time::{Duration, uptime};
use pepita::{thread, usb};

fn count_at(millis: u64) -> usize {
    thread::sleep(Duration::from_millis(millis) - uptime());
    usb::devices().len()
}

/// Sends it to a list at an address where nothing answers, which is an unrecoverable error.
fn break_first_controller() {
    const COMMAND: *mut u32 = 0x01c1_b408 as _;
    const FIRST_BULK: *mut u32 = 0x01c1_b428 as _;
    const BULK_FILLED: u32 = 1 << 2;
    // SAFETY: these are its registers, and it only reads from that address.
    unsafe {
        FIRST_BULK.write_volatile(0xf000_0000);
        COMMAND.write_volatile(BULK_FILLED);
    }
}

pub fn main() {
    assert!(!usb::wait_until_ready(Duration::from_millis(100)));
    assert!(usb::wait_until_ready(Duration::from_secs(4)));
    let devices = usb::devices();
    assert_eq!(devices.len(), 16);
    assert!(devices.is_sorted_by_key(|device| &device.port));
    assert_eq!(devices.iter().filter(|device| device.drivers == ["hub"]).count(), 14);
    assert_eq!((&*devices[6].port, &*devices[6].name), ("2-2", "QEMU USB Mouse"));

    assert_eq!(count_at(5_900), 16);
    assert_eq!(count_at(6_200), 11);
    assert_eq!(count_at(7_500), 12);

    break_first_controller();
    assert_eq!(count_at(7_520), 10);
    assert_eq!(count_at(8_500), 12);

    // The threads of USB must not make a stuck system look alive.
    Semaphore::new(0).acquire();
}

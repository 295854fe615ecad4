//! Ends with a task's write on the wire, another in the queue, and a third task waiting for a pin.
#![no_std]

use pepita::embassy_executor;
use pepita::gpio::{Edge, Input, Pull};
use pepita::i2c::I2c;
use pepita::time::Duration;
use pepita::{board, task};

#[embassy_executor::task(pool_size = 2, embassy_executor = embassy_executor)]
async fn write(bus: I2c, bytes: &'static [u8]) {
    let _ = bus.write_async(0x68, bytes).await;
    panic!("a task outlived its application");
}

#[embassy_executor::task(embassy_executor = embassy_executor)]
async fn watch() {
    let _ = Input::new(board::PIN_37, Pull::Up).unwrap().wait_for_edge_async(Edge::Both).await;
    panic!("a task outlived its application");
}

pub fn main() {
    let mut bus = I2c::open(1).unwrap();
    bus.set_rate(2000).unwrap();
    task::run(async |spawner| {
        spawner.spawn(watch().unwrap());
        for (bus, bytes) in [(bus.clone(), b"\x00begun"), (bus, b"\x10later")] {
            spawner.spawn(write(bus, bytes).unwrap());
            task::sleep(Duration::from_millis(1)).await;
        }
    });
}

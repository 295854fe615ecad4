//@ features = ["async", "net"]
//@ apps = ["../tests/support/task_leaver.rs"]
//@ config = 'part.loop = { kind = "jumper", pins = [38, 40] }'
//@ script = ['100ms button press']
//@ ignore = "it needs a kernel of its own"
//@ timeout = 240
//@ [[run]]
//@ name = "few"
//@ args = ["4"]
//@ [[run]]
//@ name = "many"
//@ args = ["64"]
//! Has tasks wait together for each thing that can wake one, for `cargo xtask bench` to find in a
//! trace how long that keeps interrupts masked.
#![no_std]

extern crate alloc;

#[path = "../tests/support/futures.rs"]
mod futures;

use alloc::boxed::Box;
use core::cell::Cell;
use futures::within;
use pepita::embassy_time::{Instant, Timer};
use pepita::gpio::{Edge, Input, Pull};
use pepita::i2c::I2c;
use pepita::net::UdpSocket;
use pepita::spi::{MODE_0, Operation, Spi};
use pepita::time::Duration;
use pepita::uart::Uart;
use pepita::{board, embassy_executor, env, println, task};

const EEPROM: u8 = 0x50;
const ADDRESS: &str = "127.0.0.1:7";
/// When the script presses the button.
const PRESS: Instant = Instant::from_millis(100);
const MOMENT: Duration = Duration::from_millis(1);

struct Shared {
    button: Input,
    i2c: I2c,
    uart: Uart,
    socket: UdpSocket,
    finished: Cell<u32>,
}

#[embassy_executor::task(pool_size = 64, embassy_executor = embassy_executor)]
async fn use_everything(shared: &'static Shared, mut spi: Spi) {
    let Shared { button, i2c, uart, socket, finished } = shared;
    // One takes the edge, and the others are woken for nothing, and give up.
    let _ = within(110 * MOMENT, button.wait_for_edge_async(Edge::Falling)).await;
    Timer::at(PRESS + pepita::embassy_time::Duration::from_millis(100)).await;

    let mut byte = [0];
    i2c.write_read_async(EEPROM, &[0, 0], &mut byte).await.unwrap();
    assert_eq!(byte, [0xff]);
    let operations = &mut [Operation::DelayNs(1000), Operation::Write(&byte)];
    spi.transaction_async(operations).await.unwrap();

    assert_eq!(uart.read_async(&mut byte).await, Ok(1));
    assert_eq!(socket.recv_async(&mut byte).await.unwrap(), 1);
    finished.update(|count| count + 1);
    core::future::pending().await
}

pub fn main() {
    let count: u32 = env::args().nth(1).unwrap().parse().unwrap();
    let shared: &Shared = Box::leak(Box::new(Shared {
        button: Input::new(board::BUTTON, Pull::Up).unwrap(),
        i2c: I2c::open(0).unwrap(),
        uart: Uart::open(1, 115_200).unwrap(),
        socket: UdpSocket::bind(ADDRESS).unwrap(),
        finished: Cell::new(0),
    }));
    task::run(async |spawner| {
        for _ in 0..count {
            let spi = Spi::open(0, None, MODE_0, 1_000_000).unwrap();
            spawner.spawn(use_everything(shared, spi).unwrap());
        }
        task::sleep(400 * MOMENT).await;
        // A few at a time: the drivers' own stretches for a full FIFO are `masked_devices.rs`'s.
        for _ in 0..count / 4 {
            shared.uart.write_all_async(&[0; 4]).await.unwrap();
            shared.uart.flush_async().await.unwrap();
        }
        task::sleep(5 * MOMENT).await;
        for _ in 0..count {
            shared.socket.send_to_async(&[0], ADDRESS).await.unwrap();
        }
        task::sleep(5 * MOMENT).await;
    });
    assert_eq!(shared.finished.get(), count);
    println!("traced with {count} tasks");
}

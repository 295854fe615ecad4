//! Ends while its tasks wait for the world outside and for a far deadline.
#![no_std]

use pepita::embassy_time::Timer;
use pepita::net::UdpSocket;
use pepita::task;
use pepita::time::Duration;

#[pepita::embassy_executor::task(embassy_executor = pepita::embassy_executor)]
async fn listen() {
    let socket = UdpSocket::bind("0.0.0.0:999").unwrap();
    let _ = socket.recv_async(&mut [0]).await;
    panic!("a task outlived its application");
}

#[pepita::embassy_executor::task(embassy_executor = pepita::embassy_executor)]
async fn doze() {
    Timer::after_secs(1_000_000_000).await;
    panic!("a task outlived its application");
}

pub fn main() {
    task::run(async |spawner| {
        spawner.spawn(listen().unwrap());
        spawner.spawn(doze().unwrap());
        task::sleep(Duration::from_millis(1)).await;
    });
}

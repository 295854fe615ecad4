//! A fast producer and a slow consumer, joined by a channel with room for three.
//! Once it is full, the producer waits, and runs at the consumer's pace.
#![no_std]

use pepita::sync::Channel;
use pepita::time::Duration;
use pepita::{println, thread};

/// `None` says that there is no more.
static SHELF: Channel<Option<u32>, 3> = Channel::new();

pub fn main() {
    let consumer = thread::spawn(|| {
        let mut total = 0;
        while let Some(item) = SHELF.recv() {
            println!("            consumed {item}");
            total += item;
            thread::sleep(Duration::from_millis(50));
        }
        total
    });

    for item in 1..=8 {
        SHELF.send(Some(item));
        println!("produced {item}");
    }
    SHELF.send(None);
    println!("The items add up to {}", consumer.join());
}

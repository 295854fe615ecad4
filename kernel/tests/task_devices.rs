//! Pins, serial ports and buses, for tasks.
//@ features = ["async", "net"]
//@ apps = ["support/bus_task_leaver.rs"]
//@ config = '''
//@ part.wire = { kind = "jumper", pins = [38, 40] }
//@ part.second = { kind = "w25q", cs = 22 }
//@ part.registers = { kind = "i2c-registers", bus = "i2c1", address = 0x68 }
//@ '''
//@ script = [
//@   '0 sensor set 21.5', '800ms remote press rc5 1 2',
//@   '1000ms pin 26 pulse low 5us', '1010ms pin 26 pulse low 5us', '1020ms pin 26 pulse low 5us',
//@   '1100ms pin 26 low', '1110ms pin 26 release', '1200ms pin 18 low', '1300ms button bounce',
//@   '1400ms button release', '1500ms uart2 send ping',
//@   '4s i2c0 stuck 7', '5050ms i2c0 hold scl', '6s i2c0 release', '6s spi0 stall', '7s spi0 release',
//@ ]
//@ status = 101
//@ expect = ['^all work$', '^deadlock: every thread is blocked']
#![no_std]

extern crate alloc;

#[path = "support/futures.rs"]
mod futures;
#[path = "support/scripted.rs"]
mod scripted;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::future::{pending, poll_fn};
use core::hint::black_box;
use core::pin::pin;
use core::sync::atomic::{AtomicU8, Ordering::SeqCst};
use core::task::{Context, Waker};
use futures::{in_polls, join, within};
use pepita::board::{BUTTON, PIN_18, PIN_22, PIN_24, PIN_26};
use pepita::device::{Error, ErrorKind};
use pepita::embedded_hal_async::digital::Wait;
use pepita::embedded_hal_async::spi::{SpiBus, SpiDevice};
use pepita::embedded_io_async::{Read, Write};
use pepita::gpio::{Button, Edge, Input, Pull};
use pepita::i2c::I2c;
use pepita::spi::{MODE_0, Operation, Spi};
use pepita::uart::Uart;
use pepita::{embedded_hal_async, println, task, thread, time};
use scripted::{after, at, fails, ms};

const SENSOR: u8 = 0x48;
const EEPROM: u8 = 0x50;
const CANARY: u8 = 0xa5;

pub fn main() -> Result<(), Error> {
    task::block_on(async {
        an_end_finishes_only_what_has_begun()?;
        remote().await?;
        pins().await?;
        serial_ports().await?;
        i2c_is_shared().await?;
        i2c_futures_are_dropped().await?;
        spi().await?;
        spi_futures_are_forgotten().await?;
        the_most_urgent_executor_hears_first()?;
        faults().await?;
        println!("all work");
        // Nothing that was dropped, or left by the other application, may count as a waker.
        pending().await
    })
}

#[track_caller]
fn assert_time(millis: u128) {
    let now = time::uptime().as_millis();
    assert!((millis - 1..millis + 5).contains(&now), "it is {now} ms");
}

fn an_end_finishes_only_what_has_begun() -> Result<(), Error> {
    at(500);
    let mut registers = [0; 0x11];
    I2c::open(1)?.write_read(0x68, &[0], &mut registers)?;
    assert_eq!((&registers[..5], registers[0x10]), (&b"begun"[..], 0));
    Ok(())
}

/// With no deadline anywhere, these waits would be reported as a deadlock if they did not count.
async fn pins() -> Result<(), Error> {
    let mut pin = Input::new(PIN_26, Pull::Up)?;
    assert!(within(ms(1), pin.wait_for_edge_async(Edge::Falling)).await.is_none());
    after(1010);
    for _ in 0..3 {
        in_polls(2, pin.wait_for_edge_async(Edge::Falling)).await?;
    }
    assert_time(1020);
    assert!(within(ms(1), pin.wait_for_low()).await.is_none());
    let Ok(()) = in_polls(2, pin.wait_for_low()).await;
    assert_time(1100);
    let Ok(()) = in_polls(2, pin.wait_for_rising_edge()).await;
    assert_time(1110);
    let Ok(()) = Input::new(PIN_18, Pull::Up)?.wait_for_any_edge().await;
    assert_time(1200);

    let mut button = Button::new(BUTTON)?;
    in_polls(30, button.wait_for_press_async()).await;
    assert_time(1320);
    in_polls(3, button.wait_for_release_async()).await;
    assert_time(1420);
    Ok(())
}

async fn serial_ports() -> Result<(), Error> {
    let mut word = [0; 4];
    in_polls(5, Uart::open(2, 115_200)?.read_exact(&mut word)).await.unwrap();
    assert_eq!(&word, b"ping");

    let (port, sent) =
        (Uart::open(1, 115_200)?, Vec::from_iter((0..1100).map(|it| (it % 251) as u8)));
    let receive = async {
        let (mut received, mut buffer, mut dropped) = (Vec::<u8>::new(), [0; 64], 0);
        while received.len() < sent.len() {
            match within(ms(1), port.read_async(&mut buffer)).await {
                Some(length) => received.extend(&buffer[..length.unwrap()]),
                None => dropped += 1,
            }
        }
        assert!(received == sent && dropped > 0);
    };
    let send = async {
        task::sleep(ms(2)).await;
        let start = time::Instant::now();
        Write::write_all(&mut &port, &sent).await?;
        Write::flush(&mut &port).await?;
        assert!(start.elapsed() >= ms(95), "1,100 bytes cannot have left");
        Ok(())
    };
    join(receive, send).await.1
}

async fn measure(mut bus: impl embedded_hal_async::i2c::I2c<Error = Error>) -> Result<(), Error> {
    let mut reading = [0; 2];
    bus.write_read(SENSOR, &[0], &mut reading).await?;
    assert_eq!(reading, [21, 0x80]);
    Ok(())
}

fn slow_bus() -> Result<I2c, Error> {
    let mut bus = I2c::open(0)?;
    bus.set_rate(2000).map(|()| bus)
}

/// 40 bytes at 2 kHz take 0.2 s.
async fn slow_read(bus: &I2c) -> Result<(), Error> {
    let mut blank = [0; 40];
    bus.write_read_async(EEPROM, &[8, 0], &mut blank).await?;
    assert_eq!(blank, [0xff; 40]);
    Ok(())
}

async fn i2c_is_shared() -> Result<(), Error> {
    let (mut bus, slow) = (I2c::open(0)?, slow_bus()?);
    in_polls(4, measure(&mut bus)).await?;
    fails(bus.write_async(0x47, &[0]).await, ErrorKind::NoDevice);
    fails(bus.write_async(0x80, &[0]).await, ErrorKind::InvalidInput);

    // The thread is free during a transfer, even for a blocking call on the same bus.
    let meanwhile = async {
        let start = time::Instant::now();
        task::sleep(ms(10)).await;
        assert!(start.elapsed() < ms(12));
        bus.probe(SENSOR)
    };
    assert_eq!(join(slow_read(&slow), meanwhile).await, (Ok(()), Ok(true)));

    let turns = RefCell::new(Vec::new());
    let user = async |name| {
        for _ in 0..2 {
            bus.write_async(SENSOR, &[0]).await.unwrap();
            turns.borrow_mut().push(name);
        }
    };
    join(user(b'a'), join(user(b'b'), user(b'c'))).await;
    assert_eq!(turns.take(), b"abcabc");

    let other = thread::spawn(move || slow.read(EEPROM, &mut [0; 10]));
    task::sleep(ms(5)).await;
    in_polls(5, measure(&mut bus)).await?;
    other.join()
}

async fn i2c_futures_are_dropped() -> Result<(), Error> {
    let (bus, mut stored) = (slow_bus()?, [0; 6]);
    let both = join(bus.write_async(EEPROM, b"\0\0whole"), bus.write_async(SENSOR, &[1]));
    assert!(within(ms(5), both).await.is_none());
    task::sleep(ms(10)).await;
    // The sensor still points to its temperature.
    bus.read_async(SENSOR, &mut stored[..2]).await?;
    assert_eq!(stored[..2], [21, 0x80]);

    let mut forgotten = Box::pin(bus.write_read_async(EEPROM, &[0, 1], &mut stored));
    assert!(forgotten.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    core::mem::forget(forgotten);
    task::sleep(ms(100)).await;
    assert_eq!(stored[..2], [21, 0x80], "the handler wrote to a buffer that was no longer lent");
    bus.write_read_async(EEPROM, &[0, 0], &mut stored).await?;
    assert_eq!(&stored, b"whole\xff");
    Ok(())
}

async fn identify(flash: &mut impl SpiDevice<Error = Error>) -> Result<(), Error> {
    let mut id = [0x9f, 0, 0];
    flash.transfer_in_place(&mut id).await?;
    assert_eq!(id[1..], [0xef, 0x40]);
    Ok(())
}

async fn spi() -> Result<(), Error> {
    let (mut first, mut second) =
        (Spi::open(0, PIN_24, MODE_0, 1_000_000)?, Spi::open(0, PIN_22, MODE_0, 100_000)?);
    assert_eq!(join(identify(&mut first), identify(&mut second)).await, (Ok(()), Ok(())));

    let (page, mut stored) = (Vec::from_iter(0..80), [0; 80]);
    SpiBus::write(&mut second, &[0x06]).await?;
    let program =
        &mut [Operation::Write(&[2, 0, 0, 0]), Operation::DelayNs(1000), Operation::Write(&page)];
    assert!(within(ms(2), second.transaction_async(program)).await.is_none());
    task::sleep(ms(5)).await;
    second
        .transaction_async(&mut [Operation::Write(&[3, 0, 0, 0]), Operation::Read(&mut stored)])
        .await?;
    assert_eq!(stored[..], page);

    first.select()?;
    let keep = async {
        task::sleep(ms(10)).await;
        let outcome = identify(&mut first).await;
        first.deselect();
        outcome
    };
    assert_eq!(within(ms(20), join(identify(&mut second), keep)).await, Some((Ok(()), Ok(()))));
    Ok(())
}

/// Leaves a read of the flash on the wire, frees its buffer, and returns that memory's next owner.
async fn forget_a_read(flash: &mut Spi) -> Box<[u8; 200]> {
    let mut buffer = Box::new([0; 200]);
    buffer[0] = 0x03;
    let mut forgotten = Box::pin(SpiBus::transfer_in_place(flash, &mut buffer[..]));
    assert!(forgotten.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    // The first of four bursts has come back, and the second is under way.
    task::sleep(ms(7)).await;
    assert!(forgotten.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    core::mem::forget(forgotten);
    let address = buffer.as_ptr().addr();
    drop(buffer);
    let heir = black_box(Box::new([CANARY; 200]));
    assert_eq!(heir.as_ptr().addr(), address, "the heap gave other memory");
    heir
}

async fn spi_futures_are_forgotten() -> Result<(), Error> {
    let mut other = Spi::open(0, PIN_24, MODE_0, 1_000_000)?;
    let open = || Spi::open(0, PIN_22, MODE_0, 100_000);
    let mut flash = open()?;
    // A task, a thread and the device's drop each find the transfer still on the wire.
    for next_user in ["task", "thread", "drop"] {
        let heir = forget_a_read(&mut flash).await;
        match next_user {
            "task" => identify(&mut other).await?,
            "thread" => {
                let mut maker = [0];
                other.write_read(&[0x9f], &mut maker)?;
                assert_eq!(maker, [0xef]);
            }
            _ => {
                drop(flash);
                flash = open()?;
            }
        }
        identify(&mut flash).await?;
        assert!(*black_box(heir) == [CANARY; _], "the handler wrote to a freed buffer");
    }
    Ok(())
}

/// Two executors wait for the bus, the less urgent one longer, and a thread below both frees it.
fn the_most_urgent_executor_hears_first() -> Result<(), Error> {
    static FIRST_POLLED: AtomicU8 = AtomicU8::new(0);
    let on_one_core = |priority| thread::Builder::new().priority(priority).affinity(&[0]);
    let mut holder = Spi::open(0, PIN_24, MODE_0, 1_000_000)?;
    holder.select()?;
    let waiters = [5, 6].map(|priority| {
        let wait = async move {
            let mut device = Spi::open(0, None, MODE_0, 1_000_000)?;
            let mut write = pin!(SpiBus::write(&mut device, &[0]));
            poll_fn(|context| {
                let _ = FIRST_POLLED.compare_exchange(0, priority, SeqCst, SeqCst);
                write.as_mut().poll(context)
            })
            .await
        };
        let waiter = on_one_core(priority).spawn(|| task::block_on(wait)).unwrap();
        thread::sleep(ms(2));
        waiter
    });
    FIRST_POLLED.store(0, SeqCst);
    on_one_core(4).spawn(move || holder.deselect()).unwrap().join();
    waiters.into_iter().try_for_each(|waiter| waiter.join())?;
    assert_eq!(FIRST_POLLED.load(SeqCst), 6, "the less urgent executor held up the news");
    Ok(())
}

async fn faults() -> Result<(), Error> {
    let (mut bus, slow) = (I2c::open(0)?, slow_bus()?);
    after(4000);
    measure(&mut bus).await?;
    after(5000);
    fails(within(ms(500), slow_read(&slow)).await.unwrap(), ErrorKind::Bus);
    after(6000);
    measure(&mut bus).await?;
    let mut flash = Spi::open(0, PIN_24, MODE_0, 1_000_000)?;
    fails(within(ms(500), identify(&mut flash)).await.unwrap(), ErrorKind::TimedOut);
    after(7000);
    identify(&mut flash).await
}

async fn remote() -> Result<(), Error> {
    let receiver = pepita::infrared::Receiver::new()?;
    assert_eq!(receiver.read_async().await?.command, 2);
    Ok(())
}

//! Executors and their time. It uses no network, but names it to share the other tasks' batch.
//@ features = ["async", "net"]
#![no_std]

#[path = "support/futures.rs"]
mod futures;

use core::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use futures::{in_polls, join};
use pepita::embassy_time::{self, Ticker, Timer, with_timeout};
use pepita::embedded_hal_async::delay::DelayNs;
use pepita::time::{Delay, Duration, Instant};
use pepita::{embassy_executor, task, thread};

const MOMENT: Duration = Duration::from_millis(20);

pub fn main() {
    task::block_on(clocks());
    many_sleepers();
    an_urgent_executor_preempts();
    a_call_within_a_task_loses_no_wake();
}

async fn clocks() {
    let start = Instant::now();
    in_polls(3, task::sleep(MOMENT)).await;
    in_polls(3, Timer::after_millis(20)).await;
    in_polls(3, Delay.delay_ms(20)).await;
    let late = start.elapsed().checked_sub(3 * MOMENT - Duration::from_micros(1)).expect("early");
    assert!(late < Duration::from_millis(5), "{late:?} late");

    let (mut ticker, start) =
        (Ticker::every(embassy_time::Duration::from_millis(1)), Instant::now());
    for _ in 0..100 {
        ticker.next().await;
    }
    assert!((99..105).contains(&start.elapsed().as_millis()));
    let never = Timer::at(embassy_time::Instant::MAX);
    assert!(with_timeout(embassy_time::Duration::from_millis(1), never).await.is_err());
}

fn many_sleepers() {
    const COUNT: u32 = 100;
    static WOKEN: AtomicU32 = AtomicU32::new(0);
    #[embassy_executor::task(pool_size = 100, embassy_executor = embassy_executor)]
    async fn sleeper(start: embassy_time::Instant, turn: u32) {
        let due = start + embassy_time::Duration::from_millis(10) * turn;
        in_polls(2, Timer::at(due)).await;
        assert_eq!(WOKEN.fetch_add(1, SeqCst), turn);
    }
    task::run(async |spawner| {
        let start = embassy_time::Instant::now() + embassy_time::Duration::from_millis(100);
        (0..COUNT).for_each(|number| spawner.spawn(sleeper(start, number * 37 % COUNT).unwrap()));
        Timer::at(start + embassy_time::Duration::from_millis(10) * COUNT).await;
    });
    assert_eq!(WOKEN.load(SeqCst), COUNT);
}

fn an_urgent_executor_preempts() {
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    #[embassy_executor::task(embassy_executor = embassy_executor)]
    async fn urgent() {
        Timer::after_millis(5).await;
        IS_DONE.store(true, SeqCst);
    }
    let body = || {
        task::run(async |spawner| {
            spawner.spawn(urgent().unwrap());
            task::sleep(MOMENT).await;
        });
    };
    let other = thread::Builder::new().priority(5).spawn(body).unwrap();
    task::run(async |_| {
        let start = Instant::now();
        while !IS_DONE.load(SeqCst) {
            assert!(start.elapsed() < MOMENT);
        }
    });
    other.join();
}

fn a_call_within_a_task_loses_no_wake() {
    task::block_on(join(task::sleep(MOMENT), async { task::block_on(task::sleep(2 * MOMENT)) }));
}

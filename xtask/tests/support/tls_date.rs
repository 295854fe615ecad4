//! The board's side of `tls.rs`, with a `time_server` that is silent, and a date that comes late.
//!
//! It names nothing of `pepita::task`, so the build must find that a task's wait needs it.
#![no_std]

extern crate alloc;

use alloc::sync::Arc;
use alloc::task::Wake;
use core::pin::pin;
use core::task::{Context, Poll, Waker};
use pepita::embedded_io::{self, ErrorKind::ConnectionRefused, ErrorType};
use pepita::println;
use pepita::sync::Channel;
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant, SystemTime};
use pepita::tls::{self, Client, ErrorKind};

const WAYS: [fn(&Client) -> tls::Result; 3] = [
    |client| client.connect("127.0.0.1:443").map(drop),
    |client| client.handshake("broker.test", Refusing).map(drop),
    |client| run_task(client.handshake_async("broker.test", Refusing)).map(drop),
];

pub fn main() {
    let reached_the_stream = |kind| matches!(kind, ErrorKind::Transport(_));
    all_end(|kind| kind == ErrorKind::NoDate, 30, || ());
    all_end(reached_the_stream, 5, || {
        thread::sleep(Duration::from_secs(5));
        SystemTime::set(SystemTime::now());
    });
    all_end(reached_the_stream, 0, || ());
    println!("all done");
}

fn all_end(is_expected: fn(ErrorKind) -> bool, seconds: u64, meanwhile: fn()) {
    let (client, start) = (&Client::with_web_roots(), Instant::now());
    thread::scope(|scope| {
        let threads = WAYS.map(|way| {
            let attempt = move || (way(client).map_err(|it| it.kind()), start.elapsed().as_secs());
            Builder::new().stack_size(tls::STACK_SIZE).spawn_scoped(scope, attempt).unwrap()
        });
        meanwhile();
        let endings = threads.map(|thread| thread.join());
        for (outcome, took) in endings {
            assert!(outcome.is_err_and(is_expected) && took == seconds, "{endings:?}");
        }
    });
}

struct Bell(Channel<(), 1>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        let _ = self.0.try_send(());
    }
}

/// Polls only when it is woken, and checks that no poll blocks the thread.
fn run_task<T>(future: impl Future<Output = T>) -> T {
    let (mut future, bell) = (pin!(future), Arc::new(Bell(Channel::new())));
    let waker = Waker::from(bell.clone());
    loop {
        let start = Instant::now();
        let polled = future.as_mut().poll(&mut Context::from_waker(&waker));
        assert!(start.elapsed() < Duration::from_secs(1));
        match polled {
            Poll::Ready(output) => return output,
            Poll::Pending => bell.0.recv(),
        }
    }
}

/// A stream on which a handshake fails as soon as it begins.
struct Refusing;

impl ErrorType for Refusing {
    type Error = embedded_io::ErrorKind;
}

macro_rules! refuse {
    ($traits:ident $($async:tt)?) => {
        impl $traits::Read for Refusing {
            $($async)? fn read(&mut self, _: &mut [u8]) -> Result<usize, Self::Error> {
                Err(ConnectionRefused)
            }
        }

        impl $traits::Write for Refusing {
            $($async)? fn write(&mut self, _: &[u8]) -> Result<usize, Self::Error> {
                Err(ConnectionRefused)
            }

            $($async)? fn flush(&mut self) -> Result<(), Self::Error> {
                Err(ConnectionRefused)
            }
        }
    };
}

refuse!(embedded_io);
refuse!(embedded_io_async async);

//! What TLS needs of the board: the date, the seed and enough stack.

use super::{Error, ErrorKind, Result};
use crate::memory::stacks;
use crate::system::SystemTime;
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};
use crate::{config, random, sched};
use alloc::format;
use rustls::pki_types::UnixTime;
use rustls::time_provider::TimeProvider;

/// A stack of this size has room for TLS, and as much again for its caller.
pub const STACK_SIZE: usize = 64 * 1024;

/// What must be free for public keys. A handshake takes about 18 KB, and more with a long chain.
pub const STACK_FOR_KEYS: usize = STACK_SIZE / 2;
/// What must be free to read or write afterwards, which takes about 7 KB.
pub const STACK_FOR_RECORDS: usize = 12 * 1024;

const PATIENCE_FOR_DATE: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(50);

pub fn stack(needed: usize) -> Result {
    let here = 0u8;
    let free = (&raw const here as usize).saturating_sub(stacks::of(sched::current()).start);
    if free >= needed {
        return Ok(());
    }
    let message = format!(
        "TLS needs {needed} bytes of free stack, and this thread has {free}: set `stack_size = \
         \"{}K\"` under [app.NAME] in config.toml, or use `Builder::stack_size`",
        STACK_SIZE / 1024
    );
    Err(Error::new(ErrorKind::StackTooSmall, message))
}

pub fn seed() -> Result {
    let explain = |error| Error::new(ErrorKind::NoSeed, format!("TLS cannot make keys: {error}"));
    random::u32().map(drop).map_err(explain)
}

/// The sleeps to take while `time_server` may yet give the date.
fn pauses_for_date() -> impl Iterator<Item = Duration> {
    let start = Instant::now();
    core::iter::repeat(PAUSE)
        .take_while(move |_| !SystemTime::is_set() && start.elapsed() < PATIENCE_FOR_DATE)
}

#[inline(always)]
fn date_will_come() -> bool {
    cfg!(feature = "net") && config::settings().time_server.is_some()
}

fn date() -> Result {
    if SystemTime::is_set() { Ok(()) } else { Err(Error::NO_DATE) }
}

pub fn for_handshake() -> Result {
    stack(STACK_FOR_KEYS).and_then(|()| seed())?;
    if date_will_come() {
        pauses_for_date().for_each(thread::sleep);
    }
    date()
}

pub async fn for_handshake_async() -> Result {
    stack(STACK_FOR_KEYS).and_then(|()| seed())?;
    if date_will_come() {
        for pause in pauses_for_date() {
            sleep_async(pause).await;
        }
    }
    date()
}

#[cfg(feature = "async")]
fn sleep_async(pause: Duration) -> impl Future<Output = ()> {
    crate::arch::marker::uses_async();
    crate::threads::task::sleep(pause)
}

/// An image that reaches this does not link, and `cargo xtask` builds it again with the feature.
#[cfg(not(feature = "async"))]
#[allow(unsafe_code, reason = "a name for the linker to miss")]
fn sleep_async(_: Duration) -> core::future::Ready<()> {
    crate::arch::marker::needs!(__pepita_needs_async)
}

#[derive(Debug)]
pub struct Clock;

impl TimeProvider for Clock {
    fn current_time(&self) -> Option<UnixTime> {
        let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH);
        SystemTime::is_set().then(|| UnixTime::since_unix_epoch(since_epoch))
    }
}

//! The thread that takes updates on the port, one caller at a time, and that tends a trial.
//!
//! It does both so that an image which leaves the port no time also starves the watchdog.

#![allow(unsafe_code, reason = "it starts a thread of no application")]

use super::format::{ACCEPTED, Greeting, PORT, REFUSED, SEND_ALL, SEND_KERNEL};
use super::install::{self, Job};
use super::trial::{self, Reach};
use super::{Error, Result, slots};
use crate::config::settings;
use crate::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
use crate::sched::{Affinity, Priority};
use crate::threads::app;
use crate::threads::thread::launch::{self, Plan, StackRequest};
use crate::threads::thread::sleep;
use crate::threads::time::{Duration, Instant};
use crate::{println, random, reset};

/// Between two looks at a trial, or at a port that has failed.
const TICK: Duration = Duration::from_millis(250);
/// How long a caller without the key can keep others out, before its refusal and again after it.
const FOR_STRANGERS: Duration = Duration::from_secs(3);
/// So that idle callers take neither the applications' sockets nor much of a sender's time.
const BACKLOG: u8 = 2;
/// For each piece of a signed update.
const FOR_A_PIECE: Duration = Duration::from_secs(20);

pub fn at_boot() {
    slots::at_boot();
    trial::at_boot();
    let plan = Plan {
        app: app::NONE,
        name: Some("update"),
        priority: Priority::new(settings().update.priority).unwrap_or(Priority::MAX),
        affinity: Affinity::ALL,
        fifo: false,
        stack: StackRequest::new(install::STACK_SIZE).if_large(),
    };
    // SAFETY: the function borrows nothing.
    if let Err(error) = unsafe { launch::spawn(plan, None, serve) } {
        launch::cannot_spawn(error);
    }
}

/// Whether the system is to stay up for this thread, once the applications have ended with `status`.
/// Without slots no update could come, and a trial that ends in failure must not be confirmed.
pub fn outlives_applications(status: i32) -> bool {
    slots::running().is_ok() && (status == 0 || !trial::is_on())
}

fn serve() {
    trial::note_failure();
    let (mut listener, mut was_called, mut last_error) = (None, false, None);
    loop {
        if listener.is_none() {
            let bound = TcpListener::bind((Ipv4Addr::UNSPECIFIED, PORT));
            if let Some(&error) = bound.as_ref().err().filter(|&&it| Some(it) != last_error) {
                println!("Pepita: no updates can come to port {PORT}: {error}");
                last_error = Some(error);
            }
            listener = bound.ok().filter(|listener| listener.set_backlog(BACKLOG).is_ok());
        }
        let accepted = listener.as_ref().and_then(|listener| {
            listener.set_nonblocking(trial::is_on()).and_then(|()| listener.accept()).ok()
        });
        match accepted {
            Some((stream, peer)) => {
                was_called |= !peer.ip().is_loopback();
                answer(stream);
            }
            None => sleep(TICK),
        }
        if trial::is_on() {
            trial::tend(Reach { is_listening: listener.is_some(), was_called });
        }
    }
}

fn answer(stream: TcpStream) {
    let version = || Some(slots::record().ok()?.versions[slots::running().ok()?]);
    let challenge = challenge();
    let greeting = Greeting {
        version: version().unwrap_or(0),
        is_on_trial: trial::is_on(),
        failure: slots::failure().unwrap_or("none"),
        challenge: challenge.unwrap_or(0),
    };
    let mut signed = [0; _];
    let _ = stream.set_nonblocking(false).and(stream.set_write_timeout(Some(FOR_STRANGERS)));
    // A caller that hangs up now only wanted the greeting.
    if writeln!(stream, "{greeting}").is_err()
        || greeting.is_on_trial
        || fill(&stream, &mut signed[..1], FOR_STRANGERS).is_err()
    {
        return;
    }
    let outcome = fill(&stream, &mut signed[1..], FOR_STRANGERS)
        .and_then(|()| receive(&stream, &signed, challenge?));
    match outcome {
        Ok(()) => {
            let _ = writeln!(stream, "{ACCEPTED}");
            hang_up(stream);
            println!("Pepita: an update has come, and its trial begins");
            reset::reboot();
        }
        Err(error) => {
            let _ = writeln!(stream, "{REFUSED}{error}");
            println!("Pepita: an update was refused: {error}");
            hang_up(stream);
        }
    }
}

/// No other connection has it, to this board or to another. It is never 0.
fn challenge() -> Result<u128> {
    slots::running()?;
    let mut bytes = [0; _];
    random::fill(&mut bytes).map_err(|_| Error::NO_SEED)?;
    // Cards that were copied from one image share their seed, and an emulator may repeat its own.
    let mut hash = hmac_sha256::Hash::new();
    hash.update(bytes);
    hash.update(slots::record()?.newest.to_le_bytes());
    crate::board::CHIP_ID.id().iter().for_each(|word| hash.update(word.to_le_bytes()));
    bytes.copy_from_slice(&hash.finalize()[..size_of::<u128>()]);
    Ok(u128::from_le_bytes(bytes).max(1))
}

fn receive(stream: &TcpStream, signed: &install::Signed, challenge: u128) -> Result {
    let header = install::verify(signed)?;
    if header.challenge != challenge {
        return Err(Error::REPLAYED);
    }
    let job = Job::plan(header)?;
    let request = if job.needs_root { SEND_ALL } else { SEND_KERNEL };
    writeln!(stream, "{request}").map_err(|_| Error::CUT_OFF)?;
    job.run(&mut |piece| fill(stream, piece, FOR_A_PIECE))
}

fn fill(stream: &TcpStream, mut buffer: &mut [u8], patience: Duration) -> Result {
    let deadline = Instant::now() + patience;
    while !buffer.is_empty() {
        let count = read_before(stream, buffer, deadline).ok_or(Error::CUT_OFF)?;
        buffer = &mut buffer[count..];
    }
    Ok(())
}

/// `None` once nothing more comes in time.
fn read_before(stream: &TcpStream, buffer: &mut [u8], deadline: Instant) -> Option<usize> {
    // It refuses a timeout of zero.
    stream.set_read_timeout(Some(deadline.duration_since(Instant::now()))).ok()?;
    stream.read(buffer).ok().filter(|&count| count > 0)
}

/// To close with bytes unread would reset the connection, and lose the last line.
fn hang_up(stream: TcpStream) {
    let _ = stream.shutdown(Shutdown::Write);
    let deadline = Instant::now() + FOR_STRANGERS;
    while read_before(&stream, &mut [0; 1024], deadline).is_some() {}
}

//! Sends an update to a running board, and waits for the verdict of its trial.

use crate::host::{progress, step};
use crate::signing::format::{ACCEPTED, Greeting, PORT, REFUSED, SEND_ALL, SEND_KERNEL};
use crate::signing::{Key, Update};
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::str::FromStr;
use std::time::{Duration, Instant};
use std::{fmt, thread};

/// For a connection, and at first for its greeting.
const FOR_A_CALL: Duration = Duration::from_secs(3);
const FOR_A_QUEUE: Duration = Duration::from_secs(20);
const BETWEEN_CALLS: Duration = Duration::from_millis(200);
/// How long the board may be silent in a transfer, beyond the time that it needs to read a root.
const SILENCE: Duration = Duration::from_secs(60);
const SLOWEST_CARD: usize = 500_000;
/// For the watchdog's longest timeout and two boots.
const BEYOND_A_TRIAL: Duration = Duration::from_secs(30);
const PIECE: usize = 16 * 1024;

/// Where a board listens.
#[derive(Clone, Debug, PartialEq)]
pub struct Address(String, u16);

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (host, port) = match text.split_once(':') {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port != 0)),
            None => (text, Some(PORT)),
        };
        let is_host = host.chars().all(|it| it.is_ascii_alphanumeric() || "-._".contains(it));
        let has_name = !host.chars().all(|it| it.is_ascii_digit());
        let address = port.filter(|_| is_host && has_name).map(|port| Address(host.into(), port));
        address.ok_or("expected a host and a port, such as 192.168.1.50:3232")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.0, self.1)
    }
}

/// A connection to a board, which has greeted.
pub struct Call {
    pub stream: TcpStream,
    greeting: String,
}

impl Call {
    /// Patience grows from `start` on, since other callers may be ahead in the board's queue.
    fn attempt(address: &Address, start: Instant) -> io::Result<Call> {
        let mut found = (&*address.0, address.1).to_socket_addrs()?;
        let peer = found.find(|it| it.is_ipv4()).ok_or(io::Error::other("no IPv4 address"))?;
        let stream = TcpStream::connect_timeout(&peer, FOR_A_CALL)?;
        stream.set_read_timeout(Some(start.elapsed().clamp(FOR_A_CALL, FOR_A_QUEUE)))?;
        Ok(Call { greeting: read_line(&stream)?, stream })
    }

    /// Waits for a board that is booting, or whose last update is still on trial.
    pub fn when_ready(address: &Address, wait: Duration) -> Result<Call> {
        let start = Instant::now();
        loop {
            let trouble = match Call::attempt(address, start) {
                Ok(call) if !call.greeting()?.is_on_trial => return Ok(call),
                Ok(_) => anyhow!("the last update of {address} is still on trial"),
                Err(error) => anyhow!(
                    "no board answers at {address}: {error}\n  \
                     = help: it must be running an image with [update]; \
                     the emulator needs `--sd --reboots 9 --forward {}:{PORT}`",
                    address.1
                ),
            };
            ensure!(start.elapsed() < wait, trouble);
            thread::sleep(BETWEEN_CALLS);
        }
    }

    pub fn greeting(&self) -> Result<Greeting<'_>> {
        Greeting::parse(&self.greeting).with_context(|| {
            format!(
                "what answers there is not Pepita's update service: it said {:.60?}",
                self.greeting
            )
        })
    }

    /// The board's next line, unless that is a refusal.
    pub fn answer(&self) -> Result<String> {
        let line = read_line(&self.stream).context("the transfer was cut off")?;
        match line.strip_prefix(REFUSED) {
            Some(cause) => bail!("the board refused the update: {cause}"),
            None => Ok(line),
        }
    }

    /// Returns once the board has `update` in its spare slot. Tells how much is sent, of how much.
    pub fn send(
        self,
        update: &Update,
        key: &Key,
        mut tell: impl FnMut(usize, usize),
    ) -> Result<()> {
        let mut stream = &self.stream;
        let patience = SILENCE + Duration::from_secs((update.root.len() / SLOWEST_CARD) as u64);
        stream.set_read_timeout(Some(patience))?;
        stream.set_write_timeout(Some(patience))?;
        let header = update.signed_header(key, self.greeting()?.challenge);
        stream.write_all(&header).context("the transfer was cut off")?;
        let parts = match &*self.answer()? {
            SEND_ALL => [&update.root[..], &update.kernel],
            SEND_KERNEL => [&[], &update.kernel[..]],
            other => bail!("the board's answer makes no sense: {other:.60?}"),
        };
        let (mut sent, total) = (0, parts.iter().map(|part| part.len()).sum());
        for piece in parts.iter().flat_map(|part| part.chunks(PIECE)) {
            // In either case the answer has the cause.
            if has_spoken(stream)? || stream.write_all(piece).is_err() {
                break;
            }
            sent += piece.len();
            tell(sent, total);
        }
        let answer = self.answer()?;
        ensure!(answer == ACCEPTED, "the board's answer makes no sense: {answer:.60?}");
        Ok(())
    }
}

fn has_spoken(stream: &TcpStream) -> io::Result<bool> {
    stream.set_nonblocking(true)?;
    let has_spoken = stream.peek(&mut [0]).is_ok();
    stream.set_nonblocking(false).map(|()| has_spoken)
}

/// Only what is safe to print.
fn read_line(mut stream: &TcpStream) -> io::Result<String> {
    const LONGEST: usize = 256;
    let (mut line, mut byte) = (String::new(), [0]);
    while line.len() < LONGEST {
        stream.read_exact(&mut byte).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the connection was closed"),
            ErrorKind::WouldBlock => io::Error::other("it stays silent"),
            _ => error,
        })?;
        match byte[0] {
            b'\n' => break,
            letter @ b' '..=b'~' => line.push(letter.into()),
            _ => line.push('?'),
        }
    }
    Ok(line)
}

/// Waits until the board has confirmed `version`, or has gone back. It is at one of `addresses`.
pub fn verdict(addresses: &[Address], version: u64, trial: Duration) -> Result<()> {
    let (start, mut has_run) = (Instant::now(), false);
    while start.elapsed() < trial + BEYOND_A_TRIAL {
        thread::sleep(BETWEEN_CALLS);
        let Some(call) = addresses.iter().find_map(|it| Call::attempt(it, Instant::now()).ok())
        else {
            continue;
        };
        let greeting = call.greeting()?;
        if greeting.version != version {
            let cause = match greeting.failure {
                "crash" => "crashed, or ended with a failure",
                "hang" => "hung or failed, and the watchdog reset the board",
                "damage" => "could not be started",
                "restart" if start.elapsed() < trial => {
                    "restarted the board before it was confirmed"
                }
                "restart" if has_run => "was not confirmed in time",
                "restart" => "could not be reached; if its address is new, give that with --then",
                _ => "lost power before it was confirmed",
            };
            bail!("the board has rolled back to its old image: the new one {cause}");
        }
        if !greeting.is_on_trial {
            return Ok(());
        }
        has_run = true;
        progress::doing("the new image runs on trial");
    }
    bail!(
        "the board took the update, but has not been heard to confirm it or to roll back\n  \
         = help: look at its console; the emulator needs `--sd` and `--reboots N` to run on"
    )
}

/// The whole of `cargo xtask update`, after the build. `then` is where the new image will listen.
pub fn run(
    (address, then): (Address, Option<Address>),
    update: &Update,
    key: &Key,
    wait: Duration,
    trial: Duration,
) -> Result<()> {
    let call = step(&format!("Calling {address}"), || Call::when_ready(&address, wait))?;
    step("Sending the update", || {
        let mut told = 0;
        call.send(update, key, |sent, total| {
            let quarters = 4 * sent / total;
            let (sent, total) = (sent.div_ceil(1024), total.div_ceil(1024));
            let amount = format!("{}%, {sent} of {total} KiB", 100 * sent / total);
            if std::mem::replace(&mut told, quarters) != quarters {
                crate::host::say(format_args!("  {amount:<32}"));
            }
            progress::doing(amount);
        })
    })?;
    let addresses = Vec::from_iter(then.into_iter().chain([address]));
    let wait = || verdict(&addresses, update.version(), trial);
    step("Waiting for the board to restart, and to confirm it", wait)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_a_host_with_or_without_a_port() {
        assert_eq!("node.local".parse(), Ok(Address("node.local".into(), PORT)));
        assert_eq!("127.0.0.1:9".parse(), Ok(Address("127.0.0.1".into(), 9)));
        for bad in ["", ":1", "3232", "a:", "a:0", "a:65536", "a:1:2", "http://a", "a b"] {
            assert!(bad.parse::<Address>().is_err(), "{bad}");
        }
    }
}

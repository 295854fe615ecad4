//! The commands for the network.

use crate::net::{self, ErrorKind};
use crate::println;
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};

const PING_PERIOD: Duration = Duration::from_secs(1);
const PING_PATIENCE: Duration = Duration::from_secs(2);
const ADDRESS_PATIENCE: Duration = Duration::from_secs(5);
const MOST_PINGS: u32 = 100;

fn report(command: impl FnOnce() -> net::Result) {
    if let Err(error) = command() {
        println!("{error}");
    }
}

pub fn ip(_: &[&str]) {
    report(|| {
        let address = net::wait_for_address(ADDRESS_PATIENCE);
        let status = net::status()?;
        let [a, b, c, d, e, f] = status.hardware_address;
        println!("hardware {a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}");
        net::name()?.inspect(|name| println!("name     {name}.local"));
        println!("frames   {} received, {} sent", status.received, status.sent);
        println!("sockets  {}", status.sockets);
        status.speed.inspect(|speed| println!("link     {speed} Mbit/s"));
        println!("address  {}/{}", address?, status.prefix);
        status.gateway.inspect(|gateway| println!("gateway  {gateway}"));
        status.dns.inspect(|dns| println!("dns      {dns}"));
        Ok(())
    });
}

pub fn ping(arguments: &[&str]) {
    let (host, count) = match *arguments {
        [host] => (host, 4),
        [host, count] if matches!(count.parse(), Ok(1..=MOST_PINGS)) => {
            (host, count.parse().unwrap_or(1))
        }
        _ => return println!("usage: ping HOST [COUNT], with COUNT from 1 to {MOST_PINGS}"),
    };
    report(|| {
        let address = *net::lookup_host(host)?.first().ok_or(net::Error::NO_SUCH_NAME)?;
        let (mut answered, mut next) = (0, Instant::now());
        for _ in 0..count {
            thread::sleep_until(next);
            next = Instant::now() + PING_PERIOD;
            match net::ping(address, PING_PATIENCE).map(|time| time.as_micros() as u32) {
                Ok(micros) => {
                    answered += 1;
                    println!("{address} answers in {}.{:03} ms", micros / 1000, micros % 1000);
                }
                Err(error) if error.kind() == ErrorKind::TimedOut => {
                    println!("{address} does not answer")
                }
                Err(error) => return Err(error),
            }
        }
        println!("{answered} of {count} answered");
        Ok(())
    });
}

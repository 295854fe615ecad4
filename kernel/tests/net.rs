//@ timeout = 300
//@ features = ["net"]
//@ apps = ["support/caller.rs"]
//! Sockets, between threads of the board; DHCP and ping, with QEMU's own network.
#![no_std]

extern crate alloc;

use alloc::string::String;
use alloc::vec::Vec;
use pepita::net::{self, ErrorKind, Ipv4Addr, Result, Shutdown, TcpListener, TcpStream, UdpSocket};
use pepita::time::{Duration, Instant};
use pepita::{embedded_io, thread};

const MOMENT: Duration = Duration::from_millis(20);
const SECOND: Duration = Duration::from_secs(1);

pub fn main() -> Result {
    an_application_ends()?;
    dhcp_and_ping()?;
    timeouts_and_closing()?;
    a_slow_reader_loses_nothing()?;
    a_slow_reader_outlasts_the_writer()?;
    reading_to_the_end()?;
    datagrams()?;
    limits()?;
    thread::sleep(11 * SECOND);
    assert_eq!(net::status()?.sockets, 0);
    Ok(())
}

#[track_caller]
fn fails<T>(outcome: Result<T>, kind: ErrorKind) {
    assert_eq!(outcome.err().map(|error| error.kind()), Some(kind));
}

fn pair() -> Result<(TcpStream, TcpStream)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let client = TcpStream::connect(listener.local_addr()?)?;
    let (server, peer) = listener.accept()?;
    assert_eq!(peer, client.local_addr()?);
    Ok((client, server))
}

fn an_application_ends() -> Result {
    let (stream, _) = TcpListener::bind("0.0.0.0:1000")?.accept()?;
    let mut words = [0; 10];
    stream.read_exact(&mut words)?;
    assert_eq!((&words, stream.read(&mut [0])?), (b"last words", 0));
    TcpListener::bind("0.0.0.0:1001").map(drop)
}

fn dhcp_and_ping() -> Result {
    let own = net::wait_for_address(5 * SECOND)?;
    assert_eq!((own, net::status()?.speed), (Ipv4Addr::new(10, 0, 2, 15), Some(100)));
    for host in [Ipv4Addr::new(10, 0, 2, 2), own, Ipv4Addr::LOCALHOST] {
        net::ping(host, 3 * SECOND)?;
    }
    fails(net::ping(Ipv4Addr::new(10, 0, 2, 77), MOMENT), ErrorKind::TimedOut);
    // Without a gateway, these send nothing.
    assert_eq!(net::status()?.gateway, None);
    fails(TcpStream::connect("192.0.2.1:80"), ErrorKind::NetworkUnreachable);
    fails(net::lookup_host("board.test"), ErrorKind::NetworkUnreachable);
    fails(TcpStream::connect_timeout(&([10, 0, 2, 77], 80).into(), MOMENT), ErrorKind::TimedOut);
    fails(TcpStream::connect("localhost"), ErrorKind::InvalidInput);
    fails(TcpListener::bind("10.0.2.77:80"), ErrorKind::AddrNotAvailable);
    fails(TcpStream::connect("localhost:81"), ErrorKind::ConnectionRefused);
    let refusal = TcpStream::connect("localhost:81").err().map(|it| embedded_io::Error::kind(&it));
    assert_eq!(refusal, Some(embedded_io::ErrorKind::ConnectionRefused));
    Ok(())
}

fn timeouts_and_closing() -> Result {
    let (client, server) = pair()?;
    client.set_read_timeout(Some(MOMENT))?;
    let start = Instant::now();
    fails(client.read(&mut [0]), ErrorKind::TimedOut);
    assert_eq!(start.elapsed().as_millis(), MOMENT.as_millis());
    thread::scope(|scope| {
        let reader = scope.spawn(|| server.read(&mut [0]));
        thread::sleep(MOMENT);
        server.shutdown(Shutdown::Read).map(|()| assert_eq!(reader.join(), Ok(0)))
    })?;
    client.set_write_timeout(Some(MOMENT))?;
    fails(client.write_all(&alloc::vec![0; 100_000]), ErrorKind::TimedOut);
    drop(server);
    thread::sleep(MOMENT);
    fails(client.write(b"x"), ErrorKind::ConnectionReset);
    Ok(())
}

fn a_slow_reader_loses_nothing() -> Result {
    let (client, server) = pair()?;
    client.shutdown(Shutdown::Write)?;
    write!(server, "{}", 6 * 7)?;
    drop(server);
    thread::sleep(11 * SECOND);
    let mut answer = [0; 3];
    assert_eq!((client.peek(&mut answer)?, client.read(&mut answer)?), (2, 2));
    assert_eq!((&answer, client.read(&mut [0])?), (b"42\0", 0));
    Ok(())
}

fn a_slow_reader_outlasts_the_writer() -> Result {
    let (client, server) = pair()?;
    server.write_all(&alloc::vec![7; 60_000])?;
    drop(server);
    for length in [8_000, 8_000, 8_000, 36_000] {
        thread::sleep(12 * SECOND);
        client.read_exact(&mut alloc::vec![0; length])?;
    }
    assert_eq!(client.read(&mut [0])?, 0);
    Ok(())
}

fn reading_to_the_end() -> Result {
    let (long, mut text) = ("año".repeat(3000), String::from(">"));
    let from_a_peer = |bytes| pair().and_then(|(near, far)| far.write_all(bytes).map(|()| near));
    assert_eq!(from_a_peer(long.as_bytes())?.read_to_string(&mut text)?, long.len());
    fails(from_a_peer(b"\xff")?.read_to_string(&mut text), ErrorKind::InvalidData);
    assert!(text.strip_prefix('>') == Some(&long));
    Ok(())
}

fn datagrams() -> Result {
    let [here, there, stranger] = [1, 2, 3].map(|port| UdpSocket::bind(("0.0.0.0", port)).unwrap());
    fails(UdpSocket::bind("0.0.0.0:1"), ErrorKind::AddrInUse);
    fails(here.send_to(&[0; 1473], "localhost:2"), ErrorKind::MessageTooLong);
    there.connect("localhost:1")?;
    stranger.send_to(b"no", "localhost:2")?;
    here.send_to(&[7; 1472], "localhost:2")?;
    assert_eq!(there.recv(&mut [0; 2000])?, 1472);

    // A datagram for nobody is dropped alone, and holds up no other.
    there.send_to(b"unread", "localhost:1")?;
    here.send_to(b"lost", "10.0.2.77:2")?;
    here.send_to(b"found", "localhost:2")?;
    there.set_read_timeout(Some(MOMENT))?;
    assert_eq!(there.recv(&mut [0; 8])?, 5);
    thread::sleep(4 * SECOND);
    here.set_read_timeout(Some(MOMENT))?;
    assert_eq!(here.recv(&mut [0; 8])?, 6);

    // Nor does it keep ARP to itself. Our own address was last used over a minute ago.
    here.send_to(b"lost", "10.0.2.77:2")?;
    here.send_to(b"", "10.0.2.15:3")?;
    stranger.set_read_timeout(Some(SECOND / 2))?;
    assert_eq!(stranger.recv(&mut [0; 8])?, 0);

    let start = Instant::now();
    (0..100).try_for_each(|_| here.send_to(b"lost", "10.0.2.77:2").map(drop))?;
    assert!(start.elapsed() < SECOND);

    (0..200).try_for_each(|number| here.send_to(&[number], "localhost:2").map(drop))?;
    for number in 0..200 {
        let mut byte = [0];
        assert_eq!((there.recv(&mut byte)?, byte), (1, [number]));
    }
    Ok(())
}

fn limits() -> Result {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    let start = Instant::now();
    let clients: Vec<_> = core::iter::from_fn(|| TcpStream::connect(address).ok()).collect();
    assert_eq!(clients.len(), 31, "each takes two of the 64 sockets");
    assert!(start.elapsed() < MOMENT);
    let last = UdpSocket::bind("0.0.0.0:0")?;
    fails(UdpSocket::bind("0.0.0.0:0"), ErrorKind::TooManySockets);
    drop((last, clients));
    while listener.accept_timeout(MOMENT).is_ok() {}
    // Closed connections give way to new ones.
    (0..200).try_for_each(|_| pair().map(drop))
}

//! The board's side of `tls.rs`. Its arguments are the ports of `tls_server.py`.
#![no_std]

extern crate alloc;

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::future::poll_fn;
use core::pin::pin;
use core::task::{Context, Poll, Waker};
use embedded_io_async::{ErrorType, Read, Write};
use pepita::net::{self, TcpStream};
use pepita::thread::Builder;
use pepita::time::{Duration, Instant, SystemTime};
use pepita::tls::{self, Client, ErrorKind, Stream};
use pepita::{env, println};

const HOST: &str = "10.0.2.2";
const CA: &str = include_str!("../ca.pem");
const IDENTITY: &str = include_str!("../rsa.pem");
const KEY: &str = include_str!("../rsa.key");

pub fn main() -> tls::Result {
    let addresses = Vec::from_iter(env::args().skip(1).map(|port| format!("{HOST}:{port}")));
    let [echo, old, demands, cuts, self_signed, plain, drips] = &addresses[..] else {
        panic!("ports")
    };
    let client = Client::with_ca(CA)?;
    for server in [echo, old] {
        echoes(client.connect(server)?)?;
        survives_cancelling(&client, server)?;
    }
    let mut stream = client.clone().with_protocol("mqtt").connect(echo)?;
    write!(stream, "?")?;
    stream.read_exact(&mut [0; 3])?;
    assert_eq!(first_byte(&mut stream)?, b't');
    drop(stream);

    checks_certificates(&client, echo)?;
    fails(client.connect(self_signed), ErrorKind::BadCertificate, "CA:TRUE");
    fails(client.connect(plain), ErrorKind::Protocol, "is not TLS");
    fails(first_byte(&mut client.connect(demands)?), ErrorKind::Refused, "with_identity");
    echoes(client.clone().with_identity(IDENTITY, KEY)?.connect(demands)?)?;
    let in_der = (include_bytes!("../server.der"), include_bytes!("../server.key.der"));
    echoes(client.clone().with_identity(in_der.0, in_der.1)?.connect(demands)?)?;

    let (mut stream, mut came) = (client.connect(cuts)?, Vec::new());
    fails(stream.read_to_end(&mut came), ErrorKind::UnexpectedEof, "close_notify");
    assert_eq!(came, b"half");
    fails(first_byte(&mut stream), ErrorKind::UnexpectedEof, "close_notify");

    reads_files_as_they_are_saved(echo)?;
    refuses_bad_files(&client);
    fits_any_stack_or_says_so(&client, [old, demands])?;
    gives_up_on_a_server_that_drips(&client, drips);
    println!("all done");
    Ok(())
}

#[track_caller]
fn fails<T>(result: tls::Result<T>, kind: ErrorKind, words: &str) {
    let Err(error) = result else { panic!("no {kind:?}") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
}

fn first_byte(stream: &mut Stream<TcpStream>) -> tls::Result<u8> {
    let mut byte = [0];
    stream.read_exact(&mut byte).map(|()| byte[0])
}

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

fn echoes(mut stream: Stream<TcpStream>) -> tls::Result {
    stream.get_ref().set_read_timeout(Some(Duration::from_millis(20)))?;
    let timed_out = ErrorKind::Transport(pepita::embedded_io::ErrorKind::TimedOut);
    fails(first_byte(&mut stream), timed_out, "timed out");
    stream.get_ref().set_read_timeout(None)?;

    let (sent, mut came) = (pattern(40_000), Vec::new());
    stream.write_all(&sent)?;
    stream.close()?;
    assert!(stream.write(b"late").is_err());
    stream.read_to_end(&mut came)?;
    assert!(came == sent);
    Ok(())
}

/// No one read waits long, so only a deadline for the whole handshake ends it.
fn gives_up_on_a_server_that_drips(client: &Client, server: &str) {
    let start = Instant::now();
    let timed_out = ErrorKind::Transport(pepita::embedded_io::ErrorKind::TimedOut);
    fails(client.connect(server), timed_out, "timed out");
    assert!((30..40).contains(&start.elapsed().as_secs()), "{:?}", start.elapsed());
}

fn checks_certificates(client: &Client, server: &str) -> tls::Result {
    let named = |name| client.handshake(name, TcpStream::connect(server)?);
    named("broker.test")?;
    fails(
        named("other.test"),
        ErrorKind::WrongName,
        "for broker.test, 10.0.2.2, not for other.test",
    );
    fails(named("broker.test:1"), ErrorKind::InvalidInput, "without a port");
    fails(Client::with_web_roots().connect(server), ErrorKind::UnknownIssuer, "with_ca");
    let impostor = Client::with_ca(include_str!("../impostor.pem"))?;
    fails(impostor.connect(server), ErrorKind::UnknownIssuer, "signature");

    let (now, week) = (SystemTime::now(), Duration::from_secs(7 * 24 * 3600));
    SystemTime::set(now + week);
    fails(client.connect(server), ErrorKind::Expired, "expired at 20");
    SystemTime::set(now - week);
    fails(client.connect(server), ErrorKind::NotYetValid, "the board's date is 20");
    SystemTime::set(now);
    Ok(())
}

fn reads_files_as_they_are_saved(server: &str) -> tls::Result {
    let utf16 = format!("\u{feff}{CA}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{}", CA.replace('\n', "\r\n")),
        format!("Bag Attributes: señal\n  {}", CA.replace('\n', " \n\t")),
        format!("{KEY}{}{}", IDENTITY.trim_end(), CA.trim_end()),
    ];
    let binary = [utf16, include_bytes!("../ca.der").to_vec()];
    let mut files = texts.map(String::into_bytes).into_iter().chain(binary);
    files.try_for_each(|file| Client::with_ca(file)?.connect(server).map(drop))
}

fn refuses_bad_files(client: &Client) {
    for (file, words) in [
        (&b""[..], "is empty"),
        (b"ca.pem", "not its name"),
        (KEY.as_bytes(), "no CERTIFICATE"),
        (&CA.as_bytes()[..200], "cut short"),
        (&include_bytes!("../ca.der")[..200], "damaged"),
    ] {
        fails(Client::with_ca(file), ErrorKind::InvalidInput, words);
    }
    for (key, words) in [
        (include_str!("../server.key"), "does not belong"),
        (include_str!("../locked.key"), "has a password"),
        (IDENTITY, "no PRIVATE KEY"),
    ] {
        fails(client.clone().with_identity(IDENTITY, key), ErrorKind::InvalidInput, words);
    }
}

/// The smallest stack that is not refused must not overflow.
fn fits_any_stack_or_says_so(client: &Client, servers: [&String; 2]) -> tls::Result {
    fn on_least_stack<T: Send>(mut work: impl FnMut() -> tls::Result<T> + Send) -> tls::Result<T> {
        for size in (8 * 1024..=tls::STACK_SIZE).step_by(4096) {
            let result = pepita::thread::scope(|scope| {
                Builder::new().stack_size(size).spawn_scoped(scope, &mut work).unwrap().join()
            });
            match result {
                Err(error) if error.kind() == ErrorKind::StackTooSmall => {
                    assert!(error.to_string().contains("stack_size = \"64K\""), "{error}");
                }
                other => return other,
            }
        }
        panic!("no stack would do")
    }
    let small = client.clone();
    let small = pepita::thread::spawn(move || small.connect("10.0.2.2:0")).join();
    fails(small, ErrorKind::StackTooSmall, "free stack");

    let client = on_least_stack(|| client.clone().with_identity(IDENTITY, KEY))?;
    for server in servers {
        let mut stream = on_least_stack(|| client.connect(server))?;
        on_least_stack(|| stream.write_all(b"x"))?;
        assert_eq!(on_least_stack(|| first_byte(&mut stream))?, b'x');
    }
    Ok(())
}

/// Is pending before each call, and then moves a few bytes.
struct Halting(TcpStream);

async fn pause() {
    static COUNT: core::sync::atomic::AtomicU32 = core::sync::atomic::AtomicU32::new(0);
    poll_fn(|_| match COUNT.fetch_add(1, core::sync::atomic::Ordering::Relaxed) % 2 {
        0 => Poll::Pending,
        _ => Poll::Ready(()),
    })
    .await
}

impl ErrorType for Halting {
    type Error = net::Error;
}

impl Read for Halting {
    async fn read(&mut self, buffer: &mut [u8]) -> net::Result<usize> {
        pause().await;
        let most = buffer.len().min(97);
        TcpStream::read(&self.0, &mut buffer[..most])
    }
}

impl Write for Halting {
    async fn write(&mut self, bytes: &[u8]) -> net::Result<usize> {
        pause().await;
        TcpStream::write(&self.0, &bytes[..bytes.len().min(97)])
    }

    async fn flush(&mut self) -> net::Result {
        pause().await;
        Ok(())
    }
}

/// Polls once, and cancels.
fn once<T>(future: impl Future<Output = T>) -> Option<T> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

fn survives_cancelling(client: &Client, server: &str) -> tls::Result {
    let mut handshake = pin!(client.handshake_async(HOST, Halting(TcpStream::connect(server)?)));
    let mut stream = core::iter::repeat_with(|| once(&mut handshake)).flatten().next().unwrap()?;
    let (sent, mut came) = (pattern(3000), vec![0; 3000]);
    let (mut written, mut read, mut cancelled) = (0, 0, 0);
    while written < sent.len() {
        written += once(stream.write(&sent[written..][..500])).unwrap_or(Ok(0))?;
    }
    while read < came.len() {
        match once(stream.read(&mut came[read..])) {
            Some(count) => read += count?,
            None => cancelled += 1,
        }
    }
    assert!(came == sent && cancelled > 20, "{cancelled}");
    Ok(())
}

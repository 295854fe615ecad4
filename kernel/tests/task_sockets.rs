//! Sockets for tasks, and the report of a deadlock among them.
//@ timeout = 120
//@ features = ["async", "net"]
//@ apps = ["support/task_leaver.rs"]
//@ config = "[net]\ndns = '10.0.2.15'"
//@ [[run]]
//@ name = "traffic"
//@ input = "traffic"
//@ [[run]]
//@ name = "stuck"
//@ input = "stuck"
//@ status = 101
//@ expect = ['^given up$', '^deadlock: every thread is blocked', 'waits for a waker']
#![no_std]

extern crate alloc;

#[path = "support/futures.rs"]
mod futures;

use alloc::vec::Vec;
use futures::{in_polls, join, within};
use pepita::embedded_io_async::{Read, Write};
use pepita::net::{self, ErrorKind, Ipv4Addr, Result, TcpListener, TcpStream, UdpSocket};
use pepita::time::Duration;
use pepita::{embassy_executor, io, println, task, thread};

const MOMENT: Duration = Duration::from_millis(20);
const AGES: Duration = Duration::from_secs(1_000_000_000);

pub fn main() -> Result {
    match io::read_line().as_deref() {
        Some("traffic") => task::run(async |spawner| {
            names().await?;
            failures().await?;
            dropped_reads_lose_nothing().await?;
            many_connections(spawner).await
        }),
        _ => task::block_on(stuck()),
    }
}

/// The board is its own name server, in the same thread: a look-up that blocked would get no answer.
async fn names() -> Result {
    const HEADER: usize = 12;
    const ANSWER: &[u8] = &[0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1];
    let (server, listener) = (UdpSocket::bind("0.0.0.0:53")?, TcpListener::bind("0.0.0.0:80")?);
    let serve = async || {
        let mut packet = [0; 128];
        let (length, asker) = server.recv_from_async(&mut packet).await?;
        packet[2..HEADER].copy_from_slice(&[0x81, 0x80, 0, 1, 0, 1, 0, 0, 0, 0]);
        server.send_to_async(&[&packet[..length], ANSWER].concat(), asker).await
    };
    let (found, served) = join(net::lookup_host_async("board.test"), serve()).await;
    assert_eq!(found?, [Ipv4Addr::LOCALHOST]);
    served?;
    let (client, served) = join(TcpStream::connect_async("board.test:80"), serve()).await;
    served?;
    assert_eq!(listener.accept_async().await?.1, client?.local_addr()?);
    Ok(())
}

async fn pair() -> Result<(TcpStream, TcpStream)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    assert!(within(MOMENT, listener.accept_async()).await.is_none());
    let address = listener.local_addr()?;
    let (server, client) = join(listener.accept_async(), TcpStream::connect_async(address)).await;
    Ok((client?, server?.0))
}

async fn failures() -> Result {
    let refusal = async |address| TcpStream::connect_async(address).await.unwrap_err().kind();
    assert_eq!(refusal("localhost:1").await, ErrorKind::ConnectionRefused);
    assert_eq!(refusal("localhost").await, ErrorKind::InvalidInput);
    let (client, server) = pair().await?;
    client.set_read_timeout(Some(10 * MOMENT))?;
    let silence = in_polls(3, client.read_async(&mut [0])).await;
    assert_eq!(silence.unwrap_err().kind(), ErrorKind::TimedOut);
    assert_eq!(join(client.read_async(&mut [0]), async { drop(server) }).await.0?, 0);
    Ok(())
}

/// Several buffers' worth, through the traits, to a more urgent executor that keeps giving up.
async fn dropped_reads_lose_nothing() -> Result {
    const LENGTH: usize = 200_000;
    let byte = |index: usize| (index % 251) as u8;
    let (mut client, mut server) = pair().await?;
    let receive = async move {
        let (mut buffer, mut count, mut dropped) = ([0; 1500], 0, 0);
        task::sleep(5 * MOMENT).await;
        loop {
            let Some(read) = within(MOMENT / 10, Read::read(&mut server, &mut buffer)).await else {
                dropped += 1;
                continue;
            };
            let read = &buffer[..read.unwrap()];
            if read.is_empty() {
                return (count, dropped);
            }
            assert!(read.iter().copied().eq((count..count + read.len()).map(byte)));
            count += read.len();
        }
    };
    let reader = thread::Builder::new().priority(5).spawn(|| task::block_on(receive)).unwrap();
    for half in Vec::from_iter((0..LENGTH).map(byte)).chunks(LENGTH / 2) {
        Write::write_all(&mut client, half).await?;
        task::sleep(25 * MOMENT).await;
    }
    drop(client);
    let (count, dropped) = reader.join();
    assert!(count == LENGTH && dropped > 0, "{count} bytes, {dropped} reads dropped");
    Ok(())
}

async fn many_connections(spawner: task::Spawner) -> Result {
    #[embassy_executor::task(pool_size = 20, embassy_executor = embassy_executor)]
    async fn double(stream: TcpStream) {
        let mut byte = [0];
        stream.read_async(&mut byte).await.unwrap();
        stream.write_all_async(&[2 * byte[0]]).await.unwrap();
    }
    let (threads, mut clients) = (thread::list().len(), Vec::new());
    for _ in 0..20 {
        let (client, server) = pair().await?;
        spawner.spawn(double(server).unwrap());
        clients.push(client);
    }
    assert_eq!(thread::list().len(), threads);
    for (number, client) in (0..20).zip(&clients).rev() {
        let mut byte = [number];
        client.write_all_async(&byte).await?;
        client.read_async(&mut byte).await?;
        assert_eq!(byte, [2 * number]);
    }
    Ok(())
}

/// Waits that were given up, or left by an application, must not make the system look alive.
async fn stuck() -> Result {
    let socket = UdpSocket::bind("0.0.0.0:0")?;
    assert!(within(MOMENT, join(socket.recv_async(&mut [0]), task::sleep(AGES))).await.is_none());
    let (client, _server) = pair().await?;
    println!("given up");
    client.read_async(&mut [0]).await.map(drop)
}

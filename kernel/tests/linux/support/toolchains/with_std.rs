//! Uses what Rust's `std` asks of Linux. With an argument, it overflows a thread's stack.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{env, hint, thread};

const SIGABRT: i32 = 6;

fn main() -> io::Result<()> {
    if env::args().len() > 1 {
        thread::spawn(descend).join().unwrap();
    }
    threads();
    files()?;
    commands()?;
    sockets()?;
    println!("all done");
    Ok(())
}

fn descend() -> u8 {
    let page = hint::black_box([1; 4096]);
    if page[0] == 0 { 0 } else { descend() + hint::black_box(&page)[1] }
}

fn threads() {
    let sum = Mutex::new(0);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                for _ in 0..50 {
                    let mut sum = sum.lock().unwrap();
                    thread::yield_now();
                    *sum += 1;
                }
            });
        }
    });
    assert_eq!(sum.into_inner().unwrap(), 400);
    let ((_sender, receiver), start) = (mpsc::channel::<()>(), Instant::now());
    assert!(receiver.recv_timeout(Duration::from_millis(5)).is_err());
    assert!(start.elapsed() >= Duration::from_millis(5));
}

fn files() -> io::Result<()> {
    fs::create_dir_all("a/b")?;
    fs::write("a/b/first", [7; 10_000])?;
    assert_eq!(fs::copy("a/b/first", "a/copy")?, 10_000);
    fs::rename("a/copy", "a/second")?;
    File::options().append(true).open("a/second")?.write_all(b"end")?;
    assert_eq!(fs::read("a/second")?[9_999..], *b"\x07end");
    assert_eq!(fs::read_dir("a")?.count(), 2);
    fs::remove_dir_all("a")?;
    assert_eq!(fs::metadata("a").unwrap_err().kind(), ErrorKind::NotFound);
    Ok(())
}

fn commands() -> io::Result<()> {
    let mut sort = Command::new("sort").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    sort.stdin.take().unwrap().write_all(b"b\na\n")?;
    assert_eq!(sort.wait_with_output()?.stdout, b"a\nb\n");
    assert_eq!(Command::new("absent").status().unwrap_err().kind(), ErrorKind::NotFound);
    let ended = Command::new(env::current_exe()?).arg("overflow").output()?;
    assert_eq!(ended.status.signal(), Some(SIGABRT));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("has overflowed its stack"));
    Ok(())
}

fn sockets() -> io::Result<()> {
    let (listener, mut text) = (TcpListener::bind("localhost:0")?, String::new());
    TcpStream::connect_timeout(&listener.local_addr()?, Duration::from_secs(1))?
        .write_all(b"ping")?;
    listener.accept()?.0.read_to_string(&mut text)?;
    assert_eq!(text, "ping");
    Ok(())
}

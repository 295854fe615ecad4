//@ timeout = 20
//@ clock = "real"
//@ [[run]]
//@ name = "endings"
//@ input = "echo\none\r\n\ntwo\rthree\nlast"
//@ expect = ['^"one"\n""\n"two\\rthree"\n"last"\nend of file$']
//@ [[run]]
//@ name = "binary"
//@ input = "echo\n\u0000\u0004\u0010\u0004\u0010\u0010\b\u007fé\n"
//@ expect = ['^"\\0\\u\{4\}\\u\{10\}\\u\{4\}\\u\{10\}\\u\{10\}\\u\{8\}\\u\{7f\}é"\nend of file$']
//@ [[run]]
//@ name = "empty"
//@ input = ""
//@ expect = ['^end of file$']
//@ [[run]]
//@ name = "limits"
//@ input = "limits\none\ntwo\n"
//@ expect = ['^end of file$']
//@ [[run]]
//@ name = "long"
//@ input = """\
//@ long\n\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ 0123456789012345678901234567890123456789012345678901234567890123456789012345678901234567890123456789\
//@ """
//@ expect = ['^1400 bytes$']

//! Reading lines from a pipe.
#![no_std]

use pepita::time::Duration;
use pepita::{Error, io, println, thread};

pub fn main() {
    // Nothing is sent before the first read asks for it, and then not at once.
    let first = match io::try_read_line() {
        Err(Error::WouldBlock) => io::read_line(),
        line => line.unwrap(),
    };
    match first.as_deref() {
        Some("echo") => {
            while let Some(line) = io::read_line() {
                println!("{line:?}");
            }
        }
        Some("limits") => limits(),
        Some("long") => {
            // Lets the buffer fill, so that the rest waits in the UART.
            thread::sleep(Duration::from_millis(300));
            let line = io::read_line().unwrap();
            assert!(line.bytes().eq((b'0'..=b'9').cycle().take(line.len())));
            println!("{} bytes", line.len());
        }
        other => assert_eq!(other, None),
    }
    assert_eq!(io::read_line(), None);
    assert_eq!(io::try_read_line(), Ok(None));
    assert_eq!(io::read_line_timeout(Duration::from_secs(10)), Ok(None));
    println!("end of file");
}

/// Giving up, even in the middle of a line, loses nothing.
fn limits() {
    let one = loop {
        match io::try_read_line() {
            Err(Error::WouldBlock) => {}
            line => break line.unwrap(),
        }
    };
    let two = loop {
        match io::read_line_timeout(Duration::from_micros(1)) {
            Err(Error::TimedOut) => {}
            line => break line.unwrap(),
        }
    };
    assert_eq!((one.as_deref(), two.as_deref()), (Some("one"), Some("two")));
}

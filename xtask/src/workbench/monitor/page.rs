//! A web page, for this computer alone, that shows the picture as it changes.

use super::Hdmi;
use anyhow::{Context, Result};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: u64 = 64 * 1024;

/// It is served until the tool ends.
pub struct Page {
    pub address: SocketAddr,
}

impl Page {
    pub fn serve(hdmi: Arc<Hdmi>) -> Result<Page> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .context("cannot open a port of 127.0.0.1 for the monitor's page")?;
        let address = listener.local_addr()?;
        thread::spawn(move || {
            // A browser opens connections that it may never use, so none waits for another.
            for stream in listener.incoming().flatten() {
                let hdmi = hdmi.clone();
                thread::spawn(move || answer(&stream, &hdmi));
            }
        });
        Ok(Page { address })
    }
}

fn answer(mut stream: &TcpStream, hdmi: &Hdmi) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let lines = BufReader::new(stream.take(LONGEST_REQUEST)).lines().map_while(Result::ok);
    let request = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
    let path = request.first().and_then(|line| line.strip_prefix("GET ")?.split([' ', '?']).next());
    let text = |status, text: &str| (status, "text/plain", vec![text.as_bytes().to_vec()]);
    let (status, kind, body) = match path {
        _ if !request.iter().any(|line| names_this_computer(line)) => {
            text("403 Forbidden", "ask for 127.0.0.1 or localhost")
        }
        Some("/") => ("200 OK", "text/html", vec![include_bytes!("page.html").to_vec()]),
        Some("/picture.bmp") => match hdmi.frame() {
            Ok(frame) => ("200 OK", "image/bmp", vec![frame.bmp_header(), frame.bytes]),
            Err(error) => text("503 Service Unavailable", &error.to_string()),
        },
        _ => text("404 Not Found", "there is only / and /picture.bmp"),
    };
    let length: usize = body.iter().map(Vec::len).sum();
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n\
         Cache-Control: no-store\r\nConnection: close\r\n\r\n"
    );
    stream.write_all(head.as_bytes())?;
    body.iter().try_for_each(|part| stream.write_all(part))
}

/// Another site could point its own name at 127.0.0.1, and then read the picture.
fn names_this_computer(header: &str) -> bool {
    let header = header.to_ascii_lowercase();
    let name = header.strip_prefix("host:").and_then(|host| host.trim().split(':').next());
    matches!(name, Some("127.0.0.1" | "localhost"))
}

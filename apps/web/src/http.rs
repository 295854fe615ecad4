//! As much of HTTP as a browser needs: one GET or HEAD for each connection.

use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use pepita::fs::{self, File};
use pepita::net::{self, TcpStream};
use pepita::time::{Duration, Instant};

const LONGEST_REQUEST: usize = 8 * 1024;
const MOST_HEADERS: usize = 64;
/// For the whole request, so that a client gains nothing by sending a byte at a time.
const REQUEST_TIME: Duration = Duration::from_secs(5);
const WRITE_PATIENCE: Duration = Duration::from_secs(10);
const CHUNK: usize = 16 * 1024;

const TYPES: [(&str, &str); 6] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript"),
    (".css", "text/css"),
    (".csv", "text/csv; charset=utf-8"),
    (".png", "image/png"),
    (".jpg", "image/jpeg"),
];

#[derive(Clone, Copy)]
pub enum Status {
    Ok,
    BadRequest,
    NotFound,
    WrongMethod,
    TooSlow,
    TooLong,
    CardFailed,
    Busy,
}

impl Status {
    fn line(self) -> &'static str {
        match self {
            Self::Ok => "200 OK",
            Self::BadRequest => "400 Bad Request",
            Self::NotFound => "404 Not Found",
            Self::WrongMethod => "405 Method Not Allowed",
            Self::TooSlow => "408 Request Timeout",
            Self::TooLong => "431 Request Header Fields Too Large",
            Self::CardFailed => "500 Internal Server Error",
            Self::Busy => "503 Service Unavailable",
        }
    }
}

pub struct Request {
    /// Decoded, and without its query.
    pub path: String,
    pub wants_body: bool,
}

pub fn read_request(stream: &TcpStream) -> Result<Request, Status> {
    let deadline = Instant::now() + REQUEST_TIME;
    let (mut bytes, mut length) = (vec![0; LONGEST_REQUEST], 0);
    while length < bytes.len() {
        // If it is we who are late, what has come meanwhile still counts.
        let left = (deadline - Instant::now()).max(Duration::from_nanos(1));
        let count =
            stream.set_read_timeout(Some(left)).and_then(|()| stream.read(&mut bytes[length..]));
        match count {
            Ok(0) => return Err(Status::BadRequest),
            Ok(count) => length += count,
            Err(_) => return Err(Status::TooSlow),
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match (request.parse(&bytes[..length]), request.method) {
            (Ok(httparse::Status::Partial), _) => {}
            (Ok(_), Some(method @ ("GET" | "HEAD"))) => {
                let path = request.path.and_then(decode).ok_or(Status::BadRequest)?;
                return Ok(Request { path, wants_body: method == "GET" });
            }
            (Ok(_), _) => return Err(Status::WrongMethod),
            (Err(httparse::Error::TooManyHeaders), _) => break,
            (Err(_), _) => return Err(Status::BadRequest),
        }
    }
    Err(Status::TooLong)
}

fn decode(target: &str) -> Option<String> {
    let mut bytes = target.bytes().take_while(|&byte| byte != b'?');
    let mut path = Vec::new();
    while let Some(byte) = bytes.next() {
        let mut digit = || char::from(bytes.next()?).to_digit(16);
        path.push(if byte == b'%' { (digit()? * 16 + digit()?) as u8 } else { byte });
    }
    String::from_utf8(path).ok()
}

pub struct Reply<'a> {
    stream: &'a TcpStream,
    has_body: bool,
}

impl<'a> Reply<'a> {
    pub fn new(stream: &'a TcpStream, has_body: bool) -> Self {
        Self { stream, has_body }
    }

    /// The type comes from the end of `name`.
    fn head(&self, status: Status, name: &str, length: u64) -> net::Result {
        let name = name.to_ascii_lowercase();
        let kind = TYPES.iter().find(|(ending, _)| name.ends_with(ending));
        self.stream.set_write_timeout(Some(WRITE_PATIENCE))?;
        self.stream.set_nodelay(true)?;
        write!(
            self.stream,
            "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {length}\r\n\
             Allow: GET, HEAD\r\nCache-Control: no-store\r\nConnection: close\r\n\
             Content-Security-Policy: script-src 'self'\r\nX-Content-Type-Options: nosniff\r\n\r\n",
            status.line(),
            kind.map_or("text/plain; charset=utf-8", |(_, kind)| kind),
        )
    }

    fn whole(self, status: Status, name: &str, body: &str) -> net::Result {
        self.head(status, name, body.len() as u64)?;
        self.stream.write_all(if self.has_body { body.as_bytes() } else { &[] })
    }

    pub fn text(self, name: &str, body: &str) -> net::Result {
        self.whole(Status::Ok, name, body)
    }

    pub fn refuse(self, status: Status) -> net::Result {
        self.whole(status, "", &alloc::format!("{}\n", status.line()))
    }

    /// Sends the file at the length that it has now, since the log grows meanwhile.
    pub fn file(self, path: &str) -> net::Result {
        use fs::ErrorKind::{InvalidFilename, IsADirectory, NotADirectory, NotFound};
        let (mut file, mut left) =
            match File::open(path).and_then(|file| Ok((file.metadata()?, file))) {
                Ok((metadata, file)) if metadata.is_file() => (file, metadata.len()),
                Err(error)
                    if !matches!(
                        error.kind(),
                        NotFound | IsADirectory | NotADirectory | InvalidFilename
                    ) =>
                {
                    return self.whole(Status::CardFailed, "", &alloc::format!("{error}\n"));
                }
                _ => return self.refuse(Status::NotFound),
            };
        self.head(Status::Ok, path, left)?;
        let mut chunk = vec![0; CHUNK];
        while self.has_body
            && let Ok(count @ 1..) = file.read(&mut chunk[..left.min(CHUNK as u64) as usize])
        {
            self.stream.write_all(&chunk[..count])?;
            left -= count as u64;
        }
        Ok(())
    }
}

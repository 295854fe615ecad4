//! The error of all TLS calls, and rustls's errors in plain words.

use crate::system::{DateTime, SystemTime};
use crate::threads::time::Duration;
use alloc::borrow::Cow;
use alloc::format;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt;
use core::net::Ipv4Addr;
use rustls::pki_types::{IpAddr, ServerName, UnixTime};
use rustls::{AlertDescription, CertificateError, InvalidMessage};

/// What went wrong, for a program to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The board does not know the date.
    NoDate,
    /// The board has no random seed.
    NoSeed,
    /// The calling thread has too little stack left.
    StackTooSmall,
    /// A certificate, a key or a name that the caller gave is unusable.
    InvalidInput,
    /// The server's certificate is for another name.
    WrongName,
    /// The server's certificate has expired, by the board's date.
    Expired,
    /// The server's certificate is not valid yet, by the board's date.
    NotYetValid,
    /// No trusted authority has signed the server's certificate.
    UnknownIssuer,
    /// The server's certificate is unacceptable for another reason.
    BadCertificate,
    /// The server said that it will not go on, as when it wants a client certificate.
    Refused,
    /// What came is not TLS, or was changed on its way.
    Protocol,
    /// The connection ended without TLS's farewell, or before all that was asked for had come.
    UnexpectedEof,
    /// The heap has no room for all that came.
    OutOfMemory,
    /// The stream underneath failed.
    Transport(embedded_io::ErrorKind),
}

/// It prints as the cause, and the fix if there is one.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: Cow<'static, str>,
}

/// The result of a TLS call.
pub type Result<T = ()> = core::result::Result<T, Error>;

impl Error {
    pub(super) const NO_DATE: Self = Self::fixed(
        ErrorKind::NoDate,
        "TLS cannot check certificates until the date is set: give `time_server` under [net] in \
         config.toml, or call `SystemTime::set`",
    );
    pub(super) const CUT: Self = Self::fixed(
        ErrorKind::UnexpectedEof,
        "the connection ended without TLS's close_notify, so what came may be incomplete",
    );
    pub(super) const CUT_HANDSHAKE: Self = Self::fixed(
        ErrorKind::UnexpectedEof,
        "the server closed the connection during the handshake: is that its port for TLS?",
    );
    pub(super) const EARLY_END: Self =
        Self::fixed(ErrorKind::UnexpectedEof, "the server finished before all had come");
    pub(super) const CLOSED: Self = Self::fixed(
        ErrorKind::Transport(embedded_io::ErrorKind::BrokenPipe),
        "the connection is closed for writing",
    );
    pub(super) const TOO_LONG: Self =
        Self::fixed(ErrorKind::Protocol, "the server's handshake is too long");
    pub(super) const TOO_MUCH: Self =
        Self::fixed(ErrorKind::OutOfMemory, "out of memory: read a long stream in pieces");
    pub(super) const NOT_UTF8: Self =
        Self::fixed(ErrorKind::InvalidInput, "what came is not UTF-8: read it as bytes");
    pub(super) const FORMAT: Self =
        Self::fixed(ErrorKind::InvalidInput, "a value could not be formatted");

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    const fn fixed(kind: ErrorKind, message: &'static str) -> Self {
        Self { kind, message: Cow::Borrowed(message) }
    }

    pub(super) fn new(kind: ErrorKind, message: impl Into<Cow<'static, str>>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(super) fn input(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(super) fn transport(error: impl embedded_io::Error) -> Self {
        Self::new(ErrorKind::Transport(error.kind()), error.to_string())
    }

    pub(super) fn protocol(error: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Protocol, format!("TLS failed: {error}"))
    }

    pub(super) fn of_rustls(error: rustls::Error) -> Self {
        match error {
            rustls::Error::InvalidCertificate(error) => Self::of_certificate(error),
            rustls::Error::AlertReceived(alert) => Self::of_alert(alert),
            rustls::Error::InvalidMessage(InvalidMessage::InvalidContentType) => {
                Self::protocol("what the server sent is not TLS: is that its port for TLS?")
            }
            rustls::Error::DecryptError => Self::protocol("data was changed on its way"),
            other => Self::protocol(other),
        }
    }

    fn of_alert(alert: AlertDescription) -> Self {
        use AlertDescription::*;
        let advice = match alert {
            CertificateRequired => ": it wants a client certificate, which `with_identity` gives",
            BadCertificate | CertificateExpired | CertificateUnknown | UnknownCA => {
                ": it does not accept the client's certificate"
            }
            HandshakeFailure => ": it may want a client certificate, or other ciphers",
            ProtocolVersion => ": it has neither TLS 1.2 nor 1.3",
            _ => "",
        };
        Self::new(ErrorKind::Refused, format!("the server refused, with {alert:?}{advice}"))
    }

    fn of_certificate(error: CertificateError) -> Self {
        use CertificateError::*;
        let (kind, fault) = match error {
            NotValidForNameContext { expected, presented } => {
                // Each is like `DnsName("a.org")` or `IpAddress(10.0.0.1)`.
                let names = presented.iter().map(|name| {
                    let name = name.split_once('(').map_or(&**name, |(_, inside)| inside);
                    name.trim_matches(['"', ')'])
                });
                let names = match presented.is_empty() {
                    true => "no name (it lacks a subjectAltName)".into(),
                    false => Vec::from_iter(names).join(", "),
                };
                let expected = match expected {
                    ServerName::DnsName(name) => name.as_ref().into(),
                    ServerName::IpAddress(IpAddr::V4(it)) => {
                        Ipv4Addr::from(*it.as_ref()).to_string()
                    }
                    other => format!("{other:?}"),
                };
                (ErrorKind::WrongName, format!("is for {names}, not for {expected}"))
            }
            ExpiredContext { time, not_after } => {
                let (end, now) = (date(not_after), date(time));
                (ErrorKind::Expired, format!("expired at {end}, and the board's date is {now}"))
            }
            NotValidYetContext { time, not_before } => {
                let (start, now) = (date(not_before), date(time));
                let fault = format!("is not valid until {start}, and the board's date is {now}");
                (ErrorKind::NotYetValid, fault)
            }
            UnknownIssuer => (
                ErrorKind::UnknownIssuer,
                "has an unknown issuer: give its authority's certificate to `Client::with_ca`"
                    .into(),
            ),
            BadSignature => (
                ErrorKind::UnknownIssuer,
                "has a signature that is not the trusted authority's, or a key that is too weak"
                    .into(),
            ),
            // Without `std`, rustls does not say which.
            Other(_) => (
                ErrorKind::BadCertificate,
                "breaks a rule: it must be of X.509 version 3, and must not be an authority's own \
                 (CA:TRUE), as a self-signed one often is"
                    .into(),
            ),
            other => (ErrorKind::BadCertificate, format!("is unacceptable: {other}")),
        };
        Self::new(kind, format!("the server's certificate {fault}"))
    }
}

fn date(time: UnixTime) -> DateTime {
    (SystemTime::UNIX_EPOCH + Duration::from_secs(time.as_secs())).date()
}

#[cfg(has = "ethernet")]
impl From<crate::net::Error> for Error {
    fn from(error: crate::net::Error) -> Self {
        Self::transport(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl core::error::Error for Error {}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Theirs;
        match self.kind {
            ErrorKind::Transport(kind) => kind,
            ErrorKind::InvalidInput => Theirs::InvalidInput,
            ErrorKind::Refused => Theirs::ConnectionRefused,
            ErrorKind::UnexpectedEof => Theirs::ConnectionAborted,
            ErrorKind::OutOfMemory => Theirs::OutOfMemory,
            ErrorKind::NoDate | ErrorKind::NoSeed | ErrorKind::StackTooSmall => Theirs::Other,
            _ => Theirs::InvalidData,
        }
    }
}

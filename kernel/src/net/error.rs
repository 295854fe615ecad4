//! The error of all network calls.

/// What went wrong on the network, for a program to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Nothing listens on that port, or it has no room.
    ConnectionRefused,
    /// The peer broke the connection off.
    ConnectionReset,
    /// The socket has no peer.
    NotConnected,
    /// Another socket has the port.
    AddrInUse,
    /// The address is not the board's.
    AddrNotAvailable,
    /// There is no link, no address, or no working controller.
    NetworkDown,
    /// The address is on another network, and there is no gateway.
    NetworkUnreachable,
    /// The connection is closed for writing.
    BrokenPipe,
    /// The name has no address.
    NotFound,
    /// An argument is wrong, or does not suit the socket.
    InvalidInput,
    /// A server's answer makes no sense.
    InvalidData,
    /// The datagram does not fit in one frame.
    MessageTooLong,
    /// The peer finished before all that was asked for had come.
    UnexpectedEof,
    /// Every socket is in use.
    TooManySockets,
    /// The heap has no room, or no thread slot is free for the network's own thread.
    OutOfMemory,
    /// The socket went with the application that opened it.
    Closed,
    /// The time ran out.
    TimedOut,
    /// A socket that does not block would have had to wait.
    WouldBlock,
    /// The kernel ended the wait, to stop or signal the thread.
    Interrupted,
}

/// The result of a network call.
pub type Result<T = ()> = core::result::Result<T, Error>;

crate::error::errors! {
    REFUSED ConnectionRefused "connection refused: nothing listens on that port, or it has no room"
    RESET ConnectionReset "the peer broke the connection off"
    ADDRESS_LOST ConnectionReset "the board has lost the connection's own address"
    NOT_CONNECTED NotConnected "the socket is not connected"
    PORT_IN_USE AddrInUse "another socket has that port"
    NOT_OURS AddrNotAvailable "that address is not the board's: bind to 0.0.0.0"
    NO_CONTROLLER NetworkDown "the Ethernet controller or its PHY does not answer"
    NO_LINK NetworkDown "Ethernet has no link: check the cable"
    NO_ADDRESS NetworkDown "no DHCP server has answered: set `address` under [net] in config.toml"
    NO_GATEWAY NetworkUnreachable
        "no gateway leads there: set `gateway` under [net] in config.toml; in the emulator, give --online"
    NO_NAME_SERVER NetworkUnreachable
        "there is no name server: set `dns` under [net] in config.toml; in the emulator, give --online"
    BROKEN_PIPE BrokenPipe "the connection is closed for writing"
    NO_SUCH_NAME NotFound "the name has no IPv4 address"
    BAD_NAME InvalidInput "that is no host name"
    BAD_ADDRESS InvalidInput "expected a host and a port, such as 192.168.1.2:80"
    BAD_OWN_NAME InvalidInput "a name is up to 63 letters and digits, with hyphens among them, and no `.local`"
    BAD_SETTING InvalidInput
        "expected `dhcp`, or a host's address with a prefix of 8 to 30 bits, then perhaps a gateway and a name server: 192.168.1.50/24 192.168.1.1"
    BAD_GATEWAY InvalidInput "the gateway is no other host of the board's network"
    ONLY_IPV4 InvalidInput "the board has only IPv4"
    WRONG_STATE InvalidInput "the socket is not in a state for this call"
    ZERO_TIMEOUT InvalidInput "a timeout cannot be zero: use set_nonblocking"
    FORMAT InvalidInput "a value could not be formatted"
    BAD_TIME InvalidData "the time server does not know the time, or declines to tell it"
    NOT_UTF8 InvalidData "what came is not UTF-8: read it as bytes"
    TOO_LONG MessageTooLong "a datagram holds at most 1472 bytes"
    EARLY_END UnexpectedEof "the peer finished before all had come"
    TOO_MANY TooManySockets "too many sockets: close some, or raise `sockets` under [net] in config.toml"
    NO_MEMORY OutOfMemory "no memory for the network's buffers"
    TOO_MUCH OutOfMemory "out of memory: read a long stream in pieces"
    NO_THREAD OutOfMemory "the network needs a thread: raise max_threads in config.toml"
    CLOSED Closed "the socket was closed when its application ended"
    TIMED_OUT TimedOut "timed out"
    NO_TIME TimedOut "the system had to stop at once"
    WOULD_BLOCK WouldBlock "the call would have to wait"
    INTERRUPTED Interrupted "the wait was interrupted"
}

impl Error {
    /// For the outcome of a wait.
    pub(crate) fn of_wait(error: crate::Error) -> Self {
        if error == crate::Error::TimedOut { Self::TIMED_OUT } else { Self::INTERRUPTED }
    }
}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Theirs;
        match self.kind {
            ErrorKind::ConnectionRefused => Theirs::ConnectionRefused,
            ErrorKind::ConnectionReset => Theirs::ConnectionReset,
            ErrorKind::AddrInUse => Theirs::AddrInUse,
            ErrorKind::AddrNotAvailable => Theirs::AddrNotAvailable,
            ErrorKind::NotFound => Theirs::NotFound,
            ErrorKind::InvalidInput | ErrorKind::MessageTooLong => Theirs::InvalidInput,
            ErrorKind::InvalidData => Theirs::InvalidData,
            ErrorKind::OutOfMemory => Theirs::OutOfMemory,
            ErrorKind::NotConnected | ErrorKind::Closed => Theirs::NotConnected,
            ErrorKind::BrokenPipe => Theirs::BrokenPipe,
            ErrorKind::TimedOut => Theirs::TimedOut,
            ErrorKind::Interrupted => Theirs::Interrupted,
            _ => Theirs::Other,
        }
    }
}

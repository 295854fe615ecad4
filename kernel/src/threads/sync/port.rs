//! Messages between linked threads and processes.

use super::Channel;
use crate::Error;
use crate::sched::{Above, Hooks, Protected, Watchers, locked};
use crate::threads::time::Duration;
use core::cell::Cell;

/// A message is copied with interrupts masked, so it is no longer than this.
pub(crate) const LONGEST: usize = 256;

/// Carries messages of up to `SIZE` bytes between linked threads and processes, which know it as
/// `/dev/port/NAME`. Each way it holds `DEPTH` of them. `SIZE` is at most 256.
///
/// ```
/// use pepita::{process::Command, sync::Port};
///
/// static SETPOINT: Port<16, 4> = Port::new("setpoint");
///
/// SETPOINT.open();
/// Command::new("sh").args(["-c", "echo 21 > /dev/port/setpoint"]).status()?;
/// assert_eq!(*SETPOINT.recv(), *b"21\n");
/// Ok::<(), pepita::process::Error>(())
/// ```
///
/// No process can delay [`try_send`](Self::try_send) or [`try_recv`](Self::try_recv), which
/// interrupt handlers may call too. The messages stay when a process ends.
///
/// For a process, one `write` is one message, and fails with `EMSGSIZE` if that is too long. A
/// `read` gives one message, or as much as fits and the rest next time. An empty one reads as the
/// end of a file. Both wait, unless `O_NONBLOCK` is set, and `poll` works.
pub struct Port<const SIZE: usize, const DEPTH: usize> {
    listing: Listing,
    to_processes: Channel<Message<SIZE>, DEPTH>,
    from_processes: Channel<Message<SIZE>, DEPTH>,
}

/// What a [`Port`] has received. It is used as a slice of bytes.
#[derive(Clone, Copy)]
pub struct Message<const SIZE: usize> {
    length: usize,
    bytes: [u8; SIZE],
}

impl<const SIZE: usize> Message<SIZE> {
    #[track_caller]
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let mut message = Self { length: bytes.len(), bytes: [0; _] };
        let Some(room) = message.bytes.get_mut(..bytes.len()) else {
            Above::misuse("the message is longer than its port's SIZE")
        };
        room.copy_from_slice(bytes);
        message
    }
}

impl<const SIZE: usize> core::ops::Deref for Message<SIZE> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length.min(SIZE)]
    }
}

impl<const SIZE: usize> core::fmt::Debug for Message<SIZE> {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(formatter, "b\"{}\"", self.escape_ascii())
    }
}

impl<const SIZE: usize, const DEPTH: usize> Port<SIZE, DEPTH> {
    /// An empty port. Its name is a file's, and no other port may have it.
    pub const fn new(name: &'static str) -> Self {
        const { assert!(SIZE <= LONGEST && DEPTH > 0, "SIZE is at most 256, and DEPTH at least 1") };
        assert!(is_file_name(name.as_bytes()), "a port's name must do as a file's");
        let (is_listed, next) = (Protected::new(Cell::new(false)), Protected::new(Cell::new(None)));
        let listing = Listing { name, watchers: Watchers::new(), is_listed, next };
        Self { listing, to_processes: Channel::new(), from_processes: Channel::new() }
    }

    /// Makes it appear in `/dev/port`, as any other call does too. Do so before a process looks.
    ///
    /// # Panics
    /// If another port has its name.
    #[track_caller]
    pub fn open(&'static self) {
        let is_new = locked(|kernel| {
            let is_new = !self.listing.is_listed.get(kernel).replace(true);
            if is_new {
                self.listing.next.get(kernel).set(NEWEST.get(kernel).replace(Some(self)));
            }
            is_new
        });
        if is_new && from(&self.listing.next).any(|it| it.listing().name == self.listing.name) {
            Above::misuse("two ports have the same name");
        }
    }

    /// Sends `bytes` as one message, waiting while the port is full.
    ///
    /// # Panics
    /// If there are more than `SIZE`, as the other ways to send do too.
    #[track_caller]
    pub fn send(&'static self, bytes: &[u8]) {
        self.open();
        self.to_processes.send(Message::new(bytes));
        self.listing.watchers.wake_all();
    }

    /// Sends them if there is room.
    ///
    /// # Errors
    /// [`Error::WouldBlock`].
    #[track_caller]
    pub fn try_send(&'static self, bytes: &[u8]) -> Result<(), Error> {
        self.open();
        self.tell(self.to_processes.try_send(Message::new(bytes)).or(Err(Error::WouldBlock)))
    }

    /// Like [`send`](Self::send), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`].
    #[track_caller]
    pub fn send_timeout(&'static self, bytes: &[u8], timeout: Duration) -> Result<(), Error> {
        self.open();
        let sent = self.to_processes.send_timeout(Message::new(bytes), timeout);
        self.tell(sent.or(Err(Error::TimedOut)))
    }

    /// Takes the oldest message, waiting until there is one.
    #[track_caller]
    pub fn recv(&'static self) -> Message<SIZE> {
        self.open();
        let message = self.from_processes.recv();
        self.listing.watchers.wake_all();
        message
    }

    /// Takes it, if there is one.
    ///
    /// # Errors
    /// [`Error::WouldBlock`].
    #[track_caller]
    pub fn try_recv(&'static self) -> Result<Message<SIZE>, Error> {
        self.open();
        self.tell(self.from_processes.try_recv())
    }

    /// Like [`recv`](Self::recv), waiting at most `timeout`.
    ///
    /// # Errors
    /// [`Error::TimedOut`].
    #[track_caller]
    pub fn recv_timeout(&'static self, timeout: Duration) -> Result<Message<SIZE>, Error> {
        self.open();
        self.tell(self.from_processes.recv_timeout(timeout))
    }

    fn tell<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        outcome.inspect(|_| self.listing.watchers.wake_all())
    }
}

const fn is_file_name(mut name: &[u8]) -> bool {
    if matches!(name, b"" | b"." | b"..") || name.len() > u8::MAX as usize {
        return false;
    }
    while let [byte, rest @ ..] = name
        && !matches!(byte, 0 | b'/')
    {
        name = rest;
    }
    name.is_empty()
}

/// What every port has, whatever its sizes.
pub(crate) struct Listing {
    pub name: &'static str,
    /// Told when a linked thread has sent or received.
    pub watchers: Watchers,
    is_listed: Protected<Cell<bool>>,
    next: Link,
}

/// The end of a port that processes have. None of its calls waits.
pub(crate) trait FarEnd: Sync {
    fn listing(&self) -> &Listing;
    fn size(&self) -> usize;
    /// Returns whether there was room. `bytes` are no more than its size.
    fn put(&self, bytes: &[u8]) -> bool;
    fn take(&self) -> Option<Message<LONGEST>>;
    fn can_put(&self) -> bool;
    fn can_take(&self) -> bool;
}

impl<const SIZE: usize, const DEPTH: usize> FarEnd for Port<SIZE, DEPTH> {
    fn listing(&self) -> &Listing {
        &self.listing
    }

    fn size(&self) -> usize {
        SIZE
    }

    fn put(&self, bytes: &[u8]) -> bool {
        self.from_processes.try_send(Message::new(bytes)).is_ok()
    }

    fn take(&self) -> Option<Message<LONGEST>> {
        self.to_processes.try_recv().ok().map(|message| Message::new(&message))
    }

    fn can_put(&self) -> bool {
        self.from_processes.len() < DEPTH
    }

    fn can_take(&self) -> bool {
        !self.to_processes.is_empty()
    }
}

type Link = Protected<Cell<Option<&'static dyn FarEnd>>>;

static NEWEST: Link = Protected::new(Cell::new(None));

fn from(link: &Link) -> impl Iterator<Item = &'static dyn FarEnd> + use<> {
    let follow = |link: &Link| locked(|kernel| link.get(kernel).get());
    core::iter::successors(follow(link), move |port| follow(&port.listing().next))
}

/// Those that are open, the newest first. None ever leaves.
pub(crate) fn all() -> impl Iterator<Item = &'static dyn FarEnd> {
    from(&NEWEST)
}

//! Stands for `stack/` without the `net` feature.
//!
//! An image that reaches this does not link, and `cargo xtask` builds it again with the feature.

#![allow(unsafe_code, reason = "a name for the linker to miss")]

pub use super::socket::{Id, Options};
pub use super::wait::{Ready, Wait};
use super::{AddressSetting, Ipv4Addr, Result, Shutdown, SocketAddrV4, Status};
pub use super::{socket::close, wait::on_news};
use alloc::string::String;
use alloc::vec::Vec;

pub const BUFFER: usize = 0;

pub enum Stack {}

macro_rules! never_called {
    ($(fn $name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        pub fn $name(&mut self, $(_: $argument),*) -> $result {
            match *self {}
        }
    )*};
}

impl Stack {
    never_called! {
        fn open_stream() -> Result<Id>;
        fn open_datagram() -> Result<Id>;
        fn start_lookup(Ipv4Addr, &str) -> Result<Id>;
        fn start_ping(Ipv4Addr) -> Result<Id>;
        fn answer(Id) -> Result<Vec<Ipv4Addr>>;
        fn bind(Id, SocketAddrV4) -> Result;
        fn listen(Id) -> Result;
        fn accept(Id) -> Result<(Id, SocketAddrV4)>;
        fn connect(Id, SocketAddrV4) -> Result;
        fn connected(Id) -> Result;
        fn read(Id, &mut [u8], bool) -> Result<usize>;
        fn write(Id, &[u8]) -> Result<usize>;
        fn send_to(Id, &[u8], SocketAddrV4) -> Result<usize>;
        fn receive_from(Id, &mut [u8], bool) -> Result<(usize, SocketAddrV4)>;
        fn shutdown(Id, Shutdown) -> Result;
        fn close(Id) -> Result;
        fn delivered(Id) -> Result;
        fn gather(Id, &[u8]) -> Result<usize>;
        fn expects_more(Id) -> Result<bool>;
        fn forget_failed_handshake(Id) -> Result;
        fn unread(Id) -> Result<usize>;
        fn readiness(usize) -> Ready;
        fn local_address(Id) -> Result<SocketAddrV4>;
        fn peer_address(Id) -> Result<SocketAddrV4>;
        fn options(Id) -> Result<Options>;
        fn configure(Id, impl FnOnce(&mut Options)) -> Result;
        fn watch(Id, Ready) -> ();
        fn watched_only_loopback() -> bool;
        fn random() -> u64;
        fn set_address(AddressSetting) -> Result;
        fn set_name(&str) -> Result;
        fn name() -> Option<String>;
        fn status() -> Status;
    }
}

fn absent<T>() -> T {
    crate::arch::marker::needs!(__pepita_needs_net)
}

pub fn look<T>(_: impl FnOnce(&mut Stack) -> Result<T>) -> Result<T> {
    absent()
}

pub use look as with;

pub fn await_address(_: Wait) -> Result<Ipv4Addr> {
    absent()
}

pub fn await_route(_: Ipv4Addr, _: Wait) -> Result {
    absent()
}

pub fn name_servers(_: Wait) -> Result<[Option<Ipv4Addr>; 2]> {
    absent()
}

#[cfg(feature = "async")]
pub fn while_settling(_: Wait) -> Result<Wait> {
    absent()
}

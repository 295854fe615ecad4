//! Stands for `service.rs` without the `linux` feature.
//!
//! An image that reaches this does not link, and `cargo xtask` builds it again with the feature.

#![allow(unsafe_code, reason = "a name for the linker to miss")]

use super::stdio::Stream;
use super::{Child, Command, Result};
use core::time::Duration;

#[derive(Debug)]
pub struct Ticket(());

macro_rules! missing {
    ($(fn $name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        pub fn $name($(_: $argument),*) -> Result<$result> {
            crate::arch::marker::needs!(__pepita_needs_linux)
        }
    )*};
}

missing! {
    fn spawn(&Command, [&Stream; 3]) -> Child;
    fn kill(&Ticket) -> ();
    fn wait(&Ticket, Duration) -> Option<i32>;
    fn read(&Ticket, &mut [u8]) -> usize;
    fn write(&Ticket, &[u8]) -> usize;
    fn await_either([Option<&Ticket>; 2]) -> usize;
}

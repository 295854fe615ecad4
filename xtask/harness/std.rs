//! What a crate with tests gets under the name `std`: the parts that are in `core` and `alloc`,
//! and printing. So a test needs no `#![no_std]`, and has `Vec` and `println!` as usual.

#![no_std]

extern crate alloc;

pub use alloc::{borrow, boxed, collections, fmt, format, rc, slice, str, string, vec};
pub use pepita::{print, print as eprint, println, println as eprintln};
pub use pepita_test_core::*;

pub mod sync {
    pub use alloc::sync::{Arc, Weak};
    pub use core::sync::atomic;
}

pub mod prelude {
    macro_rules! editions {
        ($($edition:ident)*) => {$(
            pub mod $edition {
                pub use crate::borrow::ToOwned;
                pub use crate::boxed::Box;
                pub use crate::string::{String, ToString};
                pub use crate::vec::Vec;
                pub use crate::{eprint, eprintln, format, print, println, vec};
                pub use pepita_test_core::prelude::$edition::*;
            }
        )*};
    }
    editions!(v1 rust_2015 rust_2018 rust_2021 rust_2024);
}

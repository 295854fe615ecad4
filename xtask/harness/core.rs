//! What a crate with tests gets under the name `core`: the same, but for the prelude's `#[test]`.
//!
//! Rust's own needs `std` and an operating system.

#![no_std]

pub use core::*;

pub mod prelude {
    macro_rules! editions {
        ($($edition:ident)*) => {$(
            pub mod $edition {
                pub use core::prelude::$edition::*;
                pub use pepita_test_macros::test;
            }
        )*};
    }
    editions!(v1 rust_2015 rust_2018 rust_2021 rust_2024);
}

pub mod harness {
    pub use pepita::process::Termination;

    #[repr(C)]
    pub struct Test {
        about: *const u8,
        about_length: usize,
        run: fn() -> i32,
    }

    // SAFETY: the pointer is to constant text, which only the host reads.
    unsafe impl Sync for Test {}

    impl Test {
        pub const fn new(run: fn() -> i32, about: &'static str) -> Self {
            Self { about: about.as_ptr(), about_length: about.len(), run }
        }
    }

    /// For each boot, the host puts a test's address here.
    #[used]
    #[unsafe(link_section = ".tests.chosen")]
    static CHOSEN: Option<&Test> = None;

    pub fn main() -> i32 {
        // SAFETY: a reference is valid to read; volatile, as the value changes after linking.
        let chosen = unsafe { core::ptr::read_volatile(&CHOSEN) };
        (chosen.expect("no test was chosen").run)()
    }
}

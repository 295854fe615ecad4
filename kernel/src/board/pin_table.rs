//! Makes a board's table of pins and their public names from one list.

/// The caller has `Pin`, `Place`, and a `number` that reads the chip's names.
macro_rules! pins {
    (
        header { $($position:literal $by_position:ident $by_port:ident,)* }
        parts { $($(#[$doc:meta])* $part:ident $port:literal $words:literal,)* }
    ) => {
        const fn named(name: &str) -> Pin {
            Pin::find(number(name) as u32).unwrap()
        }

        pub const PIN_COUNT: usize = [$($position),*].len() + [$($port),*].len();

        pub const PINS: [(u16, Place); PIN_COUNT] = [
            $((number(stringify!($by_port)), Place::Header($position)),)*
            $((number($port), Place::Part($words)),)*
        ];

        pub mod names {
            use super::{Pin, named};
            $(
                #[doc = concat!("Header pin ", $position, ", by the chip's name for it.")]
                pub const $by_port: Pin = named(stringify!($by_port));
                #[doc = concat!("Header pin ", $position, ": ", stringify!($by_port), ".")]
                pub const $by_position: Pin = $by_port;
            )*
            $($(#[$doc])* pub const $part: Pin = named($port);)*
        }
    };
}
pub(super) use pins;

//! Atomics that are loom's during a check, and plain ones in other tests.
//!
//! Loom's have no `const` constructor. So a check begins with spare ones, all zero, and
//! each word takes one at its first use.

use core::sync::atomic as plain;
use std::cell::RefCell;
use std::rc::Rc;

pub use plain::Ordering;

const WORDS: usize = 8;

struct Word {
    address: Option<usize>,
    value: Rc<loom::sync::atomic::AtomicU32>,
}

// Loom's threads all take turns on the test's own.
std::thread_local!(static WATCHED: RefCell<Vec<Word>> = const { RefCell::new(Vec::new()) });

pub fn begin() {
    WATCHED.set((0..WORDS).map(|_| Word { address: None, value: Rc::default() }).collect());
}

pub fn end() {
    WATCHED.take();
}

fn watched(word: &plain::AtomicU32) -> Option<Rc<loom::sync::atomic::AtomicU32>> {
    WATCHED.with_borrow_mut(|words| {
        words.first()?;
        assert_eq!(word.load(Ordering::Relaxed), 0, "a watched word must start as zero");
        let address = word.as_ptr() as usize;
        let own = words.iter_mut().find(|word| word.address.is_none_or(|it| it == address));
        let own = own.expect("a check uses too many words");
        own.address = Some(address);
        Some(own.value.clone())
    })
}

pub fn fence(ordering: Ordering) {
    loom::sync::atomic::fence(ordering);
}

macro_rules! either {
    ($word:expr, $($call:tt)+) => {
        match watched(&$word) {
            Some(word) => word.$($call)+,
            None => $word.$($call)+,
        }
    };
}

macro_rules! atomic {
    ($name:ident, $type:ty, $narrow:expr) => {
        #[derive(Default)]
        pub struct $name(plain::AtomicU32);

        impl $name {
            pub const fn new(value: $type) -> Self {
                Self(plain::AtomicU32::new(value as u32))
            }

            pub fn load(&self, order: Ordering) -> $type {
                $narrow(either!(self.0, load(order)))
            }

            pub fn store(&self, value: $type, order: Ordering) {
                either!(self.0, store(value as u32, order))
            }

            pub fn compare_exchange(
                &self,
                old: $type,
                new: $type,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$type, $type> {
                let found =
                    either!(self.0, compare_exchange(old as u32, new as u32, success, failure));
                found.map($narrow).map_err($narrow)
            }

            pub fn fetch_or(&self, bits: $type, order: Ordering) -> $type {
                $narrow(either!(self.0, fetch_or(bits as u32, order)))
            }

            pub fn fetch_and(&self, bits: $type, order: Ordering) -> $type {
                $narrow(either!(self.0, fetch_and(bits as u32, order)))
            }

            pub fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                next: impl Fn($type) -> Option<$type>,
            ) -> Result<$type, $type> {
                let next = |old| next($narrow(old)).map(|new| new as u32);
                either!(self.0, fetch_update(success, failure, next)).map($narrow).map_err($narrow)
            }
        }
    };
}

atomic!(AtomicU32, u32, core::convert::identity);
atomic!(AtomicU8, u8, |word: u32| word as u8);
atomic!(AtomicBool, bool, |word: u32| word != 0);

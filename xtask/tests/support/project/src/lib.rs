//! A user's crate, with tests of every kind. Those named `fails_*` must be reported as failed.
#![no_std]
#![forbid(unsafe_code)]

pub mod sums;

pub fn main() {
    pepita::println!("Hello from demo!");
}

#[cfg(test)]
mod tests {
    use core::sync::atomic::{AtomicBool, Ordering};
    use pepita::sync::Mutex;
    use pepita::thread;

    static TOUCHED: AtomicBool = AtomicBool::new(false);

    #[test]
    fn threads_share_a_lock() {
        static COUNT: Mutex<u32> = Mutex::new(0);
        for worker in [(); 3].map(|()| thread::spawn(|| *COUNT.lock() += 1)) {
            worker.join();
        }
        assert_eq!(*COUNT.lock(), 3);
        assert!(!TOUCHED.swap(true, Ordering::Relaxed));
    }

    #[test]
    fn statics_start_afresh() {
        assert!(!TOUCHED.swap(true, Ordering::Relaxed));
    }

    #[test]
    fn fails_an_assertion() {
        assert_eq!(super::sums::add(2, 2), 5, "bad sum");
    }

    #[test]
    fn fails_with_an_error() -> Result<(), core::num::ParseIntError> {
        "x".parse::<u8>().map(drop)
    }

    #[test]
    #[should_panic]
    fn fails_to_panic() {}

    #[should_panic = "other words"]
    #[test]
    fn fails_with_another_panic() {
        panic!("these words");
    }

    #[test]
    #[should_panic]
    fn fails_with_a_fault() {
        core::hint::black_box(&mut [0u8; 20_000]);
    }

    #[test]
    #[ignore = "it takes a while"]
    fn slow() {}
}

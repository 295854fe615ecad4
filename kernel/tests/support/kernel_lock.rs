//! The kernel lock, as a crate gets it through `critical-section`.

unsafe extern "Rust" {
    fn _critical_section_1_0_acquire() -> u32;
    fn _critical_section_1_0_release(state: u32);
}

pub fn with<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: the two calls are paired.
    unsafe {
        let state = _critical_section_1_0_acquire();
        let result = work();
        _critical_section_1_0_release(state);
        result
    }
}

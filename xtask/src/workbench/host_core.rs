//! Keeps QEMU and the workbench on one core of the host.
//!
//! They only ever take turns, thousands of times a second. Each turn that crosses
//! to another core waits for it to wake up, or for whatever runs there.

#[derive(Clone, Copy)]
pub struct HostCore(#[cfg_attr(not(target_os = "linux"), expect(dead_code))] usize);

#[cfg(target_os = "linux")]
impl HostCore {
    /// The one that the host has just found best for this thread.
    pub fn current() -> Option<HostCore> {
        // SAFETY: the call takes no arguments.
        let core = unsafe { libc::sched_getcpu() };
        (0..libc::CPU_SETSIZE).contains(&core).then_some(HostCore(core as usize))
    }

    /// Keeps this thread there, if the host allows it. It is async-signal-safe.
    pub fn settle(self) {
        // SAFETY: all zeros are an empty set, the core fits in it, and the call only reads it.
        unsafe {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            libc::CPU_SET(self.0, &mut cores);
            libc::sched_setaffinity(0, size_of_val(&cores), &cores);
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl HostCore {
    pub fn current() -> Option<HostCore> {
        None
    }

    pub fn settle(self) {}
}

//! Symbols by which `cargo xtask qemu` tells which drivers an image has, and so which devices
//! it must supply. `xtask/src/debug/names.rs` lists them too. By others a build tells which of
//! the kernel's features an image uses: see `xtask/src/build/features.rs`.
//!
//! Each has an empty section of its own. A call is no instruction, only a relocation that
//! changes nothing, so the linker keeps the symbol for just as long as it keeps the caller.

#![allow(dead_code, reason = "a kernel may have neither version of `getrandom`")]

macro_rules! markers {
    ($($name:ident)*) => {$(
        #[cfg(target_os = "none")]
        core::arch::global_asm!(concat!(
            ".pushsection .rodata.__", stringify!($name), ", \"a\"\n",
            ".global __", stringify!($name), "\n",
            "__", stringify!($name), ":\n",
            ".popsection",
        ));

        #[inline(always)]
        pub fn $name() {
            #[cfg(target_os = "none")]
            // SAFETY: it assembles to nothing.
            unsafe {
                core::arch::asm!(
                    concat!(".reloc ., R_ARM_NONE, __", stringify!($name)),
                    options(nomem, nostack, preserves_flags),
                );
            }
        }
    )*};
}

markers!(uses_pins uses_timer uses_watchdog uses_card uses_ethernet uses_thermal);
markers!(uses_files uses_linux uses_net uses_random uses_getrandom uses_old_getrandom);
markers!(uses_resets);
markers!(uses_async);
markers!(uses_usage);

/// Stands for a call that the kernel was compiled without. It names a function that nothing
/// defines, so an image that reaches it does not link, and is built again with the feature.
///
/// For all that the compiler knows, it returns any value. So the code after it stays, and one link
/// tells of every feature that is missing.
#[allow(unused_macros, reason = "a kernel may have every feature")]
macro_rules! needs {
    ($name:ident) => {{
        unsafe extern "C" {
            fn $name(outcome: *mut u8);
        }
        let mut outcome = core::mem::MaybeUninit::uninit();
        // SAFETY: no image has this code.
        unsafe {
            $name((&raw mut outcome).cast());
            outcome.assume_init()
        }
    }};
}
#[allow(unused_imports, reason = "likewise")]
pub(crate) use needs;

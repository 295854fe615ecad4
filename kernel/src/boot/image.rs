//! The macros through which `cargo xtask` tells the kernel of the settings and the applications.

/// Gives an image its settings. `cargo xtask` writes the one call to it.
#[doc(hidden)]
#[macro_export]
macro_rules! settings {
    ($($key:ident: $value:expr,)*) => {
        #[unsafe(no_mangle)]
        static PEPITA_SETTINGS: $crate::__private::Settings =
            $crate::__private::Settings { $($key: $value,)* ..$crate::__private::Settings::DEFAULT };
    };
}

/// Gives an image its addresses. `cargo xtask` writes the one call to it.
#[doc(hidden)]
#[macro_export]
macro_rules! addresses {
    ($($fields:tt)*) => {
        #[unsafe(no_mangle)]
        static PEPITA_ADDRESSES: $crate::__private::Addresses =
            $crate::__private::Addresses { $($fields)* };
    };
}

/// Lists the applications of an image. `cargo xtask` writes the one call to it.
#[doc(hidden)]
#[macro_export]
macro_rules! image {
    ($($language:ident $fields:tt),+ $(,)?) => {
        #[unsafe(no_mangle)]
        static PEPITA_APPS: &[$crate::__private::App] = &[$($crate::image!(@$language $fields)),+];
    };
    (@rust {
        name: $name:expr,
        main: $main:path,
        priority: $priority:expr,
        cores: $cores:expr,
        large_stack: $large_stack:expr,
        args: [$($argument:expr),*]
    }) => {
        $crate::__private::App::new(
            || $name,
            &[$name, $($argument),*],
            || $crate::process::Termination::status($main()),
            $priority,
            $cores,
            $large_stack,
        )
    };
    (@linux { program: $program:ident }) => {{
        unsafe extern "Rust" {
            safe static $program: $crate::__private::LinuxProgram;
        }
        $crate::__private::App::process(|| $program.name, || $program.run())
    }};
    (@c { program: $program:ident, priority: $priority:expr, cores: $cores:expr, large_stack: $large_stack:expr }) => {{
        unsafe extern "C" {
            safe static $program: $crate::__private::Program;
        }
        $crate::__private::App::new(|| $program.name(), &[], || $program.run(), $priority, $cores, $large_stack).in_c()
    }};
}

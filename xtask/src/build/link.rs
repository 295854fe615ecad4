//! Links the image, with a gap under each stack that no frame can jump.

use super::features::Needed;
use super::frames::{self, Frame};
use super::{Lacking, c, thumb};
use crate::config::{DEFAULT_GUARD, Kernel, OTHER_STACKS, STACK_ADDRESSES, Settings};
use crate::debug::crash::build_id;
use crate::host::project::Project;
use crate::host::{files, process, progress};
use crate::setup::Toolchain;
use anyhow::{Result, anyhow, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;

const KIB: u64 = 1024;
const PAGE: u64 = 4 * KIB;

/// Each priority of handlers has thread-local storage, as each slot has.
const HANDLER_PRIORITIES: u64 = 16;

/// Links the Rust `library` with the C applications, and an object that has only `data`, into `elf`.
pub fn link(
    project: &Project,
    toolchain: &Toolchain,
    settings: &Settings,
    library: &Path,
    c_objects: &[PathBuf],
    data: Option<&Path>,
    elf: &Path,
) -> Result<()> {
    let Settings { board, kernel, .. } = settings;
    progress::doing("linking");
    let users_of_tls = u64::from(kernel.max_threads) + HANDLER_PRIORITIES * u64::from(kernel.cores);
    let for_cpp = c::image_options(project, c_objects);
    let link_with = |guard: u64| {
        let symbols = [
            ("__load_address", board.load_address.into()),
            ("__ram_end", board.ram_end.into()),
            ("__stack_slots_size", u64::from(kernel.max_threads) * u64::from(kernel.stack_size)),
            ("__stack_guard", guard),
            ("__quantum_ms", kernel.quantum_ms.into()),
            ("__linux_memory", settings.linux.memory.into()),
            ("__linux_threads", settings.linux.threads.into()),
            ("__shuffle_seed", kernel.shuffle.unwrap_or(0).into()),
            ("__tls_block_count", if c_objects.is_empty() { 0 } else { users_of_tls }),
        ];
        let mut linker = Command::new(&toolchain.linker);
        linker
            .args(["-flavor", "gnu", "--gc-sections", "-O2", "--error-limit=0"])
            .args(symbols.map(|(name, value)| format!("--defsym={name}={value:#x}")))
            .args(&for_cpp)
            .arg("-T")
            .arg(project.linker_script())
            .args(c_objects)
            .args(data)
            .arg(library)
            .arg("-o")
            .arg(elf);
        process::run(&mut linker).map_err(|error| {
            let needed = Needed::in_link(&error.to_string());
            // Rust misses any other device before the link.
            let suspects = settings.apps.iter().filter(|app| app.source.program().is_none());
            let suspects = suspects.filter(|app| app.source.is_c() || needed.is_some());
            let suspects: Vec<_> =
                suspects.map(|app| app.source.path().display().to_string()).collect();
            if let Some(lacking) =
                Lacking::in_link(board, &error.to_string(), &suspects.join(" or "))
            {
                return lacking.into();
            }
            if let Some(needed) = needed {
                return needed.into();
            }
            match c::explain(&error.to_string(), c_objects) {
                Some(explanation) => anyhow!(explanation),
                None => error.context("cannot link the image"),
            }
        })
    };

    link_with(DEFAULT_GUARD)?;
    let c_code = c_objects.iter().map(|object| files::read(object)).collect::<Result<Vec<_>>>()?;
    let guard = guard_for(&frames::largest(&files::read(elf)?, &c_code)?, kernel)?;
    if guard != DEFAULT_GUARD {
        link_with(guard)?;
    }
    let mut linked = files::read(elf)?;
    thumb::mend(&mut linked)?;
    build_id::stamp(&mut linked)?;
    files::update(elf, linked).map(drop)
}

/// Rust does not probe the stack on this target, so a function that overflows
/// may first touch memory a whole frame below the stack. That must be guard.
fn guard_for(largest: &Frame, kernel: &Kernel) -> Result<u64> {
    let guard = DEFAULT_GUARD.max((largest.size + PAGE).next_multiple_of(PAGE));
    let share = STACK_ADDRESSES / (u64::from(kernel.max_threads) + OTHER_STACKS);
    let room = (share / PAGE * PAGE).saturating_sub(kernel.stack_size.into());
    ensure!(
        DEFAULT_GUARD <= room,
        "{} stacks of {}K and the guards between them need more than 1 GiB of addresses\n\
         help: lower max_threads or stack_size under [kernel] in config.toml",
        kernel.max_threads,
        u64::from(kernel.stack_size) / KIB
    );
    ensure!(
        guard <= room,
        "`{}` has a stack frame of {} bytes; with max_threads = {}, an overflow can be caught \
         only for frames of up to {} bytes\n\
         help: move its large variables to a `static` or a `Vec`, or lower max_threads",
        largest.function,
        largest.size,
        kernel.max_threads,
        room - PAGE
    );
    Ok(guard)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guard(frame: u64, max_threads: u32, stack_size: u32) -> Result<u64> {
        let kernel = Kernel {
            cores: 1,
            real_time_core: None,
            quantum_ms: 100,
            max_threads,
            stack_size,
            trace_scheduler: false,
            trace: false,
            panic_text: true,
            detect_deadlocks: true,
            shuffle: None,
            reboot_on_crash: false,
            limit_temperature: None,
            log: None,
        };
        guard_for(&Frame { function: "app::big".into(), size: frame }, &kernel)
    }

    #[test]
    fn the_guard_exceeds_the_largest_frame_by_a_page() {
        assert_eq!(guard(0, 128, 8192).unwrap(), 56 * KIB);
        assert_eq!(guard(52 * KIB, 128, 8192).unwrap(), 56 * KIB);
        assert_eq!(guard(52 * KIB + 1, 128, 8192).unwrap(), 60 * KIB);
    }

    #[test]
    fn a_frame_that_cannot_be_guarded_is_named_with_the_true_limit() {
        // 116 + 12 stacks have 8 MiB of addresses each.
        let limit = (8192 - 8 - 4) * KIB;
        assert!(guard(limit, 116, 8192).is_ok());
        let error = guard(limit + 1, 116, 8192).unwrap_err().to_string();
        assert!(error.starts_with("`app::big` has a stack frame of 8376321 bytes"), "{error}");
        assert!(error.contains("up to 8376320 bytes"), "{error}");
    }

    #[test]
    fn too_many_stacks_are_not_blamed_on_a_function() {
        let error = guard(16, 4096, 220 * 1024).unwrap_err().to_string();
        assert!(error.starts_with("4096 stacks of 220K"), "{error}");
    }
}

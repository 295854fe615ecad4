//! Installs what a command needs and the machine lacks.

mod debian_source;
mod download;
mod gcc;
mod libstdcxx;
mod linux_std;
mod packages;
mod picolibc;
mod picolibc_headers;
mod python_checkers;
mod sysroot;
mod toolchain;
mod u_boot;

pub use debian_source::DebianSource;
pub(crate) use download::{MIRRORS, PINNED_AT, SNAPSHOTS, download, sha256, sha256_of_each};
pub use gcc::{ADDR2LINE, AR, Gcc, OBJCOPY, PROCESSOR, gcc};
pub use libstdcxx::{ALIAS as LIBSTDCXX_ALIAS, Libstdcxx, libstdcxx};
pub use linux_std::rustc_for_linux;
pub use packages::{
    AUTOCONF, AUTOMAKE, BZIP2, CHROMIUM, CURL, E2FSPROGS, FSCK_EXFAT, FSCK_FAT, GCC, GDB, GIT, GO,
    GPG, GPGV, HOST_GCC, LIBTOOL, LINUX_GCC, LINUX_GXX, MAKE, MKIMAGE, MOSQUITTO, MOSQUITTO_SUB,
    MTOOLS, OPENSSL, QEMU, SHELLCHECK, SQLITE, TCLSH, Tool, XZ, e2fsprogs, fsck_exfat, fsck_fat,
    gdb, tools,
};
pub use picolibc::ALIAS as PICOLIBC_ALIAS;
pub use python_checkers::python_checkers;
pub use toolchain::{TARGET, Toolchain, toolchain};
pub use u_boot::{SECOND_STAGE, VIDEO_MARK, u_boot};

use crate::host::files;
use crate::host::progress::say;
use crate::host::project::Project;
use anyhow::Result;
use std::env;
use std::fs::File;
use std::path::{Path, PathBuf};

/// Where set-up keeps what all of a user's checkouts share.
pub(crate) fn cache_dir(project: &Project) -> PathBuf {
    let from = |name| env::var_os(name).map(PathBuf::from);
    [from("XDG_CACHE_HOME"), from("HOME").map(|home| home.join(".cache"))]
        .into_iter()
        .flatten()
        .map(|dir| dir.join("pepita"))
        .find(|dir| dir.is_absolute() && files::create_dir(dir).is_ok())
        .unwrap_or_else(|| project.output_dir().join("cache"))
}

/// Lets one run at a time install things. Look again for what was missing
/// after this: the run before may have installed it.
pub(crate) fn take_turn(cache: &Path) -> Result<File> {
    if files::is_locked(cache) {
        say("Waiting for another run to finish its set-up");
    }
    files::lock(cache)
}

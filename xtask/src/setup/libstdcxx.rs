//! The C++ library. It is large, so only an application with C++ installs it.

use super::gcc::PROCESSOR;
use super::packages::{self, FOR_PICOLIBC, GCC, LIBSTDCXX};
use crate::host::process;
use crate::host::project::Project;
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

/// What its headers' folder is called in debug information.
pub const ALIAS: &str = "/libstdc++";

/// Where Debian keeps the headers that its builds for newlib and for picolibc share.
const SHARED_HEADERS: &str = "/usr/include/newlib";

pub struct Libstdcxx {
    /// The first has the others in it.
    pub include_dirs: [PathBuf; 3],
    pub archive: PathBuf,
}

/// Installs the library, if it is missing.
pub fn libstdcxx(project: &Project) -> Result<Libstdcxx> {
    packages::tools(project, &[&GCC, &LIBSTDCXX])?;
    let ask = |question| process::run(Command::new(GCC.program).args(PROCESSOR).arg(question));
    let (version, variant) = (ask("-dumpversion")?, ask("-print-multi-directory")?);
    let (version, variant) = (version.trim_end(), variant.trim_end());
    let places = [Path::new(FOR_PICOLIBC).join("include"), SHARED_HEADERS.into()];
    let headers = places.map(|dir| dir.join("c++").join(version));
    let headers = headers.into_iter().find(|dir| dir.is_dir()).with_context(|| {
        format!(
            "the installed libstdc++ is not for {} {version}\n  \
             = help: put the system's own compiler first on the PATH",
            GCC.program
        )
    })?;
    let [for_processor, backward] =
        [headers.join("arm-none-eabi").join(variant), headers.join("backward")];
    Ok(Libstdcxx {
        include_dirs: [headers, for_processor, backward],
        archive: Path::new(FOR_PICOLIBC).join("lib").join(variant).join("libstdc++.a"),
    })
}

//! What an application with C++ needs besides: libstdc++, and the glue in `kernel/libc/cpp`.

use super::missing::AS_A_PROCESS;
use super::objects::Unit;
use super::{glue_dir, glue_unit};
use crate::config::is_cpp;
use crate::host::files;
use crate::host::project::Project;
use crate::setup::{Gcc, LIBSTDCXX_ALIAS, Libstdcxx};
use anyhow::{Result, ensure};
use object::{Object, ObjectSymbol};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// GCC would note each use of a type that it passed otherwise before version 7.
pub const NO_ABI_NOTES: &str = "-Wno-psabi";

/// By this the linker's scripts know the object of an application with C++.
pub const JOINED_ENDING: &str = ".with-cpp.o";

/// Calls that go through the glue's `__wrap_NAME` first.
const WRAPPED: [&str; 10] = [
    "exit",
    "__cxa_allocate_exception",
    "__cxa_free_exception",
    "__cxa_allocate_dependent_exception",
    "__cxa_free_dependent_exception",
    "_ZNSt12__basic_fileIcE6xsgetnEPci",
    "_ZNSt12__basic_fileIcE6xsputnEPKci",
    "_ZNSt12__basic_fileIcE8xsputn_2EPKciS2_i",
    "_ZNSt12__basic_fileIcE7seekoffExSt12_Ios_Seekdir",
    "_ZNSt12__basic_fileIcE9showmanycEv",
];

/// `unit` as a part of an application that has C++.
pub fn adapt(project: &Project, library: &Libstdcxx, mut unit: Unit) -> Unit {
    if !is_cpp(&unit.file) {
        // As on a PC, an exception passes through the application's C.
        unit.flags.push("-funwind-tables".into());
        return unit;
    }
    let ours = glue_dir(project).join("cpp/include");
    // They come before C's headers, some of which they add to.
    let dirs = [&ours].into_iter().chain(&library.include_dirs);
    unit.flags.splice(..0, dirs.flat_map(|dir| ["-isystem".into(), dir.into()]));
    let alias =
        format!("-ffile-prefix-map={}={LIBSTDCXX_ALIAS}", library.include_dirs[0].display());
    // On Linux, g++ always defines that.
    unit.flags.extend([alias.into(), "-D_GNU_SOURCE".into(), NO_ABI_NOTES.into()]);
    unit
}

pub fn glue(project: &Project, gcc: &Gcc, library: &Libstdcxx) -> Vec<Unit> {
    let files = files::visible_entries(&glue_dir(project).join("cpp"));
    let files = files.into_iter().filter(|file| is_cpp(file));
    files.map(|file| adapt(project, library, glue_unit(project, gcc, file))).collect()
}

/// For the link that joins the application.
pub fn join_options(library: &Libstdcxx) -> Vec<OsString> {
    let mut options = vec![
        library.archive.clone().into(),
        // Or the image's link would keep one copy of each template for all applications.
        "-Wl,--force-group-allocation".into(),
    ];
    options.extend(WRAPPED.map(|name| format!("-Wl,--wrap={name}").into()));
    options
}

/// The library's `std::filesystem` cannot list a folder, and has another `struct stat`.
pub fn refuse_filesystem(joined: &Path) -> Result<()> {
    let bytes = files::read(joined)?;
    let elf = object::File::parse(&*bytes)?;
    let mut names = elf.symbols().filter_map(|symbol| symbol.name().ok());
    ensure!(
        !names.any(|name| name.starts_with("_ZNSt10filesystem")),
        "`std::filesystem` is not supported in a linked application\n  = help: use <dirent.h> \
         and <sys/stat.h>, or {AS_A_PROCESS}"
    );
    Ok(())
}

/// For the link of an image with these `applications`, in front of its script. C needs none.
pub fn image_options(project: &Project, applications: &[PathBuf]) -> Vec<OsString> {
    if !applications.iter().any(|object| object.to_string_lossy().ends_with(JOINED_ENDING)) {
        return Vec::new();
    }
    let script = project.linker_script().with_file_name("exceptions.ld");
    // That is how a handler names its type where there is no dynamic linking.
    vec!["--target2=rel".into(), "-T".into(), script.into()]
}

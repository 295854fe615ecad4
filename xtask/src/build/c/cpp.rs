//! What an application with C++ needs besides: libstdc++, and the glue in `kernel/libc/cpp`.

use super::missing::AS_A_PROCESS;
use super::objects::{self, Object, Unit};
use super::{glue_dir, glue_unit};
use crate::config::is_cpp;
use crate::host::project::Project;
use crate::host::{files, process};
use crate::setup::{AR, Gcc, LIBSTDCXX_ALIAS, Libstdcxx};
use anyhow::{Result, ensure};
use object::{Object as _, ObjectSymbol};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

/// GCC would note each use of a type that it passed otherwise before version 7.
pub const NO_ABI_NOTES: &str = "-Wno-psabi";

/// By this the linker's scripts know the object of an application with C++.
pub const JOINED_ENDING: &str = ".with-cpp.o";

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

/// What C++ adds to the link that joins an application.
pub struct Glue {
    /// They replace parts of the libraries, so they come first.
    pub objects: Vec<Object>,
    pub options: Vec<OsString>,
}

/// Compiles the glue. What is linked only on demand goes into `archive`.
pub fn glue(
    project: &Project,
    gcc: &Gcc,
    library: &Libstdcxx,
    cache: &Path,
    archive: &Path,
) -> Result<Glue> {
    let compile = |folder| {
        let files = files::visible_entries(&glue_dir(project).join(folder));
        let files = files.into_iter().filter(|file| is_cpp(file));
        let units = files.map(|file| adapt(project, library, glue_unit(project, gcc, file)));
        objects::cached(&Vec::from_iter(units), cache)
    };
    let (objects, on_demand) = (compile("cpp")?, compile("cpp/on_demand")?);
    // An empty archive, or `ar` would keep the members of an earlier build.
    files::update(archive, object::archive::MAGIC)?;
    let members = on_demand.iter().map(|object| &object.path);
    process::run(Command::new(AR).arg("rsD").arg(archive).args(members))?;

    let mut options = vec![
        archive.into(),
        library.archive.clone().into(),
        // Or the image's link would keep one copy of each template for all applications.
        "-Wl,--force-group-allocation".into(),
    ];
    // Calls of NAME go to the glue's `__wrap_NAME`, if it has one.
    for object in objects.iter().chain(&on_demand) {
        let names = names_in(&object.path)?;
        let wrapped = names.iter().filter_map(|name| name.strip_prefix("__wrap_"));
        options.extend(wrapped.map(|name| format!("-Wl,--wrap={name}").into()));
    }
    Ok(Glue { objects, options })
}

fn names_in(object: &Path) -> Result<Vec<String>> {
    let bytes = files::read(object)?;
    let elf = object::File::parse(&*bytes)?;
    Ok(elf.symbols().filter_map(|symbol| symbol.name().ok()).map(String::from).collect())
}

/// The library's `std::filesystem` cannot list a folder, and has another `struct stat`.
pub fn refuse_filesystem(joined: &Path) -> Result<()> {
    ensure!(
        !names_in(joined)?.iter().any(|name| name.starts_with("_ZNSt10filesystem")),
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

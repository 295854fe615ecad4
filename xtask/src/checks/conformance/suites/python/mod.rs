//! Python's own tests of the modules that lean on the kernel, from Debian's package.

use super::overlay::{DRIVER, Overlay};
use super::{Clock, Suite, Wanted};
use crate::host::{Project, files, process};
use crate::root::{self, Debian};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;

const FOLDER: &str = "usr/lib/python3.13/test";

/// Each is a group.
const MODULES: &str = "test_epoll test_errno test_fcntl test_fileio test_fork1 test_glob test_io \
    test_math test_mmap test_os test_poll test_posix test_pty test_queue test_resource test_select \
    test_selectors test_shutil test_signal test_socket test_stat test_struct test_subprocess \
    test_tempfile test_thread test_threading test_time test_wait4";
/// Each module in one of these is a group, such as `test_asyncio.test_locks`.
const PACKAGES: [&str; 2] = ["test_asyncio", "test_sqlite3"];
/// What they import, read and run. The whole package would double the size of the root.
const HELPERS: &str = "certdata fork_wait.py lock_tests.py mapping_tests.py mathdata \
    signalinterproctester.py subprocessdata test_iter.py tf_inherit_check.py";

pub const SUITE: Suite = Suite {
    name: "python",
    set_up: |project| sources(project).map(drop),
    lay_out,
    packages: &["python3"],
    record: include_str!("passes-on-linux.txt"),
    // Quick groups that between them use sockets, epoll, threads and `fork`.
    sample: &["test_epoll/", "test_thread/"],
    cores: 1,
    adjust: |_, _| (),
    clocks: [Clock::Instructions { shift: 2 }; 2],
    // The driver itself ends a test after two minutes.
    most_ticks: [30; 2],
};

/// The folders of the tests, and of the `support` that comes with Python itself.
fn sources(project: &Project) -> Result<[PathBuf; 2]> {
    let debian = Debian::new(project);
    let python = debian.with_dependencies(&["python3".into()], None)?;
    let library = python.iter().find(|it| it.name == "libpython3.13-stdlib");
    let library = library.context("Debian's Python is not 3.13")?;
    let tests = debian.alone("libpython3.13-testsuite")?;
    Ok([tests.folder.join(FOLDER), library.folder.join(FOLDER)])
}

fn lay_out(project: &Project, overlay: &Overlay, is_wanted: Wanted) -> Result<Vec<String>> {
    let [tests, library] = sources(project)?;
    let mut groups = Vec::from_iter(MODULES.split(' ').map(String::from));
    let mut parts = Vec::from_iter(HELPERS.split(' ').map(String::from));
    parts.extend(groups.iter().filter(|it| is_wanted(it)).map(|it| format!("{it}.py")));
    for package in PACKAGES {
        let modules = modules_in(&tests, package);
        parts.extend(modules.iter().any(|it| is_wanted(it)).then(|| package.into()));
        groups.extend(modules);
    }
    let top = overlay.on_host(FOLDER);
    files::create_dir(&top)?;
    let mut copy = Command::new("cp");
    copy.arg("-Rp").args(parts.iter().map(|part| tests.join(part)));
    process::run(copy.args(["__init__.py", "support"].map(|part| library.join(part))).arg(top))?;
    root::compile_python(&Debian::new(project), &overlay.dir)?;
    overlay.add_script(DRIVER, include_str!("drive.py"))?;
    Ok(groups)
}

fn modules_in(tests: &Path, package: &str) -> Vec<String> {
    let module = |path: PathBuf| {
        let name = path.file_stem()?.to_str()?;
        name.starts_with("test_").then(|| format!("{package}.{name}"))
    };
    files::entries(tests.join(package)).into_iter().filter_map(module).collect()
}

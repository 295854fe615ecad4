//! Decides whether an application is a process, and refuses keys that contradict that.

use super::file::AppSection;
use super::settings::{Program, Source};
use crate::document::Located;
use anyhow::Result;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Whether `path` is meant to be a program, even if the board cannot run it.
pub fn looks_like_a_program(path: &Path) -> bool {
    const STARTS: [&[u8]; 3] = [b"\x7fELF", b"#!", "\u{feff}#!".as_bytes()];
    let mut start = Vec::new();
    let read = |file: File| file.take(8).read_to_end(&mut start);
    path.is_file()
        && File::open(path).and_then(read).is_ok()
        && STARTS.iter().any(|known| start.starts_with(known))
}

pub fn in_root(program: &Located<String>) -> Source {
    Source::Linux(Program::InRoot { name: program.value.clone(), place: program.origin.place() })
}

/// The name of the application that `--exec` starts.
pub fn name_of(program: &Located<String>) -> Result<String> {
    let name = Path::new(program.value.trim()).file_name().ok_or_else(|| {
        let cause = format!("`{}` names no program", program.value);
        program.origin.error(cause, "give a name such as `sh`, or a path in the root")
    })?;
    Ok(name.to_string_lossy().into())
}

/// `source`, or with `protected` the same as a Linux program.
pub fn decide(name: &str, source: Source, section: &AppSection) -> Result<Source> {
    let what = match &source {
        Source::C(_) => "is written in C",
        Source::Linux(_) => "is a Linux program",
        _ => "is written in Rust",
    };
    if let Some(exec) = &section.exec
        && source.path() != Path::new(&exec.value)
    {
        let cause = format!("`{name}` is {} already", source.path().display());
        return Err(exec.origin.error(cause, "remove `exec`, or give this section another name"));
    }
    if let Some(key) = section.c_key.as_ref().filter(|_| !source.is_c()) {
        let cause = format!("`{}` is for C, and `{name}` {what}", key.value);
        return Err(key.origin.error(cause, "remove it"));
    }
    let source = match (source, &section.protected) {
        (Source::C(path), Some(Located { value: true, .. })) => Source::Linux(Program::C(path)),
        (Source::Linux(_), Some(Located { value: false, origin })) => {
            let cause = format!("`{name}` {what}, and those always run protected");
            return Err(origin.error(cause, "remove `protected`"));
        }
        (source @ Source::Linux(_), _) => source,
        (_, Some(Located { value: true, origin })) => {
            let cause = format!("only C can be built as a process, and `{name}` {what}");
            let fix = "remove `protected`; or build Rust with `std` for \
                       armv7-unknown-linux-musleabihf, and list that file as the application";
            return Err(origin.error(cause, fix));
        }
        (source, _) => source,
    };
    match (source.program(), &section.restart, &section.stack_size) {
        (None, Some(Located { value: true, origin }), _) => {
            let cause = format!("only a process can be started again, and `{name}` is linked");
            let fix = match source.is_c() {
                true => "add `protected = true`",
                false => "remove it; `on_crash = \"reboot\"` under [kernel] restarts the board",
            };
            Err(origin.error(cause, fix))
        }
        // It stays allowed beside `protected`, so that one line turns protection on and off.
        (Some(Program::File(_) | Program::InRoot { .. }), _, Some(size)) => {
            let cause = format!("`{name}` {what}, whose stack grows by itself");
            Err(size.origin.error(cause, "remove `stack_size`"))
        }
        _ => Ok(source),
    }
}

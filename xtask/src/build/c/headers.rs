//! Checks the library's headers, as C and as C++.

use super::{strict, unit};
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::host::project::Project;
use crate::setup;
use anyhow::{Result, ensure};
use regex_lite::Regex;
use std::path::{Path, PathBuf};
use std::process::Command;

const SET_HOLDS_SOCKETS: &str = "#ifdef FD_SET\n\
    extern char an_fd_set_holds_every_socket[sizeof(fd_set) * 8 == 1024 ? 1 : -1];\n\
    #endif\n";

const GNU_C: &[&str] = &["-D_GNU_SOURCE"];
const STRICT_C: &[&str] = &["-std=c99"];
/// It needs no C++ library.
const CPP: &[&str] = &["-D_GNU_SOURCE", "-xc++"];

/// Compiles each of `headers` alone in each dialect, with every warning an error. Then checks that
/// C++ calls the functions of ours by their names in C.
pub fn lint(project: &Project, headers: &[&Path]) -> Result<()> {
    let scratch = Scratch::new(&project.output_dir().join("runs"))?;
    let include = |header: &&Path| format!("#include <{}>\n", header.display());
    let mut sources = Vec::new();
    for header in headers {
        let source = scratch.dir.join(header).with_extension("c");
        files::update(&source, include(header) + SET_HOLDS_SOCKETS)?;
        sources.push(source);
    }
    let unit = strict(unit(project, setup::gcc(project)?, PathBuf::new()))?;
    let gcc = |dialect: &[&str]| {
        let mut gcc = Command::new(unit.compiler);
        // One header warns on purpose, that it is out of date.
        gcc.args(&unit.flags).args(dialect).args(["-fsyntax-only", "-Wno-cpp"]);
        gcc
    };
    for dialect in [GNU_C, STRICT_C, CPP] {
        process::run(gcc(dialect).args(&sources))?;
    }

    let ours = project.kernel_dir().join("include");
    let mut text: String =
        headers.iter().filter(|it| ours.join(it).exists()).map(include).collect();
    let [all, list] = ["all.c", "declarations"].map(|name| scratch.dir.join(name));
    files::update(&all, &text)?;
    process::run(gcc(GNU_C).arg("-aux-info").arg(&list).arg(&all))?;
    let declarations = String::from_utf8(files::read(&list)?)?;
    let function = Regex::new(r"(?m)^/\* (.*):\d+:NC \*/ extern .*?(\w+) \([^*]")?;
    let found = function.captures_iter(&declarations).map(|it| it.extract().1);
    let names = Vec::from_iter(found.filter(|[file, _]| Path::new(file).starts_with(&ours)));
    ensure!(!names.is_empty(), "GCC has listed no function of the headers");
    for [_, name] in names {
        // This is an error if the header has not said the same.
        text += &format!("#undef {name}\nextern \"C\" decltype({name}) {name};\n");
    }
    files::update(&all, text)?;
    process::run(gcc(CPP).arg(&all)).map(drop)
}

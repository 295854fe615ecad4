//! Optimises many Rust programs with their kernel at once, and links an image of each from that.
//!
//! The library has a table of applications for each program. The linker takes one and drops what
//! only the others use, as it does for C. So an image has its own name, arguments, drivers and
//! stack guard, and no code of the others. Only the optimiser's choices may differ from those in
//! a user's image.

use super::{Image, features, library, link};
use crate::config::{Kernel, Settings, Source};
use crate::host::files::{self, Scratch};
use crate::host::project::Project;
use crate::setup;
use anyhow::{Result, ensure};
use std::path::PathBuf;

/// The table that the kernel starts. With a number after it, each program's.
const TABLE: &str = "__pepita_table";

pub struct Batch {
    members: Vec<Settings>,
    library: PathBuf,
    _files: Scratch,
}

impl Batch {
    /// Whether the two can be in one batch: they differ only in their lone Rust files, and in
    /// what the linker is told.
    pub fn can_hold(first: &Settings, other: &Settings) -> bool {
        let compiled = |settings: &Settings| {
            let Settings { board, kernel, apps, net, features, .. } = settings.clone();
            let kernel = Kernel { quantum_ms: 0, shuffle: kernel.shuffle.and(Some(0)), ..kernel };
            let are_files = apps.iter().all(|app| matches!(app.source, Source::RustFile(_)));
            let has_root = settings.wants_linux() || features.contains(features::LINUX);
            (are_files && !has_root).then_some((board, kernel, apps.len(), net, features))
        };
        compiled(first).is_some_and(|first| Some(first) == compiled(other))
    }

    /// A warning fails it too, since only a build of each member can tell whose it is.
    pub fn new(project: &Project, members: &[Settings]) -> Result<Self> {
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let apps = members.iter().flat_map(|member| member.apps.clone()).collect();
        let all = Settings { apps, ..members[0].clone() };
        let (features, each) = (features::declared(&all), Some(members[0].apps.len()));
        let library = library::build(project, &all, &features, each, &scratch.dir)?;
        ensure!(library.warnings.is_empty(), "{}", library.warnings);
        Ok(Self { members: members.into(), library: library.path, _files: scratch })
    }

    /// The image of the member `number`.
    pub fn image(&self, project: &Project, number: usize) -> Result<Image> {
        let (settings, name) = (&self.members[number], self.library.file_name());
        let script = self.library.with_file_name(format!("{number}.ld"));
        let name = name.unwrap_or_default().display();
        files::update(&script, format!("INPUT({name})\n{TABLE} = {TABLE}{number};\n"))?;
        Image::make(project, settings, |image| {
            link::link(
                project,
                setup::toolchain(project)?,
                settings,
                &script,
                &[],
                None,
                &image.elf,
            )
        })
    }
}

/// In place of the call of `image!`: a table for every `each` of `entries`.
pub(super) fn tables(entries: &[String], each: usize) -> String {
    let table = format!("[pepita::__private::App; {each}]");
    let mut code = format!(
        "unsafe extern \"Rust\" {{ safe static {TABLE}: {table}; }}\n\
         #[unsafe(no_mangle)] static PEPITA_APPS: &[pepita::__private::App] = &{TABLE};\n"
    );
    for (number, entries) in entries.chunks(each).enumerate() {
        code += &format!("#[unsafe(no_mangle)] static {TABLE}{number}: {table} = [\n");
        code.extend(entries.iter().map(|entry| format!("    pepita::image!(@{entry}),\n")));
        code += "];\n";
    }
    code
}

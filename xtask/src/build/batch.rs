//! Optimises many programs with their kernel at once, and links an image of each from that.
//!
//! The library has a table of applications for each program. The linker takes one and drops what
//! only the others use, as it does for C. So an image has its own name, arguments, drivers and
//! stack guard, and no code of the others. Only the optimiser's choices may differ from those in
//! a user's image.

use super::features::{self, LINUX};
use super::library::{self, Library};
use super::{Image, c, link_all, linux};
use crate::config::{App, Kernel, Net, Settings, Source};
use crate::host::files::{self, Scratch};
use crate::host::project::Project;
use anyhow::{Result, ensure};

/// What the kernel starts.
const APPS: &str = "PEPITA_APPS";
/// With a number after it, each program's table.
const TABLE: &str = "__pepita_table";

pub struct Batch {
    members: Vec<Settings>,
    library: Library,
    _files: Scratch,
}

impl Batch {
    /// Whether the two can be in one batch: they differ only in their lone Rust files, and in
    /// what the linker is told.
    ///
    /// A kernel with processes is so slow to optimise that its programs may also differ in the
    /// number and the kind of their applications. A lone process needs no batch, since all share
    /// the library that users get.
    pub fn can_hold(first: &Settings, other: &Settings) -> bool {
        let compiled = |settings: &Settings| {
            let Settings { board, kernel, apps, net, usb, .. } = settings.clone();
            let kernel = Kernel { quantum_ms: 0, shuffle: kernel.shuffle.and(Some(0)), ..kernel };
            let features = features::declared(settings);
            let has_linux = features.contains(LINUX);
            let fits = |app: &App| match app.source {
                Source::RustFile(_) => true,
                Source::C(_) => has_linux,
                Source::Linux(_) => apps.len() > 1,
                Source::Crate(_) | Source::Tests(_) => false,
            };
            let (count, net) = match has_linux {
                true => (None, Net { address: None, gateway: None, dns: None, ..net }),
                false => (Some(apps.len()), net),
            };
            apps.iter().all(fits).then_some((board, kernel, count, net, usb, features))
        };
        compiled(first).is_some_and(|first| Some(first) == compiled(other))
    }

    /// A warning fails it too, since only a build of each member can tell whose it is.
    pub fn new(project: &Project, members: &[Settings]) -> Result<Self> {
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let apps = members.iter().flat_map(|member| member.apps.clone()).collect();
        let all = Settings { apps, ..members[0].clone() };
        let features = features::declared(&members[0]);
        let counts = Vec::from_iter(members.iter().map(|member| member.apps.len()));
        let library = library::build(project, &all, &features, Some(&counts), &scratch.dir)?;
        ensure!(library.warnings.is_empty(), "{}", library.warnings);
        Ok(Self { members: members.into(), library, _files: scratch })
    }

    /// The image of the member `number`.
    pub fn image(&self, project: &Project, number: usize) -> Result<Image> {
        let (settings, Library { path, kernel, .. }) = (&self.members[number], &self.library);
        let counts = self.members.iter().map(|member| member.apps.len());
        let chosen = if common(counts).is_some() { TABLE } else { APPS };
        let script = path.with_file_name(format!("{number}.ld"));
        let name = path.file_name().unwrap_or_default().display();
        files::update(&script, format!("INPUT({name})\n{chosen} = {TABLE}{number};\n"))?;
        let library = Library {
            path: script,
            kernel: kernel.clone(),
            native: c::Native::default(),
            warnings: String::new(),
        };
        Image::make(project, settings, |image| {
            let c = c::build(project, settings, &image.scratch.dir)?;
            let make_root = || linux::Root::make(project, settings, &image.scratch.dir);
            let root = features::declared(settings).contains(LINUX).then(make_root).transpose()?;
            link_all(project, settings, &library, &c, root.as_ref(), &image.elf)?;
            image.warnings = c.warnings + root.as_ref().map_or("", |root| &root.c.warnings);
            image.root = root.map(|root| root.path);
            Ok(())
        })
    }
}

/// In place of the call of `image!`: a table for the entries of each of `members`.
///
/// If all have the same number, the optimiser is told that, as it is in a user's image.
pub(super) fn tables(members: &[Vec<String>]) -> String {
    const APP: &str = "pepita::__private::App";
    const EXPORT: &str = "#[unsafe(no_mangle)] static";
    let (mut code, kind, borrow) = match common(members.iter().map(Vec::len)) {
        Some(count) => {
            let kind = format!("[{APP}; {count}]");
            let code = format!(
                "unsafe extern \"Rust\" {{ safe static {TABLE}: {kind}; }}\n\
                 {EXPORT} {APPS}: &[{APP}] = &{TABLE};\n"
            );
            (code, kind, "")
        }
        None => (String::new(), format!("&[{APP}]"), "&"),
    };
    for (number, entries) in members.iter().enumerate() {
        code += &format!("{EXPORT} {TABLE}{number}: {kind} = {borrow}[\n");
        code.extend(entries.iter().map(|entry| format!("    pepita::image!(@{entry}),\n")));
        code += "];\n";
    }
    code
}

/// The number that all `counts` are, if they do not differ.
fn common(mut counts: impl Iterator<Item = usize>) -> Option<usize> {
    counts.next().filter(|&first| counts.all(|count| count == first))
}

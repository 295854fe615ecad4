//! Finds the applications that the file or `--apps` names.

use std::io;
use std::path::{self, Path, PathBuf};

use anyhow::Result;

use super::c::is_c_application;
use super::file::{AppSection, File};
use super::settings::{App, Program, Source};
use super::{Overrides, own_app, process};
use crate::document::{Document, Located, Origin, suggest};
use crate::host::{Project, files};

/// An application that goes into the image, before the limits are checked.
pub struct Chosen<'a> {
    pub name: Located<'a, String>,
    pub stack_size: Located<'a, u64>,
    pub section: AppSection<'a>,
    pub source: Source,
}

impl Chosen<'_> {
    pub fn into_app(self) -> Result<App> {
        Ok(App {
            name: self.name.value,
            source: self.source,
            priority: self.section.priority,
            affinity: self.section.affinity.map_or(u8::MAX, |cores| cores.value),
            stack_size: self.stack_size.value.try_into()?,
            args: self.section.args,
            restart: self.section.restart.is_some_and(|it| it.value),
            c: self.section.c,
        })
    }
}

/// The names of the folders under `apps/`, sorted.
pub fn examples(project: &Project) -> Vec<String> {
    let folders =
        files::visible_entries(&project.root.join("apps")).into_iter().filter(|it| it.is_dir());
    folders.filter_map(|folder| Some(folder.file_name()?.to_str()?.into())).collect()
}

pub fn choose<'a>(
    project: &Project,
    document: &Document,
    file: &File<'a>,
    overrides: &Overrides,
) -> Result<Vec<Chosen<'a>>> {
    let (list, base) = match &overrides.apps {
        Some(entries) => (from_flag(entries), Path::new(".")),
        None if overrides.exec.is_some() => (from_flag(&[]), Path::new(".")),
        None => (file.apps.clone(), document.folder()),
    };
    if list.value.is_empty() && overrides.exec.is_none() {
        let fix = "name at least one, such as `hello`";
        return Err(list.origin.error("there is no application to run", fix));
    }
    let section_of = |name: &str| file.app_sections.iter().find(|(key, _)| key.value == name);
    let mut found = Vec::new();
    if let Some(program) = &overrides.exec {
        let program = Located::from_flag("--exec", program.clone());
        found.push((process::name_of(&program)?, process::in_root(&program), program.origin));
    }
    for entry in list.value {
        let program = section_of(&entry.value).and_then(|(_, keys)| keys.exec.as_ref());
        found.push(match program {
            Some(program) => (entry.value, process::in_root(program), entry.origin),
            None => {
                let source = find(project, base, &entry)?;
                (name_of(project, &source), source, entry.origin)
            }
        });
    }
    let mut chosen: Vec<Chosen> = Vec::new();
    for (name, source, origin) in found {
        if let Some(twin) = chosen.iter().find(|app| app.name.value == name) {
            return Err(duplicate(&origin, &name, twin.source.path() == source.path()));
        }
        let mut section = section_of(&name).map(|(_, keys)| keys.clone()).unwrap_or_default();
        if overrides.protect_first && chosen.is_empty() {
            section.protected.get_or_insert(Located::by_default(true));
        }
        let source = process::decide(&name, source, &section)?;
        let stack_size = section.stack_size.as_ref().unwrap_or(&file.kernel.stack_size).clone();
        let name = Located { value: name, origin };
        chosen.push(Chosen { name, stack_size, section, source });
    }
    check_section_names(project, document, file, &chosen)?;
    Ok(chosen)
}

fn from_flag<'a>(entries: &[String]) -> Located<'a, Vec<Located<'a, String>>> {
    let entries = (entries.iter().map(|entry| entry.trim()))
        .filter(|entry| !entry.is_empty())
        .map(|entry| Located::from_flag("--apps", entry.to_owned()));
    Located::from_flag("--apps", entries.collect())
}

fn duplicate(origin: &Origin, name: &str, same_source: bool) -> anyhow::Error {
    if same_source {
        origin.error(format!("`{name}` is listed twice"), "remove one of them")
    } else {
        let cause = format!("two applications are named `{name}`");
        origin.error(cause, "rename the folder or file of one of them")
    }
}

/// A section may outlast its application's place in the list, but a misspelt
/// one would be ignored in silence.
fn check_section_names(
    project: &Project,
    document: &Document,
    file: &File,
    chosen: &[Chosen],
) -> Result<()> {
    let mut known = examples(project);
    known.extend(own_app(project)?.map(|own| own.name));
    known.extend(chosen.iter().map(|app| app.name.value.clone()));
    known.extend(file.apps.value.iter().map(|entry| {
        let found = find(project, document.folder(), entry);
        found.map_or(entry.value.clone(), |source| name_of(project, &source))
    }));
    let programs = file.app_sections.iter().filter(|(_, section)| section.exec.is_some());
    known.extend(programs.map(|(name, _)| name.value.clone()));
    known.sort();
    known.dedup();
    let mut names = file.app_sections.iter().map(|(name, _)| name);
    names.find(|name| !known.contains(&name.value)).map_or(Ok(()), |it| Err(unknown(it, &known)))
}

fn unknown(name: &Located<String>, known: &[String]) -> anyhow::Error {
    let cause = format!("unknown application `{}`", name.value);
    name.origin.error(cause, suggest(&name.value, known))
}

/// A bare name is the project's own application, or one under `apps/`;
/// all else is a path from `base`.
pub fn find(project: &Project, base: &Path, entry: &Located<String>) -> Result<Source> {
    let text = entry.value.as_str();
    let (mut examples, own) = (examples(project), own_app(project)?);
    examples.extend(own.iter().map(|own| own.name.clone()));
    let path = if let Some(own) = own.filter(|own| own.name == text) {
        own.dir
    } else if examples.contains(&entry.value) {
        project.root.join("apps").join(text)
    } else if text.contains(['/', '.']) || classify(base.join(text)).is_ok() {
        base.join(text)
    } else {
        return Err(unknown(entry, &examples));
    };
    let path = resolve_links(&path).map_err(|error| {
        let path = path::absolute(&path).unwrap_or_else(|_| path.clone());
        let fix = match entry.origin {
            Origin::File(..) => "a path here starts from this file's folder",
            _ => "a path here starts from the current folder",
        };
        let cause = format!("cannot find {}: {error}", path.display());
        entry.origin.error(cause, fix)
    })?;
    classify(path).map_err(|path| {
        let cause = format!("{} is not an application", path.display());
        let fix = "give a folder with a Cargo.toml or with C or C++ files, a .rs, .c or .cpp file, \
                   an ARM Linux executable or a script that starts with `#!`; `cargo xtask new NAME` makes one";
        entry.origin.error(cause, fix)
    })
}

/// A program keeps the name of its link, since many act by the name that they are called.
fn resolve_links(path: &Path) -> io::Result<PathBuf> {
    let (real, whole) = (path.canonicalize()?, path::absolute(path)?);
    match (whole.parent(), whole.file_name()) {
        (Some(dir), Some(name)) if process::looks_like_a_program(&real) => {
            Ok(dir.canonicalize()?.join(name))
        }
        _ => Ok(real),
    }
}

fn classify(mut path: PathBuf) -> Result<Source, PathBuf> {
    if path.ends_with("Cargo.toml") {
        path.pop();
    }
    if path.join("Cargo.toml").is_file() {
        Ok(Source::Crate(path))
    } else if path.is_file() && path.extension().is_some_and(|kind| kind == "rs") {
        Ok(Source::RustFile(path))
    } else if is_c_application(&path) {
        Ok(Source::C(path))
    } else if process::looks_like_a_program(&path) {
        Ok(Source::Linux(Program::File(path)))
    } else {
        Err(path)
    }
}

fn name_of(project: &Project, source: &Source) -> String {
    let path = source.path();
    if let Some(own) = own_app(project).ok().flatten().filter(|own| own.dir == path) {
        return own.name;
    }
    let name = if path.is_dir() { path.file_name() } else { path.file_stem() };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

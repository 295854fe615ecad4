//! Reads Debian's list of packages.

use super::package::Package;
use super::version;
use anyhow::{Context, Result};
use std::collections::HashMap;

/// The list is 50 MB, so an entry's fields are read only when they are asked for.
pub struct Index<'a> {
    /// A moment when the archive had all of them.
    pub snapshot: &'a str,
    entries: HashMap<&'a str, Entry<'a>>,
    /// Those that say `Provides`, by the name that they provide.
    providers: HashMap<&'a str, Vec<Entry<'a>>>,
}

/// The paragraph about one package.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub name: &'a str,
    text: &'a str,
}

/// A name in `Depends` or `Provides`, such as `libc6 (>= 2.38)`.
#[derive(Clone, Copy)]
pub struct Relation<'a> {
    pub name: &'a str,
    /// An operator and a version.
    bound: Option<(&'a str, &'a str)>,
}

impl<'a> Index<'a> {
    pub fn new(text: &'a str) -> Index<'a> {
        let snapshot = text.lines().next().and_then(|it| field(it, "Snapshot")).unwrap_or_default();
        let mut index = Index { snapshot, entries: HashMap::new(), providers: HashMap::new() };
        for text in text.split("\n\n") {
            let Some(name) = field(text, "Package") else { continue };
            let entry = Entry { name, text };
            let is_newer = |old: Entry| version::compare(entry.version(), old.version()).is_gt();
            if index.get(name).is_none_or(is_newer) {
                index.entries.insert(name, entry);
            }
        }
        for entry in index.entries.values().filter(|it| it.text.contains("\nProvides:")) {
            for provided in entry.provides() {
                index.providers.entry(provided.name).or_default().push(*entry);
            }
        }
        index
    }

    pub fn get(&self, name: &str) -> Option<Entry<'a>> {
        self.entries.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.entries.keys().copied()
    }

    /// Those that would do for `relation`: the package of that name first, then the most basic.
    pub fn candidates(&self, relation: Relation) -> Vec<Entry<'a>> {
        let providers = self.providers.get(relation.name).into_iter().flatten().copied();
        let mut found: Vec<_> = providers.chain(self.get(relation.name)).collect();
        found.retain(|entry| entry.satisfies(relation));
        found.sort_by_key(|entry| (entry.name != relation.name, entry.rank(), entry.name));
        found
    }
}

fn field<'a>(paragraph: &'a str, name: &str) -> Option<&'a str> {
    paragraph.lines().find_map(|line| Some(line.strip_prefix(name)?.strip_prefix(':')?.trim()))
}

impl<'a> Entry<'a> {
    pub fn package(self) -> Result<Package> {
        let words = ["Package", "Filename", "Size", "SHA256"].map(|name| field(self.text, name));
        let package = Package::parse(&words.map(Option::unwrap_or_default).join(" "));
        package.with_context(|| format!("Debian's list names no file for {}", self.name))
    }

    /// Each need is met by any one of its relations.
    pub fn needs(self) -> impl Iterator<Item = Vec<Relation<'a>>> {
        let needs = self.list("Pre-Depends").chain(self.list("Depends"));
        needs.map(|need| need.split('|').map(Relation::parse).collect())
    }

    fn provides(self) -> impl Iterator<Item = Relation<'a>> {
        self.list("Provides").map(Relation::parse)
    }

    fn list(self, name: &'static str) -> impl Iterator<Item = &'a str> {
        field(self.text, name).into_iter().flat_map(|list| list.split(','))
    }

    fn version(self) -> &'a str {
        field(self.text, "Version").unwrap_or_default()
    }

    fn rank(self) -> usize {
        const PRIORITIES: [&str; 3] = ["required", "important", "standard"];
        let priority = field(self.text, "Priority");
        PRIORITIES.iter().position(|it| Some(*it) == priority).unwrap_or(PRIORITIES.len())
    }

    fn satisfies(self, wanted: Relation) -> bool {
        let version_of = |provided: Relation<'a>| provided.bound.map(|(_, version)| version);
        (self.name == wanted.name && wanted.allows(Some(self.version())))
            || self.provides().any(|it| it.name == wanted.name && wanted.allows(version_of(it)))
    }
}

impl<'a> Relation<'a> {
    pub fn any_version_of(name: &'a str) -> Relation<'a> {
        Relation { name, bound: None }
    }

    fn parse(text: &'a str) -> Relation<'a> {
        let (name, bound) = text.split_once('(').unwrap_or((text, ""));
        let bound = bound.trim_end_matches([')', ' ']);
        let bound =
            bound.find(|it| !"<=>".contains(it)).map(|at| (&bound[..at], bound[at..].trim()));
        // `python3:any` lets it be of another architecture, and there is only one here.
        Relation { name: name.split(':').next().unwrap_or_default().trim(), bound }
    }

    /// What is provided without a version meets no bound.
    fn allows(self, version: Option<&str>) -> bool {
        let Some((operator, bound)) = self.bound else { return true };
        version.map(|it| version::compare(it, bound)).is_some_and(|order| match operator {
            "<<" => order.is_lt(),
            "<=" => order.is_le(),
            ">=" => order.is_ge(),
            ">>" => order.is_gt(),
            _ => order.is_eq(),
        })
    }
}

//! Chooses the packages that a list of names needs.
//!
//! One release is made to fit together, so no choice is ever taken back. `Conflicts` and
//! `Recommends` are not read.

use super::index::{Entry, Index, Relation};
use super::package::Package;
use crate::document::nearest;
use anyhow::{Result, bail};
use std::collections::{BTreeMap, VecDeque};

/// Every root has busybox already.
const AT_HAND: [&str; 2] = ["busybox", "busybox-static"];

/// In the order of their names.
pub fn with_dependencies(index: &Index, names: &[String]) -> Result<Vec<Package>> {
    let names = names.iter().filter(|name| !AT_HAND.contains(&name.as_str()));
    let mut added = names.map(|name| named(index, name)).collect::<Result<Vec<_>>>()?;
    let mut chosen = BTreeMap::new();
    // A need that leaves a choice waits, since a package that leaves none may yet meet it.
    let mut choices = VecDeque::new();
    loop {
        while let Some(entry) = added.pop() {
            if chosen.insert(entry.name, entry).is_some() {
                continue;
            }
            for need in entry.needs().filter(|it| !it.iter().any(|it| AT_HAND.contains(&it.name))) {
                let candidates: Vec<_> = need.iter().flat_map(|it| index.candidates(*it)).collect();
                match candidates[..] {
                    [] => bail!(
                        "{} needs {}, which Debian 13 lacks for armhf",
                        entry.name,
                        need[0].name
                    ),
                    [only] => added.push(only),
                    _ => choices.push_back(candidates),
                }
            }
        }
        let Some(candidates) = choices.pop_front() else { break };
        if !candidates.iter().any(|entry| chosen.contains_key(entry.name)) {
            added.push(candidates[0]);
        }
    }
    chosen.into_values().map(Entry::package).collect()
}

/// Without what they need, but for a kernel's name such as `linux-image-armmp`, which is an empty
/// package that needs the current one.
pub fn alone(index: &Index, names: &[String]) -> Result<Vec<Package>> {
    let real = |name: &String| {
        let entry = named(index, name)?;
        let first_need = entry.needs().next().filter(|_| name.starts_with("linux-image-"));
        first_need.map_or(Ok(entry), |need| named(index, need[0].name))?.package()
    };
    names.iter().map(real).collect()
}

fn named<'a>(index: &Index<'a>, name: &str) -> Result<Entry<'a>> {
    const MOST_SHOWN: usize = 8;
    let candidates = index.candidates(Relation::any_version_of(name));
    let help = match candidates[..] {
        [only] => return Ok(only),
        [first, ..] if first.name == name => return Ok(first),
        [_, ..] => {
            let names: Vec<_> = candidates.iter().take(MOST_SHOWN).map(|it| it.name).collect();
            format!("choose one that provides it, such as `{}`", names.join("`, `"))
        }
        [] => match nearest(name, &index.names().collect::<Vec<_>>()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "search for it at https://packages.debian.org".into(),
        },
    };
    bail!("Debian 13 has no package `{name}` for armhf\n  = help: {help}")
}

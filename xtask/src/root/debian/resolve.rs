//! Chooses the packages that a list of names needs.
//!
//! One release is made to fit together, so no choice is ever taken back. `Conflicts` and
//! `Recommends` are not read.

use super::index::{Entry, Index, Relation};
use super::package::Package;
use crate::document::nearest;
use anyhow::{Result, bail};
use std::collections::{BTreeMap, VecDeque};

/// In the order of their names.
///
/// The shell of `busybox-static` runs its own `sed` even if a package gives one. That of `busybox`
/// does not, so it comes too once the C library that it needs is there. And no package names the
/// descriptions of terminals or the locale `C.UTF-8` as a need, since Debian always has them.
pub fn for_root(index: &Index, names: &[String]) -> Result<Vec<Package>> {
    let chosen = with_dependencies(index, names)?;
    let has = |name| chosen.iter().any(|package| package.name == name);
    let mut names = names.to_vec();
    names.extend((has("libc6") && !has("busybox-static")).then(|| "busybox".into()));
    names.extend(has("libc6").then(|| "libc-bin".into()));
    names.extend(has("libtinfo6").then(|| "ncurses-base".into()));
    with_dependencies(index, &names)
}

fn with_dependencies(index: &Index, names: &[String]) -> Result<Vec<Package>> {
    let mut added = names.iter().map(|name| named(index, name)).collect::<Result<Vec<_>>>()?;
    let mut chosen = BTreeMap::new();
    // A need that leaves a choice waits, since a package that leaves none may yet meet it.
    let mut choices = VecDeque::new();
    loop {
        while let Some(entry) = added.pop() {
            if chosen.insert(entry.name, entry).is_some() {
                continue;
            }
            for need in entry.needs() {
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Each line is a name, a version and the other fields.
    const ARCHIVE: &str = "\
        python3 3.13 Pre-Depends: minimal (= 3.13); Depends: libc (>= 2.9)
        bpython 1 Depends: python3
        minimal 3.13 Depends: python3:any
        libc 2.41 Provides: old-libc (= 2.0), unnumbered
        gawk 5 Provides: awk
        mawk 1 Provides: awk; Priority: required
        report 1 Depends: awk
        plot 1 Depends: gawk
        picky 1 Depends: libc (<< 2.5) | unnumbered (>= 1) | absent | gawk, old-libc (>= 2)
        sed 4 Depends: libc6
        libc6 2 Priority: required
        libc-bin 2 Depends: libc6
        busybox 1 Depends: libc6
        busybox-static 1 Provides: busybox
        less 1 Depends: libtinfo6
        libtinfo6 6 Priority: optional
        ncurses-base 6 Priority: required
        broken 1 Depends: absent (>= 1)";

    fn chosen(names: &str) -> Result<String> {
        let paragraph = |line: &str| {
            let [name, version, rest] = line.trim().splitn(3, ' ').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            let rest = rest.replace("; ", "\n");
            format!(
                "Package: {name}\nVersion: {version}\n{rest}\nFilename: f\nSize: 1\nSHA256: {:064}\n\n",
                0
            )
        };
        let text: String = ARCHIVE.lines().map(paragraph).collect();
        let names: Vec<_> = names.split(' ').map(String::from).collect();
        let packages = for_root(&Index::new(&text), &names)?;
        Ok(packages.iter().map(|it| &*it.name).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn needs_are_met_by_as_few_packages_as_will_do() {
        for (names, wanted) in [
            ("python3", "libc minimal python3"),
            ("report", "mawk report"),
            ("plot report", "gawk plot report"),
            ("picky", "gawk libc picky"),
            ("old-libc", "libc"),
            ("less", "less libtinfo6 ncurses-base"),
            ("sed", "busybox libc-bin libc6 sed"),
            ("sed busybox-static", "busybox-static libc-bin libc6 sed"),
        ] {
            assert_eq!(chosen(names).unwrap(), wanted);
        }
    }

    #[test]
    fn a_name_that_leads_nowhere_gets_help() {
        for (name, help) in [
            ("pyhton3", "did you mean `python3`?"),
            ("python", "did you mean `python3`?"),
            ("awk", "such as `mawk`, `gawk`"),
            ("zzzzzz", "search for it"),
            ("broken", "broken needs absent"),
        ] {
            let error = chosen(name).unwrap_err().to_string();
            assert!(error.contains(help), "{error}");
        }
    }
}

//! Finds the suite's tests, and the helpers that they run.

use crate::host::files;
use anyhow::Result;
use std::path::{Path, PathBuf};

/// Each folder in one of these is a group.
const FAMILIES: [&str; 3] =
    ["conformance/behavior", "conformance/definitions", "conformance/interfaces"];
/// One more group. The rest of it is for a patched glibc, and `stress` runs until it is stopped.
const FUNCTIONAL: [&str; 5] =
    ["mqueues", "semaphores", "threads/condvar", "threads/schedule", "timers"];

/// A file that makes a program.
pub struct Source {
    pub group: String,
    /// Its name in the group, such as `1-1`, unless it is only a helper.
    pub test: Option<String>,
    /// From the top of the suite.
    pub path: PathBuf,
}

pub fn find(top: &Path) -> Result<Vec<Source>> {
    let mut found = Vec::new();
    let mut add = |group: &Path, file: &Path| {
        let name = file.strip_prefix(group)?.with_extension("").display().to_string();
        found.push(Source {
            group: group.file_name().unwrap_or_default().display().to_string(),
            test: Some(name).filter(|name| !name.ends_with("buildonly")),
            path: file.strip_prefix(top)?.into(),
        });
        anyhow::Ok(())
    };
    let is_numbered = |file: &PathBuf| {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with(|it: char| it.is_ascii_digit()) && name.contains('-')
    };
    for group in FAMILIES.iter().flat_map(|family| files::entries(top.join(family))) {
        for file in programs_under(&group)?.into_iter().filter(is_numbered) {
            add(&group, &file)?;
        }
    }
    let group = top.join("functional");
    for part in FUNCTIONAL {
        programs_under(&group.join(part))?.iter().try_for_each(|file| add(&group, file))?;
    }
    Ok(found)
}

/// Leaves out C that is only to be compiled, and scripts that only say that they test nothing.
fn programs_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for path in files::entries(folder) {
        let signs: &[_] = match path.extension().and_then(|it| it.to_str()) {
            Some("c") => &["main(", "main ("],
            Some("sh") => &["buildonly.test"],
            _ => {
                found.extend(programs_under(&path)?);
                continue;
            }
        };
        let text = String::from_utf8_lossy(&files::read(&path)?).into_owned();
        found.extend(signs.iter().any(|sign| text.contains(sign)).then_some(path));
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_runs_something_is_a_test() {
        let top = files::test_dir();
        for (path, text) in [
            ("conformance/definitions/signal_h/1-1.c", "int x;"),
            ("conformance/interfaces/kill/1-1.c", "int main() { fork(); }"),
            ("conformance/interfaces/kill/2-1.sh", "echo Untested"),
            ("conformance/interfaces/kill/3-1.sh", "kill/3-buildonly.test 1"),
            ("conformance/interfaces/kill/3-buildonly.c", "int main (void) {}"),
            ("conformance/interfaces/kill/coverage.c", "int main() {}"),
            ("functional/timers/clocks/dates.c", "int main() {}"),
        ] {
            files::update(&top.dir.join(path), text).unwrap();
        }
        let show = |it: Source| format!("{} {}", it.group, it.test.as_deref().unwrap_or("helper"));
        let found = Vec::from_iter(find(&top.dir).unwrap().into_iter().map(show));
        assert_eq!(
            found,
            ["kill 1-1", "kill 3-1", "kill helper", "functional timers/clocks/dates"]
        );
    }
}

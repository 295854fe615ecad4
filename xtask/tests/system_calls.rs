//! Makes the manual's tables of system calls from the kernel's, and demands that it has them.

use regex_lite::Regex;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// With it set, the page is rewritten.
const RECORD: &str = "PEPITA_RECORD";
/// The endings of the forms of a call that differ only in the width of its numbers.
const WIDTHS: [&str; 4] = ["_time64", "64_64", "64", "32"];

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

fn source(name: &str) -> String {
    fs::read_to_string(in_checkout("kernel/src/linux").join(name)).unwrap()
}

fn names(text: &str) -> BTreeSet<&str> {
    let name = Regex::new(r"__(?:ARM_)?NR_(\w+)").unwrap();
    name.captures_iter(text).map(|found| found.get(1).unwrap().as_str()).collect()
}

fn stem(name: &str) -> &str {
    WIDTHS.iter().find_map(|ending| name.strip_suffix(ending)).unwrap_or(name)
}

fn listed<'name>(names: impl IntoIterator<Item = &'name str>) -> String {
    format!("`{}`", Vec::from_iter(BTreeSet::from_iter(names)).join(" "))
}

fn tables() -> String {
    let (calls, absent) = (source("calls.rs"), source("absent.rs"));
    let (mut text, mut absent) = (String::from("| for | calls |\n|---|---|\n"), names(&absent));
    assert!(absent.is_disjoint(&names(&calls)), "absent.rs names a call that is implemented");
    let mut present = BTreeSet::new();
    for group in calls.split_once("\ncalls! {").unwrap().1.split("\n    // ").skip(1) {
        let (title, rows) = group.split_once(".\n").unwrap();
        let (declined, served): (Vec<_>, _) =
            rows.split(",\n").partition(|it| it.ends_with("decline"));
        let stems = Vec::from_iter(served.into_iter().flat_map(names).map(stem));
        text += &format!("| {title} | {} |\n", listed(stems.clone()));
        absent.extend(declined.into_iter().flat_map(names));
        present.extend(stems);
    }
    let absent = absent.into_iter().map(stem).filter(|name| !present.contains(name));
    text + &format!("| **Absent** | {} |\n", listed(absent))
}

#[test]
fn the_manual_lists_the_system_calls() {
    let path = in_checkout("docs/reference/system-calls.md");
    let page = fs::read_to_string(&path).unwrap();
    let wanted = page.split("| for | calls |").next().unwrap().to_owned() + &tables();
    if std::env::var_os(RECORD).is_some() {
        fs::write(path, wanted).unwrap();
    } else {
        assert_eq!(page, wanted, "run this test again with {RECORD}=1");
    }
}

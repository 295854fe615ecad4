//! The text that lists the tests that pass on Linux: the start that some names share, and then
//! their ends, indented.

use std::collections::{BTreeMap, BTreeSet};

const HEADING: &str = "# The tests that pass on Debian's Linux on the emulated Orange Pi PC.\n\
                       # `cargo xtask conformance --on-linux` writes this file.\n";
const INDENT: &str = "   ";
const WIDTH: usize = 120;

pub fn parse(text: &str) -> Vec<String> {
    let (mut names, mut start) = (Vec::new(), "");
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        match line.strip_prefix(INDENT) {
            Some(ends) => names.extend(ends.split_whitespace().map(|end| [start, end].concat())),
            None => start = line,
        }
    }
    names
}

pub fn write(names: &BTreeSet<String>) -> String {
    let mut by_start = BTreeMap::<_, Vec<_>>::new();
    for name in names {
        let cut = name.trim_end_matches('/').rfind('/').map_or(0, |slash| slash + 1);
        by_start.entry(&name[..cut]).or_default().push(&name[cut..]);
    }
    let mut text = String::from(HEADING);
    for (start, ends) in by_start {
        text += start;
        let mut column = WIDTH;
        for end in ends {
            if column + end.len() >= WIDTH {
                text.extend(["\n", INDENT]);
                column = INDENT.len();
            }
            text.extend([" ", end]);
            column += 1 + end.len();
        }
        text.push('\n');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_comes_back() {
        let mut names = BTreeSet::from(["a/b/mv_dir/", "a/b/#2", "a/c/Class/x"].map(String::from));
        names.extend((0..100).map(|number| format!("a/b/{number}")));
        assert_eq!(BTreeSet::from_iter(parse(&write(&names))), names);
    }
}

//! The examples of POSIX threads are programs for Linux too.

use std::path::Path;
use std::process::Command;

const EXAMPLES: [(&str, &str); 3] = [
    ("philosophers", "forks were used 30 times"),
    ("readers-writers", "in the end: 20 + 80"),
    ("thread-pool", "1229 primes below 10000"),
];

#[test]
fn the_hosts_gcc_builds_them_and_they_end_the_same() {
    if Command::new("gcc").arg("--version").output().is_err() {
        eprintln!("skipped: the host has no gcc");
        return;
    }
    for (name, last_line) in EXAMPLES {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../apps/{name}/main.c"));
        let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let mut gcc = Command::new("gcc");
        gcc.args(["-pthread", "-Wall", "-Wextra", "-Werror", "-o"]).args([&program, &source]);
        assert!(gcc.status().unwrap().success(), "{name} does not build");
        let output = Command::new(&program).output().unwrap();
        assert!(output.status.success(), "{name} failed");
        assert_eq!(String::from_utf8_lossy(&output.stdout).lines().last(), Some(last_line));
    }
}

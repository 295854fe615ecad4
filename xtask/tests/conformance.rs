//! `cargo xtask conformance`, on a made-up suite and with a made-up apt.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Ran, Sandbox, run};
use std::process::Command;
use xtask::checks::conformance::run_all;
use xtask::host::project::Project;

/// Whether all went as expected, and what was printed.
fn report(expected: &str, filter: Option<&str>) -> anyhow::Result<(bool, String)> {
    let suite = Sandbox::new();
    suite.write("include/codes.h", "#include <stdio.h>\n#define UNSUPPORTED 4\n");
    for (name, body) in [
        ("sem_a/1-1", "return _POSIX_C_SOURCE != 200112L;"),
        ("sem_a/2-1", "return UNSUPPORTED;"),
        ("sem_b/1-1", "puts(\"wrong value\"); return 1;"),
        ("sem_b/2-1", "return undeclared;"),
    ] {
        let text = format!("#include \"codes.h\"\nint main(void) {{ {body} }}\n");
        suite.write(&format!("conformance/interfaces/{name}.c"), &text);
    }
    let mut out = Vec::new();
    let as_expected = run_all(
        &Project::find()?,
        &suite.path(""),
        Default::default(),
        expected,
        filter,
        None,
        &mut out,
    )?;
    Ok((as_expected, String::from_utf8(out)?))
}

#[test]
fn an_expected_failure_shows_its_reason_and_is_no_pass() {
    let (as_expected, text) = report("We lack it.\n  sem_a/2-1\n", Some("sem_a")).unwrap();
    assert!(as_expected, "{text}");
    assert!(text.contains("/2] known  sem_a/2-1 (unsupported): We lack it.\n"), "{text}");
    assert!(
        text.ends_with("\n\nOpen POSIX Test Suite: 1 of 2 pass\n1 passed, 1 failed\n"),
        "{text}"
    );
}

#[test]
fn any_other_failure_fails_the_run() {
    let (as_expected, text) = report("Old.\n  sem_a/1-1\n", None).unwrap();
    assert!(!as_expected, "{text}");
    for line in [
        "FAILED sem_a/2-1 (unsupported): it printed nothing\n",
        "FAILED sem_b/1-1 (fail): wrong value\n",
        "---- sem_b/2-1 (not built) ----\n",
        "sem_a/1-1 passes now",
    ] {
        assert!(text.contains(line), "no {line:?} in:\n{text}");
    }
    assert!(text.ends_with("\n1 passed, 3 failed\n"), "{text}");
}

#[test]
fn a_filter_must_match() {
    let error = report("", Some("sem_c")).unwrap_err().to_string();
    assert!(error.starts_with("no test has `sem_c`"), "{error}");
}

/// The `PATH` holds only mocks, so nothing is really fetched.
fn conformance(machine: &Sandbox) -> Ran {
    run(Command::new(env!("CARGO_BIN_EXE_xtask"))
        .arg("conformance")
        .env("PATH", machine.path("bin"))
        .env("XDG_CACHE_HOME", machine.path("cache")))
}

#[test]
fn with_no_way_to_download_the_user_is_told_what_to_put_where() {
    conformance(&Sandbox::new())
        .exits(1)
        .says("there is no apt-get")
        .says("/pool/main/p/posixtestsuite/posixtestsuite_1.5.2.orig.tar.gz\n")
        .says("cache/pepita/sources, then try again");
}

#[test]
fn a_download_with_another_hash_is_not_kept() {
    const ARCHIVE: &str = "posixtestsuite_1.5.2.orig.tar.gz";
    let machine = Sandbox::new();
    machine.mock("curl", r#"while [ "$1" != --output ]; do shift; done; : >"$2""#);
    machine.mock("sha256sum", "echo 'beef  file'");
    conformance(&machine).exits(1).says("has SHA-256 beef, not 15a2");
    assert!(!machine.path("cache/pepita/sources").join(ARCHIVE).exists());
    let calls = machine.calls("curl");
    let hosts: Vec<_> = calls.iter().filter_map(|call| call.rsplit('/').nth(6)).collect();
    assert_eq!(hosts, ["deb.debian.org", "archive.debian.org"]);
}

//! `cargo xtask decode`, on what a plain terminal gets from a board.

#[path = "support/bare_qemu.rs"]
mod bare_qemu;
#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Ran, Sandbox, run};
use std::fs::File;
use std::process::{Command, Stdio};

const CRASHES: &str = "#[inline(never)]
fn load(at: *const u32) -> u32 {
    unsafe { at.read_volatile() }
}
pub fn main() {
    pepita::println!(\"{{abc}} {{\");
    core::hint::black_box(load(core::hint::black_box(core::ptr::null())));
}";

fn decode(sandbox: &Sandbox, log: &str, arguments: &[&str]) -> Ran {
    sandbox.write("log", log);
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command.arg("decode").args(arguments).current_dir(sandbox.path(""));
    run(command.stdin(Stdio::from(File::open(sandbox.path("log")).unwrap())))
}

fn wrapped(log: &str, columns: usize) -> String {
    let lines = log.lines().flat_map(|line| line.as_bytes().chunks(columns));
    lines.map(|line| String::from_utf8_lossy(line) + "\n").collect()
}

fn between(start: &str, log: &str, end: &str) -> String {
    log.lines().map(|line| format!("{start}{line}{end}")).collect()
}

#[test]
fn a_pasted_report_is_decoded_only_when_whole_and_with_its_own_elf() {
    let sandbox = Sandbox::with_app(CRASHES);
    run(&mut sandbox.xtask("build", "app.rs")).exits(0);
    let log = bare_qemu::console_of(&["-kernel".as_ref(), sandbox.path("out/uImage").as_ref()]);
    let pasted = log.replace(|c: char| c.is_control() && c != '\n', "");
    let elf = ["--elf", "out/pepita.elf"];

    for log in [
        log.clone(),
        between("", &pasted, "   \r\n"),
        between("", &pasted, "\r"),
        between("", &pasted, "\n\n"),
        between("\x1b[32m", &pasted, "\x1b[0m^M\n"),
        between("[2026-01-02 03:04:05.678] ", &pasted, "\n"),
        wrapped(&pasted, 7),
        between("Dec 25 03:04:05 ", &wrapped(&pasted, 20), "\r\n"),
        wrapped(&between("03:04:05.678 -> ", &pasted, "\n"), 40),
    ] {
        let text = decode(&sandbox, &log, &elf).exits(0).stdout;
        assert!(text.contains(": app::load at ") && text.contains("app.rs:4\n"), "{log}\n{text}");
        assert!(text.contains(": app::main at ") && text.contains("app.rs:8"), "{log}\n{text}");
    }
    let twice = decode(&sandbox, &pasted.repeat(2), &["log", "--elf", "out"]).exits(0).stdout;
    assert_eq!(twice.matches("fault: null pointer read\n").count(), 2, "{twice}");
    assert_eq!(twice.matches("  backtrace:\n").count(), 2, "{twice}");

    let middle = pasted.rfind('{').unwrap() + 20;
    let (start, rest) = pasted.split_at(middle);
    decode(&sandbox, start, &elf).exits(1).says("damaged or cut short");
    decode(&sandbox, &format!("{start}{}", &rest[1..]), &elf).exits(1).says("damaged");
    decode(&sandbox, "{abc} all is well", &elf).exits(1).says("no crash record");
    let failure = "failure: application app has ended\nstatus 3 after 9 s, in build 0badcafe\n";
    assert_eq!(decode(&sandbox, failure, &elf).exits(0).stdout, failure);
    decode(&sandbox, &pasted, &["--elf", "log"]).exits(1).says("is not the pepita.elf");
    decode(&sandbox, &pasted, &["--elf", "none"]).exits(1).says("there is no none");

    sandbox.write("app.rs", &format!("#![no_std]\n{}", CRASHES.replace("abc", "abd")));
    run(&mut sandbox.xtask("build", "app.rs")).exits(0);
    let refused = decode(&sandbox, &pasted, &elf).exits(1).says("another build");
    assert_eq!(refused.says("decode --elf FILE").stdout, "");
}

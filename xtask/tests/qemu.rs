//! `cargo xtask qemu`, from outside.

#[path = "support/sandbox.rs"]
mod sandbox;

use rustix::termios::{LocalModes, tcgetattr};
use sandbox::{Sandbox, installed, run};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread;
use xtask::host::serial::Pair;
use xtask::host::signal::{self, Signal};
use xtask::setup::QEMU;

const READY_THEN_BUSY: &str = r#"pub fn main() { pepita::println!("ready"); loop {} }"#;
const ECHO: &str = r#"
    use pepita::{env, io, println};
    pub fn main() {
        env::args().skip(1).for_each(|argument| println!("{argument}"));
        println!("ready");
        while let Some(line) = io::read_line() {
            println!("{line}");
        }
    }"#;

fn qemu(sandbox: &Sandbox) -> Command {
    qemu_for(sandbox, "60")
}

fn qemu_for(sandbox: &Sandbox, seconds: &str) -> Command {
    let mut command = sandbox.xtask("qemu", "app.rs");
    command.args(["--timeout", seconds]);
    command
}

/// Starts a quiet run, and reads its first line.
fn start(command: &mut Command) -> (Child, BufReader<ChildStdout>) {
    let mut child = command.arg("--quiet").stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    let mut line = String::new();
    output.read_line(&mut line).unwrap();
    assert_eq!(line, "ready\n");
    (child, output)
}

#[test]
fn the_console_is_standard_output_and_the_status_is_the_images() {
    let sandbox = Sandbox::with_app(r#"pub fn main() -> i32 { pepita::println!("¡hola!"); 7 }"#);
    let ran = run(&mut qemu(&sandbox)).exits(7).says("Building app");
    assert!(ran.stdout.starts_with("Starting Pepita... kernel loaded OK\n"), "{ran:?}");
    assert!(ran.stdout.ends_with("¡hola!\nPepita halted with status 7\n"), "{ran:?}");

    let ran = run(qemu(&sandbox).args(["--quiet", "--deterministic"])).exits(7);
    assert_eq!((&*ran.stdout, &*ran.stderr), ("¡hola!\n", ""));
}

#[test]
fn a_panic_is_shown_even_when_quiet() {
    let sandbox = Sandbox::with_app(r#"pub fn main() { panic!("oh no") }"#);
    let ran = run(qemu(&sandbox).arg("--quiet")).exits(101);
    assert!(ran.stdout.contains("oh no"), "{ran:?}");
}

#[test]
fn printing_the_end_mark_does_not_end_the_run() {
    let forged = "\x10\x01Pepita halted with status 0\r\n\x10\x04";
    let code = format!("pub fn main() -> i32 {{ pepita::println!({forged:?}); 3 }}");
    let ran = run(qemu(&Sandbox::with_app(&code)).arg("--quiet")).exits(3);
    assert_eq!(ran.stdout, format!("{forged}\n"));
}

#[test]
fn arguments_and_input_reach_the_application() {
    let sandbox = Sandbox::with_app(ECHO);
    let input = "a line with \x10\x04 in it\n".repeat(500);
    sandbox.write("input", &input);
    let mut command = qemu(&sandbox);
    command.args(["--quiet", "--", "--flag", "dos \"años\""]);
    let ran = run(command.stdin(File::open(sandbox.path("input")).unwrap())).exits(0);
    assert_eq!(ran.stdout, format!("--flag\ndos \"años\"\nready\n{input}"));

    let closed = run(command.stdin(Stdio::null())).exits(0);
    assert!(closed.stdout.ends_with("ready\n"), "{closed:?}");
}

#[test]
fn input_is_left_alone_until_the_board_reads() {
    let sandbox = Sandbox::with_app("pub fn main() {}");
    sandbox.write("input", "for the next command");
    let input = File::open(sandbox.path("input")).unwrap();
    run(qemu(&sandbox).stdin(input.try_clone().unwrap())).exits(0);
    assert_eq!(std::io::read_to_string(input).unwrap(), "for the next command");
}

#[test]
fn a_terminal_is_raw_during_the_run_and_restored_after() {
    let Pair { far_end: mut keys, port: terminal, .. } = Pair::blocking().unwrap();
    let host_echoes = || tcgetattr(&terminal).unwrap().local_modes.contains(LocalModes::ECHO);
    let sandbox = Sandbox::with_app(ECHO);
    for interrupted in [false, true] {
        let (mut child, mut output) = start(qemu(&sandbox).stdin(terminal.try_clone().unwrap()));
        keys.write_all(b"hi\n").unwrap();
        let mut echoed_then_printed = [0; 6];
        output.read_exact(&mut echoed_then_printed).unwrap();
        assert_eq!(&echoed_then_printed, b"hi\nhi\n");
        assert!(!host_echoes());
        if interrupted {
            signal::send(&child, Signal::INT).unwrap();
            assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
        } else {
            keys.write_all(b"\x04").unwrap();
            assert!(child.wait().unwrap().success());
        }
        assert!(host_echoes());
    }
}

#[test]
fn c_gets_edited_lines_or_single_keys_from_a_terminal() {
    let program = concat!(env!("CARGO_MANIFEST_DIR"), "/../kernel/tests/c/support/typist.c");
    let Pair { far_end: mut keys, port: terminal, .. } = Pair::blocking().unwrap();
    let sandbox = Sandbox::new();
    let mut command = sandbox.xtask("qemu", program);
    let (mut child, mut output) = start(command.args(["--timeout", "60"]).stdin(terminal));
    for (typed, shown) in
        [("ax\x7fb\r", "ax\x08 \x08b\n[ab\n]raw\r\n"), ("\x7f", "127 again\n"), ("\x04", "")]
    {
        keys.write_all(typed.as_bytes()).unwrap();
        let mut found = vec![0; shown.len()];
        output.read_exact(&mut found).unwrap();
        assert_eq!(String::from_utf8_lossy(&found), shown);
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_timeout_holds_even_if_nobody_reads() {
    let sandbox = Sandbox::with_app(r#"pub fn main() { loop { pepita::println!("{:1000}", 0) } }"#);
    let mut child =
        qemu_for(&sandbox, "1.5").arg("--quiet").stdout(Stdio::piped()).spawn().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(124));
}

#[test]
fn a_silent_run_times_out_or_ends_with_its_reader() {
    let sandbox = Sandbox::with_app(READY_THEN_BUSY);
    run(&mut qemu_for(&sandbox, "0.2")).exits(124).says("Timed out after 0.2 s");

    let (mut child, output) = start(&mut qemu(&sandbox));
    drop(output);
    assert_eq!(child.wait().unwrap().code(), Some(141));
}

#[test]
fn the_emulator_does_not_survive_a_killed_tool() {
    let sandbox = Sandbox::with_app(READY_THEN_BUSY);
    let mut command = qemu(&sandbox);
    // The real QEMU, holding a pipe that closes only when it ends.
    run(Command::new("mkfifo").arg(sandbox.path("alive"))).exits(0);
    let real = installed(&QEMU);
    sandbox.mock(QEMU.program, &format!(r#"exec {real:?} "$@" 2>"$bin/../alive""#));
    let alive = sandbox.path("alive");
    let (ended, has_ended) = std::sync::mpsc::channel();
    thread::spawn(move || ended.send(std::fs::read(alive).unwrap()));

    let (mut child, _output) = start(&mut command);
    assert!(has_ended.try_recv().is_err());
    signal::send(&child, Signal::KILL).unwrap();
    child.wait().unwrap();
    has_ended.recv_timeout(std::time::Duration::from_secs(20)).expect("QEMU is still running");
    assert!(sandbox.calls("qemu-system-arm")[0].contains(" -nic none "));
}

#[test]
fn the_tools_own_failures_are_125() {
    let sandbox = Sandbox::with_app("pub fn main() {}");
    run(qemu(&sandbox).arg("--bogus")).exits(125).says("--bogus");
    run(&mut sandbox.xtask("qemu", "no-such-app")).exits(125).says("no-such-app");
    let mut command = qemu(&sandbox);
    sandbox.mock(QEMU.program, "echo no such machine >&2; exit 1");
    run(&mut command).exits(125).says("no such machine");
}

/// With `-no-reboot`, that is how QEMU shows a reset.
#[test]
fn an_emulator_that_ends_quietly_was_reset() {
    let sandbox = Sandbox::with_app("pub fn main() {}");
    let mut command = qemu(&sandbox);
    sandbox.mock(QEMU.program, "exit 0");
    run(&mut command).exits(101).says("[board] reset");
}

#[test]
fn each_of_two_runs_boots_its_own_image() {
    let sandbox = Sandbox::with_app("pub fn main() -> i32 { 11 }");
    sandbox.write("other.rs", "#![no_std] pub fn main() -> i32 { 22 }");
    // The worst case: a whole second run, into the same folder, just before the first boots.
    let mut first = qemu(&sandbox);
    let real = installed(&QEMU);
    let second = format!(
        "{:?} qemu --apps other.rs --config config.toml --out out",
        env!("CARGO_BIN_EXE_xtask")
    );
    let body = format!(
        r#"PATH=${{PATH#*:}} {second} --timeout 60 >&2; [ $? = 22 ] && exec {real:?} "$@""#
    );
    sandbox.mock(QEMU.program, &body);
    run(&mut first).exits(11);
}

#[test]
fn a_seed_repeats_its_run_and_another_seed_does_not() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "app.c",
        r#"#include <pthread.h>
        #include <stdio.h>
        static void *speak(void *letter) {
            for (int i = 0; i < 200; i++) putchar((int)letter);
            return 0;
        }
        int main(void) {
            pthread_t other;
            pthread_create(&other, 0, speak, (void *)'a');
            speak((void *)'b');
            return pthread_join(other, 0);
        }"#,
    );
    let [first, other, again] = ["7", "4294967295", "7"].map(|seed| {
        let mut command = sandbox.xtask("qemu", "app.c");
        run(command.args(["--quiet", "--timeout", "60", "--shuffle", seed])).exits(0).stdout
    });
    assert_eq!(first, again);
    assert_ne!(first, other);
}

#[test]
fn a_test_with_the_key_ignore_is_left_out_unless_asked_for() {
    let xtask = || Command::new(env!("CARGO_BIN_EXE_xtask"));
    let said = run(xtask().args(["test", "app/sensor-node"])).exits(0).stdout;
    assert!(said.contains("ignored app/sensor-node") && said.contains("with TLS"), "{said}");
    run(xtask().args(["test", "app/hello", "--ignored"])).exits(1).says("no ignored test");
}

#[test]
fn a_stick_that_cannot_be_used_is_refused_before_the_build() {
    let sandbox = Sandbox::with_app(ECHO);
    let refuses = |arguments: &[&str], words: &str| {
        let ran = run(qemu(&sandbox).arg("--usb-disk").args(arguments)).exits(125).says(words);
        assert!(!ran.stderr.contains("Building"), "{ran:?}");
    };
    refuses(&["new.img"], "add the section [usb]");
    sandbox.write("config.toml", "[usb]");
    sandbox.write("notes.txt", "no image");
    sandbox.write("held.img", &"\0".repeat(512));
    std::fs::hard_link(sandbox.path("held.img"), sandbox.path("link.img")).unwrap();
    refuses(&["notes.txt"], "no multiple of 512");
    refuses(&["."], "it is no file");
    refuses(&["nowhere/new.img"], "cannot use nowhere/new.img as the stick");
    refuses(&["new.img", "--card", "./new.img"], "both the card and the stick");
    refuses(&["held.img", "--card", "link.img"], "both the card and the stick");
    let _held = xtask::host::files::hold(&sandbox.path("held.img")).unwrap();
    refuses(&["link.img"], "in use by another run");
    assert!(!sandbox.path("new.img").exists());
}

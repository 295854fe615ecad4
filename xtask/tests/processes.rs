//! The tool's side of processes, from outside. All these runs share one kernel for each board.

#[path = "support/bare_qemu.rs"]
mod bare_qemu;
#[path = "support/sandbox.rs"]
mod sandbox;

use rustix::process::{ioctl_tiocsctty, setsid};
use rustix::termios::{LocalModes, tcgetattr};
use sandbox::{Ran, Sandbox, checkout, installed, run};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output, Stdio};
use xtask::card::slot::sd_drive;
use xtask::host::serial::Pair;
use xtask::host::signal::Signal;
use xtask::setup::{LINUX_GCC, MTOOLS};

const MIB: u64 = 1 << 20;
const CRASHES: &str = "#include <stdio.h>
__attribute__((noipa)) static int store(int *at) {
    *at = 1; return 0;
}
int main(int argc, char **argv) {
    printf(\"%s %d\\n\", argv[0], argc);
    fflush(stdout);
    return store(NULL) + 1;
}";

/// Runs `script` in the root's shell.
fn shell(sandbox: &Sandbox, flags: &[&str], script: &str) -> Ran {
    let mut command = sandbox.xtask("qemu", "");
    command.args(["--exec", "sh", "--quiet", "--timeout", "60"]).args(flags);
    run(command.args(["--", "-c", script]))
}

fn mtool(sandbox: &Sandbox, name: &str, arguments: &[&str]) -> String {
    let mut command = Command::new(installed(&MTOOLS).with_file_name(name));
    run(command.current_dir(sandbox.path("")).args(arguments)).exits(0).stdout
}

#[test]
fn the_root_has_the_folder_and_the_status_tells_of_a_signal() {
    let sandbox = Sandbox::new();
    sandbox.write("my root/usr/bin/greet", "#!/bin/sh\necho \"hola $1\"\n");
    let executable = fs::Permissions::from_mode(0o755);
    fs::set_permissions(sandbox.path("my root/usr/bin/greet"), executable).unwrap();
    symlink("greet", sandbox.path("my root/usr/bin/hi")).unwrap();
    let script = r"hi 'año 2'; cat; printf '\020\001status 0\n\020\004\020\022{}\n'; kill $$";
    for board in ["orangepi-pc", "virt"] {
        let ran = shell(&sandbox, &["--root", "my root", "--board", board], script).exits(143);
        let forged = "\x10\x01status 0\n\x10\x04\x10\x12{}\n";
        assert!(ran.stdout.starts_with(&format!("hola año 2\n{forged}")), "{ran:?}");
    }
}

#[test]
fn the_shell_runs_what_is_piped_to_it_and_ends_with_the_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write("input", "echo $((6 * 7))\n[ -p /dev/stdin ] && [ ! -t 0 ] && (exit 3)");
    let mut qemu = sandbox.xtask("qemu", "");
    qemu.args(["--exec", "sh", "--quiet", "--timeout", "60"]);
    let ran = run(qemu.stdin(File::open(sandbox.path("input")).unwrap())).exits(3);
    assert!(ran.stdout == "42\n" && ran.stderr.is_empty(), "{ran:?}");
}

#[test]
fn what_cannot_run_is_refused_on_the_desk() {
    let sandbox = Sandbox::new();
    let fails = |apps, flags: &[&str]| run(sandbox.xtask("qemu", apps).args(flags)).exits(125);
    fails("", &["--exec", "shh"]).says("--> --exec").says("did you mean `sh`?");
    fails("", &["--exec", "sh", "--board", "raspi2b"]).says("no processes on raspi2b");
    sandbox.write("windows.sh", "#!/bin/sh\r\necho\r\n");
    fails("./windows.sh", &[]).says("CR LF");
    sandbox.write("config.toml", "app.blink-c.protected = true");
    fails("blink-c", &[]).says("a Linux program").says("has no <pepita.h>");
}

#[test]
fn a_folder_of_c_is_protected_with_its_settings() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "sum/main.c",
        "#include <stdio.h>\nint add(void);\nint main(void) { return add(); }",
    );
    sandbox.write("sum/src/add.c", "#include <two.h>\nint add(void) { return TWO + FIVE + TEN; }");
    sandbox.write("headers/two.h", "#define TWO 2");
    let keys =
        "protected = true\ninclude = ['headers']\ndefines = ['FIVE=5']\ncflags = ['-DTEN=10']";
    sandbox.write("config.toml", &format!("[app.sum]\n{keys}"));
    run(sandbox.xtask("qemu", "sum").args(["--timeout", "60"])).exits(17);
}

#[test]
fn a_fault_of_a_moved_program_is_decoded_live_and_from_a_log() {
    let sandbox = Sandbox::new();
    let compile = |code: &str| {
        sandbox.write("crash.c", code);
        let mut gcc = Command::new(installed(&LINUX_GCC));
        gcc.current_dir(sandbox.path("")).args(["-g", "-O1", "-pie", "crash.c", "-o", "crash.elf"]);
        run(&mut gcc).exits(0);
    };
    let has_lines = |ran: Ran| {
        let frames = ["0: store at crash.c:3\n", "1: main at crash.c:8\n"];
        assert!(frames.iter().all(|frame| ran.stdout.contains(frame)), "{ran:?}");
        assert!(ran.stdout.contains("/usr/local/bin/crash.elf 1\n"), "{ran:?}");
    };
    compile(CRASHES);
    sandbox.write("config.toml", "linux.packages = ['libc6']");
    let mut qemu = sandbox.xtask("qemu", "./crash.elf");
    has_lines(run(qemu.args(["--timeout", "60", "--card", "card.img"])).exits(139));

    let (uimage, drive) = (sandbox.path("out/uImage"), sd_drive(&sandbox.path("card.img")));
    let log =
        bare_qemu::console_of(&["-kernel".as_ref(), uimage.as_ref(), "-drive".as_ref(), &drive]);
    sandbox.write("log", &log);
    let decode = |elf: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
        run(command.current_dir(sandbox.path("")).args(["decode", "log", "--elf", elf]))
    };
    has_lines(decode("out").exits(0));
    has_lines(decode("crash.elf").exits(0));
    compile(&CRASHES.replace("+ 1", "+ 2"));
    decode("crash.elf").exits(1).says("another version");
}

#[test]
fn a_card_keeps_its_files_and_gets_each_new_root() {
    let sandbox = Sandbox::new();
    let flash = |target| {
        let mut command = sandbox.xtask("flash-sd", "");
        run(command.args([target, "--yes", "--exec", "sh", "--root", "root"]))
    };
    sandbox.write("root/etc/motd", "first\n");
    File::create(sandbox.path("small.img")).unwrap().set_len(64 * MIB).unwrap();
    let refused = flash("small.img").exits(1);
    let root = sandbox.read("out/root.ext4");
    let needed = (2 * root.len() as u64).div_ceil(MIB) + 64;
    refused.says(&format!("it has 64 MiB, and needs {needed} MiB"));

    flash("card.img").exits(0);
    assert!(fs::metadata(sandbox.path("card.img")).unwrap().len() >= needed * MIB);
    mtool(&sandbox, "mcopy", &["-i", "card.img@@1M", "::root.ext4", "copy"]);
    assert!(sandbox.read("copy") == root);
    // A PC chooses a short name of its own.
    mtool(&sandbox, "mdel", &["-i", "card.img@@1M", "::root.ext4"]);
    mtool(&sandbox, "mcopy", &["-i", "card.img@@1M", "root/etc/motd", "::root.extra"]);
    mtool(&sandbox, "mcopy", &["-i", "card.img@@1M", "copy", "::root.ext4"]);

    let flags = ["--root", "root", "--card", "card.img"];
    assert_eq!(shell(&sandbox, &flags, "cat /etc/motd | tee kept").exits(0).stdout, "first\n");
    sandbox.write("root/etc/motd", "second\n");
    let ran =
        shell(&sandbox, &[&flags[..], &["--sd"]].concat(), "cat kept ../root.extra /etc/motd");
    assert_eq!(ran.exits(0).stdout, "first\nfirst\nsecond\n");
    assert_eq!(
        mtool(&sandbox, "mdir", &["-b", "-i", "card.img@@1M"]).matches("root.ext4").count(),
        1
    );

    let before = sandbox.read("card.img");
    shell(&sandbox, &flags, "true").exits(0);
    assert!(sandbox.read("card.img") == before, "the same root was written again");

    File::options().write(true).open(sandbox.path("card.img")).unwrap().set_len(32 * MIB).unwrap();
    shell(&sandbox, &["--card", "card.img"], "true").exits(125).says("shorter than its partition");
}

#[test]
fn a_card_from_a_pc_gets_the_root_and_a_throwaway_one_says_what_it_is() {
    let sandbox = Sandbox::new();
    mtool(&sandbox, "mformat", &["-C", "-T", "32768", "-h", "2", "-s", "32", "-i", "pc.img"]);
    let ran = shell(&sandbox, &["--card", "pc.img"], "echo hi > /card/note").exits(0);
    assert_eq!(ran.stdout, "");
    assert_eq!(mtool(&sandbox, "mtype", &["-i", "pc.img", "::note"]), "hi\n");
    sandbox.write("root/etc/motd", "new\n");
    let with_root = ["--card", "pc.img", "--root", "root"];
    assert_eq!(shell(&sandbox, &with_root, "cat /etc/motd").exits(0).stdout, "new\n");
    let before = sandbox.read("pc.img");
    sandbox.write("root/large", &"x".repeat(14 * MIB as usize));
    shell(&sandbox, &with_root, "true").exits(125).says("KiB free");
    assert!(sandbox.read("pc.img") == before, "a card without room was changed");

    let ran = shell(&sandbox, &[], "echo hi > /card/note").exits(0);
    assert_eq!(ran.says("/card/note will not last").says("--card").stdout, "");
}

/// Runs `qemu` with a terminal, types each of `steps` and awaits what it shows, and types `last`.
fn converse(mut qemu: Command, steps: &[(&str, &str)], last: &str) -> Output {
    let Pair { far_end: mut keys, port: terminal, .. } = Pair::blocking().unwrap();
    qemu.stdin(terminal.try_clone().unwrap()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let take_terminal = || Ok(setsid().and(ioctl_tiocsctty(rustix::stdio::stdin()))?);
    // SAFETY: the two calls are async-signal-safe.
    unsafe { qemu.pre_exec(take_terminal) };
    let mut child = qemu.spawn().unwrap();
    let output = child.stdout.as_mut().unwrap();
    for (typed, awaited) in steps {
        keys.write_all(typed.as_bytes()).unwrap();
        let mut shown = Vec::new();
        while !shown.ends_with(awaited.as_bytes()) {
            let mut byte = [0];
            let read = output.read_exact(&mut byte);
            assert!(read.is_ok(), "no {awaited:?} in {:?}", String::from_utf8_lossy(&shown));
            shown.extend(byte);
        }
    }
    keys.write_all(last.as_bytes()).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert!(tcgetattr(&terminal).unwrap().local_modes.contains(LocalModes::ECHO));
    ended
}

#[test]
fn the_keys_that_send_signals_are_the_boards() {
    let sandbox = Sandbox::new();
    let mut qemu = sandbox.xtask("qemu", "");
    qemu.args(["--exec", "sh", "--quiet", "--timeout", "60"]);
    let waits = "sh -c 'echo go$((1 + 1)); exec cat'\r";
    let steps = [
        ("", "# "),
        (waits, "go2"),
        ("\x1a", "Stopped"),
        (waits, "go2"),
        ("\x03", "# "),
        ("echo status $?\r", "status 130"),
    ];
    let ended = converse(qemu, &steps, "\x1d");
    assert_eq!(ended.status.signal(), Some(Signal::INT.as_raw()));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("Ctrl-] ends the run"));
}

#[test]
#[ignore = "it starts Python three times"]
fn python_has_its_prompt_at_a_terminal_and_runs_what_is_piped() {
    const PROMPT: &str = ">>> ";
    const UP: &str = "\x1bOA";
    let sandbox = Sandbox::new();
    let python = || {
        let mut qemu = sandbox.xtask("qemu", "");
        qemu.args(["--packages", "python3", "--exec", "python3", "--card", "card.img"]);
        qemu.args(["--quiet", "--timeout", "300"]);
        qemu
    };
    let steps = [
        ("", PROMPT),
        // Only the new prompt indents by itself.
        ("for it in [6]:\rprint(it * 7)\r\r", "42"),
        ("", PROMPT),
        ("print(8 * 9); __import__('time').sleep(1000)\r", "72"),
        ("\x03", "KeyboardInterrupt"),
        ("", PROMPT),
        ("half a line", "line"),
        ("\x03", "KeyboardInterrupt"),
        ("", PROMPT),
        ("111 * 111\r", "12321"),
        ("", PROMPT),
    ];
    assert!(converse(python(), &steps, "\x04").status.success());
    let history = [("", PROMPT), (UP, "111"), ("\r", "12321"), ("", PROMPT)];
    assert_eq!(converse(python(), &history, "exit(3)\r").status.code(), Some(3));

    sandbox.write("input", "if True:\n    it = 6\n\n    it *= 7\nprint(it)");
    let ran = run(python().stdin(File::open(sandbox.path("input")).unwrap())).exits(0);
    assert_eq!(ran.stdout, "42\n");
}

#[test]
fn the_examples_own_settings_protect_it() {
    let config = Some(checkout("apps/wild-pointer/config.toml").into());
    let flags = xtask::config::Overrides { config, ..Default::default() };
    let settings = xtask::config::load(&xtask::host::Project::find().unwrap(), &flags).unwrap();
    assert_eq!(
        Vec::from_iter(settings.apps.iter().map(|it| it.source.program().is_some())),
        [false, true]
    );
}

#[test]
fn load_says_that_it_leaves_the_root_out() {
    let (sandbox, line) = (Sandbox::new(), Pair::blocking().unwrap());
    let mut load = sandbox.xtask("load", "");
    load.arg(&line.path).args(["--exec", "sh", "--quiet", "--wait", "0.1"]);
    run(&mut load).exits(125).says("only the kernel is sent").says("copy out/root.ext4 there");
}

//! Linked Rust starts processes, talks to them by pipes and ports, awaits and kills them.
//@ features = ["linux"]
//@ apps = ["support/spawner.rs"]
//@ expect = ['^on the console$', '^all is as it should be$']
//@ card = "new"
//@ on_card = [["home/last", '^words\n$']]
#![no_std]

extern crate alloc;

use alloc::string::String;
use pepita::process::{Command, ErrorKind, Stdio};
use pepita::sync::{Port, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::Duration;
use pepita::{Error, println};

const STEP: Duration = Duration::from_millis(5);

fn shell(script: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", script]);
    command
}

fn said(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// With zombies, and the one that counts.
fn await_no_other_process() {
    while said(&mut shell("set /proc/[0-9]*; echo $#")) != "1\n" {
        thread::sleep(STEP);
    }
}

fn settings() {
    let mut command = shell("echo \"$PWD $A ${HOME-none} $USER [$0]\"");
    command.arg("a b").env("A", "1").envs([("A", "2")]).env_remove("HOME").current_dir("/tmp");
    assert_eq!(said(&mut command), "/tmp 2 none root [a b]\n");
    assert_eq!(said(Command::new("env").env("A", "1").env_clear().env("B", "=")), "B==\n");
    assert_eq!(shell("echo on the console; exit 3").status().unwrap().code(), Some(3));
    assert!(
        shell("echo hidden && ! read x")
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .status()
            .unwrap()
            .success()
    );

    let kind = |command: &mut Command| command.spawn().unwrap_err().kind();
    assert_eq!(kind(&mut Command::new("no-such-program")), ErrorKind::NotFound);
    assert_eq!(kind(Command::new("sh").env("PATH", "/tmp")), ErrorKind::NotFound);
    assert_eq!(kind(Command::new("sh").current_dir("/missing")), ErrorKind::NotFound);
    assert_eq!(kind(&mut Command::new("/etc/passwd")), ErrorKind::PermissionDenied);
    assert_eq!(kind(Command::new("sh").arg("a\0b")), ErrorKind::InvalidInput);
    assert_eq!(kind(Command::new("sh").priority(32)), ErrorKind::InvalidInput);
    said(&mut shell("head -c 5000 /bin/busybox >/tmp/half; chmod +x /tmp/half"));
    let error = Command::new("./half").current_dir("/tmp").spawn().unwrap_err();
    assert!(alloc::format!("{error}").contains("cut short"), "{error}");
}

fn pipes() {
    let piped = |mut it: Command| it.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut first = piped(Command::new("cat"));
    let mut upper = shell("tr a-z A-Z");
    let second = upper.stdin(first.stdout.take().unwrap()).stdout(Stdio::piped()).spawn().unwrap();
    writeln!(first.stdin.as_mut().unwrap(), "line {}", 1).unwrap();
    assert!(first.wait().unwrap().success());
    assert_eq!(second.wait_with_output().unwrap().stdout, b"LINE 1\n");

    // More than a pipe holds, in each.
    let output = shell("head -c 70000 /dev/zero >&2; head -c 70001 /dev/zero").output().unwrap();
    assert_eq!((output.stderr.len(), output.stdout.len()), (70_000, 70_001));

    let mut deaf = piped(shell("exec <&-; echo $$"));
    let mut id = String::new();
    deaf.stdout.take().unwrap().read_to_string(&mut id).unwrap();
    assert_eq!(id.trim().parse(), Ok(deaf.id()));
    assert_eq!(deaf.stdin.take().unwrap().write(b"x").unwrap_err().kind(), ErrorKind::BrokenPipe);
}

fn ports() {
    static PORT: Port<8, 2> = Port::new("own");
    static OTHER: Port<256, 1> = Port::new("other");
    assert_eq!(PORT.try_recv().unwrap_err(), Error::WouldBlock);
    OTHER.open();
    assert_eq!(said(&mut shell("ls /dev/port; ! rm /dev/port/own 2>&-")), "other\nown\n");

    // A read takes one message, or a part of one.
    assert_eq!([PORT.try_send(b"one\n"), PORT.try_send(b"two\n")], [Ok(()); 2]);
    assert_eq!(PORT.try_send(b""), Err(Error::WouldBlock));
    assert_eq!(PORT.send_timeout(b"", STEP), Err(Error::TimedOut));
    assert_eq!(said(&mut shell("dd if=/dev/port/own count=1 2>&-")), "one\n");
    assert_eq!(said(&mut shell("read x </dev/port/own; echo $x")), "two\n");
    said(&mut shell("! echo 12345678 2>&- >/dev/port/own"));

    // Each side waits for the other, with both ways full, and in poll.
    let script = "exec </dev/port/own >/dev/port/own; read -t 99 x; echo $x; exec cat";
    let mut echo = shell(script).spawn().unwrap();
    thread::sleep(4 * STEP);
    (b'0'..b'5').for_each(|digit| PORT.send(&[digit, b'\n']));
    thread::sleep(4 * STEP);
    (b'0'..b'5').for_each(|digit| assert_eq!(*PORT.recv(), [digit, b'\n']));
    PORT.send(b"");
    assert!(echo.wait().unwrap().success());

    // What was sent outlasts the sender, and nothing comes of a write that was cut short.
    let mut flood = shell("for i in 1 2 3; do echo $i; done >/dev/port/own").spawn().unwrap();
    assert_eq!(flood.wait_timeout(8 * STEP), Ok(None));
    flood.kill().and_then(|()| flood.wait()).unwrap();
    assert_eq!([&*PORT.recv(), &*PORT.recv()], [b"1\n", b"2\n"]);
    assert_eq!(PORT.recv_timeout(STEP).unwrap_err(), Error::TimedOut);
}

fn waiting() {
    let mut child = shell("while :; do :; done").spawn().unwrap();
    assert_eq!((child.try_wait(), child.wait_timeout(STEP)), (Ok(None), Ok(None)));
    child.kill().unwrap();
    let status = child.wait().unwrap();
    assert_eq!((status.code(), status.signal()), (None, Some(9)));
    assert_eq!((child.kill(), child.try_wait()), (Ok(()), Ok(Some(status))));

    // One that is more urgent than we are has ended by the time that we go on.
    thread::current().set_affinity(&[0]).unwrap();
    assert!(Command::new("true").priority(1).spawn().unwrap().try_wait().unwrap().is_some());
    assert!(Command::new("true").spawn().unwrap().try_wait().unwrap().is_none());
}

/// The system's end closes its file, though it has had no CPU since it wrote.
fn leave_a_starved_writer() {
    static SPINNING: Semaphore = Semaphore::new(0);
    let mut writer = shell("exec 3>last; echo words >&3; echo; sleep 1000");
    let mut writer = writer.stdout(Stdio::piped()).spawn().unwrap();
    writer.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    thread::current().set_priority(2).unwrap();
    let spinner = Builder::new().priority(1).spawn(|| {
        SPINNING.release();
        loop {
            core::hint::spin_loop();
        }
    });
    drop(spinner.unwrap());
    SPINNING.acquire();
}

pub fn main() {
    settings();
    pipes();
    ports();
    waiting();
    // Neither those that were dropped here nor those of the other application are left.
    await_no_other_process();
    leave_a_starved_writer();
    println!("all is as it should be");
}

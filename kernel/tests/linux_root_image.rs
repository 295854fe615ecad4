//@ board = "orangepi-pc"
//@ only = true
//@ features = ["files", "linux"]
//@ [[run]]
//@ name = "in_use"
//@ input = "in use\n"
//@ [[run]]
//@ name = "missing"
//@ input = "missing\n"
//@ expect = ['root.ext4, is not on the card: .*flash-sd']
//@ [[run]]
//@ name = "short"
//@ input = "short\n"
//@ expect = ['root.ext4, is cut short: .*flash-sd']
//! Linked programs and processes share the card, but none can spoil the root while it is mounted.
#![no_std]

use pepita::fs::{self, ErrorKind, File};
use pepita::process::{Command, Stdio};
use pepita::time::Duration;

const ROOT: &str = "root.ext4";

fn status_of(program: &str, arguments: &[&str]) -> Option<i32> {
    Command::new(program).args(arguments).status().ok()?.code()
}

pub fn main() {
    match pepita::io::read_line().unwrap().trim() {
        "missing" => return missing(),
        "short" => File::options().write(true).open(ROOT).unwrap().set_len(8192).unwrap(),
        _ => return in_use(),
    }
    assert_eq!(status_of("true", &[]), None);
}

fn missing() {
    fs::rename(ROOT, "aside").unwrap();
    assert_eq!(status_of("true", &[]), None);
    fs::rename("aside", ROOT).unwrap();
    assert_eq!(status_of("sh", &["-c", "cd /tmp/.. && test -f etc/passwd"]), Some(0));
}

/// A process that fills a long gap lets others at the card, and can be killed.
fn gap_is_filled_in_turns() {
    const LENGTH: u64 = 32 << 20;
    let length = || fs::metadata("gap").map_or(0, |it| it.len());
    for script in
        ["exec truncate -s 32M /card/gap", "exec dd if=/dev/zero of=/card/gap bs=1K seek=32K"]
    {
        let mut filler = Command::new("sh").args(["-c", script]).spawn().unwrap();
        while length() == 0 {
            pepita::thread::sleep(Duration::from_millis(1));
        }
        filler.kill().and_then(|()| filler.wait()).unwrap();
        assert!(length() < LENGTH / 2);
        fs::remove_file("gap").unwrap();
    }
}

fn a_running_program_cannot_be_rewritten() {
    assert_eq!(status_of("cp", &["/usr/bin/busybox", "/card/sleep"]), Some(0));
    let for_writing = || File::options().write(true).open("sleep");
    let mut running = Command::new("/card/sleep").arg("100").spawn().unwrap();
    // The end of one run does not end the other's protection.
    assert_eq!(status_of("/card/sleep", &["0"]), Some(0));
    assert_eq!(for_writing().unwrap_err().kind(), ErrorKind::ResourceBusy);
    assert_eq!(fs::write("sleep", "").unwrap_err().kind(), ErrorKind::ResourceBusy);
    running.kill().and_then(|()| running.wait()).unwrap();
    let writer = for_writing().unwrap();
    assert_eq!(status_of("/card/sleep", &["0"]), None);
    drop(writer);
    assert_eq!(status_of("/card/sleep", &["0"]), Some(0));
}

fn in_use() {
    a_running_program_cannot_be_rewritten();
    gap_is_filled_in_turns();
    fs::write("job", "#!/bin/sh\nexit 3\n").unwrap();
    assert_eq!(status_of("/card/job", &[]), Some(3));
    fs::write("job", "#!/bin/sh\nexit 44\n").unwrap();
    assert_eq!(status_of("/card/job", &[]), Some(44));

    let read = Command::new("cat").arg("/dev/stdin").stdin(Stdio::null()).status();
    assert!(read.unwrap().success());

    assert_eq!(fs::write(ROOT, "").unwrap_err().kind(), ErrorKind::ResourceBusy);
    let opened = File::options().write(true).open("ROOT~1.EXT");
    assert_eq!(opened.unwrap_err().kind(), ErrorKind::ResourceBusy);

    // A new root can take the name, and the old one keeps its clusters.
    let free = fs::space().unwrap().free;
    fs::write("new", "another root").and_then(|()| fs::rename("new", ROOT)).unwrap();
    assert!(fs::space().unwrap().free < free);
    assert_eq!(status_of("grep", &["-q", "^root:", "/etc/passwd"]), Some(0));

    assert_eq!(status_of("sh", &["-c", "cd /; rm -r /card/*"]), Some(0));
    assert_eq!((fs::exists(ROOT), fs::exists("job")), (Ok(true), Ok(false)));
}

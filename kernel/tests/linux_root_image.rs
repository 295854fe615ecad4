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

const ROOT: &str = "root.ext4";

fn status_of(program: &str, arguments: &[&str]) -> Option<i32> {
    Command::new(program).args(arguments).status().ok()?.code()
}

pub fn main() {
    match pepita::io::read_line().unwrap().trim() {
        "missing" => fs::remove_file(ROOT).unwrap(),
        "short" => File::options().write(true).open(ROOT).unwrap().set_len(8192).unwrap(),
        _ => return in_use(),
    }
    assert_eq!(status_of("true", &[]), None);
}

fn in_use() {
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

//! One image for all tests of the network, and a board with it whose shell takes commands.
#![allow(dead_code, reason = "each test program uses a part")]

use crate::sandbox::{Sandbox, installed, run};
use rustix::process::{Pid, Signal, kill_process};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};
use xtask::setup::QEMU;

pub const APPS: &str = concat!(
    "shell,logger,web,",
    env!("CARGO_MANIFEST_DIR"),
    "/../kernel/tests/support/peer.rs,",
    env!("CARGO_MANIFEST_DIR"),
    "/../kernel/tests/support/options.c"
);
pub const CONFIG: &str =
    "net = { address = '10.0.2.15/24', dns = '10.0.2.2', time_server = 'clock.test' }";

/// A folder with the configuration, and with the image as `uImage`.
pub fn sandbox() -> Sandbox {
    static IMAGE: OnceLock<Vec<u8>> = OnceLock::new();
    let sandbox = Sandbox::new();
    sandbox.write("config.toml", CONFIG);
    let image = IMAGE.get_or_init(|| {
        run(&mut sandbox.xtask("build", APPS)).exits(0);
        sandbox.read("out/uImage")
    });
    std::fs::write(sandbox.path("uImage"), image).unwrap();
    sandbox
}

pub fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

pub struct Board {
    process: Child,
    lines: Receiver<String>,
    files: Option<Sandbox>,
}

impl Board {
    /// In QEMU alone, with `arguments` that say what its cable is plugged into.
    pub fn bare(arguments: &str) -> Board {
        let (sandbox, mut qemu) = (sandbox(), Command::new(installed(&QEMU)));
        qemu.args("-M orangepi-pc -nodefaults -display none -serial stdio".split(' '));
        qemu.args(arguments.split(' ')).arg("-kernel").arg(sandbox.path("uImage"));
        Board::start(&mut qemu, sandbox)
    }

    pub fn start(command: &mut Command, files: Sandbox) -> Board {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (output, (sender, lines)) =
            (BufReader::new(process.stdout.take().unwrap()), mpsc::channel());
        thread::spawn(move || {
            let text = |line: Vec<u8>| String::from_utf8_lossy(&line).trim_end().to_owned();
            output.split(b'\n').map_while(Result::ok).try_for_each(|line| sender.send(text(line)))
        });
        Board { process, lines, files: Some(files) }
    }

    /// What follows `words` in the next line that has them.
    #[track_caller]
    pub fn expect(&mut self, words: &str) -> String {
        let (deadline, mut seen) = (Instant::now() + Duration::from_secs(300), String::new());
        while let Ok(line) = self.lines.recv_timeout(deadline - Instant::now()) {
            if let Some((_, rest)) = line.split_once(words) {
                return rest.trim().into();
            }
            seen += &format!("{line}\n");
            assert!(!line.contains("halted"), "{seen}");
        }
        panic!("no {words:?} in:\n{seen}");
    }

    pub fn enter(&mut self, command: &str) {
        writeln!(self.process.stdin.as_ref().unwrap(), "{command}").unwrap();
    }

    /// Waits for the run's status, and gives the files back.
    pub fn end(&mut self) -> (Option<i32>, Sandbox) {
        (self.process.wait().unwrap().code(), self.files.take().unwrap())
    }

    /// Ends the run as Ctrl-C does, and gives the files back.
    pub fn cut(&mut self) -> Sandbox {
        kill_process(Pid::from_child(&self.process), Signal::INT).unwrap();
        self.end().1
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str, words: &str) -> String {
        self.enter(command);
        self.expect(words)
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
        if thread::panicking() {
            self.lines.iter().for_each(|line| println!("{line}"));
        }
    }
}

//! The example `sensor-node` as its instructions run it: with its script, and Debian's mosquitto.

#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use networked::{Board, listener};
use sandbox::{Sandbox, checkout, installed};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use xtask::host::Project;
use xtask::setup::{self, MOSQUITTO, MOSQUITTO_SUB, OPENSSL, QEMU};

/// It ends when it is dropped.
struct Broker {
    process: Child,
    log: BufReader<ChildStderr>,
}

impl Broker {
    /// With the certificates in `folder`, which the first start makes.
    fn start(port: u16, folder: &Path) -> Broker {
        let mut script = Command::new("sh");
        script.arg(checkout("apps/sensor-node/broker.sh")).arg(port.to_string()).arg(folder);
        let mut process = script.stdin(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let log = BufReader::new(process.stderr.take().unwrap());
        let (mut broker, mut said) = (Broker { process, log }, String::new());
        while !said.ends_with(" running\n") {
            assert!(broker.log.read_line(&mut said).unwrap() > 0, "{said}");
        }
        broker
    }

    /// Ends it without warning, and gives what it has logged.
    fn kill(mut self) -> String {
        self.process.kill().unwrap();
        std::io::read_to_string(self.log.by_ref()).unwrap()
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The next reading that a subscriber gets.
fn published(port: u16, authority: &Path) -> String {
    let mut subscriber = Command::new(MOSQUITTO_SUB.program);
    subscriber.args(["-L", &format!("mqtts://127.0.0.1:{port}/pepita/celsius")]);
    subscriber.args(["-C", "1", "-W", "120", "--cafile"]).arg(authority);
    sandbox::run(&mut subscriber).exits(0).stdout
}

#[test]
#[ignore = "it installs a broker, and waits for the board's timeouts"]
fn it_returns_with_the_broker_and_the_link_and_refuses_an_impostor() {
    setup::tools(&Project::find().unwrap(), &[&MOSQUITTO, &MOSQUITTO_SUB, &OPENSSL]).unwrap();
    let (sandbox, port) = (Sandbox::new(), listener().1);
    let [genuine, impostor] = ["genuine", "impostor"].map(|name| sandbox.path(name));
    let authority = genuine.join("ca.crt");
    // A certificate that is made after the board has started may be ahead of its date.
    drop(Broker::start(port, &impostor));
    let broker = Broker::start(port, &genuine);

    // QEMU's monitor pulls the cable.
    let (monitor, monitor_port) = listener();
    let program = installed(&QEMU).display().to_string();
    let with_monitor = format!("exec '{program}' \"$@\" -monitor tcp:127.0.0.1:{monitor_port}");
    sandbox.mock(QEMU.program, &with_monitor);
    let config = std::fs::read_to_string(checkout("apps/sensor-node/config.toml")).unwrap();
    let config = config.replace("../../target/", "") + "[part.sensor]\ncelsius = -10.5\n";
    sandbox.write("config.toml", &config);
    let mut qemu = sandbox.xtask("qemu", "sensor-node");
    qemu.args(["--online", "--", &format!("10.0.2.2:{port}")]);
    qemu.arg(std::fs::read_to_string(&authority).unwrap());

    let mut board = Board::start(&mut qemu, sandbox);
    board.expect("Connected");
    assert_eq!(published(port, &authority), "-10.5\n");

    assert!(broker.kill().contains("New client connected"));
    board.expect("Offline");
    let broker = Broker::start(port, &impostor);
    board.expect("Offline: the server's certificate has a signature that is not the trusted");
    assert!(!broker.kill().contains("New client connected"));

    let _broker = Broker::start(port, &genuine);
    board.expect("Connected");
    assert_eq!(published(port, &authority), "-10.5\n");

    let mut monitor = monitor.accept().unwrap().0;
    writeln!(monitor, "set_link lan off").unwrap();
    board.expect("Offline: the broker does not answer");
    assert!(board.expect("Offline").contains("link"));
    writeln!(monitor, "set_link lan on").unwrap();
    board.expect("Connected");
    assert_eq!(published(port, &authority), "-10.5\n");
    board.cut();
}

//! A client of QEMU's machine protocol, QMP.

use anyhow::{Result, anyhow};
use serde_json::{Value, json};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;

pub struct Qmp(BufReader<UnixStream>);

impl Qmp {
    pub fn new(socket: UnixStream) -> Qmp {
        Qmp(BufReader::new(socket))
    }

    /// QEMU takes no other command before this one.
    pub fn greet(&mut self) -> Result<()> {
        self.ask("qmp_capabilities", &json!({})).map(drop)
    }

    pub fn ask(&mut self, command: &str, arguments: &Value) -> Result<Value> {
        let request = json!({ "execute": command, "arguments": arguments });
        self.0.get_mut().write_all(format!("{request}\n").as_bytes())?;
        // Greetings and events come between the answers.
        for line in (&mut self.0).lines() {
            let mut message: Value = serde_json::from_str(&line?).unwrap_or_default();
            if let Some(answer) = message.get_mut("return") {
                return Ok(answer.take());
            }
            if let Some(cause) = message["error"]["desc"].as_str() {
                return Err(anyhow!("QEMU refused `{command}` with {arguments}: {cause}"));
            }
        }
        Err(io::Error::from(io::ErrorKind::UnexpectedEof).into())
    }
}

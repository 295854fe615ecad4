//! Asks QEMU what it still holds for the hosts that the board has connected to.

use super::{PATIENCE, STALLED, describe_loss};
use crate::workbench::Qmp;
use serde_json::json;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Instant;

pub struct Monitor(Qmp);

impl Monitor {
    /// Also returns QEMU's end.
    pub fn new() -> io::Result<(Monitor, OwnedFd)> {
        let (ours, theirs) = UnixStream::pair()?;
        ours.set_read_timeout(Some(PATIENCE))?;
        Ok((Monitor(Qmp::new(ours)), theirs.into()))
    }

    pub fn drain(&mut self, pause: impl Fn() -> Option<()>) -> Option<Vec<String>> {
        let (mut held, mut moved_at) = (Vec::new(), Instant::now());
        let list = json!({ "command-line": "info usernet" });
        let _ = self.0.greet();
        // There is no answer if a reset of the board has ended QEMU.
        while let Ok(table) = self.0.ask("human-monitor-command", &list) {
            let now_held = queues(table.as_str().unwrap_or_default());
            if now_held != held {
                (held, moved_at) = (now_held, Instant::now());
            }
            if held.is_empty() || moved_at.elapsed() > PATIENCE {
                break;
            }
            pause()?;
        }
        Some(held.into_iter().map(|(peer, bytes)| describe_loss(bytes, peer, STALLED)).collect())
    }
}

/// Each peer for which bytes wait, and how many.
fn queues(table: &str) -> Vec<(String, usize)> {
    let queue = |row: &str| match row.split_whitespace().collect::<Vec<_>>()[..] {
        [kind, .., host, port, from_board, _] if kind.starts_with("TCP[") => {
            Some((format!("{host}:{port}"), from_board.parse().ok().filter(|&bytes| bytes > 0)?))
        }
        _ => None,
    };
    table.lines().filter_map(queue).collect()
}

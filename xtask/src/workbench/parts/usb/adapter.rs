//! A USB serial adapter, an FT232, and the far end of its wires.

use super::Plug;
use crate::document::Value;
use crate::host::poll;
use crate::workbench::far_end::FarEnd;
use crate::workbench::parts::serial;
use crate::workbench::text::{Lines, unescape};
use crate::workbench::time::{MILLISECOND, SECOND};
use crate::workbench::usb::{Backing, Order};
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;
use serde_json::json;
use std::collections::VecDeque;
use std::io::{ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

pub const KIND: Kind = Kind {
    name: "usb-serial",
    keys: &["socket", "hub", "port", "plugged", "input", "output", "terminal", "loopback"],
    add,
};

/// How often bytes move, and how many may go to the board each time: 115200 baud.
const POLL: u64 = 10 * MILLISECOND;
const BYTES_A_POLL: usize = 115;
/// The host's input waits this long after the plug goes in, since setting the adapter up empties it.
const SETTLING: u64 = SECOND;

/// Our end of the socket that is QEMU's serial line.
struct Line {
    socket: UnixStream,
    received: Mutex<Vec<u8>>,
}

impl Line {
    /// Also returns QEMU's end. QEMU stands still while its writes wait, so a thread makes room.
    fn new() -> Result<(Arc<Line>, UnixStream)> {
        let (socket, theirs) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        let line = Arc::new(Line { socket, received: Mutex::default() });
        let drained = line.clone();
        thread::spawn(move || {
            while poll::wait([poll::readable(&drained.socket)], None).is_ok()
                && drained.receive().is_some()
            {}
        });
        Ok((line, theirs))
    }

    /// All that the board has sent and nobody has taken. `None` once the line is shut.
    fn receive(&self) -> Option<MutexGuard<'_, Vec<u8>>> {
        let mut received = self.received.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = (&self.socket).read_to_end(&mut received);
        outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock).then_some(received)
    }
}

struct Adapter {
    plug: Plug,
    line: Arc<Line>,
    far_end: FarEnd,
    /// A wire joins TX to RX.
    loopback: bool,
    incoming: VecDeque<u8>,
    lines: Lines,
    next_poll: u64,
    plugged_at: Option<u64>,
}

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let (line, socket) = Line::new()?;
    let id = assembly.bench.usb.borrow().next_backing();
    let plug = Plug::new(assembly, keys, "usb-serial", Some(json!({ "chardev": id })))?;
    plug.tree.borrow_mut().backings.push(Backing::Line { id, socket: socket.into() });
    let loopback = keys.or("loopback", false, Value::boolean)?;
    let (far_end, terminal) = serial::far_end(assembly, keys, keys.name)?;
    let (incoming, lines) = Default::default();
    let adapter =
        Adapter { plug, line, far_end, loopback, incoming, lines, next_poll: 0, plugged_at: None };
    assembly.bench.add(keys.name, adapter);
    terminal.into_iter().for_each(|terminal| assembly.bench.add(keys.name, terminal));
    Ok(())
}

impl Adapter {
    fn pass_on_output(&mut self, cx: &mut Context) {
        let bytes = self.line.receive().map_or(Vec::new(), |mut all| std::mem::take(&mut *all));
        if self.loopback {
            self.incoming.extend(&bytes);
        }
        if self.far_end.has_output() {
            cx.check(
                self.far_end.give(&bytes).map_err(|error| format!("its output is lost: {error}")),
            );
        } else if !self.loopback {
            self.lines.add(cx, &bytes);
        }
    }

    fn pass_on_input(&mut self, has_settled: bool) {
        if self.incoming.is_empty() && has_settled {
            self.incoming.extend(self.far_end.take());
        }
        let count = self.incoming.len().min(BYTES_A_POLL);
        if count > 0
            && let Ok(sent) = (&self.line.socket).write(&self.incoming.make_contiguous()[..count])
        {
            self.incoming.drain(..sent);
            self.plug.tree.borrow_mut().orders.push(Order::Deliver);
        }
    }
}

impl Device for Adapter {
    fn update(&mut self, cx: &mut Context) {
        let was_plugged_at = self.plugged_at;
        self.plugged_at = self.plug.is_present().then(|| was_plugged_at.unwrap_or(cx.now));
        match self.plugged_at {
            Some(since) if cx.now >= self.next_poll => {
                self.next_poll = cx.now + POLL;
                self.pass_on_output(cx);
                self.pass_on_input(cx.now >= since + SETTLING);
            }
            Some(_) => {}
            None => {
                was_plugged_at.inspect(|_| self.finish(cx));
                self.incoming.clear();
            }
        }
        self.lines.print_if_silent(cx);
    }

    fn next_event(&self, _now: u64) -> Option<u64> {
        self.plugged_at.map(|_| self.next_poll)
    }

    fn command(&mut self, cx: &mut Context, words: &[&str]) -> Result<(), String> {
        match words {
            ["send", text @ ..] if !text.is_empty() => {
                if self.incoming.is_empty() {
                    self.next_poll = cx.now;
                }
                self.incoming.extend(unescape(&text.join(" "))?);
                Ok(())
            }
            _ => self.plug.obey(words, "`send TEXT`, "),
        }
    }

    fn finish(&mut self, cx: &mut Context) {
        self.pass_on_output(cx);
        self.lines.print(cx);
    }
}

impl Drop for Adapter {
    /// Ends the line's thread.
    fn drop(&mut self) {
        let _ = self.line.socket.shutdown(Shutdown::Both);
    }
}

//! A client of QEMU's GDB stub. Requests are sent in batches, since each round
//! trip costs more than all the rest of an access.

use crate::debug::inspect::Memory;
use crate::host::poll;
use anyhow::{Context, Result, ensure};
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::ops::Range;
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub const PC: usize = 15;
pub const CPSR: usize = 25;
/// The signal of a stop that [`Gdb::interrupt`] has asked for.
pub const SIGINT: u8 = 2;
/// Acknowledges the last reply, without which the stub would pass over the Ctrl-C that follows.
const STOP: &[u8] = b"+\x03";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Registers {
    pub r: [u32; 16],
    pub cpsr: u32,
}

/// The accesses that a watchpoint stops, numbered as in the protocol.
#[derive(Clone, Copy, PartialEq)]
pub enum Watch {
    Writes = 2,
    Reads = 3,
    All = 4,
}

/// A breakpoint or a watchpoint, with the protocol's numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub kind: u32,
    pub address: u32,
    pub length: u32,
}

impl Point {
    pub fn is_watch(&self) -> bool {
        self.kind >= 2
    }

    pub fn request(&self, on: bool) -> String {
        format!("{}{},{:x},{:x}", if on { 'Z' } else { 'z' }, self.kind, self.address, self.length)
    }
}

/// A core has stopped, usually before a watched access.
pub struct Stop {
    pub core: String,
    pub signal: u8,
    /// Where the watched range starts, or 0.
    pub range_start: u32,
}

impl Stop {
    pub fn is_watch(&self) -> bool {
        self.range_start != 0
    }
}

pub struct Gdb {
    socket: BufReader<UnixStream>,
    batch: Vec<u8>,
    unconfirmed: usize,
    watched: Vec<(Watch, Range<u32>)>,
    /// The requests for all breakpoints and watchpoints that are set, whoever has made them.
    points: Vec<String>,
}

impl Gdb {
    /// [`Gdb::wait`] gives up after `patience`.
    pub fn new(socket: UnixStream, patience: Duration) -> Result<Gdb> {
        socket.set_read_timeout(Some(patience))?;
        let (batch, watched, points) = Default::default();
        let mut gdb =
            Gdb { socket: BufReader::new(socket), batch, unconfirmed: 0, watched, points };
        // Until asked for this, the stub refuses to write single registers.
        gdb.ask("qXfer:features:read:target.xml:0,1")?;
        Ok(gdb)
    }

    pub fn set_patience(&mut self, patience: Duration) -> Result<()> {
        Ok(self.socket.get_ref().set_read_timeout(Some(patience))?)
    }

    pub fn watch(&mut self, kind: Watch, range: &Range<u32>, on: bool) {
        self.watched.retain(|(other, place)| (*other, place) != (kind, range));
        self.watched.extend(on.then(|| (kind, range.clone())));
        let (kind, address, length) = (kind as u32, range.start, range.end - range.start);
        self.order(&Point { kind, address, length }.request(on));
    }

    pub fn is_watched(&self, address: u32, load: bool) -> bool {
        let unwatched = if load { Watch::Writes } else { Watch::Reads };
        self.watched.iter().any(|(kind, range)| *kind != unwatched && range.contains(&address))
    }

    /// Makes `core` the one whose registers and memory are meant.
    pub fn select(&mut self, core: &str) {
        self.order(&format!("Hg{core}"));
    }

    /// Whether `core` waits for an interrupt, or was never started.
    pub fn is_asleep(&mut self, core: &str) -> Result<bool> {
        let halted: String = b"halted".iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(self.ask(&format!("qThreadExtraInfo,{core}"))?.contains(&halted))
    }

    pub fn registers(&mut self) -> Result<Registers> {
        Self::parse_registers(self.ask("g")?)
    }

    /// In one round trip. The last of `cores` is then selected.
    pub fn registers_of(&mut self, cores: &[&String]) -> Result<Vec<Registers>> {
        for core in cores {
            self.batch.extend(packet(&format!("Hg{core}")));
            self.batch.extend(packet("g"));
        }
        self.flush()?;
        let mut read = |_| self.reply().and_then(|_| Self::parse_registers(self.reply()?));
        cores.iter().map(&mut read).collect()
    }

    fn parse_registers(reply: String) -> Result<Registers> {
        let words = words(&reply).filter(|words| words.len() > PC + 1);
        let words = words.with_context(|| format!("QEMU gave `{reply}` for the registers"))?;
        Ok(Registers { r: std::array::from_fn(|index| words[index]), cpsr: words[words.len() - 1] })
    }

    /// Writes those of `new` that differ from `old`.
    pub fn set_registers(&mut self, old: &Registers, new: &Registers) {
        let general = (0..=PC).map(|index| (index, old.r[index], new.r[index]));
        for (index, old, new) in [(CPSR, old.cpsr, new.cpsr)].into_iter().chain(general) {
            if old != new {
                self.order(&format!("P{index:x}={:08x}", new.swap_bytes()));
            }
        }
    }

    pub fn read_word(&mut self, address: u32) -> Result<u32> {
        let word = words(&self.ask(&format!("m{address:x},4"))?).and_then(|mut words| words.pop());
        word.with_context(|| format!("cannot read the instruction at {address:#010x}"))
    }

    pub fn write_word(&mut self, address: u32, word: u32) {
        self.order(&format!("M{address:x},4:{:08x}", word.swap_bytes()));
    }

    /// Runs one instruction on `core`, with no interrupt.
    pub fn step(&mut self, core: &str) -> Result<()> {
        self.ask(&format!("vCont;s:{core}")).map(drop)
    }

    pub fn break_at(&mut self, address: u32, on: bool) {
        self.order(&Point { kind: 1, address, length: 4 }.request(on));
    }

    /// Runs the board, and returns the core that is at a breakpoint. `None` at a watchpoint.
    pub fn run_to_break(&mut self) -> Result<Option<String>> {
        let reply = self.ask("c")?;
        // Any other reply says that QEMU is ending.
        let stop = reply.strip_prefix("T05thread:").and_then(|rest| rest.split(';').next());
        let core = stop.ok_or(std::io::Error::from(ErrorKind::UnexpectedEof))?;
        Ok((!reply.contains("watch:")).then(|| core.into()))
    }

    /// Lets one core run, or all. Send nothing more until it stops: any byte would stop it.
    pub fn resume(&mut self, core: Option<&str>) -> Result<()> {
        self.send(&core.map_or("c".into(), |core| format!("vCont;c:{core}")))
    }

    /// As [`Gdb::step`], but the stop is left to be waited for.
    pub fn start_step(&mut self, core: &str) -> Result<()> {
        self.send(&format!("vCont;s:{core}"))
    }

    /// Asks the board to stop. If it has already, QEMU passes over this.
    pub fn interrupt(&mut self) -> Result<()> {
        Ok(self.socket.get_mut().write_all(b"\x03")?)
    }

    /// Has QEMU count as running, which it must to take input, while no core runs and no time passes.
    /// That is what it does when told to run the cores of a client that has detached from them all.
    pub fn run_nothing(&mut self) -> Result<()> {
        self.flush()?;
        // Detaching starts the board. What comes in the same write stops it before a core can move.
        self.batch = [packet("D"), STOP.into(), packet("vCont;c")].concat();
        self.unconfirmed = 1;
        self.flush()
    }

    /// Leaves all as it was before [`Gdb::run_nothing`], but with the first core selected.
    pub fn stop_running_nothing(&mut self) -> Result<()> {
        self.batch.extend(STOP);
        self.ask("vAttach;1")?;
        self.batch.extend(self.points.iter().flat_map(|point| packet(point)));
        self.flush()?;
        (0..self.points.len()).try_for_each(|_| self.reply().map(drop))
    }

    pub fn readable(&self) -> poll::Watch<'_> {
        poll::readable(self.socket.get_ref())
    }

    /// `None` if the board is still running.
    pub fn wait(&mut self) -> Result<Option<Stop>> {
        let Some(reply) = self.receive()? else { return Ok(None) };
        if reply.starts_with(['W', 'X']) {
            return Err(std::io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        let field = |name| reply.split_once(name)?.1.split(';').next();
        let start = field("watch:").and_then(|start| u32::from_str_radix(start, 16).ok());
        let signal = reply.get(1..3).and_then(|signal| u8::from_str_radix(signal, 16).ok());
        let (signal, range_start) = (signal.unwrap_or(0), start.unwrap_or(0));
        Ok(field("thread:").map(|core| Stop { core: core.into(), signal, range_start }))
    }

    fn add(&mut self, request: &str) {
        if request.starts_with('Z') {
            self.points.push(request.into());
        } else if let Some(point) = request.strip_prefix('z')
            && let Some(index) = self.points.iter().position(|set| set[1..] == *point)
        {
            self.points.remove(index);
        }
        self.batch.extend(packet(request));
    }

    fn order(&mut self, request: &str) {
        self.add(request);
        self.unconfirmed += 1;
    }

    pub fn ask(&mut self, request: &str) -> Result<String> {
        self.send(request)?;
        self.reply()
    }

    fn send(&mut self, request: &str) -> Result<()> {
        self.add(request);
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        self.socket.get_mut().write_all(&std::mem::take(&mut self.batch))?;
        for _ in 0..std::mem::take(&mut self.unconfirmed) {
            let reply = self.reply()?;
            ensure!(reply == "OK", "QEMU's GDB stub refused a request with `{reply}`");
        }
        Ok(())
    }

    fn reply(&mut self) -> Result<String> {
        loop {
            if let Some(reply) = self.receive()? {
                return Ok(reply);
            }
        }
    }

    fn receive(&mut self) -> Result<Option<String>> {
        let mut body = Vec::new();
        let outcome = self.socket.skip_until(b'$');
        match outcome.as_ref().map_err(std::io::Error::kind) {
            Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => return Ok(None),
            _ => outcome?,
        };
        // The stub writes a packet in one piece.
        self.socket.read_until(b'#', &mut body)?;
        self.socket.read_exact(&mut [0; 2])?;
        ensure!(body.pop() == Some(b'#'), "QEMU's GDB stub sent half a packet");
        Ok(Some(String::from_utf8_lossy(&body).into_owned()))
    }
}

impl Memory for Gdb {
    fn bytes(&mut self, address: u32, length: u32) -> Result<Vec<u8>> {
        const AT_ONCE: u32 = 2000;
        let mut bytes = Vec::new();
        for offset in (0..length).step_by(AT_ONCE as usize) {
            let count = AT_ONCE.min(length - offset);
            let request =
                format!("m{:x},{:x}", address.wrapping_add(offset), count.next_multiple_of(4));
            let words = words(&self.ask(&request)?).unwrap_or_default();
            bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
            bytes.resize((offset + count) as usize, 0);
        }
        Ok(bytes)
    }
}

pub fn packet(text: &str) -> Vec<u8> {
    format!("${text}#{:02x}", text.bytes().fold(0, u8::wrapping_add)).into_bytes()
}

fn words(hex: &str) -> Option<Vec<u32>> {
    let word = |start| u32::from_str_radix(hex.get(start..start + 8)?, 16).ok();
    (0..hex.len()).step_by(8).map(|start| word(start).map(u32::swap_bytes)).collect()
}

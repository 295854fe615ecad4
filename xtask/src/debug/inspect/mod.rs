//! Reads the kernel's threads out of a board's memory, for GDB and for traces.

mod layout;

use crate::debug::names;
use anyhow::Result;
pub use layout::Layout;
use std::ops::Range;

/// The threads that follow the applications' slots. The first also stands for boot.
/// After them come the idle threads of the later cores, and then the card's.
const KERNEL_THREADS: [&str; 3] = ["idle", "expiry", "timers"];
/// In an image that has them, they come before the applications' priority 0.
const PRIORITIES_OF_PROCESSES: u8 = 32;
const LONGEST_NAME: u32 = 64;

pub fn is_idle(slot: u32, first_idle_slot: u32, cores: usize) -> bool {
    let later = KERNEL_THREADS.len()..KERNEL_THREADS.len() + cores - 1;
    slot.checked_sub(first_idle_slot).is_some_and(|it| it == 0 || later.contains(&(it as usize)))
}

pub trait Memory {
    /// Exactly `length` bytes: zeros for those that cannot be read.
    fn bytes(&mut self, address: u32, length: u32) -> Result<Vec<u8>>;
}

/// The little-endian word at `offset`.
pub fn word(bytes: &[u8], offset: u32) -> u32 {
    let chunk = bytes.get(offset as usize..).and_then(<[u8]>::first_chunk);
    chunk.map_or(0, |&chunk| u32::from_le_bytes(chunk))
}

#[derive(Clone, Debug)]
pub struct Thread {
    /// No other thread has it at the same time, nor soon after.
    pub tag: u32,
    pub slot: u32,
    pub app: u16,
    pub name: Option<String>,
    pub priority: u8,
    pub state: State,
    /// Where its registers are while it does not run.
    pub saved_at: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Ready,
    /// For the mutex at this address.
    Locking(u32),
    /// In the queue at this address.
    Waiting {
        queue: u32,
        timed: bool,
    },
    /// Suspended, or a kernel thread with nothing to do.
    Held,
    Ended,
}

/// What a switch left of a thread's registers.
pub struct Saved {
    pub r4_to_r11: [u32; 8],
    pub sp: u32,
    /// Odd for Thumb code.
    pub pc: u32,
}

/// The kernel in one image.
#[derive(Debug)]
pub struct Kernel {
    pub layout: Layout,
    apps: Vec<String>,
    /// The first after the applications' slots.
    pub idle_slot: u32,
    table: Range<u32>,
    pcb_size: u32,
    /// For each core, the word that points at its running thread's PCB.
    currents: Vec<u32>,
}

impl Kernel {
    pub fn new(elf: &[u8], apps: Vec<String>, max_threads: u32) -> Result<Kernel> {
        let layout = Layout::read(elf)?;
        let scheduler = layout.kernel_static(names::SCHEDULER)?.start;
        let threads = layout.kernel_type(names::SCHEDULER_TYPE)?.extent("threads")?;
        let (cores, core) = (layout.kernel_static(names::CORES)?, layout.kernel_type(names::CORE)?);
        let current = core.member("current")?;
        Ok(Kernel {
            apps,
            idle_slot: max_threads,
            table: scheduler + threads.start..scheduler + threads.end,
            pcb_size: layout.kernel_type(names::THREAD)?.size,
            currents: cores.step_by(core.size as usize).map(|core| core + current).collect(),
            layout,
        })
    }

    pub fn cores(&self) -> usize {
        self.currents.len()
    }

    /// The slot of the PCB that `address` is in.
    pub fn slot_at(&self, address: u32) -> Option<u32> {
        self.table.contains(&address).then(|| (address - self.table.start) / self.pcb_size)
    }

    /// `None` early in boot.
    pub fn running(&self, memory: &mut dyn Memory, core: usize) -> Result<Option<Thread>> {
        let Some(&current) = self.currents.get(core) else { return Ok(None) };
        let slot = self.slot_at(word(&memory.bytes(current, 4)?, 0));
        slot.map_or(Ok(None), |slot| self.thread(memory, slot))
    }

    pub fn thread(&self, memory: &mut dyn Memory, slot: u32) -> Result<Option<Thread>> {
        let pcb = memory.bytes(self.table.start + slot * self.pcb_size, self.pcb_size)?;
        self.parse(memory, slot, &pcb)
    }

    pub fn threads(&self, memory: &mut dyn Memory) -> Result<Vec<Thread>> {
        let table = memory.bytes(self.table.start, self.table.end - self.table.start)?;
        let pcbs = (0..).zip(table.chunks_exact(self.pcb_size as usize));
        pcbs.filter_map(|(slot, pcb)| self.parse(memory, slot, pcb).transpose()).collect()
    }

    fn parse(&self, memory: &mut dyn Memory, slot: u32, pcb: &[u8]) -> Result<Option<Thread>> {
        let fields = self.layout.kernel_type(names::THREAD)?;
        let field = |name| fields.member(name).map(|offset| word(pcb, offset));
        let lives = self.layout.kernel_type(names::LIFE)?;
        let is = |life| Ok::<_, anyhow::Error>(field("life")? as u8 == lives.member(life)? as u8);
        let sp = self.layout.kernel_type(names::CONTEXT)?.member("sp")?;
        let saved_at = word(pcb, fields.member("context")? + sp);
        if if slot < self.idle_slot { is("Free")? } else { saved_at == 0 } {
            return Ok(None);
        }
        let state = match (field("holds")? as u8, field("wanted")?, field("queue")?) {
            _ if is("Ended")? || is("Stopped")? => State::Ended,
            (0, ..) => State::Ready,
            _ if is_idle(slot, self.idle_slot, self.cores()) => State::Ready,
            (_, 0, 0) => State::Held,
            (_, 0, queue) => State::Waiting {
                queue,
                timed: field("timeout_level")? as u8 != 0 && field("has_expired")? as u8 == 0,
            },
            (_, mutex, _) => State::Locking(mutex),
        };
        let name = match (field("name")?, word(pcb, fields.member("name")? + 4)) {
            (0, _) => None,
            (text, length) => {
                Some(String::from_utf8_lossy(&memory.bytes(text, length.min(LONGEST_NAME))?).into())
            }
        };
        let (tag, app, priority) = (field("id")?, field("app")? as u16, field("priority")? as u8);
        let below_zero = if fields.member("user").is_ok() { PRIORITIES_OF_PROCESSES } else { 0 };
        let priority = priority.saturating_sub(below_zero);
        Ok(Some(Thread { tag, slot, app, name, priority, state, saved_at }))
    }

    pub fn saved(&self, memory: &mut dyn Memory, thread: &Thread) -> Result<Saved> {
        let frame = self.layout.kernel_type(names::SWITCH_FRAME)?;
        let (bytes, r4) = (memory.bytes(thread.saved_at, frame.size)?, frame.member("r4")?);
        Ok(Saved {
            r4_to_r11: std::array::from_fn(|index| word(&bytes, r4 + 4 * index as u32)),
            sp: thread.saved_at.wrapping_add(frame.size),
            pc: word(&bytes, frame.member("pc")?),
        })
    }

    /// What to call a thread. With several applications, it says whose it is.
    pub fn label(&self, slot: u32, app: u16, name: Option<&str>) -> String {
        if let Some(index) = slot.checked_sub(self.idle_slot) {
            return match KERNEL_THREADS.get(index as usize) {
                Some(&name) => name.into(),
                None if is_idle(slot, self.idle_slot, self.cores()) => {
                    format!("idle, core {}", index as usize + 1 - KERNEL_THREADS.len())
                }
                None => name.unwrap_or("card").into(),
            };
        }
        let name = name.filter(|name| !name.is_empty());
        let name = name.map_or_else(|| format!("thread {slot}"), String::from);
        match self.apps.get(usize::from(app)).filter(|_| self.apps.len() > 1) {
            Some(app) => format!("{app}: {name}"),
            None => name,
        }
    }

    /// What to call a mutex or a queue: the static that it is in, or else its address.
    pub fn object(&self, address: u32, is_mutex: bool) -> String {
        /// A larger static may hold several mutexes, which must be told apart.
        const ONE_OBJECT: u32 = 12;
        match self.layout.statics.at(address) {
            Some((name, _, offset)) if is_mutex && offset >= ONE_OBJECT => {
                format!("{name}+{offset}")
            }
            Some((name, ..)) => name.into(),
            None => format!("{address:#010x}"),
        }
    }
}

/// Makes any text safe between XML tags or quotes, in ASCII alone.
pub fn escape_xml(text: &str) -> String {
    let escape = |letter: char| match letter {
        // XML forbids some of these, and the others turn the text around.
        '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => "&#65533;".into(),
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => "&#65533;".into(),
        '<' | '>' | '&' | '"' | '\'' | '\u{a0}'.. => format!("&#{};", u32::from(letter)),
        _ => letter.to_string(),
    };
    text.chars().map(escape).collect()
}

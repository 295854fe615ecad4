//! Walks a record's stack, by the call frame information in `.debug_frame`.

use super::record::{LR, PC, Record, SP};
use super::symbols::Symbols;
use crate::debug::elf::Reader;
use crate::debug::names::{ROOTS, STACK_CHANGE};
use gimli::{
    BaseAddresses, CfaRule, CieOrFde, DebugFrame, FrameDescriptionEntry, Register, RegisterRule,
    UnwindContext, UnwindSection,
};
use std::collections::BTreeMap;

/// The longest cycle of calls that is seen as recursion.
pub const LONGEST_CYCLE: usize = 32;
/// The board leaves out the middle of a stack after this many words.
const MOST_WORDS: usize = 256;
/// More than a record can hold, so a damaged one is leading in a circle.
const MOST_STEPS: usize = 2048;
/// More than any assembly routine of the C library pushes.
const MOST_PUSHED: u32 = 64;
const MOST_GUESSES: usize = 8;

const BREG_SP: u8 = gimli::DW_OP_breg13.0;
const DEREF: u8 = gimli::DW_OP_deref.0;
const PLUS: u8 = gimli::DW_OP_plus_uconst.0;

type Memory = BTreeMap<u32, u32>;

#[derive(Clone, Copy, PartialEq)]
pub struct Frame {
    /// Inside the call, or the instruction that was stopped.
    pub address: u32,
    /// By an interrupt, whose entry code is the frame before.
    pub interrupted: bool,
}

pub enum End {
    Root,
    TooDeep,
    Damaged,
    /// In a process's code that has no call frame information, as its C library has none.
    Unknown,
}

pub struct Walk {
    pub frames: Vec<Frame>,
    pub end: End,
    /// Return addresses beyond where the walk had to stop. Some may be stale.
    pub guesses: Vec<u32>,
}

#[derive(Clone, Copy)]
struct State {
    frame: Frame,
    registers: [Option<u32>; 16],
}

pub struct Tables<'a> {
    symbols: &'a Symbols<'a>,
    section: DebugFrame<Reader<'a>>,
    entries: BTreeMap<u64, FrameDescriptionEntry<Reader<'a>>>,
}

impl<'a> Tables<'a> {
    pub fn new(symbols: &'a Symbols<'a>) -> Self {
        let mut section = DebugFrame::from(symbols.debug_frame);
        section.set_address_size(size_of::<u32>() as u8);
        let (bases, mut entries) = (BaseAddresses::default(), BTreeMap::new());
        let mut all = section.entries(&bases);
        while let Ok(Some(entry)) = all.next() {
            if let CieOrFde::Fde(partial) = entry
                && let Ok(entry) = partial.parse(DebugFrame::cie_from_offset)
                && symbols.code.contains(&(entry.initial_address() as u32))
            {
                entries.insert(entry.initial_address() & !1, entry);
            }
        }
        Self { symbols, section, entries }
    }

    pub fn walk(&self, record: &Record) -> Walk {
        let memory = record.memory(self.symbols.code.start);
        let frame = Frame { address: record.registers[PC] & !1, interrupted: false };
        let mut states = vec![State { frame, registers: record.registers.map(Some) }];
        let (mut frames, is_process) = (vec![frame], record.program.is_some());
        while let [.., state] = states[..]
            && states.len() < MOST_STEPS
        {
            let is_main = || self.symbols.symbol(state.frame.address) == Some("main");
            if self.is_root(&state, &memory) || is_process && is_main() {
                return Walk { frames, end: End::Root, guesses: Vec::new() };
            }
            let is_stopped = states.len() == 1 || state.frame.interrupted;
            let caller = (self.caller(&state, &memory))
                .or_else(|| self.caller_of_leaf(&state, &memory).filter(|_| is_stopped))
                .or_else(|| self.skip_recursion(&states, &memory, &mut frames))
                .or_else(|| self.caller_without_pointer(&state, &memory));
            let Some(caller) = caller else { break };
            frames.push(caller.frame);
            states.push(caller);
        }
        let sp = states.last().and_then(|state| state.registers[SP]);
        let beyond = memory.range(sp.filter(|sp| memory.range(sp..).count() > 0).unwrap_or(0)..);
        let guesses = beyond.map(|(_, &word)| word).filter(|&word| {
            self.symbols.code.contains(&word) && !self.symbols.starts_function(word)
        });
        let is_news = |&address: &u32| !is_process || frames.iter().all(|it| it.address != address);
        let guesses = guesses.map(inside_call).filter(is_news).take(MOST_GUESSES).collect();
        let was_cut = memory.range(..sp.unwrap_or(0)).count() + LONGEST_CYCLE > MOST_WORDS;
        let end = match frames.last().and_then(|frame| self.entry(frame.address)) {
            _ if was_cut => End::TooDeep,
            None if is_process => End::Unknown,
            _ => End::Damaged,
        };
        Walk { frames, end, guesses }
    }

    fn entry(&self, address: u32) -> Option<&FrameDescriptionEntry<Reader<'a>>> {
        let (_, entry) = self.entries.range(..=u64::from(address)).next_back()?;
        entry.contains(address.into()).then_some(entry)
    }

    fn caller(&self, state: &State, memory: &Memory) -> Option<State> {
        self.caller_at(None, state, memory)
    }

    /// A function that never returns may have overwritten its caller's frame pointer
    /// without saving it. The frame then ends at the nearest address that leads on.
    fn caller_without_pointer(&self, state: &State, memory: &Memory) -> Option<State> {
        let ends = memory.range(state.registers[SP]?..).take(MOST_WORDS);
        ends.filter(|&(_, &word)| !self.symbols.starts_function(word))
            .filter_map(|(&at, _)| self.caller_at(at.checked_add(4), state, memory))
            .find(|caller| self.is_root(caller, memory) || self.caller(caller, memory).is_some())
    }

    /// A change of stack is a root, unless the record also has the stack that it was called on.
    fn is_root(&self, state: &State, memory: &Memory) -> bool {
        self.symbols.symbol(state.frame.address).is_some_and(|name| {
            ROOTS.contains(&name) || name == STACK_CHANGE && self.caller(state, memory).is_none()
        })
    }

    /// `base` is the caller's sp, for a frame whose frame pointer is lost.
    fn caller_at(&self, base: Option<u32>, state: &State, memory: &Memory) -> Option<State> {
        let (address, mut context) = (state.frame.address, UnwindContext::new());
        let (entry, bases) = (self.entry(address)?, BaseAddresses::default());
        let row =
            entry.unwind_info_for_address(&self.section, &bases, &mut context, address.into());
        let row = row.ok()?;
        let value = |register: Register| *state.registers.get(usize::from(register.0))?;
        let base = match (row.cfa(), base) {
            (&CfaRule::RegisterAndOffset { register, offset }, None) => {
                value(register)?.wrapping_add(offset as u32)
            }
            (CfaRule::RegisterAndOffset { register, .. }, Some(base)) => {
                (usize::from(register.0) != SP).then_some(base)?
            }
            // The only expressions in an image are those of a change of stack.
            (CfaRule::Expression(expression), _) => {
                let &[BREG_SP, 0, DEREF, PLUS, size] =
                    expression.get(&self.section).ok()?.0.slice()
                else {
                    return None;
                };
                memory.get(&state.registers[SP]?)?.wrapping_add(size.into())
            }
        };
        let mut registers = state.registers;
        for (register, rule) in row.registers() {
            let Some(restored) = registers.get_mut(usize::from(register.0)) else { continue };
            *restored = match *rule {
                RegisterRule::Offset(at) => memory.get(&base.wrapping_add(at as u32)).copied(),
                RegisterRule::Register(other) => value(other),
                RegisterRule::SameValue => *restored,
                _ => None,
            };
        }
        registers[SP] = Some(base);
        // Only an interrupt saves pc as well as lr.
        let interrupted = row.register(Register(PC as u16)).is_some();
        let address = if interrupted { registers[PC]? } else { inside_call(registers[LR].take()?) };
        let frame = Frame { address, interrupted };
        self.symbols.code.contains(&address).then_some(State { frame, registers })
    }

    /// For assembly without call frame information, and a jump to nowhere: lr still
    /// says who called. What was pushed is whatever lets the walk go on.
    fn caller_of_leaf(&self, state: &State, memory: &Memory) -> Option<State> {
        let (sp, address) = (state.registers[SP]?, inside_call(state.registers[LR]?));
        if self.entry(state.frame.address).is_some() || !self.symbols.code.contains(&address) {
            return None;
        }
        let after_pushing = |bytes: u32| {
            let mut registers = state.registers;
            (registers[SP], registers[LR]) = (Some(sp.wrapping_add(bytes)), None);
            State { frame: Frame { address, interrupted: false }, registers }
        };
        let most = if self.symbols.code.contains(&state.frame.address) { MOST_PUSHED } else { 0 };
        let mut candidates = (0..=most).step_by(size_of::<u32>()).map(after_pushing);
        candidates.find(|caller| self.caller(caller, memory).is_some()).or(Some(after_pushing(0)))
    }

    /// Crosses the part of the stack that the board left out, if the calls so far
    /// repeat and the same cycle goes on beyond it. Adds the frames in between.
    fn skip_recursion(
        &self,
        states: &[State],
        memory: &Memory,
        frames: &mut Vec<Frame>,
    ) -> Option<State> {
        // The last may lack registers, having been cut through.
        let (last, whole) = states.split_last()?;
        let back = |count: usize| whole.iter().rev().nth(count);
        let same = |a, b| back(a).zip(back(b)).is_some_and(|(a, b)| a.frame == b.frame);
        (1..=LONGEST_CYCLE).filter(|&n| (0..2 * n).all(|i| same(i, i + n))).find_map(|length| {
            let (mut state, earlier) = (*back(0)?, back(length)?);
            let sp = state.registers[SP]?;
            let stride = sp.checked_sub(earlier.registers[SP]?).filter(|&stride| stride > 0)?;
            let (&resumed, _) = memory.range(sp.checked_add(stride.checked_mul(3)?)?..).next()?;
            let cycles = (resumed - sp).div_ceil(stride);
            for (register, before) in state.registers.iter_mut().zip(earlier.registers) {
                if *register == before.map(|before| before.wrapping_add(stride)) {
                    *register = register.map(|value| value.wrapping_add(cycles * stride));
                }
            }
            let caller = self.caller(&state, memory).filter(|caller| caller.frame == last.frame)?;
            frames.pop();
            let cycle = frames[frames.len() - length..].repeat(cycles as usize);
            frames.extend(cycle);
            Some(caller)
        })
    }
}

/// A return address may belong to the next line, or the next function.
fn inside_call(return_address: u32) -> u32 {
    (return_address & !1).wrapping_sub(1)
}

//! What a model of a controller or a part must do.

use super::Context;
use std::ops::Range;

/// One bit of a clock controller's register, by the register's address.
#[derive(Clone, Copy, Debug)]
pub struct Bit(pub u32, pub u32);

/// Where a controller's registers are, and what they need to work.
#[derive(Clone, Debug)]
pub struct Block {
    pub addresses: Range<u32>,
    /// While this is clear, accesses are refused before they reach the model.
    pub gate: Option<Bit>,
    /// Likewise; clearing it also calls [`Device::reset`].
    pub reset: Option<Bit>,
}

impl Block {
    /// For a controller that is always on.
    pub fn at(base: u32, size: u32) -> Option<Block> {
        Some(Block { addresses: base..base + size, gate: None, reset: None })
    }

    /// For a controller whose gate and reset are the same `bit` of two registers.
    pub fn on_bus(base: u32, size: u32, [gates, resets]: [u32; 2], bit: u32) -> Option<Block> {
        let (gate, reset) = (Some(Bit(gates, bit)), Some(Bit(resets, bit)));
        Some(Block { addresses: base..base + size, gate, reset })
    }
}

/// A controller of the SoC, or a part wired to it.
pub trait Device {
    /// `None` for a part, which has no registers.
    fn block(&self) -> Option<Block> {
        None
    }

    /// A load of `bytes` bytes, at `offset` in the block.
    fn read(&mut self, _cx: &mut Context, _offset: u32, _bytes: u32) -> u32 {
        0
    }

    fn write(&mut self, _cx: &mut Context, _offset: u32, _bytes: u32, _value: u32) {}

    /// A controller gets this from its own reset line, and when the board is reset.
    fn reset(&mut self, _cx: &mut Context) {}

    /// Does what is due, looks at pins and drives them. Every device gets this
    /// at the start and after every access, command and event, and again for as
    /// long as pins change, so it must be cheap and harmless to repeat.
    fn update(&mut self, _cx: &mut Context) {}

    /// When, after `now`, something will happen by itself. Time stops there for an update.
    fn next_event(&self, _now: u64) -> Option<u64> {
        None
    }

    /// Takes a scripted input or a fault, such as `["set", "21.5"]`. The error
    /// lists the commands that there are. Scripts are checked on a spare copy,
    /// so whether a command is valid must not depend on state.
    fn command(&mut self, _cx: &mut Context, _words: &[&str]) -> Result<(), String> {
        Err("it takes no commands".into())
    }

    /// What the live panel shows: one line sits beside others, several make a block.
    fn view(&self) -> Vec<String> {
        Vec::new()
    }

    /// Commands that the panel gives keys to, such as `"up"` and `"down"`.
    fn controls(&self) -> &'static [&'static str] {
        &[]
    }

    /// The run is over: print what is pending.
    fn finish(&mut self, _cx: &mut Context) {}
}

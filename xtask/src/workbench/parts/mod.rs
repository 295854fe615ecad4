//! The parts that can be wired to the board.

use super::Kind;

pub const KINDS: &[Kind] = &[];

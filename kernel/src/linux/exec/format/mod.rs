//! What the start of an executable file says. It needs no kernel, and is tested on the host.

pub mod elf;
pub mod script;
#[cfg(test)]
mod tests;

/// Why a file cannot run, in words that follow its name.
pub type Flaw = &'static str;

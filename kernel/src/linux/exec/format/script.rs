//! Reads the line by which a script names its interpreter.

use super::Flaw;

pub const MAGIC: &[u8] = b"#!";
/// How much of a file is read to tell what it is.
pub const HEAD: usize = 256;

#[derive(Debug, PartialEq)]
pub struct Script<'head> {
    pub interpreter: &'head [u8],
    /// All the rest of the line is one argument.
    pub argument: Option<&'head [u8]>,
}

impl<'head> Script<'head> {
    /// `head` is the first [`HEAD`] bytes of the file, or all of a shorter one.
    pub fn parse(head: &'head [u8]) -> Result<Self, Flaw> {
        let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
        let trim = |text: &'head [u8]| {
            let start = text.iter().position(|byte| !is_blank(byte))?;
            text.get(start..=text.iter().rposition(|byte| !is_blank(byte))?)
        };
        let rest = head.strip_prefix(MAGIC).unwrap_or_default();
        let line = rest.split(|byte| matches!(byte, b'\n' | 0)).next().unwrap_or_default();
        let is_cut = head.len() >= HEAD && line.len() == rest.len();
        let words = trim(line).ok_or("its first line names no interpreter after #!")?;
        let mut parts = words.splitn(2, is_blank);
        let (interpreter, argument) = (parts.next().unwrap_or_default(), parts.next());
        // An argument may be cut short, but half of a path would name another program.
        if is_cut && argument.is_none() && !line.last().is_some_and(is_blank) {
            return Err("the path after its #! is too long");
        }
        Ok(Self { interpreter, argument: argument.and_then(trim) })
    }
}

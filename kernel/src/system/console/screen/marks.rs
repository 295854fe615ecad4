//! Leaves out what is meant for the host: the marks, and the records for backtraces.

use crate::system::console::mark;

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Text,
    /// A record is indented. The words of a deadlock's report, which has the same mark, are not.
    AfterRecordsMark,
    Record,
    /// The rest of the line that has its closing brace.
    RecordsEnd,
}

#[derive(Clone, Copy)]
pub struct Sieve {
    is_escaped: bool,
    place: Place,
}

impl Sieve {
    pub const NEW: Self = Self { is_escaped: false, place: Place::Text };

    pub fn passes(&mut self, byte: u8) -> bool {
        let was_escaped = core::mem::replace(&mut self.is_escaped, false);
        let passes;
        (self.place, passes) = match (self.place, byte) {
            (_, mark::BEGIN_RECORD) if was_escaped => (Place::AfterRecordsMark, false),
            _ if was_escaped => (Place::Text, false),
            (place, mark::ESCAPE) => {
                self.is_escaped = true;
                (place, false)
            }
            (Place::AfterRecordsMark, b'\r' | b'\n') => (Place::AfterRecordsMark, true),
            (Place::AfterRecordsMark, b' ') => (Place::Record, false),
            (Place::AfterRecordsMark | Place::Text, _) => (Place::Text, true),
            (Place::Record, b'}') => (Place::RecordsEnd, false),
            (Place::RecordsEnd, b'\n') => (Place::Text, false),
            (place, _) => (place, false),
        };
        passes
    }
}

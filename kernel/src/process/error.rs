//! Why a process could not be started, or talked to.

/// The result of the calls on processes.
pub type Result<T> = core::result::Result<T, Error>;

/// What a program can tell errors apart by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// There is no such program or directory, or the program's interpreter is missing.
    NotFound,
    /// The file is not marked as executable.
    PermissionDenied,
    /// The file is no program for this board, or the text is not UTF-8.
    InvalidData,
    /// An argument makes no sense, or is too large.
    InvalidInput,
    /// As many threads exist as `config.toml` allows.
    TooManyThreads,
    /// The heap or the memory of processes has no room.
    OutOfMemory,
    /// Nothing reads the pipe any more.
    BrokenPipe,
    /// The pipe ended before the buffer was full.
    UnexpectedEof,
    /// It went with the application that started it.
    NotOpen,
    /// Anything else, such as a card that has failed.
    Other,
}

crate::error::errors! {
    HAS_ZERO InvalidInput "a program, argument or variable cannot have a zero byte"
    BAD_VARIABLE InvalidInput "a variable's name cannot be empty or have an equals sign"
    BAD_PRIORITY InvalidInput "a priority is 0 to 31"
    FORMAT InvalidInput "a value could not be formatted"
    BROKEN_PIPE BrokenPipe "the process has closed its input, or has ended"
    NOT_UTF8 InvalidData "the output is not UTF-8: read it as bytes"
    EARLY_END UnexpectedEof "the output ended early"
    TOO_MUCH OutOfMemory "out of memory"
    CLOSED NotOpen "the process is gone: it went with the application that started it"
}

impl Error {
    pub(super) fn new(kind: ErrorKind, message: &'static str) -> Self {
        Self { kind, message }
    }
}

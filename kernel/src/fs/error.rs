//! Why a call on files failed.

/// The result of every call on files.
pub type Result<T> = core::result::Result<T, Error>;

/// What a program can tell errors apart by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The slot is empty, or for `/usb` no stick is plugged in.
    NoCard,
    /// The card or stick stopped answering, or was taken out. Its files must be opened again.
    CardFailed,
    /// The card has no FAT or exFAT file system.
    UnsupportedFormat,
    /// The file system contradicts itself.
    Damaged,
    /// The card has no room, or the directory has none.
    StorageFull,
    /// Nothing has this name.
    NotFound,
    /// Something has this name already.
    AlreadyExists,
    /// A part of the path is a file.
    NotADirectory,
    /// The call is for files.
    IsADirectory,
    /// The directory has entries.
    DirectoryNotEmpty,
    /// The file is marked read-only.
    PermissionDenied,
    /// The file is closed, or was not opened for this.
    NotOpen,
    /// FAT cannot hold this name.
    InvalidFilename,
    /// An argument makes no sense.
    InvalidInput,
    /// The file is not UTF-8.
    InvalidData,
    /// The file ended before the buffer was full.
    UnexpectedEof,
    /// The file would reach 4 GiB on FAT.
    FileTooLarge,
    /// Another thread is in the middle of [`write`](super::write) on the file, or it is the
    /// image of the root that processes have.
    ResourceBusy,
    /// [`MAX_OPEN`](super::MAX_OPEN) files and directories are open.
    TooManyOpenFiles,
    /// The heap has no room.
    OutOfMemory,
    /// The stick is write-protected.
    ReadOnlyFilesystem,
    /// A rename would go between the card and the stick.
    CrossesDevices,
}

/// Unlike the other rooms' errors it is one word, since each step of a transfer returns one.
macro_rules! errors {
    ($($(#[$only:meta])? $name:ident $kind:ident $message:literal)*) => {
        /// Why a call failed. `{}` and `{:?}` both print the cause and, where there is one, the fix.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub struct Error(Cause);

        #[derive(Clone, Copy, PartialEq, Eq)]
        #[repr(usize)]
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "the constants' names")]
        enum Cause {
            $($(#[$only])? $name,)*
        }

        impl Error {
            $($(#[$only])? pub(crate) const $name: Self = Self(Cause::$name);)*

            /// Which kind it is.
            pub fn kind(&self) -> ErrorKind {
                [$($(#[$only])? ErrorKind::$kind),*][self.0 as usize]
            }

            pub(crate) fn message(&self) -> &'static str {
                [$($(#[$only])? $message),*][self.0 as usize]
            }
        }
    };
}

crate::error::prints_its_message!(Error);

errors! {
    NO_CARD NoCard "no card: put one in the slot, or give the emulator `--card card.img`"
    CARD_FAILED CardFailed "the card failed or was taken out: check it, and open the file again"
    INTERRUPT_TAKEN ResourceBusy "an application has a handler on the card's interrupt: detach it"
    RARE_EXFAT UnsupportedFormat "this exFAT has two tables, or a huge or scattered bitmap: format it anew"
    NOT_FAT UnsupportedFormat "the card has no FAT or exFAT file system: format it on a PC"
    DAMAGED Damaged "the card's file system is damaged: repair it on a PC, with fsck or chkdsk"
    FULL StorageFull "the card or the directory is full: remove some files"
    FULL_TO_REWRITE StorageFull "no room for the new contents beside the old: remove this file or others"
    NOT_FOUND NotFound "no such file or directory"
    EXISTS AlreadyExists "a file or directory has this name already"
    NOT_A_DIRECTORY NotADirectory "not a directory"
    IS_A_DIRECTORY IsADirectory "it is a directory"
    NOT_EMPTY DirectoryNotEmpty "the directory is not empty"
    READ_ONLY PermissionDenied "the file is marked read-only"
    CLOSED NotOpen "the file is closed: it went with the application that opened it"
    NOT_FOR_READING NotOpen "the file is not open for reading"
    NOT_FOR_WRITING NotOpen "the file is not open for writing"
    BAD_NAME InvalidFilename "a name cannot have \" * : < > ? \\ or |, nor end in a dot or a space"
    LONG_NAME InvalidFilename "a name has at most 255 characters"
    BAD_OPTIONS InvalidInput "open with read, write or append; create and truncate need to write"
    BAD_POSITION InvalidInput "the position would be before the start of the file, or too far on"
    INTO_ITSELF InvalidInput "a directory cannot move into itself"
    ROOT InvalidInput "the root cannot be removed, renamed or given a date"
    FORMAT InvalidInput "a value could not be formatted"
    NOT_UTF8 InvalidData "the file is not UTF-8: read it as bytes"
    EARLY_END UnexpectedEof "the file ended early"
    TOO_LARGE FileTooLarge "a file on FAT must be smaller than 4 GiB: exFAT has no such limit"
    OPEN ResourceBusy "the file is being written whole: wait until `fs::write` has returned"
    IN_USE ResourceBusy "processes are running from this file: write a new one, and rename it to this"
    TOO_MANY TooManyOpenFiles "too many files are open: close some"
    TOO_MUCH OutOfMemory "out of memory: read a large file in pieces"
    OUT_OF_MEMORY OutOfMemory "out of memory: the card needs about 120 KB of the heap"

    #[cfg(feature = "usb")]
    NO_STICK NoCard "no stick: plug one in, or give the emulator `--usb-disk stick.img`"
    #[cfg(feature = "usb")]
    STICK_FAILED CardFailed "the stick failed or was unplugged: plug it in again, and open the file again"
    #[cfg(feature = "usb")]
    STICK_NOT_FAT UnsupportedFormat "the stick has no FAT or exFAT file system: format it on a PC"
    #[cfg(feature = "usb")]
    STICK_DAMAGED Damaged "the stick's file system is damaged: repair it on a PC, with fsck or chkdsk"
    #[cfg(feature = "usb")]
    STICK_FULL StorageFull "the stick or the directory is full: remove some files"
    #[cfg(feature = "usb")]
    STICK_OUT_OF_MEMORY OutOfMemory "out of memory: the stick needs about 120 KB of the heap"
    #[cfg(feature = "usb")]
    CROSSES CrossesDevices "a rename cannot go between the card and the stick: copy the file, and remove it"
    #[cfg(any(feature = "usb", test))]
    PROTECTED ReadOnlyFilesystem "the stick is write-protected: unlock it, and plug it in again"
    #[cfg(any(feature = "usb", test))]
    LARGE_SECTORS UnsupportedFormat "the stick's sectors are not of 512 bytes: use another"
    #[cfg(any(feature = "usb", test))]
    HUGE_DISK UnsupportedFormat "the stick has 2 TiB or more: use a smaller one"
}

#[cfg(feature = "usb")]
impl Error {
    pub(super) fn for_stick(self) -> Self {
        match self {
            Self::NO_CARD => Self::NO_STICK,
            Self::CARD_FAILED => Self::STICK_FAILED,
            Self::NOT_FAT => Self::STICK_NOT_FAT,
            Self::DAMAGED => Self::STICK_DAMAGED,
            Self::FULL => Self::STICK_FULL,
            Self::OUT_OF_MEMORY => Self::STICK_OUT_OF_MEMORY,
            other => other,
        }
    }

    /// Differs between causes.
    pub(crate) fn number(self) -> u8 {
        self.0 as u8
    }
}

impl embedded_io::Error for Error {
    fn kind(&self) -> embedded_io::ErrorKind {
        use embedded_io::ErrorKind as Theirs;
        match self.kind() {
            ErrorKind::NotFound => Theirs::NotFound,
            ErrorKind::AlreadyExists => Theirs::AlreadyExists,
            ErrorKind::PermissionDenied => Theirs::PermissionDenied,
            #[cfg(feature = "usb")]
            ErrorKind::ReadOnlyFilesystem => Theirs::PermissionDenied,
            ErrorKind::InvalidFilename | ErrorKind::InvalidInput => Theirs::InvalidInput,
            ErrorKind::Damaged | ErrorKind::InvalidData => Theirs::InvalidData,
            ErrorKind::UnsupportedFormat => Theirs::Unsupported,
            ErrorKind::OutOfMemory => Theirs::OutOfMemory,
            _ => Theirs::Other,
        }
    }
}

//! The files and directories of the card and the stick.

use super::{Change, FileSystem, Space, join};
use crate::fs::{
    self, Backlog, Directories, Drive, ErrorKind, Handle, Metadata, OpenOptions, Opener, SeekFrom,
};
use crate::system::console::{self, Text};
use crate::unix::file::{self, Closing, Control, File, Home};
use crate::unix::wait::Wait;
use crate::unix::{Errno, Flags, Kind, Result, Stat};
use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::string::String;
use core::mem::ManuallyDrop;
use core::sync::atomic::{AtomicU8, Ordering::Relaxed};
#[cfg(feature = "usb")]
use {crate::threads::sync::KernelMutex, alloc::vec::Vec};

impl From<fs::Error> for Errno {
    fn from(error: fs::Error) -> Self {
        match error.kind() {
            ErrorKind::NoCard => explain(error, Self::ENODEV),
            ErrorKind::UnsupportedFormat => explain(error, Self::EMEDIUMTYPE),
            ErrorKind::CardFailed | ErrorKind::Damaged => explain(error, Self::EIO),
            ErrorKind::StorageFull => explain(error, Self::ENOSPC),
            ErrorKind::NotFound => Self::ENOENT,
            ErrorKind::AlreadyExists => Self::EEXIST,
            ErrorKind::NotADirectory => Self::ENOTDIR,
            ErrorKind::IsADirectory => Self::EISDIR,
            ErrorKind::DirectoryNotEmpty => Self::ENOTEMPTY,
            ErrorKind::PermissionDenied => Self::EACCES,
            ErrorKind::NotOpen => Self::EBADF,
            ErrorKind::FileTooLarge => Self::EFBIG,
            ErrorKind::ResourceBusy => Self::EBUSY,
            ErrorKind::TooManyOpenFiles => Self::EMFILE,
            ErrorKind::OutOfMemory => Self::ENOMEM,
            #[cfg(feature = "usb")]
            ErrorKind::ReadOnlyFilesystem => explain(error, Self::EROFS),
            _ if error == fs::Error::LONG_NAME => Self::ENAMETOOLONG,
            _ if error == fs::Error::BAD_NAME => explain(error, Self::EINVAL),
            _ => Self::EINVAL,
        }
    }
}

/// No error number says what is wrong with a card or a name, and few programs check `fclose`.
/// So the kernel says it, once in a row.
fn explain(error: fs::Error, errno: Errno) -> Errno {
    static LAST: AtomicU8 = AtomicU8::new(0);
    #[cfg(not(feature = "usb"))]
    let kind = error.kind() as u8 + 1;
    // The card's trouble must not hide the stick's.
    #[cfg(feature = "usb")]
    let kind = error.number() + 1;
    if LAST.swap(kind, Relaxed) != kind {
        let mut text = Text::new(console::queue);
        text.begin_remark().str("Pepita: ").str(error.message()).str("\n").end_remark().finish();
    }
    errno
}

fn stat_of(drive: Drive, it: Metadata) -> Stat {
    let Metadata { length, is_read_only, modified, number, is_removed, .. } = it;
    let kind = if it.is_dir { Kind::Directory } else { Kind::Regular };
    Stat { kind, home: Home::of(drive), number, length, modified, is_read_only, is_removed }
}

/// For a file, and not a directory.
impl From<Flags> for OpenOptions {
    #[inline(always)]
    fn from(flags: Flags) -> Self {
        let has = |wanted| flags.contains(wanted);
        Self {
            read: has(Flags::READ),
            write: has(Flags::WRITE),
            append: has(Flags::WRITE | Flags::APPEND),
            truncate: has(Flags::TRUNCATE),
            create: has(Flags::CREATE),
            create_new: has(Flags::CREATE | Flags::EXCLUSIVE),
            synchronous: has(Flags::SYNCHRONOUS),
            ..Self::READ
        }
    }
}

pub struct Card;

/// To `fs`, the empty path names nothing.
fn on_card(path: &str) -> &str {
    if path.is_empty() { "/" } else { path }
}

impl FileSystem for Card {
    fn open(&self, path: &str, flags: Flags) -> Result<Box<dyn File>> {
        let is_directory = flags.contains(Flags::DIRECTORY);
        let directories = if is_directory { Directories::Only } else { Directories::Allowed };
        let options = OpenOptions { directories, ..flags.into() };
        adopt(options.open_unchecked(on_card(path))?)
    }

    fn stat(&self, path: &str) -> Result<Stat> {
        let (drive, path) = Drive::of(on_card(path));
        Ok(stat_of(drive, drive.metadata(path)?))
    }

    fn change(&self, path: &str, change: Change) -> Result {
        let (drive, path) = Drive::of(on_card(path));
        #[cfg(feature = "usb")]
        if matches!(change, Change::RenameTo(to) if Drive::of(to).0 != drive) {
            return Err(Errno::EXDEV);
        }
        Ok(drive.with(|volume| match change {
            Change::CreateDirectory => volume.create_dir(path),
            Change::RemoveDirectory => volume.remove_dir(path),
            Change::RemoveFile => volume.remove_file(path),
            Change::RenameTo(to) => volume.rename(path, Drive::of(on_card(to)).1),
            Change::SetLength(length) => volume.truncate(path, length, Opener::current()),
            Change::SetModified(seconds) => volume.set_modified(path, seconds),
        })?)
    }

    fn has(&self, path: &str) -> bool {
        fs::metadata(on_card(path)).is_ok()
    }
}

pub fn temporary() -> Result<Box<dyn File>> {
    adopt(fs::temporary()?)
}

pub fn space(drive: Drive) -> Result<Space> {
    let fs::Space { total, free, block, .. } = drive.space()?;
    Ok(Space { block, total, free })
}

pub fn sync() {
    for drive in Drive::ALL {
        let _ = drive.with(|volume| volume.sync_everything()).map_err(Errno::from);
    }
}

type Unwatch = spin::Once<fn(&dyn Backlog)>;

static UNWATCH: Unwatch = Unwatch::new();
#[cfg(feature = "usb")]
static UNWATCH_ON_STICK: Unwatch = Unwatch::new();

/// It goes by the buffer, since its descriptor may name another file by now.
pub fn unwatch(backlog: &dyn Backlog) {
    UNWATCH.get().inspect(|unwatch| unwatch(backlog));
    #[cfg(feature = "usb")]
    UNWATCH_ON_STICK.get().inspect(|unwatch| unwatch(backlog));
}

/// The addresses of the buffers that the stick may watch. No other stream waits for it.
#[cfg(feature = "usb")]
static WITH_STICK: KernelMutex<Vec<usize>> = KernelMutex::new(Vec::new());

#[cfg(feature = "usb")]
fn lend_to_stick(backlog: &dyn Backlog) -> Result {
    UNWATCH_ON_STICK.call_once(|| core::hint::black_box(take_from_stick));
    let (address, mut lent) = (core::ptr::from_ref(backlog).addr(), WITH_STICK.lock_forever());
    if !lent.contains(&address) {
        lent.try_reserve(1)?;
        lent.push(address);
    }
    Ok(())
}

#[cfg(feature = "usb")]
fn take_from_stick(backlog: &dyn Backlog) {
    let address = core::ptr::from_ref(backlog).addr();
    if WITH_STICK.lock_forever().extract_if(.., |it| *it == address).count() > 0 {
        let _ = Drive::Stick.with(|volume| volume.unwatch(backlog));
    }
}

/// The volume keeps the position, since it writes a backlog there by itself.
pub struct Stored(pub Handle);

fn adopt(file: fs::File) -> Result<Box<dyn File>> {
    file::boxed(Stored(ManuallyDrop::new(file).0))
}

/// Each step is one turn at the card, so that a signal need not wait for a long call's end.
impl File for Stored {
    fn read_at(&self, buffer: &mut [u8], at: Option<u64>, wait: &Wait) -> Result<usize> {
        let length = buffer.len().min(fs::TURN);
        let count =
            self.0.drive.with(|volume| volume.read_at(self.0, &mut buffer[..length], at))?;
        wait.call.expects_more.set(count == fs::TURN);
        Ok(count)
    }

    fn write_at(&self, bytes: &[u8], at: Option<u64>, _: &Wait) -> Result<usize> {
        let bytes = &bytes[..bytes.len().min(fs::TURN)];
        Ok(fs::write_at(self.0, bytes, at)?)
    }

    fn stat(&self) -> Result<Stat> {
        Ok(stat_of(self.0.drive, self.0.drive.with(|volume| volume.metadata_of(self.0))?))
    }

    fn close(&self, closing: Closing) -> Result {
        Ok(self.0.drive.with(|volume| {
            if closing == Closing::AtExit {
                // This knows which rewrites were cut short.
                let closer = Opener::current();
                volume.close_all(|app| app == closer.app, closer);
                return Ok(());
            }
            volume.close(self.0)
        })?)
    }

    fn has_position(&self) -> bool {
        true
    }

    fn seek(&self, to: SeekFrom) -> Result<u64> {
        Ok(self.0.drive.with(|volume| volume.seek(self.0, to))?)
    }

    fn unread(&self) -> Result<usize> {
        let left = self.stat()?.length.saturating_sub(self.seek(SeekFrom::Current(0))?);
        Ok(left.try_into().unwrap_or(usize::MAX))
    }

    fn control(&self, request: Control) -> Result {
        #[cfg(feature = "usb")]
        if let (Control::Watch(backlog), Drive::Stick) = (&request, self.0.drive) {
            lend_to_stick(*backlog)?;
        }
        Ok(self.0.drive.with(|volume| match request {
            Control::Sync => volume.sync(self.0),
            Control::SetLength(length) => volume.set_len(self.0, length),
            Control::SetModified(seconds) => volume.set_modified_of(self.0, seconds),
            Control::SetAppend(appends) => volume.set_append(self.0, appends),
            Control::Watch(backlog) if self.0.drive.is_stick() => volume.watch(self.0, backlog),
            Control::Watch(backlog) => {
                // Hidden, so that an image with streams only on pipes lacks the card.
                UNWATCH.call_once(|| {
                    core::hint::black_box(|it| _ = Drive::Card.with(|volume| volume.unwatch(it)))
                });
                volume.watch(self.0, backlog)
            }
            Control::ReleaseBacklog => volume.release_backlog(self.0),
        })?)
    }

    fn next_entry(&self) -> Result<Option<(Cow<'static, str>, Stat)>> {
        let entry = self.0.drive.with(|volume| volume.next_entry(self.0))?;
        Ok(entry.map(|(name, metadata)| (name.into(), stat_of(self.0.drive, metadata))))
    }

    fn path(&self) -> Result<String> {
        self.0.drive.with(|volume| {
            let path = volume.path_of(self.0)?;
            Ok(match self.0.drive.prefix() {
                Some(prefix) => join(prefix, path.trim_start_matches('/')),
                None => join("/", path),
            })
        })?
    }
}

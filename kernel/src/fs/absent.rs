//! Stands for `service.rs` without the `files` feature.
//!
//! An image that reaches this does not link, and `cargo xtask` builds it again with the feature.

#![allow(unsafe_code, reason = "a name for the linker to miss")]

use super::file::Backlog;
use super::{Drive, Handle, Metadata, OpenOptions, Opener, Result, SeekFrom, Space};
use alloc::string::String;

pub enum Volume {}

macro_rules! never_called {
    ($(fn $name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        pub fn $name(&mut self, $(_: $argument),*) -> Result<$result> {
            match *self {}
        }
    )*};
}

impl Volume {
    pub fn close_all(&mut self, _: impl Fn(u16) -> bool, _: Opener) {}

    never_called! {
        fn open(&str, &OpenOptions, Opener) -> Handle;
        fn close(Handle) -> ();
        fn read_at(Handle, &mut [u8], Option<u64>) -> usize;
        fn write(Handle, &[u8]) -> usize;
        fn write_at(Handle, &[u8], Option<u64>) -> usize;
        fn truncate(&str, u64, Opener) -> ();
        fn set_append(Handle, bool) -> ();
        fn release_backlog(Handle) -> ();
        fn path_of(Handle) -> &str;
        fn sync_everything() -> ();
        fn set_modified(&str, u64) -> ();
        fn set_modified_of(Handle, u64) -> ();
        fn seek(Handle, SeekFrom) -> u64;
        fn set_len(Handle, u64) -> ();
        fn sync(Handle) -> ();
        fn watch(Handle, &'static dyn Backlog) -> ();
        fn unwatch(&dyn Backlog) -> ();
        fn metadata_of(Handle) -> Metadata;
        fn next_entry(Handle) -> Option<(String, Metadata)>;
        fn metadata(&str) -> Metadata;
        fn create_dir(&str) -> ();
        fn remove_file(&str) -> ();
        fn remove_dir(&str) -> ();
        fn rename(&str, &str) -> ();
        fn space() -> Option<Space>;
    }
}

pub fn with<T>(_: Drive, _: impl FnOnce(&mut Volume) -> Result<T>) -> Result<T> {
    crate::arch::marker::needs!(__pepita_needs_files)
}

pub fn write_at(file: Handle, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
    with(file.drive, |volume| volume.write_at(file, bytes, offset))
}

#[inline(always)]
pub fn before_halt() -> bool {
    false
}

#[inline(always)]
pub fn after_crash() {}

//! The tree of files that processes see.

use super::arguments::Pointer;
use super::memory::Pages;
use super::task::Task;
use crate::unix::{Errno, Result};
use alloc::vec::Vec;

pub struct Folders;
#[derive(Clone)]
pub struct Place;
#[derive(Clone)]
pub struct Program {
    pub pages: triomphe::Arc<Pages>,
    pub place: Place,
}
#[derive(Clone, Copy)]
pub struct Viewer<'call> {
    pub folders: &'call Folders,
    pub task: Option<&'call Task>,
}

impl Folders {
    pub fn at_home() -> Result<Self> {
        Err(Errno::ENOSYS)
    }
    pub fn fork(&self) -> Self {
        Self
    }
    pub fn leave(&self) {}
    pub fn enter_path(&self, _: &[u8]) -> Result {
        Err(Errno::ENOSYS)
    }
}

impl Place {
    pub fn path(&self) -> Result<Vec<u8>> {
        Err(Errno::ENOSYS)
    }
}

impl Program {
    pub fn open(_: Viewer, _: i32, _: &[u8], _: u32) -> Result<Self> {
        Err(Errno::ENOSYS)
    }
}

impl<'call> Viewer<'call> {
    pub fn of(task: &'call Task) -> Self {
        Self { folders: &task.process.folders, task: Some(task) }
    }
}

pub fn read_path(_: &Task, _: Pointer) -> Result<Vec<u8>> {
    Err(Errno::ENOSYS)
}

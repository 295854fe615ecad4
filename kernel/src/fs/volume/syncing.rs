//! When changes reach the disk, and telling of those that cannot.

use super::open::Open;
use super::rewrite::Rewrite;
use super::{Disk, Volume};
use crate::fs::{Backlog, Error, Handle, Opener, Result};
use alloc::string::String;

/// Something that no call's result can be relied on to tell.
#[derive(Debug, PartialEq)]
pub enum Notice {
    /// Writes that had succeeded did not reach this file.
    Lost(String, Error),
    /// A library's buffer for this file cannot be written for now.
    Stuck(String, Error),
    /// Healing has found this, and frees nothing.
    Damage(&'static str),
}

impl Open {
    fn has_backlog(&self) -> bool {
        self.backlog.is_some_and(|backlog| !backlog.bytes().is_empty())
    }
}

impl<D: Disk> Volume<D> {
    /// Syncs all files, so that the card is left marked clean, and ends this one's rewrite.
    /// For a directory, the new files appear on the disk.
    pub fn sync(&mut self, handle: Handle) -> Result<()> {
        let open = self.entry(handle)?;
        let (node, is_rewriting) = (open.node?, open.is_rewriting);
        self.on_disk(|this| {
            let may_end = is_rewriting || !this.is_whole_rewrite(node);
            let committed = match this.rewrites().is_empty() {
                true => Ok(()),
                _ if this.fat()?.describe(node).is_ok_and(|it| it.is_dir) => {
                    this.commit_rewrites(|rewrite| rewrite.old_length.is_none())
                }
                _ if may_end => this.commit_rewrite(node),
                _ => Ok(()),
            };
            this.sync_all().and(committed)
        })
    }

    /// [`sync`](Self::sync) for every file. It does not look for a card.
    pub fn sync_everything(&mut self) -> Result<()> {
        match self.mounted {
            #[cfg(any(feature = "usb", test))]
            _ if self.is_protected => Ok(()),
            Some(_) => self.change(|this| this.commit_rewrites(|_| true)),
            None => Ok(()),
        }
    }

    /// When [`tend`](Self::tend) must come, for each time that a change may wait, shortest
    /// first. The greatest number is never.
    #[inline(always)]
    pub fn dues<const COUNT: usize>(&self, patience: [u64; COUNT]) -> [u64; COUNT] {
        let oldest = self.changed_at.unwrap_or(u64::MAX).min(self.backlog_at.unwrap_or(u64::MAX));
        let rewrite = self.rewrites().iter().flat_map(|it| it.ends_at).fold(u64::MAX, u64::min);
        let mut dues = patience;
        dues.iter_mut().for_each(|due| {
            *due = oldest.saturating_add(*due).min(rewrite.saturating_add(*due - patience[0]))
        });
        dues
    }

    /// Syncs all but the rewrites whose time is not up.
    pub fn tend(&mut self) {
        self.backlog_at = None;
        for slot in self.slots(|open| open.backlog.is_some()) {
            // What does not fit stays in the buffer, since there may be room later.
            if let Err(error) = self.write_backlog(slot)
                && let Ok(open) = self.slot(slot)
                && open.backlog.is_some()
                && !open.is_removed
                && !core::mem::replace(&mut open.is_stuck, true)
            {
                let notice = Notice::Stuck(open.path.clone(), error);
                self.notices.push(notice);
            }
        }
        let now = (self.uptime)();
        let has_ended = |rewrite: &&Rewrite| rewrite.ends_at.is_some_and(|end| end <= now);
        while let Some(&Rewrite { node, .. }) = self.rewrites().iter().find(has_ended) {
            // If only freeing the old contents fails, the new are there.
            let _ = self.on_disk(|this| this.commit_rewrite(node));
        }
        if self.mounted.is_some()
            && let Err(error) = self.on_disk(Self::sync_all)
        {
            self.slots(|open| open.is_unsynced).for_each(|it| self.tell_of(it, error));
        }
        self.changed_at = None;
    }

    /// Has `backlog` written in time.
    pub fn watch(&mut self, handle: Handle, backlog: &'static dyn Backlog) -> Result<()> {
        self.unwatch(backlog)?;
        if self.entry(handle)?.backlog.is_some() {
            // Two streams share the file. As in `tend`.
            let _ = self.write_backlog(handle.slot);
        }
        self.entry(handle)?.backlog = Some(backlog);
        self.backlog_at = self.backlog_at.or_else(|| Some((self.uptime)()));
        Ok(())
    }

    /// Lets go of `backlog`, whichever file has it.
    pub fn unwatch(&mut self, backlog: &dyn Backlog) -> Result<()> {
        for open in self.open.iter_mut().flatten() {
            open.backlog.take_if(|it| core::ptr::addr_eq(*it, backlog));
        }
        Ok(())
    }

    /// Writes the backlog, whichever it is, and lets go of it. What does not fit stays with its owner.
    pub fn release_backlog(&mut self, handle: Handle) -> Result<()> {
        self.entry(handle)?;
        let written = self.write_backlog(handle.slot);
        self.entry(handle)?.backlog = None;
        written
    }

    /// Closes the files of the applications that `ends` picks, for the thread `closer`.
    pub fn close_all(&mut self, ends: impl Fn(u16) -> bool, closer: Opener) {
        // Another thread was stopped between emptying a file and writing to it.
        self.close_each(&|open| ends(open.opener.app), &|open, length| {
            open.opener.thread != closer.thread && length == 0 && !open.has_backlog()
        });
    }

    /// Closes every file after a crash, which has left each rewrite unfinished.
    pub fn close_after_crash(&mut self) {
        self.close_each(&|_| true, &|_, _| true);
    }

    fn close_each(
        &mut self,
        picks: &dyn Fn(&Open) -> bool,
        is_unfinished: &dyn Fn(&Open, u64) -> bool,
    ) {
        for slot in self.slots(picks) {
            let _ = self.handle(slot).and_then(|handle| {
                let length = self.metadata_of(handle).map_or(0, |metadata| metadata.length);
                let open = self.slot(slot)?;
                if let Ok(node) = open.node
                    && open.is_rewriting
                    && is_unfinished(open, length)
                    && self.has_old_contents(node)
                {
                    self.slot(slot)?.backlog = None;
                    let _ = self.change(|this| this.abandon_rewrite(node, Error::CLOSED));
                }
                self.close(handle)
            });
        }
    }

    /// All that closing a file does for its contents.
    pub(super) fn save_to_close(&mut self, slot: usize) -> Result<()> {
        let written = self.write_backlog(slot);
        let open = self.slot(slot)?;
        let (may_change, is_rewriting) = (open.options.may_change(), open.is_rewriting);
        let has_written = open.is_unsynced;
        let synced = match open.node {
            Ok(node) if may_change => self.change(|this| match this.is_whole_rewrite(node) {
                true if is_rewriting => this.abandon_rewrite(node, Error::CLOSED),
                false if is_rewriting || has_written => this.commit_rewrite(node),
                _ => Ok(()),
            }),
            _ => Ok(()),
        };
        let saved = written.and(synced);
        if let Err(error) = saved {
            self.tell_of(slot, error);
        }
        saved
    }

    fn write_backlog(&mut self, slot: usize) -> Result<()> {
        let (handle, backlog) = (self.handle(slot)?, self.slot(slot)?.backlog);
        let Some(backlog) = backlog else { return Ok(()) };
        let mut bytes = backlog.bytes();
        while !bytes.is_empty() {
            let count = self.write(handle, bytes)?;
            backlog.mark_written(count);
            bytes = &bytes[count..];
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn note_change(&mut self) {
        if self.changed_at.is_none() {
            self.changed_at = Some((self.uptime)());
        }
    }

    /// Gives the disk everything, but for what veils keep from it.
    pub(super) fn sync_all(&mut self) -> Result<()> {
        let mounted = self.mounted.as_mut().ok_or(Error::CARD_FAILED)?;
        if !mounted.fat.layers().has_veils() {
            mounted.fat.sync()?;
        } else {
            // The card stays marked as in use, since a cut would leave lost clusters.
            let written = self.open.iter().flatten().filter(|open| open.is_unsynced);
            written.flat_map(|open| open.node).try_for_each(|it| mounted.fat.store_entry(it))?;
            mounted.fat.flush()?;
        }
        for open in self.open.iter_mut().flatten() {
            open.is_unsynced &= mounted.rewrites.iter().any(|it| open.node == Ok(it.node));
        }
        self.changed_at = None;
        Ok(())
    }

    /// The disk has gone, and with it each open file.
    pub(super) fn lose_all(&mut self) {
        for slot in self.slots(|open| open.node.is_ok()) {
            self.tell_of(slot, Error::CARD_FAILED);
        }
        for open in self.open.iter_mut().flatten() {
            (open.node, open.is_rewriting) = (open.node.and(Err(Error::CARD_FAILED)), false);
        }
        (self.changed_at, self.backlog_at) = (None, None);
    }

    /// Tells once of what the file in `slot` has taken and the disk will never get.
    fn tell_of(&mut self, slot: usize, error: Error) {
        let Ok(open) = self.slot(slot) else { return };
        // `fs::write` has promised nothing yet, and a removed file was not to last.
        let was_promised = !open.options.whole && !open.is_removed;
        let is_lost = was_promised && (open.is_unsynced || open.has_backlog());
        (open.is_unsynced, open.backlog) = (false, None);
        if is_lost {
            let notice = Notice::Lost(open.path.clone(), error);
            self.notices.push(notice);
            self.has_lost_data = true;
        }
    }
}

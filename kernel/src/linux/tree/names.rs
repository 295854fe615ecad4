//! Making, removing and renaming, with the checks that all file systems share, in Linux's order.

use super::node::{Move, New};
use super::place::Name;
use super::walk::Walk;
use super::watch;
use crate::unix::{Errno, Kind, Result};

pub fn make(at: &Walk, new: New) -> Result {
    let names = at.folder.mount().names.lock();
    if at.look()?.is_some() {
        return Err(Errno::EEXIST);
    }
    match new {
        New::Node { kind: Kind::Directory, .. } => {}
        _ if at.ends_in_slash() => return Err(Errno::ENOENT),
        New::Alias(old) if !old.shares_mount_with(&at.folder) => return Err(Errno::EXDEV),
        New::Alias(old) if old.is_folder() => return Err(Errno::EPERM),
        _ => {}
    }
    let place = at.folder.contents().make(&at.folder, at.name(), new)?;
    watch::tell_made(&at.folder, at.name(), &place, matches!(new, New::Alias(_)));
    drop(names);
    place.note_change();
    Ok(())
}

pub fn remove(at: &Walk, wants_folder: bool) -> Result {
    match at.name() {
        _ if at.has_plain_name() => {}
        _ if !wants_folder => return Err(Errno::EISDIR),
        b"." => return Err(Errno::EINVAL),
        b".." => return Err(Errno::ENOTEMPTY),
        _ => return Err(Errno::EBUSY),
    }
    let _names = at.folder.mount().names.lock();
    let victim = at.look()?.ok_or(Errno::ENOENT)?;
    match victim.is_folder() {
        true if !wants_folder => return Err(Errno::EISDIR),
        false if wants_folder || at.ends_in_slash() => return Err(Errno::ENOTDIR),
        _ if !victim.shares_mount_with(&at.folder) => return Err(Errno::EBUSY),
        _ => at.folder.contents().remove(&at.folder, at.name(), &victim)?,
    }
    victim.note_change();
    victim.mark_removed();
    watch::tell_removed(&at.folder, at.name(), &victim);
    Ok(())
}

/// What a rename does with a file that has the new name.
#[derive(Clone, Copy, PartialEq)]
pub enum Clash {
    Replace,
    Fail,
    Exchange,
}

pub fn rename(from: &Walk, to: &Walk, clash: Clash) -> Result {
    if !from.folder.shares_mount_with(&to.folder) {
        return Err(Errno::EXDEV);
    }
    if !from.has_plain_name() || !to.has_plain_name() {
        let exists = from.has_plain_name() && clash == Clash::Fail;
        return Err(if exists { Errno::EEXIST } else { Errno::EBUSY });
    }
    let _names = from.folder.mount().names.lock();
    let (moved, other) = (from.look()?.ok_or(Errno::ENOENT)?, to.look()?);
    let exchanges = clash == Clash::Exchange;
    let gets_new_name = match &other {
        Some(_) if clash == Clash::Fail => return Err(Errno::EEXIST),
        None if exchanges => return Err(Errno::ENOENT),
        Some(other) if exchanges => other,
        _ => &moved,
    };
    if from.ends_in_slash() && !moved.is_folder()
        || to.ends_in_slash() && !gets_new_name.is_folder()
    {
        return Err(Errno::ENOTDIR);
    }
    if moved.is_folder() && to.folder.is_within(&moved) {
        return Err(Errno::EINVAL);
    }
    if let Some(other) = &other {
        match (moved.is_folder(), other.is_folder()) {
            (_, true) if from.folder.is_within(other) => {
                return Err(if exchanges { Errno::EINVAL } else { Errno::ENOTEMPTY });
            }
            // On a drive, they may be two spellings of one name.
            _ if other.is(&moved) && moved.mount().drive().is_none() => return Ok(()),
            (true, false) if !exchanges => return Err(Errno::ENOTDIR),
            (false, true) if !exchanges => return Err(Errno::EISDIR),
            _ => {}
        }
    }
    if [&moved].into_iter().chain(&other).any(|it| !it.shares_mount_with(&from.folder)) {
        return Err(Errno::EBUSY);
    }

    let (from, to) = ((&from.folder, from.name()), (&to.folder, to.name()));
    let (old_name, new_name) = (Name::new(Some(from.0), from.1)?, Name::new(Some(to.0), to.1)?);
    let other = other.as_ref().filter(|other| !other.is(&moved));
    let change = Move { moved: &moved, from, to, other, exchanges };
    from.0.contents().rename(&change)?;
    moved.set_name(new_name);
    match other {
        Some(other) if exchanges => other.set_name(old_name),
        Some(other) => other.mark_removed(),
        None => {}
    }
    moved.note_change();
    watch::tell_moved(&change);
    Ok(())
}

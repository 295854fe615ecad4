//! The tree of files that processes see.
//!
//! | module | job |
//! |---|---|
//! | `place`, `node` | a file's name, and the one trait of all that can have one: start here |
//! | `walk`, `folders`, `text` | from a path to a place; where a process's paths start; their bytes |
//! | `names`, `opening`, `program`, `sharing` | making, removing and renaming; opening, also to run or map |
//! | `mounts` | the file systems, which are the next four |
//! | `memory`, `image`, `ext4` | files in RAM, and the root's image under them |
//! | `card` | `/card` and `/usb` |
//! | `generated` | `/proc` and `/sys` |
//! | `devices` | `/dev` |
//! | `special` | the names of sockets and pseudo-terminals |
//! | `watch` | `inotify` |
//! | `calls` | the system calls |
//!
//! Every process is root, so modes and owners are kept but forbid nothing, except to run a file
//! that has no `x`. A lookup locks one folder at a time, and a change of names its whole mount.
//! The caller has a `Shield` up, as a process's thread has for life.

#[cfg(feature = "usb")]
mod adapters;
pub mod calls;
#[cfg_attr(not(feature = "files"), path = "no_card.rs")]
mod card;
mod devices;
mod ext4;
mod folders;
mod generated;
mod image;
mod memory;
mod mounts;
mod names;
mod node;
mod opening;
mod place;
mod ports;
mod program;
mod sharing;
pub mod special;
mod text;
mod walk;
pub mod watch;

pub use devices::{is_zero, name_pseudo_terminal, open_peer, pseudo_device};
pub use folders::Folders;
pub use generated::{Generated, pid_of};
pub use mounts::{Mount, mounts};
pub use node::{Link, Listed};
pub use opening::origin_of;
pub use place::Place;
pub use program::Program;
pub use sharing::{Sharing, pages_of};
pub use walk::{Viewer, read_path};

use crate::unix::Result;
use alloc::vec::Vec;

fn joined(parts: &[&[u8]]) -> Result<Vec<u8>> {
    let mut whole = Vec::new();
    whole.try_reserve_exact(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().for_each(|part| whole.extend_from_slice(part));
    Ok(whole)
}

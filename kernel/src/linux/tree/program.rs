//! A file that is to be run. As on Linux, none can be both running and open for writing.

use super::node::{ANY_MAY_RUN, Node};
use super::{Place, Viewer};
use crate::linux::memory::Pages;
use crate::unix::{Errno, Kind, Result};
use core::sync::atomic::Ordering::SeqCst;
use triomphe::Arc;

#[derive(Clone)]
pub struct Program {
    pub pages: Arc<Pages>,
    pub place: Place,
    _claim: Claim,
}

impl Program {
    /// The arguments are those of [`Viewer::find`].
    pub fn open(viewer: Viewer, folder: i32, path: &[u8], flags: u32) -> Result<Self> {
        let place = viewer.find(folder, path, flags)?;
        match place.kind() {
            Kind::Link => return Err(Errno::ELOOP),
            Kind::Regular if place.status()?.mode & ANY_MAY_RUN != 0 => {}
            _ => return Err(Errno::EACCES),
        }
        let _claim = Claim::new(&place, -1)?;
        let pages = place.contents().pages(&place)?;
        place.contents().follow_runs(&place.node().claims)?;
        Ok(Self { pages, place, _claim })
    }
}

/// One of a node's `claims`.
pub struct Claim {
    node: Arc<Node>,
    sign: isize,
}

impl Claim {
    pub fn to_write(place: &Place) -> Result<Self> {
        Self::new(place, 1)
    }

    fn new(place: &Place, sign: isize) -> Result<Self> {
        let join = |claims: isize| (claims.signum() != -sign).then_some(claims + sign);
        place.node().claims.fetch_update(SeqCst, SeqCst, join).map_err(|_| Errno::ETXTBSY)?;
        Ok(Self { node: place.node().clone(), sign })
    }
}

impl Clone for Claim {
    fn clone(&self) -> Self {
        self.node.claims.fetch_add(self.sign, SeqCst);
        Self { node: self.node.clone(), sign: self.sign }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let was_last_run = self.node.claims.fetch_sub(self.sign, SeqCst) == -1;
        if was_last_run {
            let _ = self.node.contents.follow_runs(&self.node.claims);
        }
    }
}

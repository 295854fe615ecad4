//! Finds the damage that an update would make worse.

use super::directory::Directory;
use super::{FREE, Volume};
use crate::card::medium::Medium;
use anyhow::{Context, Result};

impl Volume {
    /// Fails if a file's clusters are marked as free, or are another's too. An update
    /// would write over the first kind, and could free the second.
    pub fn check(&self, medium: &dyn Medium) -> Result<()> {
        let mut is_taken = vec![false; self.links.len()];
        let mut take = |&cluster: &u32| !std::mem::replace(&mut is_taken[cluster as usize], true);
        let mut waiting = vec![(String::new(), self.geometry.root, true)];
        while let Some((path, first, is_folder)) = waiting.pop() {
            let clusters = self.chain(first).filter(|chain| chain.iter().all(&mut take));
            let clusters = clusters.with_context(|| {
                format!(
                    "the card's file system is damaged, at {path}\n  = help: repair it with \
                     fsck.fat or chkdsk; or `--erase` makes the card anew, and its files are lost"
                )
            })?;
            if is_folder {
                let folder = Directory(self.read_clusters(medium, &clusters)?);
                let items = folder.items().filter(|item| item.1 != FREE);
                waiting.extend(items.map(|it| (format!("{path}/{}", it.0), it.1, it.2)));
            }
        }
        Ok(())
    }
}

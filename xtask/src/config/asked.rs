//! The kernel's features that an application's `Cargo.toml` asks for.

use super::apps::Chosen;
use crate::document::{Document, Origin};
use std::path::Path;
use toml::de::{DeTable, DeValue};

/// Whether the crate in `dir` asks for `feature`. Building it tells of a manifest that is wrong.
pub fn asks_for(dir: &Path, feature: &str) -> bool {
    let look = || {
        let document = Document::read(&dir.join("Cargo.toml")).ok()?;
        let manifest = DeValue::Table(DeTable::parse(document.text()).ok()?.into_inner());
        let path = ["dependencies", "pepita", "features"];
        let asked = path.iter().try_fold(&manifest, |table, key| Some(table.get(*key)?.get_ref()));
        Some(asked?.as_array()?.iter().any(|it| it.get_ref().as_str() == Some(feature)))
    };
    look().unwrap_or(false)
}

/// Where the first application that asks for `feature` is named. That stands for an empty section.
pub fn by_any<'a>(apps: &[Chosen<'a>], feature: &str) -> Option<Origin<'a>> {
    let asks = |app: &&Chosen| app.source.crate_dir().is_some_and(|dir| asks_for(dir, feature));
    apps.iter().find(asks).map(|app| app.name.origin.clone())
}

//! The kernel's features that an application's `Cargo.toml` asks for.

use super::apps::Chosen;
use crate::document::{Document, Origin};
use std::collections::BTreeMap;
use std::path::Path;
use toml::de::{DeTable, DeValue};

pub fn features_asked_in(manifest: &DeValue) -> Vec<String> {
    let path = ["dependencies", "pepita", "features"];
    let asked = path.iter().try_fold(manifest, |table, key| Some(table.get(*key)?.get_ref()));
    let names = asked.and_then(DeValue::as_array).into_iter().flat_map(|all| all.iter());
    names.filter_map(|name| name.get_ref().as_str().map(String::from)).collect()
}

/// Each feature, and where the first application that asks for it is named.
pub fn by_any<'a>(apps: &[Chosen<'a>]) -> BTreeMap<String, Origin<'a>> {
    let mut asked = BTreeMap::new();
    for app in apps {
        for feature in app.source.crate_dir().and_then(by_crate).unwrap_or_default() {
            asked.entry(feature).or_insert_with(|| app.name.origin.clone());
        }
    }
    asked
}

/// `None` for a manifest that is wrong, of which the build tells.
fn by_crate(dir: &Path) -> Option<Vec<String>> {
    let document = Document::read(&dir.join("Cargo.toml")).ok()?;
    Some(features_asked_in(&DeValue::Table(DeTable::parse(document.text()).ok()?.into_inner())))
}

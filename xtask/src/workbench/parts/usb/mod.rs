//! Parts with a USB plug: where each is plugged in, and the two that do nothing else.

pub mod adapter;
pub mod keyboard;
mod layout;
pub mod mouse;
#[cfg(test)]
mod tests;

use crate::document::{Value, suggest};
use crate::host::files;
use crate::workbench::chips::Shared;
use crate::workbench::usb::{Backing, Node, Order, Place, SOCKETS, STICK_DRIVER, Tree};
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::{Context as _, Result, bail, ensure};
use serde_json::json;
use std::fs::File;
use std::path::Path;

pub use layout::Layout;

pub const HUB: Kind =
    Kind { name: "usb-hub", keys: &["socket", "hub", "port", "plugged", "ports"], add: add_hub };
pub const STICK: Kind =
    Kind { name: "usb-stick", keys: &["socket", "hub", "port", "plugged", "file"], add: add_stick };

const HUB_DRIVER: &str = "usb-hub";
/// USB allows no longer chain of hubs.
const MOST_HUBS: usize = 5;
const SECTOR: u64 = 512;
/// Of the stick that no section describes.
pub const GIVEN_STICK: &str = "stick";

/// A part's node in the tree.
struct Plug {
    tree: Shared<Tree>,
    index: usize,
}

impl Plug {
    fn new(
        assembly: &Assembly,
        keys: &Keys,
        driver: &'static str,
        properties: Option<serde_json::Value>,
    ) -> Result<Plug> {
        if assembly.layout.is_none() {
            let fix = "add the section [usb], which may be empty";
            return Err(keys.error("kind", "this part needs USB, which is off", fix));
        }
        let place = place(&assembly.bench.usb.borrow(), keys)?;
        let is_plugged = keys.or("plugged", true, Value::boolean)?;
        let name = keys.name.into();
        Ok(Plug::add(assembly, Node { name, place, driver, properties, is_plugged }))
    }

    fn add(assembly: &Assembly, node: Node) -> Plug {
        let mut tree = assembly.bench.usb.borrow_mut();
        let (index, is_plugged) = (tree.nodes.len(), node.is_plugged);
        tree.nodes.push(node);
        tree.set_plugged(index, is_plugged);
        Plug { tree: assembly.bench.usb.clone(), index }
    }

    fn is_present(&self) -> bool {
        self.tree.borrow().is_present(self.index)
    }

    /// Keys that are pressed while it is unplugged do nothing.
    fn input(&self, cx: &mut Context, events: Vec<serde_json::Value>) {
        let mut tree = self.tree.borrow_mut();
        match tree.newest_like(self.index).filter(|_| tree.is_present(self.index)) {
            Some(newest) if newest == self.index => tree.orders.push(Order::Input(events)),
            Some(newest) => cx.complain(format!(
                "its input is lost, as QEMU gives all to `{}`, which was plugged in later",
                tree.nodes[newest].name
            )),
            None => {}
        }
    }

    /// `others` lists the part's own commands, for the error.
    fn obey(&self, words: &[&str], others: &str) -> Result<(), String> {
        let [word @ ("plug" | "unplug")] = words else {
            return Err(format!("use {others}`unplug` or `plug`"));
        };
        self.tree.borrow_mut().set_plugged(self.index, *word == "plug");
        Ok(())
    }
}

impl Device for Plug {
    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        self.obey(words, "")
    }
}

fn place(tree: &Tree, keys: &Keys) -> Result<Place> {
    let (key, above, count) = match keys.optional("hub", Value::text)? {
        Some(_) if keys.get("socket").is_some() => {
            let fix = "remove `socket`, or `hub` and `port`";
            return Err(keys.error("socket", "a part has only one plug", fix));
        }
        Some(name) => {
            let hub = find_hub(tree, keys, &name)?;
            let ports = hub.properties.as_ref().and_then(|all| all["ports"].as_u64());
            ("port", hub.place.clone(), ports.unwrap_or(0) as u8)
        }
        None if keys.get("port").is_some() => {
            return Err(keys.error("port", "a port is a hub's", "add `hub`, or write `socket`"));
        }
        None => ("socket", Place::new(), SOCKETS),
    };
    let Some(number) = keys.optional(key, |value| value.integer(1..=count))? else {
        let (cause, fix) = (format!("every {key} is taken"), "plug it into a `usb-hub` with room");
        return first_free(tree, &above, count).ok_or_else(|| keys.error("", &cause, fix));
    };
    let place = [&above[..], &[number]].concat();
    match tree.at(&place) {
        Some(other) => {
            let cause = format!("`{}` has {key} {number} already", other.name);
            Err(keys.error(key, &cause, &format!("choose another `{key}`")))
        }
        None => Ok(place),
    }
}

fn find_hub<'t>(tree: &'t Tree, keys: &Keys, name: &str) -> Result<&'t Node> {
    let hubs = || tree.nodes.iter().filter(|node| node.driver == HUB_DRIVER);
    hubs().find(|hub| hub.name == name).ok_or_else(|| {
        let names = Vec::from_iter(hubs().map(|hub| &*hub.name));
        let fix = match names.is_empty() {
            true => format!("put [part.{name}] with `kind = \"usb-hub\"` above this section"),
            false => suggest(name, &names),
        };
        keys.error("hub", &format!("no hub above this part is called `{name}`"), &fix)
    })
}

fn first_free(tree: &Tree, above: &[u8], count: u8) -> Option<Place> {
    (1..=count).map(|number| [above, &[number]].concat()).find(|place| tree.at(place).is_none())
}

fn add_hub(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let ports: u8 = keys.or("ports", 4, |value| value.integer(1..=8))?;
    let plug = Plug::new(assembly, keys, HUB_DRIVER, Some(json!({ "ports": ports })))?;
    if plug.tree.borrow().nodes[plug.index].place.len() > MOST_HUBS {
        let cause = format!("USB allows only {MOST_HUBS} hubs in a row");
        return Err(keys.error("hub", &cause, "plug it in nearer to the board"));
    }
    assembly.bench.add(keys.name, plug);
    Ok(())
}

fn add_stick(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let image = match keys.path("file")? {
        Some(path) => assembly.live.then(|| hold_image(&path)).transpose()?,
        None => assembly.stick.take().flatten(),
    };
    let properties = back(assembly, image);
    let plug = Plug::new(assembly, keys, STICK_DRIVER, properties)?;
    assembly.bench.add(keys.name, plug);
    Ok(())
}

/// Adds a stick for the run's image, unless a part has taken that.
pub fn add_given_stick(assembly: &mut Assembly) -> Result<()> {
    let Some(image) = assembly.stick.take() else { return Ok(()) };
    const FIX: &str =
        "add a part with `kind = \"usb-stick\"` and no `file`, which then has the image";
    ensure!(
        assembly.layout.is_some(),
        "a stick needs USB, which is off\n  = help: add the section [usb] to config.toml; it may be empty"
    );
    ensure!(
        assembly.bench.devices().all(|(name, _)| name != GIVEN_STICK),
        "the workbench already has something called `{GIVEN_STICK}`\n  = help: {FIX}"
    );
    let Some(place) = first_free(&assembly.bench.usb.borrow(), &[], SOCKETS) else {
        bail!("every USB socket is taken, so none is left for the stick\n  = help: on a hub, {FIX}")
    };
    let properties = back(assembly, image);
    let name = GIVEN_STICK.into();
    let node = Node { name, place, driver: STICK_DRIVER, properties, is_plugged: true };
    assembly.bench.add(GIVEN_STICK, Plug::add(assembly, node));
    Ok(())
}

/// Gives `image` to the stick that is added next, and returns its properties.
fn back(assembly: &Assembly, image: Option<File>) -> Option<serde_json::Value> {
    let mut tree = assembly.bench.usb.borrow_mut();
    let id = tree.next_backing();
    tree.backings.push(Backing::Image { id: id.clone(), file: image?.into() });
    // By default QEMU would stop the board when the host's disk is full.
    Some(json!({ "drive": id, "removable": true, "share-rw": true, "werror": "report" }))
}

fn hold_image(path: &Path) -> Result<File> {
    let hold = || {
        const FIX: &str = "= help: a run with `--usb-disk` makes an image that is missing";
        ensure!(path.exists(), "it does not exist\n  {FIX}");
        let file = files::hold(path)?;
        let size = file.metadata()?.len();
        ensure!(
            size > 0 && size.is_multiple_of(SECTOR),
            "it is no image of whole sectors, which have {SECTOR} bytes\n  {FIX}"
        );
        Ok(file)
    };
    hold().with_context(|| format!("cannot use {} as a stick", path.display()))
}

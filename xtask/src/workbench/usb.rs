//! What is plugged into the USB sockets. The controllers and the devices are QEMU's own, so the
//! parts here only leave orders, which the engine carries out while the board's time stands still.

use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::os::fd::OwnedFd;
use std::sync::Arc;

pub const SOCKETS: u8 = 3;
pub const STICK_DRIVER: &str = "usb-storage";
/// QEMU numbers the four EHCIs first.
const FIRST_OHCI_BUS: u8 = 4;

/// A socket, and then a port of each hub on the way.
pub type Place = Vec<u8>;

#[derive(Debug, PartialEq)]
pub enum Order {
    /// With the arguments of QMP's `device_add`.
    Plug(Value),
    Unplug(String),
    /// With the events of QMP's `input-send-event`.
    Input(Vec<Value>),
    /// Bytes were written to a line, and QEMU is to have them before the board goes on.
    Deliver,
}

/// What a device has behind it on the host. QEMU gets it under the name `id`.
pub enum Backing {
    Image { id: String, file: OwnedFd },
    Line { id: String, socket: OwnedFd },
}

pub struct Node {
    pub name: String,
    pub place: Place,
    /// QEMU's name for this kind of device.
    pub driver: &'static str,
    /// Its further properties there. `None` for a stick with no image, which only takes a place.
    pub properties: Option<Value>,
    /// Its own plug is in, which may be in a hub that is not.
    pub is_plugged: bool,
}

#[derive(Default)]
pub struct Tree {
    /// A hub comes before what is plugged into it.
    pub nodes: Vec<Node>,
    /// The nodes that the board can reach, in the order of their coming.
    present: Vec<usize>,
    pub orders: Vec<Order>,
    pub backings: Vec<Backing>,
}

impl Tree {
    pub fn at(&self, place: &[u8]) -> Option<&Node> {
        self.nodes.iter().find(|node| node.place == place)
    }

    /// A name for the backing of the next node.
    pub fn next_backing(&self) -> String {
        format!("behind{}", self.nodes.len())
    }

    pub fn sockets_with_sticks(&self) -> BTreeSet<u8> {
        let sticks = self.nodes.iter().filter(|node| node.driver == STICK_DRIVER);
        sticks.map(|node| node.place[0]).collect()
    }

    /// `None` if there are no parts.
    pub fn take_backings(&mut self) -> Option<Arc<[Backing]>> {
        (!self.nodes.is_empty()).then(|| self.backings.drain(..).collect())
    }

    pub fn is_present(&self, index: usize) -> bool {
        self.present.contains(&index)
    }

    /// The node of the same kind as `index` that came last.
    pub fn newest_like(&self, index: usize) -> Option<usize> {
        let is_alike = |other: &usize| self.nodes[*other].driver == self.nodes[index].driver;
        self.present.iter().copied().rfind(is_alike)
    }

    pub fn set_plugged(&mut self, index: usize, is_plugged: bool) {
        self.nodes[index].is_plugged = is_plugged;
        for index in (0..self.nodes.len()).rev() {
            if self.is_present(index) && !self.is_reached(index) {
                self.present.retain(|&other| other != index);
                self.orders.push(Order::Unplug(id(index)));
            }
        }
        for index in 0..self.nodes.len() {
            if !self.is_present(index) && self.is_reached(index) {
                self.present.push(index);
                self.orders.push(self.plug(index));
            }
        }
    }

    /// After a reset of the board there is a new QEMU, with empty sockets.
    pub fn start_again(&mut self) {
        self.orders = self.present.iter().map(|&index| self.plug(index)).collect();
    }

    fn is_reached(&self, index: usize) -> bool {
        let Node { place, properties, .. } = &self.nodes[index];
        let mut way = self.nodes.iter().filter(|node| place.starts_with(&node.place));
        properties.is_some() && way.all(|node| node.is_plugged)
    }

    fn plug(&self, index: usize) -> Order {
        let Node { place, driver, properties, .. } = &self.nodes[index];
        let mut arguments = properties.clone().unwrap_or_default();
        arguments["driver"] = json!(driver);
        arguments["id"] = json!(id(index));
        arguments["bus"] = json!(format!("usb-bus.{}", FIRST_OHCI_BUS + place[0]));
        // Socket N uses port N of its controller: QEMU aborts if two devices of a kind have the
        // same path, even on different buses.
        arguments["port"] = json!(Vec::from_iter(place.iter().map(u8::to_string)).join("."));
        Order::Plug(arguments)
    }
}

fn id(index: usize) -> String {
    format!("part{index}")
}

//! The ports' thread: it starts the controllers, and the devices that come, and clears away those
//! that go.

use super::device::RESETTING;
use super::hub::{self, Hub};
use super::port::Port;
use super::{CLASSES, Device, Driver, Error, Result, class, host, listing, room};
use crate::board::usb::SOCKETS;
use crate::drivers::ohci::{self, PortOrder, PortStatus};
use crate::system::console::{self, Text};
use crate::threads::thread;
use crate::threads::time::{Duration, Instant};
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::{self, Write};

/// How long a plug must have been still. It is also how long a device with power may take to show.
const DEBOUNCE: Duration = Duration::from_millis(100);
/// How long a port that drew too much stays off.
const COOLING: Duration = Duration::from_millis(500);
/// How often in a row the same thing may go wrong.
const CHANCES: u8 = 4;
/// After this long without a fault, the earlier ones are forgotten.
const PROBATION: Duration = Duration::from_secs(60);

macro_rules! remark {
    ($($words:tt)*) => { remark(format_args!($($words)*)) };
}

fn remark(words: fmt::Arguments) {
    let mut text = Text::new(console::queue);
    let _ = writeln!(text.begin_remark(), "USB {words}");
    text.end_remark().finish();
}

pub fn serve() -> ! {
    let mut roots = SOCKETS.map(|_| Root::default());
    let outcome = host::init().inspect_err(|error| remark!("cannot be used: {}", error.message()));
    let roots = if outcome.is_ok() { &mut roots[..] } else { &mut [] };
    let mut settled = None;
    loop {
        host::await_ports(settled);
        restart_stopped(roots);
        for watch in roots.iter_mut().flat_map(|root| &mut root.ports) {
            watch.tend(true);
        }
        settled = roots.iter().flat_map(|root| &root.ports).filter_map(Watch::next_look).min();
    }
}

/// Faults that have come close together.
#[derive(Default)]
struct Strikes {
    count: u8,
    last: Option<Instant>,
}

impl Strikes {
    fn add(&mut self) {
        let is_recent = self.last.is_some_and(|last| last.elapsed() < PROBATION);
        self.count = if is_recent { self.count.saturating_add(1) } else { 1 };
        self.last = Some(Instant::now());
    }

    fn leave_a_chance(&self) -> bool {
        self.count < CHANCES
    }
}

/// A controller's part of the tree.
#[derive(Default)]
struct Root {
    ports: Vec<Watch>,
    failures: Strikes,
}

/// Starts the controllers that are not running: all at first, and later one that has stopped.
fn restart_stopped(roots: &mut [Root]) {
    let is_stopped = |&(index, ref root): &(usize, &mut Root)| {
        root.failures.leave_a_chance() && !host::with_controller(index, |ohci| ohci.is_running())
    };
    // This needs no heap after the first time, since that may be full.
    let mut is_starting = [false; SOCKETS.len()];
    for (index, root) in roots.iter_mut().enumerate().filter(is_stopped) {
        let socket = SOCKETS[index];
        root.ports.drain(..).for_each(|mut watch| watch.clear_away());
        socket.switch_off();
        if host::with_controller(index, |ohci| ohci.has_failed()) {
            root.failures.add();
            let fate = if root.failures.leave_a_chance() { "starts again" } else { "stays off" };
            remark!("{}: the controller has failed, and {fate}", socket.number());
        }
        is_starting[index] = root.failures.leave_a_chance().then(|| socket.switch_on()).is_some();
    }
    if is_starting.contains(&true) {
        thread::sleep(ohci::BUS_RESET);
    }
    for (index, root) in roots.iter_mut().enumerate().filter(|(index, _)| is_starting[*index]) {
        match host::with_controller(index, |ohci| Some((ohci.start()?, ohci.ports()))) {
            Some((power_delay, ports)) => {
                let watch = |port| Watch::new(Port::Root(index, port), power_delay);
                root.ports.extend((0..ports).map(watch));
            }
            None => host::wake_ports(),
        }
    }
}

/// A port, and all that hangs from it.
struct Watch {
    port: Port,
    /// When it will have settled.
    due: Option<Instant>,
    /// It gets its power back then.
    is_cooling: bool,
    /// When it has drawn too much.
    trips: Strikes,
    /// How often in a row a device has left before it had started.
    losses: u8,
    /// How often in a row its hub has not given its status.
    misses: u8,
    device: Option<Arc<Device>>,
    /// The device's ports, if it is a hub.
    below: Vec<Watch>,
}

impl Watch {
    /// For a port that was just switched on.
    fn new(port: Port, power_delay: Duration) -> Self {
        let due = Some(Instant::now() + power_delay + DEBOUNCE);
        Self {
            port,
            due,
            is_cooling: false,
            trips: Strikes::default(),
            losses: 0,
            misses: 0,
            device: None,
            below: Vec::new(),
        }
    }

    fn next_look(&self) -> Option<Instant> {
        self.below.iter().filter_map(Self::next_look).chain(self.due).min()
    }

    fn tend(&mut self, may_have_changed: bool) {
        let is_due = self.due.take_if(|due| *due <= Instant::now()).is_some();
        if may_have_changed || is_due || self.device.as_ref().is_some_and(|it| it.is_gone()) {
            self.look(is_due);
        }
        let Some(hub) = self.device.as_ref().filter(|_| !self.below.is_empty()) else { return };
        let changes = hub::take_changes(hub);
        if changes & hub::ITSELF != 0
            && hub::has_tripped(hub) == Ok(true)
            && !self.below[0].is_cooling
        {
            let has_chance = self.count_trip();
            self.below.iter_mut().for_each(|watch| watch.cool(has_chance));
        }
        for (number, watch) in (1..).zip(&mut self.below) {
            watch.tend(changes >> number & 1 != 0);
        }
    }

    /// Not inlined, so that its frame is not on the stack once for each hub.
    #[inline(never)]
    fn look(&mut self, is_due: bool) {
        let resetting = RESETTING.lock_forever();
        let status = self.port.take_status();
        drop(resetting);
        let has_gone = self.device.as_ref().is_some_and(|device| device.is_gone());
        let Ok(status) = status else {
            if has_gone {
                self.clear_away();
            }
            // A hub repeats only the changes that have not been taken.
            self.misses = self.misses.saturating_add(1);
            if (is_due || has_gone) && self.misses < CHANCES {
                self.look_after(DEBOUNCE);
            }
            return;
        };
        self.misses = 0;
        if self.is_cooling {
            if is_due {
                self.is_cooling = false;
                let _ = self.port.order(PortOrder::PowerOn);
                self.look_after(COOLING);
            }
            return;
        }
        // The change also comes when the current is back to normal.
        let is_cut =
            status.contains(PortStatus::OVER_CURRENT) || !status.contains(PortStatus::POWERED);
        let is_connected = status.contains(PortStatus::CONNECTED);
        // A port disables itself when its device babbles.
        let is_lost = has_gone || self.device.is_some() && !status.contains(PortStatus::ENABLED);
        if status.contains(PortStatus::OVER_CURRENT_CHANGED) && is_cut {
            let has_chance = self.count_trip();
            self.cool(has_chance);
        } else if status.contains(PortStatus::CONNECTION_CHANGED) || is_lost {
            self.clear_away();
            self.due = is_connected.then(|| Instant::now() + DEBOUNCE);
        } else if is_due && is_connected && self.device.is_none() {
            match Device::start(&self.port) {
                Ok(device) => self.welcome(device),
                Err(Error::Gone) => {
                    self.losses = self.losses.saturating_add(1);
                    if self.losses == CHANCES {
                        remark!(
                            "{}: the device keeps leaving as it starts: try another cable",
                            self.port
                        );
                    }
                }
                Err(error) => {
                    remark!("{}: the device cannot be used: {}", self.port, error.message());
                }
            }
        }
    }

    fn look_after(&mut self, delay: Duration) {
        self.due = Some(Instant::now() + delay);
    }

    /// Returns whether the power is to come back.
    fn count_trip(&mut self) -> bool {
        self.trips.add();
        if self.trips.count <= CHANCES {
            let fate =
                if self.trips.leave_a_chance() { "goes off for a moment" } else { "stays off" };
            remark!("{}: too much current is drawn, so the power {fate}", self.port);
        }
        self.trips.leave_a_chance()
    }

    fn cool(&mut self, has_chance: bool) {
        self.clear_away();
        self.is_cooling = has_chance;
        self.due = has_chance.then(|| Instant::now() + COOLING);
    }

    /// Finds its drivers.
    fn welcome(&mut self, device: Arc<Device>) {
        let mut outcomes = Vec::new();
        if device.descriptor().class == hub::CLASS {
            outcomes.push(self.start_hub(&device));
        } else {
            let offer = |it| match room::check() {
                Ok(()) => CLASSES.iter().find_map(|attach| attach(&device, &it).transpose()),
                Err(error) => Some(Err(error)),
            };
            outcomes.extend(device.interfaces().filter_map(offer));
        }
        let error = outcomes.iter().find_map(|outcome| outcome.as_ref().err().copied());
        let drivers = Vec::from_iter(outcomes.into_iter().flatten());
        let names = Vec::from_iter(drivers.iter().map(|driver| driver.name()));
        class::install(&device, drivers);
        let info = listing::add(&device, names);
        match error {
            Some(error) if info.drivers.is_empty() => remark!("{info}, since {}", error.message()),
            Some(error) => remark!("{info}; another part is not used, since {}", error.message()),
            None if info.drivers.is_empty() => remark!("{info}, since Pepita has no driver for it"),
            None => remark!("{info}"),
        }
        (self.device, self.losses) = (Some(device), 0);
    }

    fn start_hub(&mut self, device: &Arc<Device>) -> Result<Box<dyn Driver>> {
        let (hub, descriptor) = Hub::start(device)?;
        let watch = |port| Watch::new(Port::Hub(device.clone(), port), descriptor.power_delay);
        self.below = (1..=descriptor.ports).map(watch).collect();
        Ok(Box::new(hub))
    }

    /// Frees all that its device had, and the devices below.
    fn clear_away(&mut self) {
        // All callers fail first, since one may hold what a driver needs in order to end.
        self.abandon();
        let Some(device) = self.device.take() else { return };
        core::mem::take(&mut self.below).iter_mut().for_each(Self::clear_away);
        // One that is still there must not answer to an address that is given out again.
        let _ = self.port.order(PortOrder::Disable);
        class::remove(&device);
        host::vacate(&device.seat);
        listing::remove(&device);
        remark!("{}: unplugged", self.port);
    }

    fn abandon(&self) {
        self.device.iter().for_each(|device| device.seat.abandon());
        self.below.iter().for_each(Self::abandon);
    }
}

//! Pin interrupts: counting them, and waking whoever waits.

use crate::board::{EDGE_PORTS, EdgePort, NO_DETECTOR, Pin};
use crate::devices::{Claim, Error, ErrorKind};
use crate::drivers::pin::{Function, Trigger};
use crate::sched::{Hold, Limit, Locked, Protected, WaitQueue, locked};
use crate::system::irq;
#[cfg(feature = "async")]
use crate::threads::task::{Source, Wakers};
use core::cell::Cell;

const PORTS: usize = EDGE_PORTS.len();
const PINS_PER_PORT: usize = u32::BITS as usize;

/// Is told of a pin's interrupt, in place of the count, and returns the next trigger.
type Follower = fn(Locked, Pin) -> Trigger;

/// What is known of one pin's interrupts.
pub struct Watch {
    trigger: Protected<Cell<Option<Trigger>>>,
    count: Protected<Cell<u32>>,
    waiters: WaitQueue,
    /// Woken at each interrupt, with a follower too.
    #[cfg(feature = "async")]
    pub tasks: Wakers,
    follower: Protected<Cell<Option<(Follower, Pin)>>>,
}

static WATCHES: [[Watch; PINS_PER_PORT]; PORTS] = [const { [const { Watch::new() }; _] }; _];
static ATTACHED: Protected<[Cell<bool>; PORTS]> = Protected::new([const { Cell::new(false) }; _]);

fn port_index(pin: Pin) -> Option<usize> {
    EDGE_PORTS.iter().position(|port| port.letter == pin.port_letter())
}

fn locate(pin: Pin) -> Option<(&'static EdgePort, &'static Watch)> {
    port_index(pin).map(|port| (&EDGE_PORTS[port], &WATCHES[port][usize::from(pin.bit())]))
}

impl Watch {
    const fn new() -> Self {
        Self {
            trigger: Protected::new(Cell::new(None)),
            count: Protected::new(Cell::new(0)),
            waiters: WaitQueue::new(),
            #[cfg(feature = "async")]
            tasks: Wakers::new(),
            follower: Protected::new(Cell::new(None)),
        }
    }

    pub fn of(pin: Pin) -> Option<&'static Self> {
        locate(pin).map(|(_, watch)| watch)
    }

    pub fn take_all(&self, claim: &Claim) -> u32 {
        claim.if_held(|kernel| self.count.get(kernel).take()).unwrap_or(0)
    }

    #[track_caller]
    pub fn take_one(&self, limit: impl Limit) -> Result<(), crate::Error> {
        let hold = Hold::take();
        let count = self.count.get(hold.kernel());
        while count.get() == 0 {
            hold.kernel().awaiting("a pin").wait_for_device(&self.waiters, limit)?;
        }
        count.update(|count| count - 1);
        Ok(())
    }

    #[cfg(feature = "async")]
    pub async fn take_one_async(&'static self) {
        self.tasks.whenever(Source::Outside, || self.take_one(crate::sched::NoWait).ok()).await;
    }
}

/// Makes the pin interrupt on `trigger`, unless it does already.
pub fn start(claim: &Claim, trigger: Trigger) -> Result<&'static Watch, Error> {
    let pin = claim.pin();
    let named = |error: Error| error.on(&[], &[pin]);

    let port = port_index(pin)
        .ok_or_else(|| named(Error::new(ErrorKind::Unsupported, "", NO_DETECTOR)))?;
    let watch = &WATCHES[port][usize::from(pin.bit())];
    let started = claim.if_held(|kernel| {
        attach(kernel, port).map_err(|error| named(error.into()))?;
        if watch.trigger.get(kernel).replace(Some(trigger)) != Some(trigger) {
            watch.count.get(kernel).set(0);
            claim.on_release(silence);
            // First, so that `enable` forgets an edge that the switch itself makes.
            claim.set_function(Function::Interrupt);
            EDGE_PORTS[port].detector.enable(kernel, pin.bit(), trigger);
        }
        Ok(watch)
    });
    started.unwrap_or_else(|| Err(named(Error::released(""))))
}

/// The same, until the pin is released, for a `follower`.
pub fn follow(claim: &Claim, trigger: Trigger, follower: Follower) -> Result<(), Error> {
    locked(|kernel| {
        start(claim, trigger)?.follower.get(kernel).set(Some((follower, claim.pin())));
        Ok(())
    })
}

pub fn is_on(kernel: Locked, pin: Pin) -> bool {
    Watch::of(pin).is_some_and(|watch| watch.trigger.get(kernel).get().is_some())
}

/// Makes the pin a plain input again.
pub fn stop(claim: &Claim) {
    claim.if_held(|kernel| {
        silence(kernel, claim.pin());
        claim.set_function(Function::Input);
    });
}

/// The follower of a process's pin may call it too.
pub fn silence(kernel: Locked, pin: Pin) {
    let Some((port, watch)) = locate(pin) else { return };
    watch.count.get(kernel).set(0);
    watch.follower.get(kernel).set(None);
    if watch.trigger.get(kernel).take().is_some() {
        port.detector.disable(kernel, pin.bit());
    }
}

fn attach(kernel: Locked, port: usize) -> Result<(), crate::Error> {
    let attached = &ATTACHED.get(kernel)[port];
    if !attached.get() {
        irq::attach_driver(kernel, EDGE_PORTS[port].interrupt, on_interrupt, port)?;
        EDGE_PORTS[port].detector.init();
        attached.set(true);
    }
    Ok(())
}

#[allow(clippy::modulo_one, reason = "a board may have one port")]
fn on_interrupt(port: usize) {
    let (detector, watches) = (&EDGE_PORTS[port % PORTS].detector, &WATCHES[port % PORTS]);
    #[cfg(feature = "async")]
    let mut fired = 0;
    // One hold, or another core could change a trigger between its event and its count.
    locked(|kernel| {
        let mut pending = detector.take_pending();
        while pending != 0 {
            let bit = pending.trailing_zeros();
            pending &= pending - 1;
            #[cfg(feature = "async")]
            {
                fired |= 1 << bit;
            }
            let watch = &watches[bit as usize];
            let Some(trigger) = watch.trigger.get(kernel).get() else { continue };
            if let Some((follower, pin)) = watch.follower.get(kernel).get() {
                detector.enable(kernel, bit as u8, follower(kernel, pin));
                if crate::config::LINUX && !is_on(kernel, pin) {
                    detector.disable(kernel, bit as u8);
                }
                continue;
            }
            if matches!(trigger, Trigger::High | Trigger::Low) {
                // A level would interrupt for as long as it lasts.
                detector.disable(kernel, bit as u8);
                watch.trigger.get(kernel).set(None);
            }
            watch.count.get(kernel).update(|count| count.saturating_add(1));
            kernel.wake_one(&watch.waiters);
        }
    });
    #[cfg(feature = "async")]
    while fired != 0 {
        watches[u32::trailing_zeros(fired) as usize].tasks.wake_all();
        fired &= fired - 1;
    }
}

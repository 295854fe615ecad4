//! What a class of devices gives to the stack, and the thread that polls its drivers.

use super::host::{self, MOST_DEVICES};
use super::{Device, Interface, Result};
use crate::sched::{self, locked};
use crate::threads::sync::KernelMutex;
use crate::threads::time::Instant;
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Returns the driver of an interface, or `None` if that is not of this class. An error is shown
/// on the console.
///
/// It runs in the ports' thread and may make transfers. No other device starts or is cleared away
/// meanwhile, so a wait of seconds belongs in the thread that first uses the device.
pub type Attach = fn(&Arc<Device>, &Interface) -> Result<Option<Box<dyn Driver>>>;

/// It is dropped in the ports' thread once its device has gone, when all its transfers fail.
pub trait Driver: Send {
    /// What the device is, as in "keyboard".
    fn name(&self) -> &'static str;

    /// Called in the thread `usb`: at first, when any transfer has ended, after
    /// [`wake`](super::wake), and by the time that it last returned.
    ///
    /// It may lock a mutex or make a short transfer, but the other drivers wait meanwhile. A
    /// thread that waits for what it delivers must do so with `wait_for_device`.
    fn poll(&mut self) -> Option<Instant> {
        None
    }
}

type Drivers = Vec<Box<dyn Driver>>;

type Entry = (Arc<Device>, Drivers);

/// By seat.
static DRIVERS: KernelMutex<[Option<Entry>; MOST_DEVICES]> = KernelMutex::new([const { None }; _]);

pub fn install(device: &Arc<Device>, drivers: Drivers) {
    DRIVERS.lock_forever()[device.seat.index()] = Some((device.clone(), drivers));
    host::wake();
}

pub fn remove(device: &Device) {
    let removed = DRIVERS.lock_forever()[device.seat.index()].take();
    // Outside the lock, since a driver may have to wait for its users.
    drop(removed);
}

/// The slot of the thread that polls.
static POLLER: AtomicUsize = AtomicUsize::new(usize::MAX);

pub fn is_polling() -> bool {
    POLLER.load(Relaxed) == sched::current().slot()
}

pub fn serve() -> ! {
    POLLER.store(sched::current().slot(), Relaxed);
    loop {
        let edition = host::catch_up();
        let mut all = DRIVERS.lock_forever();
        let present = all.iter_mut().flatten().filter(|(device, _)| !device.is_gone());
        let due = present.flat_map(|(_, drivers)| drivers).filter_map(|it| it.poll()).min();
        drop(all);
        locked(|kernel| host::await_news(kernel, edition, due));
    }
}

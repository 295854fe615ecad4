//! The one card, for one thread at a time.
//!
//! A caller does the work itself, at its own priority or that of a waiter. It cannot be
//! stopped meanwhile, so the end of an application never leaves a change half made.

use super::sd::Card;
use super::volume::Volume;
use super::{Error, Result};
use crate::arch;
use crate::device::ending::Cleanup;
use crate::memory::{LargeStack, stacks};
use crate::sched::{Forever, locked};
use crate::sync::{KernelGuard, KernelMutex};
use crate::time::SystemTime;
use hadris_fs::{Clock, DateTime};

/// The FAT code needs more than a thread's default stack, so callers borrow this one.
const STACK_SIZE: usize = 48 * 1024;

struct Service {
    stack: Option<LargeStack>,
    volume: Option<Volume<Card>>,
}

static SERVICE: KernelMutex<Service> = KernelMutex::new(Service { stack: None, volume: None });
static CLEANUP: Cleanup = Cleanup::new(close_files_of);

struct Calendar;

impl Clock for Calendar {
    fn now(&self) -> DateTime {
        let seconds = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).as_secs();
        DateTime::from_unix_seconds(seconds.cast_signed()).unwrap_or(DateTime::UNIX_EPOCH)
    }
}

/// Runs `work` with the card to itself.
pub fn with<T>(work: impl FnOnce(&mut Volume<Card>) -> Result<T>) -> Result<T> {
    let (mut work, mut outcome) = (Some(work), Err(Error::CARD_FAILED));
    take_turn().run(&mut |volume| {
        if let Some(work) = work.take() {
            outcome = work(volume);
        }
    })?;
    outcome
}

/// Closes every file, and keeps the card from all other threads for good.
pub fn before_halt() {
    let mut service = take_turn();
    if service.volume.is_some() {
        let _ = service.run(&mut |volume| volume.close_all(|_| true));
    }
    core::mem::forget(service);
}

fn close_files_of(ended: u16) {
    let _ = take_turn().run(&mut |volume| volume.close_all(|app| app == ended));
}

fn take_turn() -> KernelGuard<'static, Service> {
    loop {
        if let Ok(service) = SERVICE.lock(Forever) {
            return service;
        }
    }
}

impl Service {
    #[inline(never)]
    fn run(&mut self, work: &mut dyn FnMut(&mut Volume<Card>)) -> Result<()> {
        extern "C" fn enter(work: usize) {
            // SAFETY: it is `bound` below, which outlives the call.
            let work = unsafe { &mut *(work as *mut &mut dyn FnMut()) };
            work();
        }

        self.stack = self.stack.or_else(|| LargeStack::allocate(STACK_SIZE).inspect(stacks::share));
        let stack = self.stack.ok_or(Error::OUT_OF_MEMORY)?;
        let volume = match &mut self.volume {
            Some(volume) => volume,
            none => {
                let volume = none.insert(Volume::new(Card::new()?, &Calendar));
                locked(|kernel| CLEANUP.enlist(kernel));
                volume
            }
        };
        let mut bound: &mut dyn FnMut() = &mut || work(volume);
        // SAFETY: the stack goes with the service, which we have alone.
        unsafe { arch::call_on_stack(&raw mut bound as usize, enter, stack.top()) };
        Ok(())
    }
}

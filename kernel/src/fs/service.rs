//! The one card, for one thread at a time.
//!
//! A caller does the work itself, at its own priority or that of a waiter. It cannot be
//! stopped meanwhile, so the end of an application never leaves a change half made.

#![allow(unsafe_code, reason = "a stack of its own, and no lock after a crash")]

use super::disk::SECTOR;
use super::keepers::{self, Agenda, LATEST, PATIENCE};
use super::sd::{self, Card};
use super::volume::{Notice, Progress, Volume};
use super::{Error, Handle, Opener, Result};
use crate::arch;
use crate::memory::stacks;
use crate::sched::{self, Deadline, LargeStack, clock, locked};
use crate::system::console::{self, Text};
use crate::system::{SystemTime, ending};
use crate::threads::Cleanup;
use crate::threads::sync::{KernelGuard, KernelMutex};
use crate::threads::time::Duration;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, Ordering};
use hadris_fs::{Clock, DateTime, NoClock};

/// The FAT code needs more than a thread's default stack, so callers borrow this one.
const STACK_SIZE: usize = 48 * 1024;
/// Or a card would never heal under a program that ends at once.
const HEALING_AT_THE_END: Duration = Duration::from_secs(2);
const BALLAST: usize = 8 * 1024;
const SYNC_AFTER_A_CRASH: Duration = Duration::from_secs(3);

struct Service {
    stack: Option<LargeStack>,
    volume: Option<Volume<Card>>,
    /// What the keepers were last told.
    agenda: Agenda,
    /// Freed for each sync that no one has called for, since the heap may be full.
    ballast: Vec<u8>,
}

static SERVICE: KernelMutex<Service> = KernelMutex::new(Service {
    stack: None,
    volume: None,
    agenda: Agenda::EMPTY,
    ballast: Vec::new(),
});
static CLEANUP: Cleanup = Cleanup::new(close_files_of);
/// There is a volume, and no turn is under way. The mutex cannot say that: it may have been
/// handed to a thread that has yet to run.
static IS_AT_REST: AtomicBool = AtomicBool::new(false);

struct Calendar;

impl Clock for Calendar {
    /// Without a date it is 1980-01-01, FAT's first day, which passes for no real one. But Linux's
    /// programs compare the dates of files with each other and with the clock, whatever that says.
    fn now(&self) -> DateTime {
        let seconds = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).as_secs();
        let date = DateTime::from_unix_seconds(seconds.cast_signed()).ok();
        date.filter(|_| cfg!(feature = "linux") || SystemTime::is_set())
            .unwrap_or_else(|| NoClock.now())
    }
}

/// Runs `work` with the card to itself.
pub fn with<T>(work: impl FnOnce(&mut Volume<Card>) -> Result<T>) -> Result<T> {
    crate::arch::marker::uses_files();
    for_the_kernel(work)
}

/// Like [`with`], for work that gives an image no need of files.
#[inline(always)]
pub fn for_the_kernel<T>(work: impl FnOnce(&mut Volume<Card>) -> Result<T>) -> Result<T> {
    let (mut work, mut outcome) = (Some(work), Err(Error::CARD_FAILED));
    serve(LATEST, &mut |volume| {
        if let Some(work) = work.take() {
            outcome = work(volume);
        }
    })?;
    outcome
}

/// [`Volume::write_at`]. Most short writes only add to the sector that the last has begun, and so
/// need neither the large stack nor a new agenda.
#[inline(always)]
pub fn write_at(file: Handle, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
    if bytes.len() < SECTOR && add_to_held(file, bytes, offset) {
        return Ok(bytes.len());
    }
    with(|volume| volume.write_at(file, bytes, offset))
}

fn add_to_held(file: Handle, bytes: &[u8], offset: Option<u64>) -> bool {
    let mut turn = take_turn();
    let Service { volume: Some(volume), agenda, .. } = &mut *turn.0 else { return false };
    clock::now() < agenda.dues[LATEST] && volume.add_to_held(file, bytes, offset).is_some()
}

/// Syncs, if the time of `keeper` has come.
pub fn tend(keeper: usize) {
    let _ = serve(keeper, &mut |_| {});
}

/// Any caller does the last keeper's work, so that it is done even if callers leave no time.
#[inline(never)]
fn serve(keeper: usize, work: &mut dyn FnMut(&mut Volume<Card>)) -> Result<()> {
    let mut turn = take_turn();
    let service = &mut *turn.0;
    service.run(work)?;
    service.replan();
    let due = service.agenda.dues[keeper];
    if due != Deadline::NEVER.0 && due <= clock::now() {
        service.ballast = Vec::new();
        service.run(&mut Volume::tend)?;
        let _ = service.ballast.try_reserve_exact(BALLAST);
        service.replan();
    }
    let has_notices = service.volume.as_ref().is_some_and(|volume| !volume.notices.is_empty());
    drop(turn);
    if has_notices {
        // In the order of the system's end, which thus finds them printed or still to print.
        console::take_turn();
        let notices = take_turn().0.take_notices();
        print(&notices, &mut Text::new(console::queue));
    }
    Ok(())
}

/// Since boot.
#[cfg(feature = "update")]
pub fn has_lost_data() -> bool {
    take_turn().0.volume.as_ref().is_some_and(|volume| volume.has_lost_data)
}

/// Closes every file, and keeps the card from all other threads for good. Returns whether data
/// has been lost since boot. Call it with the console's turn.
pub fn before_halt() -> bool {
    let mut turn = core::mem::ManuallyDrop::new(take_turn());
    let service = &mut *turn.0;
    if service.volume.is_some() {
        let deadline = Deadline::after(HEALING_AT_THE_END).0;
        let _ = service.run(&mut |volume| {
            volume.close_all(|_| true, Opener::current());
            while clock::now() < deadline && volume.heal().is_ok_and(|it| it != Progress::Done) {}
        });
        service.replan();
        print(&service.take_notices(), &mut Text::new(console::poll_out));
    }
    service.volume.as_ref().is_some_and(|volume| volume.has_lost_data)
}

/// Makes the pins safe and closes every file, in bounded time. Nothing else runs again.
///
/// A call that is under way may have left anything half done, so then the card is not touched.
pub fn after_crash() {
    let kernel = sched::freeze();
    ending::make_outputs_safe(kernel);
    let mut text = Text::new(console::poll_out);
    // The load comes first, since a swap needs the MMU on.
    if IS_AT_REST.load(Ordering::Relaxed) && IS_AT_REST.swap(false, Ordering::Acquire) {
        // SAFETY: no turn is under way, and none can begin.
        let service = unsafe { &mut *SERVICE.as_ptr() };
        service.ballast = Vec::new();
        sd::poll_from_now_on(SYNC_AFTER_A_CRASH);
        let _ = service.run(&mut Volume::close_after_crash);
        // The mark ends the crash's record.
        print(&service.take_notices(), text.end_remark());
    } else if keepers::has_sync_to_do(kernel) {
        text.end_remark().str("Pepita: a call on files was under way, ");
        text.str("so the last second's writes may be lost\n").finish();
    }
}

fn print(notices: &[Notice], text: &mut Text) {
    for notice in notices {
        match notice {
            Notice::Lost(path, error) => {
                text.str("Pepita: the last writes to ").str(path).str(" are lost: ");
                text.str(error.message());
            }
            Notice::Stuck(path, error) => {
                text.str("Pepita: cannot write to ").str(path).str(": ").str(error.message());
            }
            Notice::Damage(what) => {
                text.str("Pepita: the card is damaged (").str(what).str("), so nothing is freed: ");
                text.str("repair it on a PC, with fsck.fat or chkdsk");
            }
        }
        text.str("\n");
    }
    text.finish();
}

fn close_files_of(ended: u16) {
    let _ = serve(LATEST, &mut |volume| volume.close_all(|app| app == ended, Opener::current()));
}

struct Turn(KernelGuard<'static, Service>);

#[inline(always)]
fn take_turn() -> Turn {
    loop {
        let service = SERVICE.lock_forever();
        if IS_AT_REST.swap(false, Ordering::Acquire) || service.volume.is_none() {
            return Turn(service);
        }
        // Another core has crashed, and is about to stop this one.
    }
}

impl Drop for Turn {
    #[inline(always)]
    fn drop(&mut self) {
        IS_AT_REST.store(self.0.volume.is_some(), Ordering::Release);
    }
}

impl Service {
    /// Tells the keepers what there is to do.
    fn replan(&mut self) {
        if let Some(volume) = &self.volume {
            let (dues, is_healing) = (volume.dues(PATIENCE), volume.is_healing());
            let agenda = Agenda { dues, is_healing };
            if core::mem::replace(&mut self.agenda, agenda) != agenda {
                keepers::publish(agenda);
            }
        }
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        self.volume.as_mut().map(|volume| core::mem::take(&mut volume.notices)).unwrap_or_default()
    }

    #[inline(never)]
    fn run(&mut self, work: &mut dyn FnMut(&mut Volume<Card>)) -> Result<()> {
        extern "C" fn enter(work: usize) {
            // SAFETY: it is `bound` below, which outlives the call.
            let work = unsafe { &mut *(work as *mut &mut dyn FnMut()) };
            work();
        }

        #[cfg(all(feature = "linux", target_os = "none"))]
        let _spare = crate::memory::Overdraft::allow();
        self.stack =
            self.stack.or_else(|| crate::memory::allocate_stack(STACK_SIZE).inspect(stacks::share));
        let stack = self.stack.ok_or(Error::OUT_OF_MEMORY)?;
        let volume = match &mut self.volume {
            Some(volume) => volume,
            none => {
                let volume = none.insert(Volume::new(Card::new()?, &Calendar, clock::now));
                let _ = self.ballast.try_reserve_exact(BALLAST);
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

//! Each drive, for one thread at a time.
//!
//! A caller does the work itself, at its own priority or that of a waiter. It cannot be
//! stopped meanwhile, so the end of an application never leaves a change half made.

#![allow(unsafe_code, reason = "a stack of its own, and no lock after a crash")]

use super::disk::SECTOR;
use super::keepers::{self, Agenda, LATEST, PATIENCE};
use super::medium::{self, Medium};
use super::sd;
#[cfg(feature = "usb")]
use super::stick;
use super::volume::{self, Notice, Progress};
use super::{Drive, Error, Handle, Opener, Result};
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

pub type Volume = volume::Volume<Medium>;

struct Service {
    drive: Drive,
    stack: Option<LargeStack>,
    volume: Option<Volume>,
    /// What the keepers were last told.
    agenda: Agenda,
    /// Freed for each sync that no one has called for, since the heap may be full.
    ballast: Vec<u8>,
    #[cfg(feature = "usb")]
    lookout: stick::Lookout,
}

static SERVICES: [KernelMutex<Service>; Drive::COUNT] = [
    KernelMutex::new(Service::new(Drive::Card)),
    #[cfg(feature = "usb")]
    KernelMutex::new(Service::new(Drive::Stick)),
];
static CLEANUPS: [Cleanup; Drive::COUNT] = [
    Cleanup::new(|ended| close_files_of(Drive::Card, ended)),
    #[cfg(feature = "usb")]
    Cleanup::new(|ended| close_files_of(Drive::Stick, ended)),
];
/// There is a volume, and no turn is under way. The mutex cannot say that: it may have been
/// handed to a thread that has yet to run.
static IS_AT_REST: [AtomicBool; Drive::COUNT] = [const { AtomicBool::new(false) }; _];

/// Those that are still to be printed. Whoever has the console's turn must not wait for the stick.
#[cfg(feature = "usb")]
static STICK_NOTICES: KernelMutex<Vec<Notice>> = KernelMutex::new(Vec::new());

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

/// Runs `work` with the drive to itself.
pub fn with<T>(drive: Drive, work: impl FnOnce(&mut Volume) -> Result<T>) -> Result<T> {
    crate::arch::marker::uses_files();
    for_the_kernel(drive, work)
}

/// Like [`with`], for work that gives an image no need of files.
#[inline(always)]
pub fn for_the_kernel<T>(drive: Drive, work: impl FnOnce(&mut Volume) -> Result<T>) -> Result<T> {
    let (mut work, mut outcome) = (Some(work), Err(Error::CARD_FAILED));
    serve(drive, LATEST, &mut |volume| {
        if let Some(work) = work.take() {
            outcome = work(volume);
        }
    })?;
    #[cfg(feature = "usb")]
    let outcome = outcome.map_err(|error| drive.reword(error));
    outcome
}

/// [`Volume::write_at`]. Most short writes only add to the sector that the last has begun, and so
/// need neither the large stack nor a new agenda.
#[inline(always)]
pub fn write_at(file: Handle, bytes: &[u8], offset: Option<u64>) -> Result<usize> {
    if bytes.len() < SECTOR && add_to_held(file, bytes, offset) {
        return Ok(bytes.len());
    }
    loop {
        match with(file.drive, |volume| volume.write_at(file, bytes, offset)) {
            // That turn went on the zeros before them.
            Ok(0) if !bytes.is_empty() => {}
            written => return written,
        }
    }
}

fn add_to_held(file: Handle, bytes: &[u8], offset: Option<u64>) -> bool {
    let mut turn = take_turn(file.drive);
    let Service { volume: Some(volume), agenda, .. } = &mut *turn.0 else { return false };
    clock::now() < agenda.dues[LATEST] && volume.add_to_held(file, bytes, offset).is_some()
}

/// Syncs, if the time of `keeper` has come.
pub fn tend(drive: Drive, keeper: usize) {
    let _ = serve(drive, keeper, &mut |_| {});
}

/// Any caller does the last keeper's work, so that it is done even if callers leave no time.
#[inline(never)]
fn serve(drive: Drive, keeper: usize, work: &mut dyn FnMut(&mut Volume)) -> Result<()> {
    let mut turn = take_turn(drive);
    let service = &mut *turn.0;
    #[cfg(feature = "usb")]
    service.notice_other_stick();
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
    #[cfg(feature = "usb")]
    if has_notices && drive.is_stick() {
        STICK_NOTICES.lock_forever().append(&mut service.take_notices());
        drop(turn);
        console::take_turn();
        print_stick_notices(&mut Text::new(console::queue));
        return Ok(());
    }
    drop(turn);
    if has_notices {
        // In the order of the system's end, which thus finds them printed or still to print.
        console::take_turn();
        let notices = take_turn(drive).0.take_notices();
        print(drive, &notices, &mut Text::new(console::queue));
    }
    Ok(())
}

/// Since boot.
#[cfg(feature = "update")]
pub fn has_lost_data() -> bool {
    let has_lost = |drive| take_turn(drive).0.volume.as_ref().is_some_and(|it| it.has_lost_data);
    #[cfg(feature = "usb")]
    if has_lost(Drive::Stick) {
        return true;
    }
    has_lost(Drive::Card)
}

/// Closes every file, and keeps the drives from all other threads for good. Returns whether data
/// has been lost since boot. Call it with the console's turn.
#[inline(always)]
pub fn before_halt() -> bool {
    let has_lost = retire(Drive::Card);
    #[cfg(feature = "usb")]
    let has_lost = retire(Drive::Stick) | has_lost;
    has_lost
}

fn retire(drive: Drive) -> bool {
    let mut turn = core::mem::ManuallyDrop::new(take_turn(drive));
    let service = &mut *turn.0;
    if service.volume.is_some() {
        let deadline = Deadline::after(HEALING_AT_THE_END).0;
        let _ = service.run(&mut |volume| {
            volume.close_all(|_| true, Opener::current());
            while clock::now() < deadline && volume.heal().is_ok_and(|it| it != Progress::Done) {}
        });
        service.replan();
        #[cfg(feature = "usb")]
        print_stick_notices(&mut Text::new(console::poll_out));
        print(drive, &service.take_notices(), &mut Text::new(console::poll_out));
    }
    service.volume.as_ref().is_some_and(|volume| volume.has_lost_data)
}

/// Makes the pins safe and closes every file of the card, in bounded time. Nothing else runs again.
///
/// A call that is under way may have left anything half done, so then the card is not touched.
/// The stick never is, since USB needs locks and sleeps.
pub fn after_crash() {
    let kernel = sched::freeze();
    ending::make_outputs_safe(kernel);
    let (mut text, is_at_rest) = (Text::new(console::poll_out), &IS_AT_REST[Drive::Card as usize]);
    // The load comes first, since a swap needs the MMU on.
    if is_at_rest.load(Ordering::Relaxed) && is_at_rest.swap(false, Ordering::Acquire) {
        // SAFETY: no turn is under way, and none can begin.
        let service = unsafe { &mut *SERVICES[Drive::Card as usize].as_ptr() };
        service.ballast = Vec::new();
        sd::poll_from_now_on(SYNC_AFTER_A_CRASH);
        let _ = service.run(&mut Volume::close_after_crash);
        // The mark ends the crash's record.
        print(Drive::Card, &service.take_notices(), text.end_remark());
    } else if keepers::has_sync_to_do(kernel, Drive::Card) {
        text.end_remark().str("Pepita: a call on files was under way, ");
        text.str("so the last second's writes may be lost\n").finish();
    }
    #[cfg(feature = "usb")]
    if keepers::has_sync_to_do(kernel, Drive::Stick) {
        let mut text = Text::new(console::poll_out);
        text.end_remark().str("Pepita: USB stops at a crash, ");
        text.str("so the last second's writes to the stick may be lost\n").finish();
    }
}

#[cfg(feature = "usb")]
fn print_stick_notices(text: &mut Text) {
    let notices = core::mem::take(&mut *STICK_NOTICES.lock_forever());
    print(Drive::Stick, &notices, text);
}

fn print(drive: Drive, notices: &[Notice], text: &mut Text) {
    for notice in notices {
        match notice {
            Notice::Lost(path, error) => {
                put_path(text.str("Pepita: the last writes to "), drive, path).str(" are lost: ");
                text.str(drive.reword(*error).message());
            }
            Notice::Stuck(path, error) => {
                put_path(text.str("Pepita: cannot write to "), drive, path).str(": ");
                text.str(drive.reword(*error).message());
            }
            Notice::Damage(what) => {
                text.str(match drive.is_stick() {
                    false => "Pepita: the card is damaged (",
                    true => "Pepita: the stick is damaged (",
                });
                text.str(what).str("), so nothing is freed: ");
                text.str("repair it on a PC, with fsck or chkdsk");
            }
        }
        text.str("\n");
    }
    text.finish();
}

#[inline(always)]
fn put_path<'text>(text: &'text mut Text, drive: Drive, path: &str) -> &'text mut Text {
    if let Some(prefix) = drive.prefix() {
        text.str(prefix);
    }
    text.str(path)
}

#[inline(always)]
fn close_files_of(drive: Drive, ended: u16) {
    let _ =
        serve(drive, LATEST, &mut |volume| volume.close_all(|app| app == ended, Opener::current()));
}

struct Turn(KernelGuard<'static, Service>);

#[inline(always)]
fn take_turn(drive: Drive) -> Turn {
    loop {
        let service = SERVICES[drive as usize].lock_forever();
        if IS_AT_REST[drive as usize].swap(false, Ordering::Acquire) || service.volume.is_none() {
            return Turn(service);
        }
        // Another core has crashed, and is about to stop this one.
    }
}

impl Drop for Turn {
    #[inline(always)]
    fn drop(&mut self) {
        IS_AT_REST[self.0.drive as usize].store(self.0.volume.is_some(), Ordering::Release);
    }
}

impl Service {
    const fn new(drive: Drive) -> Self {
        Self {
            drive,
            stack: None,
            volume: None,
            agenda: Agenda::EMPTY,
            ballast: Vec::new(),
            #[cfg(feature = "usb")]
            lookout: stick::Lookout::new(),
        }
    }

    /// Has the volume forget a stick that is gone, so that nothing is answered from its sectors,
    /// and the first call on the next one works.
    #[cfg(feature = "usb")]
    fn notice_other_stick(&mut self) {
        if self.drive.is_stick()
            && self.volume.as_ref().is_some_and(Volume::is_mounted)
            && self.lookout.is_in_doubt()
        {
            let _ = self.run(&mut |volume| _ = volume.with_disk(Medium::check));
        }
    }

    /// Tells the keepers what there is to do.
    fn replan(&mut self) {
        if let Some(volume) = &self.volume {
            let (dues, is_healing) = (volume.dues(PATIENCE), volume.is_healing());
            let agenda = Agenda { dues, is_healing };
            if core::mem::replace(&mut self.agenda, agenda) != agenda {
                keepers::publish(self.drive, agenda);
            }
        }
    }

    fn take_notices(&mut self) -> Vec<Notice> {
        self.volume.as_mut().map(|volume| core::mem::take(&mut volume.notices)).unwrap_or_default()
    }

    #[inline(never)]
    fn run(&mut self, work: &mut dyn FnMut(&mut Volume)) -> Result<()> {
        extern "C" fn enter(work: usize) {
            // SAFETY: it is `bound` below, which outlives the call.
            let work = unsafe { &mut *(work as *mut &mut dyn FnMut()) };
            work();
        }

        #[cfg(all(feature = "linux", target_os = "none"))]
        let _spare = crate::memory::Overdraft::allow();
        self.stack =
            self.stack.or_else(|| crate::memory::allocate_stack(STACK_SIZE).inspect(stacks::share));
        let stack = self.stack.ok_or(self.drive.reword(Error::OUT_OF_MEMORY))?;
        let volume = match &mut self.volume {
            Some(volume) => volume,
            none => {
                let volume =
                    none.insert(Volume::new(medium::new(self.drive)?, &Calendar, clock::now));
                volume.drive = self.drive;
                let _ = self.ballast.try_reserve_exact(BALLAST);
                locked(|kernel| CLEANUPS[self.drive as usize].enlist(kernel));
                volume
            }
        };
        let mut bound: &mut dyn FnMut() = &mut || work(volume);
        // SAFETY: the stack goes with the service, which we have alone.
        unsafe { arch::call_on_stack(&raw mut bound as usize, enter, stack.top()) };
        Ok(())
    }
}

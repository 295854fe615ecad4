//! Starts a process from a file, for a thread that is not one of a process.

use super::table::{Life, Reservation};
use super::{KERNEL, Limits, Member, Name, Process, fork};
use crate::arch::user::FpuRegisters;
use crate::linux::exec::{self, Failure, Request, Strings};
use crate::linux::files::Descriptors;
use crate::linux::policy::Share;
use crate::linux::signal::{ProcessSignals, ThreadSignals};
use crate::linux::task::Start;
use crate::linux::terminal;
use crate::linux::tree::{Folders, Viewer};
use crate::sched::{self, Affinity, Priority, Watchers, clock, locked};
use crate::threads::sync::KernelMutex;
use crate::unix::Errno;
use crate::unix::fallible;
use linux_raw_sys::general::AT_FDCWD;
use triomphe::Arc;

/// What every process starts with.
pub const ENVIRONMENT: [(&str, &str); 6] = [
    ("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"),
    ("HOME", "/card/home"),
    ("USER", "root"),
    ("LOGNAME", "root"),
    // A USB keyboard and the monitor are like Linux's console. Any serial terminal is a VT102.
    ("TERM", if cfg!(any(feature = "usb", feature = "hdmi")) { "linux" } else { "vt102" }),
    ("LANG", "C.UTF-8"),
];

pub struct Plan<'plan> {
    pub path: &'plan str,
    /// Where a `path` without a slash is looked for, with colons between the folders.
    pub search: &'plan str,
    pub arguments: Strings,
    pub environment: Strings,
    pub directory: Option<&'plan str>,
    pub descriptors: Descriptors,
    pub terminal: terminal::Claim,
    /// It puts the process among the linked threads.
    pub priority: Option<Priority>,
    pub affinity: Affinity,
}

/// It leads a session of its own, and belongs to the caller's application. Call it under a shield.
pub fn start(plan: Plan) -> Result<Arc<Process>, Failure> {
    let reservation = Reservation::take()?;
    let (pid, app) = (reservation.id, sched::current().app.get());
    let process = new_process(pid, app, plan.descriptors)?;
    if let Some(directory) = plan.directory {
        process.folders.enter_path(directory.as_bytes()).map_err(|errno| Failure {
            errno,
            flaw: Some("its working directory cannot be entered"),
        })?;
    }
    let viewer = Viewer { folders: &process.folders, task: None };
    let path = exec::search(viewer, plan.path, plan.search)?;
    let (arguments, environment) = (plan.arguments, plan.environment);
    let request = Request { directory: AT_FDCWD, path: &path, flags: 0, arguments, environment };
    let (image, registers) = exec::load(&process, viewer, request)?;
    let space = image.space.clone();
    *process.image.lock_forever() = Some(image);
    *process.name.lock_forever() = Name::of_path(&path);

    crate::linux::time::begin()?;
    let member = Member::new(pid, Share::new(plan.priority, plan.affinity), ThreadSignals::new())?;
    let start = Start {
        registers,
        floating_point: FpuRegisters::default(),
        thread_pointer: 0,
        space,
        process: process.clone(),
        member,
    };
    terminal::attach(&process, plan.terminal, plan.priority);
    // The application's end would miss a process that came now.
    let check = || if locked(|kernel| kernel.has_ended(app)) { Err(Errno::EINTR) } else { Ok(()) };
    fork::launch(reservation, start, Life::NEW, &check)
        .inspect_err(|_| terminal::leave(&process))?;
    Ok(process)
}

#[inline(never)]
fn new_process(pid: i32, app: u16, descriptors: Descriptors) -> Result<Arc<Process>, Errno> {
    let process = Process {
        pid,
        app,
        started: clock::now(),
        descriptors,
        folders: Folders::at_home()?,
        signals: ProcessSignals::new(),
        timers: Default::default(),
        limits: Limits::standard(),
        has_left_terminal: false.into(),
        parent: KERNEL.into(),
        group: pid.into(),
        session: pid.into(),
        personality: 0.into(),
        image: KernelMutex::new(None),
        name: KernelMutex::new(Name::new(b"")),
        status: spin::Once::new(),
        news: Watchers::new(),
        end: Watchers::new(),
    };
    fallible::shared(process)
}

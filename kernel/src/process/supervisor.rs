//! The main thread of an application that is a process: it starts that, and waits for its end.

use super::{ExitStatus, Termination};
use crate::linux::exec::{Failure, Strings};
use crate::linux::files::{Descriptors, Input};
use crate::linux::policy;
use crate::linux::process::exit;
use crate::linux::process::start::{self, ENVIRONMENT, Plan};
use crate::linux::terminal::Claim;
use crate::sched::{self, Affinity, Forever, Interruptible, Priority, Shield};
use crate::system::console::{self, Text};
use crate::threads::time::{Duration, Instant};
use crate::threads::{app, thread};
use crate::unix::Errno;

/// The statuses that shells give.
const NOT_FOUND: i32 = 127;
const CANNOT_RUN: i32 = 126;

/// It doubles with each failure, and a run as long as the longest brings it back.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// What `cargo xtask` writes for each such application.
#[allow(missing_docs, reason = "the manual has each key")]
pub struct LinuxProgram {
    pub name: &'static str,
    pub path: &'static str,
    /// With the program's own name.
    pub args: &'static [&'static str],
    pub priority: Option<u8>,
    pub cores: u8,
    pub restart: bool,
    /// The tool sets it as it starts the image, if its own input is no terminal.
    pub is_input_piped: &'static bool,
}

impl LinuxProgram {
    /// Gives the application's status.
    pub fn run(&self) -> i32 {
        crate::arch::marker::uses_linux();
        // No process that runs away may keep it from noticing the end of its own.
        let thread = sched::current();
        let priority = self.lifted().unwrap_or(policy::above_processes());
        sched::locked(|kernel| {
            kernel.set_affinity(thread, self.affinity());
            kernel.reschedule_shared();
        });
        let _ = thread.set_base_priority(thread.id.get(), priority);

        let mut pause = FIRST_PAUSE;
        loop {
            let began = Instant::now();
            let status = self.run_once();
            if status == 0 || !self.restart {
                return status;
            }
            if began.elapsed() >= LONGEST_PAUSE {
                pause = FIRST_PAUSE;
            }
            let mut text = Text::new(console::queue);
            text.str("Pepita: ").str(self.name).str(" failed with status ").number(status as usize);
            text.str(": starting it again in ").number(pause.as_millis() as usize);
            text.str(" ms\n").finish();
            thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    fn lifted(&self) -> Option<Priority> {
        Priority::new(self.priority?).ok()
    }

    /// If its cores did not start, any will do.
    fn affinity(&self) -> Affinity {
        Affinity::checked(self.cores.into()).unwrap_or(Affinity::ALL).or_ordinary()
    }

    /// What the process leaves behind ends with it, as an application's threads do.
    fn run_once(&self) -> i32 {
        // At the system's end a wait is cut short, and lowering this stops the thread.
        let _shield = Shield::raise();
        let app = sched::current().app.get();
        let process = match self.plan(app).map_err(Failure::from).and_then(start::start) {
            Ok(process) => process,
            Err(Failure { errno: Errno::EINTR, .. }) => return CANNOT_RUN,
            Err(failure) => {
                failure.report(self.path.as_bytes());
                return if failure.errno == Errno::ENOENT { NOT_FOUND } else { CANNOT_RUN };
            }
        };
        let status = process.await_end(Interruptible(Forever));
        exit::kill_all(Some(app));
        exit::await_all(Some(app), Interruptible(Forever));
        status.map_or(CANNOT_RUN, |status| ExitStatus(status).status())
    }

    #[inline(never)]
    fn plan(&self, app: u16) -> Result<Plan<'_>, Errno> {
        let (mut arguments, mut environment) = (Strings::default(), Strings::default());
        self.args.iter().try_for_each(|argument| arguments.push(&[argument.as_bytes()]))?;
        for (name, value) in ENVIRONMENT {
            environment.push(&[name, "=", value].map(str::as_bytes))?;
        }
        // Two that read the console would take one another's keys.
        let is_first = app::all().iter().position(|it| it.is_process) == Some(app.into());
        let input = match (is_first, self.is_input_piped) {
            (true, false) => Input::Terminal,
            (true, true) => Input::Piped,
            (false, _) => Input::Nothing,
        };
        Ok(Plan {
            path: self.path,
            search: "",
            arguments,
            environment,
            directory: None,
            descriptors: Descriptors::standard(input)?,
            terminal: if is_first { Claim::Always } else { Claim::Never },
            priority: self.lifted(),
            affinity: self.affinity(),
        })
    }
}

//! Makes standard input act like a serial terminal, and undoes that.

use std::mem::MaybeUninit;
use std::sync::OnceLock;

/// The settings to restore, where a signal handler can reach them.
static ORIGINAL: OnceLock<libc::termios> = OnceLock::new();

/// While this lives, keys go to the board one by one and are not echoed.
/// Ctrl-C still ends the run.
pub struct RawMode(());

impl RawMode {
    /// `None` if standard input is not a terminal.
    pub fn enter() -> Option<RawMode> {
        let mut mode = MaybeUninit::uninit();
        // SAFETY: tcgetattr fills in `mode` when it returns 0.
        let mut mode = unsafe {
            (libc::tcgetattr(libc::STDIN_FILENO, mode.as_mut_ptr()) == 0)
                .then(|| mode.assume_init())?
        };
        ORIGINAL.get_or_init(|| mode);
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
            let handler: extern "C" fn(libc::c_int) = restore_and_die;
            // SAFETY: the handler calls only async-signal-safe functions.
            unsafe { libc::signal(signal, handler as libc::sighandler_t) };
        }
        mode.c_lflag &= !(libc::ICANON | libc::ECHO | libc::IEXTEN);
        mode.c_iflag &= !(libc::ICRNL | libc::IXON);
        mode.c_cc[libc::VMIN] = 1;
        mode.c_cc[libc::VTIME] = 0;
        // Ctrl-Z would hand the shell a terminal in this state.
        mode.c_cc[libc::VSUSP] = libc::_POSIX_VDISABLE;
        apply(&mode);
        Some(RawMode(()))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        restore();
    }
}

fn apply(mode: &libc::termios) {
    // SAFETY: `mode` is a valid termios, which the call only reads.
    unsafe { libc::tcsetattr(libc::STDIN_FILENO, libc::TCSANOW, mode) };
}

fn restore() {
    if let Some(mode) = ORIGINAL.get() {
        apply(mode);
    }
}

extern "C" fn restore_and_die(signal: libc::c_int) {
    restore();
    // SAFETY: these calls take no pointers, and are async-signal-safe.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

//! `cargo xtask load`: sends an image to U-Boot over a serial line, then is the console.

mod port;
mod u_boot;
mod ymodem;

use crate::board::Board;
use crate::console::protocol::Decoder;
use crate::console::{Ending, Input, Relay, Screen};
use crate::host::say;
use crate::host::terminal::{self, RawMode};
use anyhow::Result;
pub use port::Port;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The image waits this far above its load address, where `bootm` then copies it.
const STAGING_OFFSET: u32 = 16 << 20;

/// A damaged block is sent again by itself. This is for damage that ends the transfer.
const TRANSFERS: u32 = 3;

pub struct Options {
    /// How long the user has to switch the board on.
    pub wait: Duration,
    /// Counts from the image's start.
    pub timeout: Option<Duration>,
    pub quiet: bool,
    pub input: Input,
    /// The image's, for backtraces.
    pub elf: PathBuf,
    /// Ctrl-C and Ctrl-Z are for the board.
    pub passes_keys: bool,
}

/// Starts `uimage` on the board at `port`, and shows its console until the run ends.
pub fn run(
    port: &mut Port,
    board: &Board,
    uimage: &[u8],
    options: &Options,
    screen: &mut dyn Screen,
) -> Result<Ending> {
    let address = board.load_address + STAGING_OFFSET;
    for transfer in 1.. {
        u_boot::reach_prompt(port, options.wait)?;
        let mut progress = Progress::new(uimage.len(), options.quiet);
        let sent = u_boot::send(port, address, uimage, &mut |sent| progress.show(sent));
        drop(progress);
        match sent {
            Err(error) if error.is::<ymodem::Aborted>() && transfer < TRANSFERS => {
                say(format_args!("{error}; starting again"));
            }
            Err(error) => return Err(error),
            Ok(()) => break,
        }
    }
    u_boot::boot(port, address)?;
    let all_keys = options.passes_keys.then(RawMode::with_all_keys).flatten();
    if all_keys.is_some() || !options.quiet && io::stdin().is_terminal() {
        say(format_args!("The image runs ({} leaves the console)", terminal::key_to_leave()));
    }
    relay(port, options, screen)
}

/// Relays the console, whose first mark has been read, until the run ends.
fn relay(port: &mut Port, options: &Options, screen: &mut dyn Screen) -> Result<Ending> {
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let decoder = Decoder::new(options.quiet, &options.elf);
    let mut relay = Relay::new(decoder, screen, &options.input, deadline);
    relay.connect(port.writer(None)?);
    relay.ends_at_restart = true;
    let mut received = [u_boot::KERNEL_STARTS.as_bytes(), &port.take()?].concat();
    loop {
        if let Some(ending) = relay.show(&received)? {
            if ending == Ending::Reset {
                say("\nThe board has restarted, and runs the image on its card");
            }
            return Ok(ending);
        }
        if let Err(ending) = relay.wait([port.readable(), None])? {
            return Ok(ending);
        }
        received = port.take()?;
    }
}

/// How much is sent: in place on a terminal, else a line for each quarter.
struct Progress {
    total: usize,
    quiet: bool,
    in_place: bool,
    quarter: Option<usize>,
}

impl Progress {
    fn new(total: usize, quiet: bool) -> Progress {
        Progress { total, quiet, in_place: io::stderr().is_terminal(), quarter: None }
    }

    fn show(&mut self, sent: usize) {
        let (total, percent) = (self.total, sent * 100 / self.total);
        if !self.quiet
            && (self.quarter.replace(percent / 25) != Some(percent / 25) || self.in_place)
        {
            let end_of_line = if self.in_place { '\r' } else { '\n' };
            let _ = write!(io::stderr(), "Sent {sent} of {total} bytes ({percent}%){end_of_line}");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.in_place && self.quarter.is_some() {
            say("");
        }
    }
}

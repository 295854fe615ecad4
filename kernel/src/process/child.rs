//! A process that has been started.

use super::service::{self, Ticket};
use super::{ChildStderr, ChildStdin, ChildStdout, ExitStatus, Result};
use crate::threads::time::Duration;
use alloc::vec::Vec;

/// A process that a [`Command`](super::Command) has started.
///
/// Dropping it leaves the process running, and no zombie afterwards. The process and all its
/// descendants are killed when the application that started it ends.
#[derive(Debug)]
pub struct Child {
    pub(super) process: Ticket,
    pub(super) id: u32,
    /// The pipe to its input, if that is [`piped`](super::Stdio::piped).
    pub stdin: Option<ChildStdin>,
    /// Likewise from its output.
    pub stdout: Option<ChildStdout>,
    /// Likewise from its errors.
    pub stderr: Option<ChildStderr>,
}

/// All that a process wrote, and how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    /// How it ended.
    pub status: ExitStatus,
    /// Its output.
    pub stdout: Vec<u8>,
    /// Its errors.
    pub stderr: Vec<u8>,
}

impl Child {
    /// The number that `ps` shows.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// Sends `SIGKILL` to it, though not to its children. It ends when it next gets the CPU, and
    /// it is no error if it has ended already.
    pub fn kill(&mut self) -> Result<()> {
        service::kill(&self.process)
    }

    /// Closes [`stdin`](Self::stdin), and waits until the process has ended.
    pub fn wait(&mut self) -> Result<ExitStatus> {
        self.stdin = None;
        loop {
            if let Some(status) = self.wait_timeout(Duration::MAX)? {
                return Ok(status);
            }
        }
    }

    /// `None` if it has not ended. It never will while linked threads keep every core busy.
    pub fn try_wait(&mut self) -> Result<Option<ExitStatus>> {
        self.wait_timeout(Duration::ZERO)
    }

    /// Like [`try_wait`](Self::try_wait), waiting at most `timeout`.
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<Option<ExitStatus>> {
        Ok(service::wait(&self.process, timeout)?.map(ExitStatus))
    }

    /// Like [`wait`](Self::wait), and reads those of its outputs that are piped to their ends.
    pub fn wait_with_output(mut self) -> Result<Output> {
        self.stdin = None;
        let (mut pipes, mut bytes) =
            ([self.stdout.take(), self.stderr.take()], [Vec::new(), Vec::new()]);
        // Either pipe may fill while we would wait for the other.
        while pipes.iter().any(Option::is_some) {
            let ready = service::await_either(pipes.each_ref().map(|it| Some(&it.as_ref()?.0)))?;
            if let Some(pipe) = &mut pipes[ready]
                && pipe.read_more(&mut bytes[ready])? == 0
            {
                pipes[ready] = None;
            }
        }
        let [stdout, stderr] = bytes;
        Ok(Output { status: self.wait()?, stdout, stderr })
    }
}

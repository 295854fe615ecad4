//! What a process is to be started with.

use super::stdio::Stream;
use super::{Child, ExitStatus, Output, Result, Stdio, service};
use alloc::string::String;
use alloc::vec::Vec;

/// Starts a Linux program of the root as a process, as `std`'s does.
///
/// ```
/// use pepita::process::{Command, Stdio};
///
/// let output = Command::new("expr").args(["6", "*", "7"]).output()?;
/// assert!(output.status.success());
/// assert_eq!(output.stdout, b"42\n");
///
/// let mut sleeper = Command::new("sleep").arg("1000").stdin(Stdio::null()).spawn()?;
/// sleeper.kill()?;
/// assert_eq!(sleeper.wait()?.signal(), Some(9));
/// Ok::<(), pepita::process::Error>(())
/// ```
///
/// An image that uses it gets a root, with busybox's commands. Paths are as processes see them, so
/// the card is at `/card`. A process starts in `/card/home`, with `PATH`, `HOME`, `USER`,
/// `LOGNAME`, `TERM` and `LANG` set.
///
/// The calling thread finds and loads the program, which may wait for the card and takes up to
/// 5 KB of its stack. No interrupt handler may call.
#[derive(Debug)]
pub struct Command {
    /// The first is the program.
    pub(super) arguments: Vec<String>,
    /// The changes to the environment, with one for each name. `None` removes it.
    pub(super) variables: Vec<(String, Option<String>)>,
    pub(super) has_standard_variables: bool,
    pub(super) directory: Option<String>,
    pub(super) priority: Option<u8>,
    streams: [Option<Stdio>; 3],
}

impl Command {
    /// `program` is a path, or else is looked for in the folders of the process's `PATH`.
    pub fn new(program: impl AsRef<str>) -> Self {
        Self {
            arguments: [program.as_ref().into()].into(),
            variables: Vec::new(),
            has_standard_variables: true,
            directory: None,
            priority: None,
            streams: [None, None, None],
        }
    }

    /// Adds an argument. No shell sees it, so it needs no quotes.
    pub fn arg(&mut self, argument: impl AsRef<str>) -> &mut Self {
        self.args([argument])
    }

    /// Adds several.
    pub fn args(&mut self, arguments: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        self.arguments.extend(arguments.into_iter().map(|it| it.as_ref().into()));
        self
    }

    /// Sets a variable of the environment.
    pub fn env(&mut self, name: impl AsRef<str>, value: impl AsRef<str>) -> &mut Self {
        self.change(name.as_ref(), Some(value.as_ref()))
    }

    /// Sets several.
    pub fn envs(
        &mut self,
        variables: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> &mut Self {
        variables.into_iter().fold(self, |command, (name, value)| command.env(name, value))
    }

    /// Takes a variable out.
    pub fn env_remove(&mut self, name: impl AsRef<str>) -> &mut Self {
        self.change(name.as_ref(), None)
    }

    /// Takes them all out.
    pub fn env_clear(&mut self) -> &mut Self {
        (self.variables, self.has_standard_variables) = (Vec::new(), false);
        self
    }

    fn change(&mut self, name: &str, value: Option<&str>) -> &mut Self {
        self.variables.retain(|(other, _)| other != name);
        self.variables.push((name.into(), value.map(String::from)));
        self
    }

    /// The working directory, where a relative path to the program starts too.
    pub fn current_dir(&mut self, directory: impl AsRef<str>) -> &mut Self {
        self.directory = Some(directory.as_ref().into());
        self
    }

    /// Puts the process and its descendants among the linked threads, at a priority from 0 to
    /// [`MAX_PRIORITY`](crate::thread::MAX_PRIORITY). Without it they run below them all.
    pub fn priority(&mut self, priority: u8) -> &mut Self {
        self.priority = Some(priority);
        self
    }

    /// Its input. Without this it is the console, but for [`output`](Self::output) it is empty.
    pub fn stdin(&mut self, stream: impl Into<Stdio>) -> &mut Self {
        self.streams[0] = Some(stream.into());
        self
    }

    /// Its output. Without this it is the console, but for [`output`](Self::output) a pipe.
    pub fn stdout(&mut self, stream: impl Into<Stdio>) -> &mut Self {
        self.streams[1] = Some(stream.into());
        self
    }

    /// Its errors, likewise.
    pub fn stderr(&mut self, stream: impl Into<Stdio>) -> &mut Self {
        self.streams[2] = Some(stream.into());
        self
    }

    /// Starts the process.
    pub fn spawn(&mut self) -> Result<Child> {
        self.spawn_with([&Stream::Console; 3])
    }

    /// Starts it, and waits until it has ended.
    pub fn status(&mut self) -> Result<ExitStatus> {
        self.spawn()?.wait()
    }

    /// The same, and collects all that it writes.
    pub fn output(&mut self) -> Result<Output> {
        self.spawn_with([&Stream::Null, &Stream::Piped, &Stream::Piped])?.wait_with_output()
    }

    fn spawn_with(&self, defaults: [&Stream; 3]) -> Result<Child> {
        let stream =
            |index: usize| self.streams[index].as_ref().map_or(defaults[index], |it| &it.0);
        service::spawn(self, core::array::from_fn(stream))
    }
}

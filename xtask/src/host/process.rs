//! Runs other programs so that none outlives this one.

use anyhow::{Context, Result, bail};
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::thread;

/// A process group that is killed when this value is dropped or this process
/// dies, even by SIGKILL.
///
/// No handler runs on SIGKILL, but the system does close our pipes. So the
/// group's leader is a shell that waits for the end of one, then kills them all.
pub struct Leash {
    leader: Child,
}

impl Leash {
    pub fn new() -> Result<Leash> {
        let leader = Command::new("/bin/sh")
            .args(["-c", "read -r _; kill -s KILL 0"])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .context("cannot run /bin/sh")?;
        Ok(Leash { leader })
    }

    /// Starts `command` in the group, where its own children will be too.
    pub fn spawn(&self, command: &mut Command) -> Result<Child> {
        let child = command.process_group(self.leader.id() as i32).spawn();
        child.with_context(|| format!("cannot run {}", command.get_program().display()))
    }
}

impl Drop for Leash {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.leader.wait();
    }
}

/// Runs `command` to its end, without input, and collects what it prints.
pub fn output(command: &mut Command) -> Result<Output> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let leash = Leash::new()?;
    Ok(leash.spawn(command)?.wait_with_output()?)
}

/// As [`output`], and shows `watch` each line of the standard output as it comes.
pub fn output_watched(command: &mut Command, mut watch: impl FnMut(&str)) -> Result<Output> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let leash = Leash::new()?;
    let mut child = leash.spawn(command)?;
    let lines = BufReader::new(child.stdout.take().context("no pipe")?).split(b'\n');
    let rest = thread::spawn(|| child.wait_with_output());
    let mut stdout = Vec::new();
    for line in lines {
        let line = line?;
        watch(&String::from_utf8_lossy(&line));
        stdout.extend([&line[..], b"\n"].concat());
    }
    Ok(Output { stdout, ..rest.join().expect("waiting does not panic")? })
}

/// Runs `command` and returns its standard output. A failure is an error that
/// holds all it printed.
pub fn run(command: &mut Command) -> Result<String> {
    let output = output(command)?;
    succeeded(command, output)
}

/// Judges the `output` of `command` as [`run`] does.
pub fn succeeded(command: &Command, output: Output) -> Result<String> {
    let stdout = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() {
        bail!(
            "{} failed ({}):\n{stdout}{}",
            command.get_program().display(),
            output.status,
            String::from_utf8_lossy(&output.stderr).trim_end()
        );
    }
    Ok(stdout.into_owned())
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Where `program` is on the `PATH`.
pub fn find(program: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?)
        .map(|dir| dir.join(program))
        .find(|path| path.is_file())
}

/// Whether any thread of the process that has `thread` is running, or ready to. Only Linux tells.
pub fn is_at_work(thread: u64) -> bool {
    let threads = std::fs::read_dir(format!("/proc/{thread}/task")).into_iter().flatten().flatten();
    let mut states = threads.flat_map(|it| std::fs::read_to_string(it.path().join("stat")));
    // The state follows the name, which is in brackets.
    states.any(|it| it.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with('R')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropping_the_leash_ends_grandchildren() {
        let leash = Leash::new().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", "(sleep 20; echo survived) &"]);
        let mut child = leash.spawn(command.stdout(Stdio::piped())).unwrap();
        child.wait().unwrap();
        drop(leash);
        assert_eq!(std::io::read_to_string(child.stdout.unwrap()).unwrap(), "");
    }

    #[test]
    fn a_failure_shows_what_the_program_said() {
        let error = run(Command::new("sh").args(["-c", "echo why >&2; exit 3"])).unwrap_err();
        assert_eq!(error.to_string(), "sh failed (exit status: 3):\nwhy");
    }
}

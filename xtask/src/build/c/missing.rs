//! Says in plain words why the linker could not find a function.

/// Calls that are absent by design, and what to do instead.
const ABSENT: [(&[&str], &str); 3] = [
    (
        &["fork", "vfork", "execl", "execlp", "execv", "execve", "execvp", "wait", "waitpid"],
        "it has threads and no processes: use pthread_create",
    ),
    (&["pipe", "popen", "mkfifo"], "it has no pipes: use a message queue"),
    (
        &["mmap", "munmap", "shm_open", "shmget", "sbrk", "brk", "__heap_start", "__heap_end"],
        "all threads share one memory: use malloc",
    ),
];

/// An explanation of the linker's `output`, if undefined names are what it is about.
pub fn explain(output: &str) -> Option<String> {
    let reports = output.split("error: undefined symbol: ").skip(1);
    let lines: Vec<_> = reports.filter_map(explain_one).collect();
    (!lines.is_empty()).then(|| lines.join("\nerror: "))
}

fn explain_one(report: &str) -> Option<String> {
    let name = report.lines().next()?.trim();
    if name == "main" {
        return Some(
            "a C application has no `main`\n  = help: it starts at `int main(void)`".into(),
        );
    }
    // As in `>>> referenced by file.c:5 (/folder/file.c:5)`.
    let place = report.lines().find_map(|line| line.strip_prefix(">>> referenced by "))?;
    let place = place.split_once(" (").map_or(place, |(_, full)| full.trim_end_matches(')'));
    Some(match ABSENT.iter().find(|(names, _)| names.contains(&name)) {
        Some((_, advice)) => {
            format!("`{name}` is not supported on Pepita\n --> {place}\n  = help: {advice}")
        }
        None => format!(
            "`{name}` is not defined in the application, and is not supported on Pepita\n \
             --> {place}\n  = help: docs/c.md lists the calls; if it is in another file \
             of yours, give their folder as the application"
        ),
    })
}

//! Says in plain words why the linker could not find a function, or the compiler a header.

/// picolibc has these, but they would describe a heap that is not in use. Each is
/// wrapped and gets no wrapper, so that a call fails the link.
pub const REFUSED: &[&str] = &["mallinfo", "malloc_stats", "malloc_trim", "mallopt", "mstats"];

/// Linux's headers that are absent, by the start of their names, and what to do instead.
const ABSENT_HEADERS: [(&[&str], &str); 3] = [
    (&["sys/mman.h", "sys/shm.h"], "all threads share one memory: use malloc"),
    (&["sys/ipc.h", "sys/sem.h", "sys/msg.h"], "use <semaphore.h> or <mqueue.h>"),
    (
        &[
            "linux/",
            "asm/",
            "sys/",
            "net/",
            "netinet/",
            "dlfcn.h",
            "omp.h",
            "curses.h",
            "ncurses.h",
        ],
        "docs/c.md lists what it has",
    ),
];

/// A line to add to the compiler's `output`, if it missed a header.
pub fn explain_header(output: &str) -> Option<String> {
    let (name, _) = output.split_once("fatal error: ")?.1.split_once(": No such file")?;
    let is_named = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
    Some(match ABSENT_HEADERS.iter().find(|(starts, _)| is_named(starts)) {
        Some((_, advice)) => format!("\n  = help: <{name}> is not supported on Pepita; {advice}"),
        None => format!(
            "\n  = help: Pepita has no `{name}`; if it is yours, add its folder to the \
             application's `include` in config.toml"
        ),
    })
}

/// Calls that are absent by design, and what to do instead.
const ABSENT: &[(&[&str], &str)] = &[
    (REFUSED, "the heap is the kernel's, and keeps no such figures or settings"),
    (
        &["fork", "vfork", "execl", "execlp", "execv", "execve", "execvp", "wait", "waitpid"],
        "it has threads and no processes: use pthread_create",
    ),
    (&["pipe", "popen", "mkfifo"], "it has no pipes: use a message queue"),
    (
        &["mmap", "munmap", "shm_open", "shmget", "sbrk", "brk"],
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
    let name = report.lines().next()?.trim().trim_start_matches("__wrap_");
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
             --> {place}\n  = help: docs/posix.md lists the calls; if it is in another file \
             of yours, give their folder as the application"
        ),
    })
}

//! Says in plain words why the linker could not find a function, or the compiler a header.

use super::blame::{Blame, blame};
use regex_lite::Regex;
use std::path::PathBuf;

/// picolibc has these, but they would describe a heap that is not in use. Each is
/// wrapped and gets no wrapper, so that a call fails the link.
pub const REFUSED: &[&str] = &["mallinfo", "malloc_stats", "malloc_trim", "mallopt", "mstats"];

/// The advice for what only the C++ library of Linux has.
pub const AS_A_PROCESS: &str =
    "put `protected = true` under [app.NAME] in config.toml: a process has all of C++'s library";

/// Linux's headers that are absent, by the start of their names, and what to do instead.
const ABSENT_HEADERS: [(&[&str], &str); 3] = [
    (&["sys/shm.h"], "all threads share one memory: use malloc"),
    (&["sys/ipc.h", "sys/sem.h", "sys/msg.h"], "use <semaphore.h> or <mqueue.h>"),
    (
        &[
            "linux/",
            "asm/",
            "sys/",
            "net/",
            "netinet/",
            "omp.h",
            "utmp.h",
            "rpc/",
            "curses.h",
            "ncurses.h",
        ],
        "docs/reference/c-library.md and docs/reference/posix.md list what it has",
    ),
];

/// A line to add to the compiler's `output`, if it missed a header.
pub fn explain_header(output: &str) -> Option<String> {
    let name = missed_header(output)?;
    let is_named = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
    Some(match ABSENT_HEADERS.iter().find(|(starts, _)| is_named(starts)) {
        Some((_, advice)) => format!("\n  = help: <{name}> is not supported on Pepita; {advice}"),
        None => format!(
            "\n  = help: Pepita has no `{name}`; if it is yours, add its folder to the \
             application's `include` in config.toml"
        ),
    })
}

/// Likewise for an application that is built for Linux.
pub fn explain_header_on_linux(output: &str) -> Option<String> {
    let name = missed_header(output)?;
    Some(match name.starts_with("pepita") {
        true => format!(
            "\n  = help: with `protected = true` this is a Linux program, which reaches neither \
             the kernel's functions nor the devices' registers, so it has no <{name}>; \
             remove `protected`, or move these calls to a linked application"
        ),
        false => format!(
            "\n  = help: if `{name}` is yours, add its folder to the application's `include` in \
             config.toml"
        ),
    })
}

/// A line to add to the compiler's `output`, if its C++ missed a part of the library's threads.
pub fn explain_threads(output: &str) -> Option<String> {
    const NAMES: &str = "j?thread|\\w*mutex|scoped_lock|condition_variable\\w*|call_once|once_flag|\
        async|\\w*future|promise|packaged_task|\\w+_semaphore|latch|barrier|shared_lock|get_id";
    let complaints = [
        format!("'(?:std::)?(?:{NAMES})' (?:is not a member of|in namespace) 'std"),
        format!("'std::(?:{NAMES})' has not been declared"),
        format!("'(?:{NAMES})' (?:does not name a type|was not declared)"),
        format!("(?:call to|incomplete type) '(?:class )?std::(?:{NAMES})\\b"),
        format!("'std::(?:{NAMES})\\b.*' has (?:initializer but )?incomplete type"),
    ];
    let pattern = Regex::new(&format!("error: .*(?:{})", complaints.join("|"))).ok()?;
    pattern.is_match(&output.replace(['‘', '’'], "'")).then(|| {
        format!(
            "\n  = help: linked C++ has no `std::thread`, `std::mutex` or what builds on them; use \
             <pthread.h>, or {AS_A_PROCESS}"
        )
    })
}

fn missed_header(output: &str) -> Option<&str> {
    Some(output.split_once("fatal error: ")?.1.split_once(": No such file")?.0)
}

/// Calls that are absent by design, and what to do instead.
const ABSENT: &[(&[&str], &str)] = &[
    (REFUSED, "the heap is the kernel's, and keeps no such figures or settings"),
    (
        &["fork", "vfork", "execl", "execlp", "execv", "execve", "execvp", "wait", "waitpid"],
        "a linked application has only threads: use pthread_create, or `protected = true`",
    ),
    (
        &["popen", "mkfifo"],
        "a linked application has no processes and no named pipes: use pipe, or `protected = true`",
    ),
    (&["shm_open", "shmget", "sbrk", "brk"], "all threads share one memory: use malloc"),
];

/// An explanation of the linker's `output`, if it is about names that the applications'
/// `objects` leave undefined.
pub fn explain(output: &str, objects: &[PathBuf]) -> Option<String> {
    let reports = output.split("error: undefined symbol: ").skip(1);
    let names = reports.filter_map(|report| report.lines().next());
    let lines: Vec<_> = names.map(|name| explain_one(name.trim(), objects)).collect();
    (!lines.is_empty() && !objects.is_empty()).then(|| lines.join("\nerror: "))
}

fn explain_one(symbol: &str, objects: &[PathBuf]) -> String {
    let name = symbol.trim_start_matches("__wrap_");
    if name == "main" {
        return "a C application has no `main`\n  = help: it starts at `int main(void)`".into();
    }
    let (place, through) = match objects.iter().find_map(|object| blame(object, symbol)) {
        Some(Blame { place, through }) => (format!("\n --> {place}"), through),
        None => (String::new(), None),
    };
    if let Some(call @ ("mouse_read" | "uart_usb")) = name.strip_prefix("__pepita_") {
        return format!(
            "`{call}` needs USB{place}\n  = help: add an empty [usb] section to config.toml"
        );
    }
    if let Some(call) = name.strip_prefix("__pepita_").filter(|call| call.starts_with("hdmi_")) {
        return format!(
            "`{call}` needs the monitor{place}\n  = help: add an empty [hdmi] section to config.toml"
        );
    }
    let advice = ABSENT.iter().find(|(names, _)| names.contains(&name)).map(|(_, it)| *it);
    let is_wide_cpp = name.starts_with("std::w") || name.contains("std::char_traits<wchar_t>");
    let advice = advice.or(is_wide_cpp.then_some(AS_A_PROCESS));
    match (through, advice) {
        (Some(used), _) => format!(
            "`{used}` is not supported on Pepita, since it needs `{name}`{place}\n  = help: {}",
            advice.unwrap_or("docs/reference/posix.md lists the calls")
        ),
        (None, Some(advice)) => {
            format!("`{name}` is not supported on Pepita{place}\n  = help: {advice}")
        }
        (None, None) => format!(
            "`{name}` is not defined in the application, and is not supported on Pepita{place}\n  \
             = help: docs/reference/posix.md lists the calls; if it is in another file of yours, give their \
             folder as the application"
        ),
    }
}

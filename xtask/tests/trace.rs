//! `qemu --trace`, and the pictures and the lesson that are made with it.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, run};
use serde_json::Value;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use xtask::host::files;
use xtask::host::project::Project;
use xtask::host::signal::{self, Signal};

fn traced(sandbox: &Sandbox, apps: &str) -> Command {
    let mut command = sandbox.xtask("qemu", apps);
    command.args(["--trace", "t.json", "--quiet"]);
    command
}

fn exactly(sandbox: &Sandbox, apps: &str) -> Command {
    let mut command = traced(sandbox, apps);
    command.args(["--deterministic", "--timeout", "200"]);
    command
}

fn json(sandbox: &Sandbox) -> Value {
    serde_json::from_slice(&sandbox.read("t.json")).unwrap()
}

fn svg(sandbox: &Sandbox) -> String {
    String::from_utf8(sandbox.read("t.svg")).unwrap()
}

/// The names of the slices on the track whose name ends with `name`, and their microseconds.
#[track_caller]
fn track(trace: &Value, name: &str) -> Vec<(String, f64)> {
    let events = trace["traceEvents"].as_array().unwrap();
    let mut names = events.iter().filter(|event| event["name"] == "thread_name");
    let found = names.find(|event| event["args"]["name"].as_str().unwrap().ends_with(name));
    let tid = &found.unwrap_or_else(|| panic!("no track {name:?}"))["tid"];
    let slices = events.iter().filter(|event| event["ph"] == "X" && event["tid"] == *tid);
    slices.map(|it| (it["name"].as_str().unwrap().into(), it["dur"].as_f64().unwrap())).collect()
}

#[track_caller]
fn assert_lasts(slices: &[(String, f64)], name: &str, milliseconds: f64) {
    let fits = |(it, time): &(String, f64)| it == name && (time / 1e3 - milliseconds).abs() < 0.2;
    assert!(slices.iter().any(fits), "no {name:?} of {milliseconds} ms in {slices:?}");
}

fn tutorial() -> PathBuf {
    Project::find().unwrap().root.join("docs/tutorial")
}

#[track_caller]
fn assert_is_the_picture(sandbox: &Sandbox, name: &str) {
    let (shown, fresh) = (tutorial().join(name), Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
    files::update(&fresh, svg(sandbox)).unwrap();
    let is_true = fs::read_to_string(&shown).is_ok_and(|shown| shown == svg(sandbox));
    assert!(is_true, "look at the new picture, then: cp {} {}", fresh.display(), shown.display());
}

#[test]
fn the_readme_shows_the_trace_of_threads() {
    let sandbox = Sandbox::new();
    run(&mut exactly(&sandbox, "threads")).exits(0);
    assert_lasts(&track(&json(&sandbox), "thread 3"), "running", 100.0);
    assert_lasts(&track(&json(&sandbox), "thread 3"), "ready", 400.0);
    assert_is_the_picture(&sandbox, "threads.svg");
}

#[test]
fn the_manuals_example_runs_as_it_does_without_a_trace() {
    let sandbox = Sandbox::new();
    let shown = run(&mut exactly(&sandbox, "mutex")).exits(0).stdout;
    assert!(shown.ends_with("200 of 200 deposits arrived, 0 lost\n"), "{shown}");
    let trace = json(&sandbox);
    let events = trace["traceEvents"].as_array().unwrap();
    assert_eq!(events.iter().filter(|event| event["name"] == "sleeping").count(), 400);
}

#[test]
fn a_crash_leaves_the_waits_locks_and_hostile_names_of_rust_and_c() {
    const HOSTILE: &str = "</text><script>\"\\&]]>\0\n\u{ffff}ñ";
    let sandbox = Sandbox::with_app(&format!(
        "use pepita::{{sync::Mutex, thread, time::Duration}};
        static SHARED: Mutex<()> = Mutex::new(());
        pub fn main() {{
            let guard = SHARED.lock();
            let other = thread::Builder::new().name({HOSTILE:?}).spawn(|| drop(SHARED.lock()));
            thread::sleep(Duration::from_millis(9));
            drop(guard);
            other.unwrap().join();
            panic!();
        }}"
    ));
    sandbox.write(
        "c.c",
        r#"#define _GNU_SOURCE
        #include <pthread.h>
        #include <unistd.h>
        pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
        static void *pass(void *none) {
            pthread_setname_np(pthread_self(), "<b>'");
            pthread_mutex_lock(&gate);
            usleep(2000);
            pthread_mutex_unlock(&gate);
            return none;
        }
        int main(void) {
            pthread_t thread;
            pthread_mutex_lock(&gate);
            pthread_create(&thread, 0, pass, 0);
            usleep(3000);
            pthread_mutex_unlock(&gate);
            usleep(0); // It is over at once, and the join is no part of it.
            return pthread_join(thread, 0);
        }"#,
    );
    run(&mut exactly(&sandbox, "app.rs,c.c")).exits(101);
    let trace = json(&sandbox);
    assert_lasts(&track(&trace, HOSTILE), "waits for app::SHARED", 9.0);
    assert_lasts(&track(&trace, "app: main"), "sleeping", 9.0);
    assert_lasts(&track(&trace, "app::SHARED"), "app: main", 9.0);
    assert_lasts(&track(&trace, "c: <b>'"), "waits for gate", 3.0);
    assert_lasts(&track(&trace, "c: main"), "waits for a thread to end", 2.0);
    assert_lasts(&track(&trace, "gate"), "c: <b>'", 2.0);
    assert_lasts(&track(&trace, "interrupts, core 0"), "interrupt 30", 0.0);

    let svg = svg(&sandbox);
    assert!(
        svg.contains("app: &#60;/text&#62;&#60;script&#62;&#34;\\&#38;]]&#62;&#65533;"),
        "{svg}"
    );
    assert!(svg.is_ascii() && !svg.contains("<script") && !svg.contains("<b>"), "{svg}");
}

#[test]
fn a_timeout_and_ctrl_c_leave_a_trace_that_says_what_it_dropped() {
    let sandbox = Sandbox::with_app(
        r#"static BUSY: pepita::sync::Mutex<()> = pepita::sync::Mutex::new(());
        pub fn main() {
            (0..140_000).for_each(|_| drop(BUSY.lock()));
            // The kernel's own threads run, on stacks that a full ring has left whole.
            pepita::thread::sleep(pepita::time::Duration::from_millis(1));
            pepita::println!("ready");
            loop { pepita::thread::sleep(pepita::time::Duration::from_secs(1)) }
        }"#,
    );
    let mut command = traced(&sandbox, "app.rs");
    command.args(["--timeout", "200"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut console = BufReader::new(child.stdout.take().unwrap()).lines();
    assert_eq!(console.next().unwrap().unwrap(), "ready");
    signal::send(&child, Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));

    let trace = json(&sandbox);
    let dropped = trace["otherData"]["dropped_events"].as_u64().unwrap();
    assert!((280_000..281_000).contains(&(dropped + (1 << 18))), "{dropped}");
    let words = format!("{dropped} earlier events were dropped");
    assert!(String::from_utf8_lossy(&output.stderr).contains(&words));
    assert!(svg(&sandbox).contains(&words) && svg(&sandbox).len() < 100_000);
    assert_eq!(track(&trace, "app::BUSY")[0].0, "main");

    run(traced(&sandbox, "app.rs").args(["--timeout", "0.001"])).exits(124);
    assert_eq!(json(&sandbox)["otherData"]["dropped_events"], 0);
}

#[test]
fn another_file_is_refused_before_the_build() {
    let sandbox = Sandbox::with_app("does not compile");
    sandbox.write("t.svg", "my drawing");
    run(&mut traced(&sandbox, "app.rs")).exits(125).says("t.svg exists and is not a trace");
    assert_eq!(svg(&sandbox), "my drawing");
}

fn copy(from: &Path, to: &Path, edit: &dyn Fn(&Path, String) -> String) {
    if from.is_dir() {
        // A module that has since become a folder would be there twice.
        let earlier = fs::read_dir(to).into_iter().flatten().flatten();
        for gone in earlier.filter(|entry| !from.join(entry.file_name()).exists()) {
            fs::remove_file(gone.path()).or_else(|_| fs::remove_dir_all(gone.path())).unwrap();
        }
        for entry in fs::read_dir(from).unwrap().flatten() {
            copy(&entry.path(), &to.join(entry.file_name()), edit);
        }
    } else {
        files::update(to, edit(from, fs::read_to_string(from).unwrap())).unwrap();
    }
}

#[test]
fn the_lesson_does_what_it_says() {
    let lesson = fs::read_to_string(tutorial().join("lesson-scheduling.md")).unwrap();
    let blocks = |kind| -> Vec<_> {
        lesson.split("```").filter_map(|block| block.strip_prefix(kind)).collect()
    };
    let sandbox = Sandbox::new();
    sandbox.write("typist.rs", blocks("rust\n")[0]);
    assert_eq!(run(&mut exactly(&sandbox, "typist.rs")).exits(0).stdout, blocks("text\n")[0]);
    assert_lasts(&track(&json(&sandbox), "typist"), "sleeping", 30.0);
    assert_lasts(&track(&json(&sandbox), "typist"), "ready", 170.0);
    assert_is_the_picture(&sandbox, "lesson-before.svg");

    let side = |other_mark| -> String {
        let lines = blocks("diff\n")[0].split_inclusive('\n');
        lines.filter(|line| !line.starts_with(other_mark)).map(|line| &line[1..]).collect()
    };
    let change = |path: &Path, text: String| {
        if !path.ends_with("kernel/src/sched/scheduler.rs") {
            return text;
        }
        assert_eq!(text.matches(&side('+')).count(), 1, "the lesson's change does not apply");
        text.replace(&side('+'), &side('-'))
    };
    // Always the same place, so that only the first run compiles it.
    let (root, student) =
        (Project::find().unwrap().root, Path::new(env!("CARGO_TARGET_TMPDIR")).join("lesson"));
    for part in [
        "Cargo.toml",
        "Cargo.lock",
        "linker",
        "kernel/Cargo.toml",
        "kernel/build.rs",
        "kernel/src",
        "xtask/Cargo.toml",
    ] {
        copy(&root.join(part), &student.join(part), &change);
    }
    let mut command = exactly(&sandbox, "typist.rs");
    command.env("CARGO_MANIFEST_DIR", student.join("xtask"));
    assert_eq!(run(&mut command).exits(0).stdout, blocks("text\n")[1]);
    assert_is_the_picture(&sandbox, "lesson-after.svg");
}

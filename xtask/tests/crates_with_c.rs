//! Rust applications whose crates build C with `cc`.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, checkout, run};

const BUILD_SCRIPT: &str = r#"fn main() {
    println!("cargo::rerun-if-changed=part.c");
    cc::Build::new().file("part.c").compile("part");
}"#;

const APPLICATION: &str = r#"#![no_std]
use pepita::{println, thread};

pub fn main() {
    let first = part::work(1);
    println!("threads {first} {} {}", thread::spawn(|| part::work(2)).join(), part::work(3));
}
"#;

const USES_THE_LIBRARY: &str = r#"#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

_Static_assert((char)-1 > 0, "as Rust's c_char");
static _Thread_local int calls = 10;
static int constructed;

__attribute__((constructor)) static void construct(void) { constructed += 100; }
static void *root(void *number) { return (void *)(int)sqrt((int)number); }

int work(int turn)
{
    int error_before = errno;
    char *text = malloc(32);
    time_t day = 86400 * turn;
    strftime(text, 32, "%F", gmtime(&day));
    pthread_t thread;
    void *result;
    pthread_create(&thread, NULL, root, (void *)49);
    pthread_join(thread, &result);
    printf("%s %.1f %d %s\n", text, turn / 2.0, (int)result, error_before == ERANGE ? "range" : "none");
    free(text);
    if (turn == 1) {
        /* A stream that began on the console would have no buffer. */
        int ends[2];
        pipe(ends);
        fputs("left in a buffer\n", fdopen(ends[1], "w"));
        dup2(1, ends[1]);
    }
    strtol("99999999999999999999", NULL, 10);
    return constructed + ++calls;
}
"#;

#[test]
fn a_crates_c_gets_the_library_only_while_it_uses_it() {
    let sandbox = Sandbox::new();
    let package = |name: &str| format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n");
    let kernel = checkout("kernel");
    let uses = format!("[dependencies]\npepita.path = {kernel:?}\npart.path = \"../part\"\n");
    sandbox.write("app/Cargo.toml", &(package("app") + &uses));
    sandbox.write("app/src/lib.rs", APPLICATION);
    sandbox.write("part/Cargo.toml", &(package("part") + "[build-dependencies]\ncc = \"1\"\n"));
    sandbox.write("part/build.rs", BUILD_SCRIPT);
    let binding = "#![no_std]\nunsafe extern \"C\" { pub safe fn work(turn: i32) -> i32; }\n";
    sandbox.write("part/src/lib.rs", binding);
    let with = |code: &str| {
        sandbox.write("part/part.c", code);
        let mut qemu = sandbox.xtask("qemu", "./app");
        run(qemu.args(["--quiet", "--timeout", "60"]).env("CFLAGS", "-march=native"))
    };
    let has_library = || sandbox.symbols(None).iter().any(|name| name == "__pepita_crates");

    assert_eq!(
        with(USES_THE_LIBRARY).exits(0).stdout,
        "1970-01-02 0.5 7 none\n1970-01-03 1.0 7 none\n1970-01-04 1.5 7 range\n\
         threads 111 111 112\nleft in a buffer\n"
    );
    assert!(has_library());

    with("#include <unistd.h>\nint work(int turn) { return turn + fork(); }\n")
        .exits(125)
        .says("`fork` is not supported on Pepita");

    assert_eq!(
        with("int work(int turn) { return turn * 2; }\n").exits(0).stdout,
        "threads 2 4 6\n"
    );
    assert!(!has_library());
}

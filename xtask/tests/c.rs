//! Building C applications, from outside.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, run};
use serde_json::Value;

#[test]
fn a_changed_header_or_define_rebuilds_what_uses_it() {
    let sandbox = Sandbox::new();
    sandbox.write("my app/src/main.c", "int answer(void); int main(void) { return answer(); }");
    sandbox.write(
        "my app/src/deep/answer.c",
        "#include <own.h>\n#include <far.h>\nint answer(void) { return OWN + FAR + GIVEN; }",
    );
    sandbox.write("my app/build/other.c", "#error not source");
    for (own, far, given) in [(1, 10, 20), (2, 10, 20), (2, 30, 20), (2, 30, 40)] {
        sandbox.write_if_changed("my app/include/own.h", &format!("#define OWN {own}"));
        sandbox.write_if_changed("far $#/far.h", &format!("#define FAR {far}"));
        let config = format!("[app.'my app']\ninclude = ['far $#']\ndefines = ['GIVEN={given}']");
        sandbox.write("config.toml", &config);
        run(sandbox.xtask("qemu", "my app").args(["--timeout", "60"])).exits(own + far + given);
    }

    let entries: Vec<Value> =
        serde_json::from_slice(&sandbox.read("out/compile_commands.json")).unwrap();
    assert_eq!(entries.len(), 2);
    assert!(entries[0]["file"].as_str().unwrap().ends_with("my app/src/deep/answer.c"));
    assert!(entries[0]["arguments"].as_array().unwrap().contains(&"-DGIVEN=40".into()));
}

#[test]
fn a_warning_is_shown_each_time_and_an_error_stops_the_build() {
    let sandbox = Sandbox::new();
    sandbox.write("app.c", "int main(void) { int unused; }");
    for _ in 0..2 {
        run(&mut sandbox.xtask("build", "app.c")).exits(0).says("unused variable");
    }
    sandbox.write("app.c", "int main(void) { return nothing; }");
    run(&mut sandbox.xtask("build", "app.c")).exits(1).says("app.c:1:25");
}

const FORMATS_START: &str = "#define _GNU_SOURCE
#include <err.h>
#include <pepita.h>
#include <stdio.h>
#include <sys/time.h>
struct timeval now; size_t size; long wide; short half; uint8_t byte; uint64_t big;
float single; double real; long double longest; char text[8], *address; enum colour { RED } colour;
int main(void) {
";

#[test]
fn a_format_that_would_give_a_wrong_number_fails_with_its_fix() {
    const CALLS: &[(&str, &str)] = &[
        (r#"printf("%ld", now.tv_sec)"#, "`long` has 32 bits"),
        (r#"snprintf(text, 8, "%zu", big)"#, "`long` has 32 bits"),
        (r#"printk("%lx", big)"#, "`long` has 32 bits"),
        (r#"lcd_printf("%*d", big, 1)"#, "`long` has 32 bits"),
        (r#"dprintf(1, "%lld", now.tv_usec)"#, "put `(long long)` before"),
        (r#"asprintf(&address, "%jd", wide)"#, "put `(long long)` before"),
        (r#"warnx("%d", real)"#, "use `%f`"),
        (r#"printf("%f", size)"#, "use `%d`"),
        (r#"printf("%p", big)"#, "use `%lld`"),
        (r#"printf("%d", now)"#, "not a number"),
        (r#"printf("%d %d", 1)"#, "too few arguments"),
        (r#"scanf("%ld", &now.tv_sec)"#, "Scan into a `long long`"),
        (r#"sscanf(text, "%d", &half)"#, "with `%hd`"),
        (r#"fscanf(stdin, "%x", &byte)"#, "with `%hhd`"),
        (r#"scanf("%lld", &wide)"#, "with `%d`"),
        (r#"scanf("%f", &real)"#, "with `%lf`"),
        (r#"scanf("%d", &single)"#, "with `%f`"),
        (r#"scanf("%d", wide)"#, "put `&` before"),
    ];
    let sandbox = Sandbox::new();
    let calls: String = CALLS.iter().map(|(call, _)| format!("{call};\n")).collect();
    sandbox.write("app.c", &format!("{FORMATS_START}{calls}}}"));
    let first_line = FORMATS_START.lines().count() + 1;
    for (cflags, status, kind) in
        [("'-fno-builtin'", 1, "error"), ("'-Wno-error=format'", 0, "warning")]
    {
        sandbox.write("config.toml", &format!("app.app.cflags = [{cflags}]"));
        let output = sandbox.xtask("build", "app.c").output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{said}");
        for (line, (call, fix)) in (first_line..).zip(CALLS) {
            let mut reports = said.split("app.c:").filter(|it| it.starts_with(&format!("{line}:")));
            let is_right = |it: &str| it.contains(&format!(": {kind}: ")) && it.contains(fix);
            assert!(reports.any(is_right), "{call}\n{said}");
        }
    }
}

#[test]
fn a_format_that_gives_the_right_number_only_warns() {
    let calls = r#"printf("%lu %d %ld %zu %x %p %Lf %f %lld %s", size, wide, half, colour, address,
                          size, real, longest, big, (void *)text, 0);
                   scanf("%d %lu %d %Lf %s %x", &wide, &size, &colour, &real, &text, &address); }"#;
    let sandbox = Sandbox::new();
    sandbox.write("app.c", &format!("{FORMATS_START}{calls}"));
    run(&mut sandbox.xtask("build", "app.c")).exits(0).says("warning: format");
}

#[test]
fn a_source_in_another_language_stops_the_build() {
    let sandbox = Sandbox::new();
    sandbox.write("app/main.c", "int main(void) {}");
    sandbox.write("app/start.S", "");
    run(&mut sandbox.xtask("build", "app")).exits(1).says("start.S is in assembly");
}

#[test]
fn an_undefined_name_is_blamed_on_the_line_that_leads_to_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "app/a.c",
        "#include <stdio.h>\nint b(int);\nint main(int n) { printf(\"%d\", b(n)); }",
    );
    sandbox.write(
        "app/b.c",
        "/* The library's own allocator, which grows with sbrk. */
         _Bool __malloc_grow_chunk(void *, unsigned);
         extern int variable, called(void), listed(void);
         int (*table[])(void) = { listed };
         int dead(void) { return called(); }
         int b(int n) {
             called();
             table[n]();
             n = variable;
             return __malloc_grow_chunk(0, n);
         }",
    );
    let file = sandbox.path("app/b.c").canonicalize().unwrap();
    let at = |line| format!("\n --> {}:{line}\n", file.display());
    let absent = "is not defined in the application, and is not supported on Pepita";
    run(&mut sandbox.xtask("build", "app"))
        .exits(1)
        .says(&format!("`called` {absent}{}", at(7)))
        .says(&format!("`listed` {absent}{}", at(4)))
        .says(&format!("`variable` {absent}{}", at(9)))
        .says(&format!("_chunk` is not supported on Pepita, since it needs `sbrk`{}", at(10)));
}

#[test]
fn a_missing_call_is_named_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox
        .write("app.c", "#include <unistd.h>\nint mine(void);\nint main() {\nfork();\nmine(); }");
    run(&mut sandbox.xtask("build", "app.c"))
        .exits(1)
        .says("`fork` is not supported on Pepita")
        .says("app.c:4\n  = help: a linked application has only threads")
        .says("`mine` is not defined in the application");
    sandbox.write("app.c", "int x;");
    run(&mut sandbox.xtask("build", "app.c")).exits(1).says("has no `main`");
}

#[test]
fn what_is_absent_gets_a_hint() {
    let sandbox = Sandbox::new();
    sandbox.write("app.c", "#include <sys/shm.h>\nint main() {}");
    run(&mut sandbox.xtask("build", "app.c")).exits(1).says("<sys/shm.h> is not supported");
    let code = "#include <malloc.h>\n#include <unistd.h>\nint main() { mallinfo(); sbrk(1); }";
    sandbox.write("app.c", code);
    run(&mut sandbox.xtask("build", "app.c"))
        .exits(1)
        .says("`mallinfo` is not supported")
        .says("`sbrk` is not supported");
}

#[test]
fn a_thread_that_waits_for_input_can_be_signalled_cancelled_and_left_behind() {
    let program =
        concat!(env!("CARGO_MANIFEST_DIR"), "/../kernel/tests/c/support/waiting_reader.c");
    let (input, _kept_open) = std::io::pipe().unwrap();
    let sandbox = Sandbox::new();
    let mut command = sandbox.xtask("qemu", program);
    run(command.args(["--deterministic", "--timeout", "30"]).stdin(input)).exits(42);
}

#[test]
fn keys_for_c_are_checked() {
    let sandbox = Sandbox::new();
    sandbox.write("app.c", "int main(void) {}");
    for (apps, config, error) in [
        ("app.c", "app.app.include = ['gone']", "there is no folder"),
        ("app.c", "app.app.defines = ['-DX']", "without `-D`"),
        ("app.c", "app.app.cflags = ['-O2 -g']", "is not one flag"),
        ("hello", "app.hello.defines = ['X']", "`hello` is written in Rust"),
    ] {
        sandbox.write("config.toml", config);
        run(&mut sandbox.xtask("build", apps)).exits(1).says(error).says("config.toml:1:");
    }
}

#[test]
fn an_image_has_only_what_it_calls() {
    let sandbox = Sandbox::new();
    let has = |code: &str| {
        sandbox.write("app.c", &format!("#include <stdio.h>\n#include <stdlib.h>\n{code}"));
        run(&mut sandbox.xtask("build", "app.c")).exits(0);
        let symbols = sandbox.symbols(None);
        ["vfprintf", "rlsf"].map(|name| symbols.iter().any(|it| it.contains(name)))
    };
    assert_eq!(has("int main(void) { puts(\"\"); }"), [false, false]);
    assert_eq!(has("int main(void) { printf(\"%p\", malloc(1)); }"), [true, true]);
}

#[test]
fn the_wiring_of_the_short_calls_is_checked() {
    let sandbox = Sandbox::new();
    sandbox.write("app.c", "int main(void) {}");
    for (config, error) in [
        ("uart1.baud = 9600", "the section is [c.uart1]"),
        ("c.uart.baud = 9600", "did you mean `uart1`"),
        ("c.uart1.baud = 1000000", "the nearest is 937500"),
        ("c.uart1.uart = 2", "write one of"),
        ("c.uart1.format = '9N1'", "not a serial format"),
        ("c.spi1.cs = 6", "not a GPIO pin"),
        ("c.spi1.cs = 'PE1'", "not on the header"),
        ("c.i2c1.address = 0x90", "out of range"),
        ("c.microwire.cs = 31", "a pin of its own"),
        ("c.lcd.rs = 11", "pins are missing"),
        ("c.lcd = { rs = 11, address = 0x3f }", "not both"),
        ("c.lcd = { rs = 11, e = 12, data = [13] }", "needs four pins"),
    ] {
        sandbox.write("config.toml", config);
        run(&mut sandbox.xtask("build", "app.c")).exits(1).says(error).says("config.toml:1:");
    }
}

#[test]
fn an_image_has_only_the_devices_that_it_calls() {
    let sandbox = Sandbox::new();
    let has = |call: &str| {
        sandbox.write("app.c", &format!("#include <pepita.h>\nint main(void) {{ {call}; }}"));
        run(&mut sandbox.xtask("build", "app.c")).exits(0);
        let functions = sandbox.symbols(Some(object::SymbolKind::Text));
        [
            "devices5claim",
            "3i2c",
            "lcd_on_i2c",
            "lcd_on_pins",
            "3spi",
            "4uart4port",
            "rlsf",
            "vfprintf",
        ]
        .into_iter()
        .filter(|name| functions.iter().any(|it| it.contains(name)))
        .collect::<Vec<_>>()
    };
    assert_eq!(has("print_cpu_status()"), [""; 0]);
    assert_eq!(has("gpio_output(PIN_7, 1)"), ["devices5claim"]);
    assert_eq!(has("init_lcd()"), ["devices5claim", "3i2c", "lcd_on_i2c"]);
}

#[test]
#[ignore = "it installs the C++ library"]
fn what_linked_cpp_lacks_points_to_a_process() {
    let sandbox = Sandbox::new();
    for (header, code) in [
        ("thread", "int main() { std::thread([] {}).join(); }"),
        ("mutex", "std::mutex lock; int main() {}"),
        ("mutex", "int main() { std::recursive_mutex lock; }"),
        ("mutex", "using namespace std; mutex lock; int main() {}"),
        ("condition_variable", "int main() { std::condition_variable changed; }"),
        ("future", "int main() { std::promise<int> result; }"),
        ("future", "int main() { return std::async([] { return 0; }).get(); }"),
        ("iostream", "int main() { std::wcout << 1; }"),
        ("filesystem", "int main() { return std::filesystem::exists(\"a\"); }"),
    ] {
        sandbox.write("app.cpp", &format!("#include <{header}>\n{code}"));
        run(&mut sandbox.xtask("build", "app.cpp")).exits(1).says("`protected = true`");
    }
    sandbox.write("app.cpp", "int main() { return std::nothing; }");
    let other = run(&mut sandbox.xtask("build", "app.cpp")).exits(1);
    assert!(!other.stderr.contains("protected"), "{}", other.stderr);
}

#[test]
#[ignore = "it installs the C++ library"]
fn an_undefined_name_of_cpp_is_blamed_on_its_line() {
    let sandbox = Sandbox::new();
    sandbox.write("app.cpp", "struct Motor { void run(int); };\nint main() {\nMotor().run(1); }");
    run(&mut sandbox.xtask("build", "app.cpp"))
        .exits(1)
        .says("`Motor::run(int)`")
        .says("app.cpp:3");
}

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

#[test]
fn a_time_that_is_printed_as_a_long_gets_a_hint() {
    let sandbox = Sandbox::new();
    let code = "#include <stdio.h>\n#include <time.h>\nint main() { printf(\"%ld\", time(0)); }";
    sandbox.write("app.c", code);
    run(&mut sandbox.xtask("build", "app.c")).exits(0).says("= help: `long` has 32 bits");
}

#[test]
fn a_missing_call_is_named_with_its_line() {
    let sandbox = Sandbox::new();
    sandbox
        .write("app.c", "#include <unistd.h>\nint mine(void);\nint main() {\nfork();\nmine(); }");
    run(&mut sandbox.xtask("build", "app.c"))
        .exits(1)
        .says("`fork` is not supported on Pepita")
        .says("app.c:4\n  = help: it has threads")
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
        use object::{Object, ObjectSymbol};
        sandbox.write("app.c", &format!("#include <stdio.h>\n#include <stdlib.h>\n{code}"));
        run(&mut sandbox.xtask("build", "app.c")).exits(0);
        let elf = sandbox.read("out/pepita.elf");
        let elf = object::File::parse(&*elf).unwrap();
        ["vfprintf", "rlsf"].map(|name| elf.symbols().any(|it| it.name().unwrap().contains(name)))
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
        ("c.uart1.baud = 230400", "the nearest is 214285"),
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
        use object::{Object, ObjectSymbol};
        sandbox.write("app.c", &format!("#include <pepita.h>\nint main(void) {{ {call}; }}"));
        run(&mut sandbox.xtask("build", "app.c")).exits(0);
        let elf = sandbox.read("out/pepita.elf");
        let elf = object::File::parse(&*elf).unwrap();
        let is_code = |symbol: &object::Symbol| symbol.kind() == object::SymbolKind::Text;
        [
            "device5claim",
            "3i2c",
            "lcd_on_i2c",
            "lcd_on_pins",
            "3spi",
            "4uart4port",
            "rlsf",
            "vfprintf",
        ]
        .into_iter()
        .filter(|name| elf.symbols().any(|it| is_code(&it) && it.name().unwrap().contains(name)))
        .collect::<Vec<_>>()
    };
    assert_eq!(has("print_cpu_status()"), [""; 0]);
    assert_eq!(has("gpio_output(PIN_7, 1)"), ["device5claim"]);
    assert_eq!(has("init_lcd()"), ["device5claim", "3i2c", "lcd_on_i2c"]);
}

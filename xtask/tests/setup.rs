//! Set-up on machines that lack things. The `PATH` holds only mocks, so nothing
//! is really installed, and each run stops at the first step that has no mock.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Ran, Sandbox, run};
use std::thread;

const INSTALL: &str = "install -y --no-install-recommends -oDPkg::Lock::Timeout=120";
const PUT_PROGRAMS: &str = r#": >"$bin/mkimage"; : >"$bin/qemu-system-arm""#;

fn machine() -> Sandbox {
    let machine = Sandbox::with_app("pub fn main() {}");
    // Runs `sudo -n env VARIABLE=VALUE PROGRAM ...`, for when the tests are not root.
    machine.mock("sudo", r#"[ "$2" = true ] || { shift 3; "$@"; }"#);
    machine
}

fn xtask(machine: &Sandbox, subcommand: &str) -> Ran {
    run(machine
        .xtask(subcommand, "app.rs")
        .env("PATH", machine.path("bin"))
        .env("XDG_CACHE_HOME", machine.path("cache"))
        .env("CARGO_TARGET_DIR", machine.path("target"))
        .env_remove("RUSTC")
        .env_remove("CARGO"))
}

#[test]
fn without_a_package_manager_each_system_gets_its_command() {
    xtask(&machine(), "qemu")
        .exits(125)
        .says("cannot install qemu-system-arm and mkimage")
        .says("sudo apt-get update && sudo apt-get install qemu-system-arm u-boot-tools\n")
        .says("sudo dnf install qemu-system-arm uboot-tools\n")
        .says("sudo pacman -S qemu-system-arm uboot-tools\n")
        .says("macOS:          brew install qemu u-boot-tools\n");
}

#[test]
fn build_does_not_install_the_emulator() {
    let machine = machine();
    machine.mock("apt-get", PUT_PROGRAMS);
    xtask(&machine, "build").says("Installing u-boot-tools with apt-get");
    assert_eq!(machine.calls("apt-get"), [format!("{INSTALL} u-boot-tools")]);
}

#[test]
fn a_stale_list_of_packages_is_refreshed() {
    let machine = machine();
    let apt =
        r#"if [ "$1" = update ]; then : >"$bin/list"; exit; fi; [ -e "$bin/list" ] || exit 100"#;
    machine.mock("apt-get", &format!("{apt}; {PUT_PROGRAMS}"));
    let ran = xtask(&machine, "qemu");
    assert!(!ran.stderr.contains("cannot install"), "{ran:?}");
    let install = format!("{INSTALL} qemu-system-arm u-boot-tools");
    assert_eq!(machine.calls("apt-get"), [&install, "update", &install]);
}

#[test]
fn a_failed_install_shows_the_cause_and_the_command() {
    let machine = machine();
    machine.mock("dnf", "echo No space left >&2; exit 1");
    xtask(&machine, "build").exits(1).says("No space left").says("sudo dnf install uboot-tools\n");
}

/// A machine whose Rust has no target for the board.
fn machine_with_bare_rust() -> Sandbox {
    let machine = machine();
    machine.mock("mkimage", "");
    machine.write("bin/rust/lib/rustlib/h/bin/rust-lld", "");
    machine.mock(
        "rustc",
        r#"[ "$1" = -vV ] && printf 'release: 1.0\ncommit-hash: c\nhost: h\n' || echo "$bin/rust""#,
    );
    machine
}

#[test]
fn two_runs_at_once_add_the_target_once() {
    let machine = machine_with_bare_rust();
    machine.write("bin/rust/lib/rustlib/armv7a-none-eabihf/lib/.keep", "");
    let add = r#"/bin/sleep 0.3; for name in core alloc compiler_builtins; do
        : >"$bin/rust/lib/rustlib/$3/lib/lib$name-0.rlib"; done"#;
    machine.mock("rustup", add);
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| xtask(&machine, "build").says("Building app"));
        }
    });
    assert_eq!(machine.calls("rustup"), ["target add armv7a-none-eabihf"]);
}

#[test]
fn with_no_way_to_get_the_target_the_user_is_told_how() {
    let machine = machine_with_bare_rust();
    machine.mock("rustup", "exit 1");
    xtask(&machine, "build")
        .exits(1)
        .says("rustup target add armv7a-none-eabihf")
        .says("sudo apt-get install rust-src");
}

//! Plugs and unplugs every kind of USB device 200 times, at seeded moments.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, checkout, run};

const CYCLES: u32 = 200;
const PARTS: &str = "[usb]\n[part]\n\
    hub = { kind = 'usb-hub' }\n\
    keys = { kind = 'usb-keyboard', hub = 'hub' }\n\
    mouse = { kind = 'usb-mouse', hub = 'hub' }\n\
    stick = { kind = 'usb-stick' }\n\
    echo = { kind = 'usb-serial', loopback = true }\n";
const ROOTS: [&str; 3] = ["hub", "stick", "echo"];
const CHILDREN: [&str; 2] = ["keys", "mouse"];

// In microseconds. The first two are those of `kernel/tests/usb_cycles.rs`.
const FIRST_UNPLUGGING: u64 = 2_000_000;
const SECOND: u64 = 1_000_000;
/// A device takes a third of this to start, or two thirds behind a hub that is starting.
const LONGEST_STAY: u64 = 1_100_000;
const LONGEST_ABSENCE: u64 = 100_000;

/// The configuration, and the millisecond by which its cycles are over.
fn configuration(mut seed: u64) -> (String, u64) {
    let mut up_to = |most: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        1 + (seed >> 33) % most
    };
    let (mut lines, mut end) = (Vec::new(), 0);
    for part in ROOTS.into_iter().chain(CHILDREN) {
        let mut time = FIRST_UNPLUGGING;
        lines.push((time, format!("{part} unplug")));
        time += SECOND / 2;
        for _ in 0..CYCLES {
            time += up_to(LONGEST_ABSENCE);
            lines.push((time, format!("{part} plug")));
            time += up_to(LONGEST_STAY);
            lines.push((time, format!("{part} unplug")));
        }
        end = end.max(time.next_multiple_of(1000));
    }
    lines.extend(ROOTS.iter().chain(&CHILDREN).map(|it| (end + SECOND, format!("{it} plug"))));
    lines.push((end + 3 * SECOND, r"keys type back\n".into()));
    lines.sort_by_key(|&(time, _)| time);
    let script =
        String::from_iter(lines.iter().map(|(time, line)| format!("'{time}us {line}',\n")));
    (format!("{PARTS}[workbench]\nscript = [\n{script}]\n"), end / 1000)
}

fn cycle(cores: u64) {
    let (sandbox, (text, end)) = (Sandbox::new(), configuration(cores));
    sandbox.write("config.toml", &text);
    let mut qemu = sandbox.xtask("qemu", &checkout("kernel/tests/usb_cycles.rs"));
    qemu.args(["--deterministic", "--usb-disk", "stick.img", "--timeout", "1500"]);
    let console = run(qemu.args(["--cores", &cores.to_string(), "--", &end.to_string()]));
    let console = console.exits(0).stdout;
    for trouble in ["cannot be used", "controller has failed"] {
        assert!(!console.contains(trouble), "{console}");
    }
    let tally = console.lines().filter(|line| line.contains("heap: ") || line.contains("of stack"));
    tally.for_each(|line| println!("{line}"));
}

#[test]
#[ignore = "it takes minutes"]
fn nothing_leaks_on_one_core() {
    cycle(1);
}

#[test]
#[ignore = "it takes minutes"]
fn nothing_leaks_on_four_cores() {
    cycle(4);
}

//! The `log` crate prints with no glue, from an application and from the crates that it uses.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, checkout, run};

const DRIVER: &str = r#"#![no_std]
pub use log;
pub fn probe() { log::warn!("no answer from {:#x}", 0x48) }
"#;
/// It has `log` only through `driver`.
const APP: &str = r#"#![no_std]
use driver::log::{self, LevelFilter};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, HardwareTimer};

pub fn main() {
    log::info!("first");
    log::debug!("hidden");
    thread::sleep(Duration::from_millis(1500));
    Builder::new().name("reader").spawn(driver::probe).unwrap().join();
    log::set_max_level(LevelFilter::Debug);
    log::debug!("shown");
    let timer = HardwareTimer::new().unwrap();
    timer.set_handler(1, || log::error!("late")).unwrap();
    timer.start_once(Duration::from_millis(1)).unwrap();
    thread::sleep(Duration::from_millis(5));
    let is_free = log::set_logger(log::logger()).is_ok();
    pepita::println!("free for another logger: {is_free}");
}
"#;

#[test]
fn records_have_their_time_and_thread_and_obey_the_level() {
    let sandbox = Sandbox::new();
    let package = |name: &str, dependencies: &str, code: &str| {
        let head = format!("[package]\nname = '{name}'\nedition = '2024'\n[dependencies]\n");
        sandbox.write(&format!("{name}/Cargo.toml"), &(head + dependencies));
        sandbox.write(&format!("{name}/src/lib.rs"), code);
    };
    package("driver", "log = '0.4'", DRIVER);
    let dependencies = format!("driver.path = '../driver'\npepita.path = {:?}", checkout("kernel"));
    package("meter", &dependencies, APP);
    // Each record's time in seconds, and the rest of it.
    let records_with = |config: &str, is_free: bool| {
        sandbox.write("config.toml", config);
        let flags = ["--deterministic", "--timeout", "120"];
        let console = run(sandbox.xtask("qemu", "./meter").args(flags)).exits(0).stdout;
        assert!(console.contains(&format!("another logger: {is_free}")), "{console}");
        let record = |line: &str| {
            let (time, rest) = line.trim().split_once(' ')?;
            Some((time.parse::<f64>().ok()?, rest.to_owned()))
        };
        console.lines().filter_map(record).unzip::<_, _, Vec<_>, Vec<_>>()
    };

    let (times, records) = records_with("", false);
    let expected = [
        "INFO  [0 meter/main] meter: first",
        "WARN  [1 meter/reader] driver: no answer from 0x48",
        "DEBUG [0 meter/main] meter: shown",
        "ERROR [handler] meter: late",
    ];
    assert_eq!(records, expected);
    assert!((1.5..1.51).contains(&(times[1] - times[0])), "{times:?}");
    assert_eq!(records_with("[kernel]\nlog = 'warn'", false).1, expected[1..]);
    assert!(records_with("[kernel]\nlog = 'custom'", true).1.is_empty());
}

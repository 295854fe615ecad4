//! The example `plant` as a whole: with Debian's Python, and its page in a browser.

#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use networked::{Board, listener};
use sandbox::{Sandbox, checkout, installed, run};
use serde_json::Value;
use std::process::Command;
use xtask::config::{self, Overrides};
use xtask::host::Project;
use xtask::setup::{CHROMIUM, CURL};

const CONFIG: &str = "apps/plant/config.toml";
const SERVING: &str = "dashboard: serving";
/// Python imports this from its home. With it, a signal makes Python take all memory.
const GLUTTON: &str = "import signal; signal.signal(10, lambda *_: print('eat' + 'ing') or [bytes(1) * 9999 for _ in iter(int, 1)])";

#[test]
fn its_settings_start_python_again() {
    let flags = Overrides { config: Some(checkout(CONFIG).into()), ..Overrides::default() };
    let settings = config::load(&Project::find().unwrap(), &flags).unwrap();
    let (root, dashboard) = (settings.linux.root.unwrap(), &settings.apps[1]);
    assert!(dashboard.restart && root.join(&dashboard.args[0][1..]).is_file());
}

#[test]
#[ignore = "it fetches Python, and installs a browser"]
fn the_loop_misses_no_period_whatever_becomes_of_python() {
    let (sandbox, profile, port) = (Sandbox::new(), Sandbox::new(), listener().1);
    let (browser, url) = (installed(&CHROMIUM), format!("http://127.0.0.1:{port}"));
    let mut qemu = Command::new(env!("CARGO_BIN_EXE_xtask"));
    qemu.args(["qemu", "--config", &checkout(CONFIG), "--exec", "sh", "--apps", "plant,dashboard"]);
    qemu.args(["--deterministic", "--forward", &format!("{port}:80")]);
    qemu.arg("--card").arg(sandbox.path("card.img")).arg("--out").arg(sandbox.path("out"));
    let mut board = Board::start(&mut qemu, sandbox);
    let curl = |path: &str, more: &[&str]| {
        let mut curl = Command::new(installed(&CURL));
        curl.args(["--fail", "--noproxy", "*", "--max-time", "120", &format!("{url}{path}")]);
        run(curl.args(more))
    };
    let await_speed = |wanted: i64| {
        let is_there = |it: &Value| it["speed"].as_i64().is_some_and(|it| (it - wanted).abs() < 20);
        let last = || {
            let samples: Vec<Value> =
                serde_json::from_str(&curl("/samples", &[]).exits(0).stdout).unwrap();
            samples.last().cloned().filter(is_there)
        };
        (0..500).find_map(|_| last()).expect("the motor reaches its set point")
    };

    board.expect(SERVING);
    await_speed(1500);
    curl("/set-point", &["-X", "PUT", "-d", "3001"]).exits(22).says("400");
    curl("/set-point", &["-X", "PUT", "-d", "2500"]).exits(0);
    await_speed(2500);

    let site = ".local/lib/python3.13/site-packages";
    board.enter(&format!("mkdir -p {site}; echo \"{GLUTTON}\" > {site}/usercustomize.py"));
    board.ask("killall -KILL python3", SERVING);
    board.ask("killall -USR1 python3", "eating");
    board.expect(SERVING);
    board.enter("echo 2000 > /dev/port/plant");
    let sample = await_speed(2000);
    assert_eq!(sample["missed"], 0, "{sample}");
    println!("at most {} ns late in {} ms", sample["worst_ns"], sample["ms"]);

    let mut browser = Command::new(browser);
    // Its sandbox does not start as root, and it sees only our own page.
    browser.args([
        "--headless",
        "--no-sandbox",
        "--no-proxy-server",
        "--disable-background-networking",
    ]);
    browser.arg(format!("--user-data-dir={}", profile.path("profile").display()));
    let page = run(browser.args(["--virtual-time-budget=400", "--dump-dom", &url])).exits(0).stdout;
    assert!(page.contains(r#"<dd id="set-point">2000 rpm<"#), "{page}");
    assert!(page.contains(r#"<dd id="missed">0<"#), "{page}");
    let plot = page.lines().find(|line| line.contains(r#"<polyline id="speed-line""#)).unwrap();
    assert!(plot.matches(',').count() > 20, "{plot}");

    let query = "select * from samples where set_point = 2000";
    let check =
        format!("exit(not sqlite3.connect('/card/plant.db').execute('{query}').fetchone())");
    let wait = format!("until python3 -c \"import sqlite3; {check}\"; do sleep 1; done");
    board.ask(&format!("{wait}; echo committed $?"), "committed 0");
}

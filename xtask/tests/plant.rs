//! The example `plant` as a whole: with Debian's Python, and its page in a browser.

#[path = "support/browser.rs"]
mod browser;
#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use browser::Page;
use networked::{Board, listener};
use sandbox::{Sandbox, checkout, installed, run};
use std::path::Path;
use std::process::Command;
use xtask::config::{self, Overrides};
use xtask::host::Project;
use xtask::setup::{CURL, MTOOLS, SQLITE};

const CONFIG: &str = "apps/plant/config.toml";
const SERVING: &str = "dashboard: serving";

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
    let (sandbox, port) = (Sandbox::new(), listener().1);
    let url = format!("http://127.0.0.1:{port}");
    let mut qemu = Command::new(env!("CARGO_BIN_EXE_xtask"));
    qemu.args(["qemu", "--config", &checkout(CONFIG), "--forward", &format!("{port}:80")]);
    qemu.arg("--card").arg(sandbox.path("card.img")).arg("--out").arg(sandbox.path("out"));
    let [card, database] = ["card.img@@1M", "plant.db"].map(|name| sandbox.path(name));
    let mut board = Board::start(&mut qemu, sandbox);
    board.expect(SERVING);
    let mut curl = Command::new(installed(&CURL));
    curl.args(["--fail", "--noproxy", "*", "--max-time", "120", "-X", "PUT", "-d", "3001"]);
    run(curl.arg(format!("{url}/set-point"))).exits(22).says("400");

    let mut page = Page::open(&url);
    await_speed(&mut page, 1500);
    page.click("#kill");
    board.expect(SERVING);
    set_speed(&mut page, 2500);
    page.click("#eat");
    board.expect("out of memory, so the largest process is killed: python3");
    board.expect(SERVING);
    set_speed(&mut page, 2000);

    // All 15 s are plotted, with the samples that the port kept while Python was away.
    page.wait_until(&format!("{}[0].x < 4", points("speed")));
    assert!(page.evaluate(&format!("{}.length", points("speed"))).as_u64() >= Some(250));
    assert_eq!(page.evaluate("document.querySelector('#missed').textContent"), "0");
    println!("{}", page.evaluate("document.body.innerText").as_str().unwrap());
    if let Some(picture) = std::env::var_os("PEPITA_PICTURE") {
        page.photograph(".controls", &Path::new(&checkout("")).join(picture));
    }

    // The end of the emulator is a power cut.
    let _files = board.cut();
    let mut mcopy = Command::new(installed(&MTOOLS));
    run(mcopy.arg("-i").arg(card).arg("::plant.db*").arg(database.parent().unwrap())).exits(0);
    let mut sqlite = Command::new(installed(&SQLITE));
    sqlite.args(["-batch", "-init", "/dev/null"]).arg(database).arg("PRAGMA integrity_check");
    let found = run(sqlite.arg("SELECT DISTINCT set_point FROM samples WHERE set_point = 2000"));
    assert_eq!(found.exits(0).stdout, "ok\n2000\n");
}

/// Those that the plot has, as a script.
fn points(line: &str) -> String {
    format!("[...document.querySelector('#{line}-line').points]")
}

fn set_speed(page: &mut Page, rpm: u32) {
    page.type_in("[name=rpm]", &rpm.to_string());
    page.click("#set");
    await_speed(page, rpm);
}

/// Until the page shows that set point, and both lines end at its height.
fn await_speed(page: &mut Page, rpm: u32) {
    page.wait_until(&format!("document.querySelector('#set-point').textContent == '{rpm} rpm'"));
    for line in ["set_point", "speed"] {
        page.wait_until(&format!("Math.abs({}.at(-1).y - {}) < 1", points(line), 200 - rpm / 20));
    }
}

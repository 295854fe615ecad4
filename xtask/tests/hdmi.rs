//! The tool as the monitor: screenshots, the page, and the U-Boot that has video.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, installed, run};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use xtask::host::signal::{self, Signal};
use xtask::setup::MTOOLS;

const PAINTER: &str = r#"
use pepita::embedded_graphics::{pixelcolor::Rgb888, prelude::*};
pub fn main() -> Result<(), pepita::device::Error> {
    let mut screen = pepita::hdmi::Screen::take()?;
    screen.clear(Rgb888::new(1, 2, 3))?;
    Pixel(Point::new(399, 2), Rgb888::new(250, 128, 5)).draw(&mut screen)?;
    pepita::println!("painted");
    core::mem::forget(screen);
    let second = pepita::time::Duration::from_secs(1);
    let _watchdog = match pepita::io::read_line().as_deref() {
        Some("crash") => panic!("on purpose"),
        Some("reboot") => Some(pepita::watchdog::Watchdog::start(second)?),
        Some(_) => None,
        None => return Ok(()),
    };
    loop { pepita::thread::sleep(second) }
}"#;
const WIDTH: usize = 400;
const CONFIG: &str = "[hdmi]\n[part.monitor]\nsize = '400x300'\n";

fn painter(config: &str) -> Sandbox {
    let sandbox = Sandbox::with_app(PAINTER);
    sandbox.write("config.toml", &format!("{CONFIG}{config}"));
    sandbox
}

fn qemu(sandbox: &Sandbox, input: &str, flags: &[&str]) -> Command {
    sandbox.write("input", input);
    let mut qemu = sandbox.xtask("qemu", "app.rs");
    qemu.args(flags).stdin(File::open(sandbox.path("input")).unwrap());
    qemu
}

/// Takes the file away, and says whether it had the painter's picture.
fn is_painted(sandbox: &Sandbox, name: &str) -> bool {
    const PIXELS: usize = 41;
    let png = sandbox.read(name);
    std::fs::remove_file(sandbox.path(name)).unwrap();
    assert_eq!(png[12..26], *b"IHDR\0\0\x01\x90\0\0\x01\x2c\x08\x02");
    let rows = miniz_oxide::inflate::decompress_to_vec_zlib(&png[PIXELS..]).unwrap();
    let third = rows.chunks(1 + 3 * WIDTH).nth(2).unwrap();
    third.ends_with(&[1, 2, 3, 250, 128, 5]) && rows.len() == 300 * third.len()
}

#[test]
fn a_screenshot_is_saved_however_the_run_ends() {
    let sandbox = painter("");
    let shot =
        |input, seconds| qemu(&sandbox, input, &["--screenshot", "a.png", "--timeout", seconds]);
    run(&mut shot("", "60")).exits(0).says("Wrote a.png");
    assert!(is_painted(&sandbox, "a.png"));
    run(&mut shot("crash\n", "60")).exits(101);
    assert!(!is_painted(&sandbox, "a.png"), "the report covers it");
    let is_in_time = |ran: sandbox::Ran| ran.exits(124).stdout.contains("painted");
    assert!(["0.5", "20"].into_iter().any(|seconds| is_in_time(run(&mut shot("stay\n", seconds)))));
    assert!(is_painted(&sandbox, "a.png"));
}

#[test]
fn the_page_and_a_script_see_the_running_board_and_ctrl_c_saves_it() {
    let sandbox = painter("[workbench]\nscript = ['300ms monitor save at a moment.png']");
    let mut qemu = qemu(&sandbox, "stay\n", &["--screenshot", "a.png", "--timeout", "60"]);
    let mut child = qemu.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let address = lines.find_map(|line| Some(line.split_once("http://")?.1.replace('/', "")));
    let address = address.filter(|address| address.starts_with("127.0.0.1:")).unwrap();
    assert!(lines.any(|line| line == "[monitor] saved at a moment.png"));
    assert!(is_painted(&sandbox, "at a moment.png"));

    let get = |path: &str, host: &str| {
        let (mut page, mut reply) = (TcpStream::connect(&address).unwrap(), Vec::new());
        write!(page, "GET {path} HTTP/1.1\r\nHost: {host}\r\n\r\n").unwrap();
        page.read_to_end(&mut reply).unwrap();
        let head = reply.windows(4).position(|it| it == b"\r\n\r\n").unwrap();
        (String::from_utf8_lossy(&reply[9..12]).into_owned(), reply.split_off(head + 4))
    };
    assert!(String::from_utf8_lossy(&get("/", &address).1).contains("picture.bmp"));
    let (_, picture) = get("/picture.bmp", &address);
    assert_eq!(picture[54 + (2 * WIDTH + 398) * 4..][..8], [3, 2, 1, 0, 5, 128, 250, 0]);
    assert_eq!(get("/picture.bmp", "example.invalid").0, "403");
    assert_eq!(get("/other", &address).0, "404");

    signal::send(&child, Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    assert!(is_painted(&sandbox, "a.png"));
}

#[test]
fn what_cannot_work_is_refused_before_the_build() {
    let sandbox = painter("");
    sandbox.write("notes.png", "notes");
    for (config, file, cause) in [
        ("", "a.png", "the image has no [hdmi]"),
        ("[hdmi]\n[part.monitor]\nkind = 'none'", "a.png", "the workbench has no monitor"),
        ("[hdmi]", "notes.png", "is not a PNG picture"),
        ("[hdmi]", "notes.png/a.png", "cannot write notes.png/a.png"),
        ("[hdmi]\nsize = '640x480'", "a.png", "under [part.monitor]"),
        ("board = 'raspi2b'\n[hdmi]", "a.png", "no HDMI on raspi2b"),
        ("[hdmi]\n[part.monitor]\nsize = '4096x2160'", "a.png", "to \"3840x2160\""),
        ("[hdmi]\n[part.monitor]\nat_end = ['pixel 1280 0']", "a.png", "within 1280x720"),
        ("[hdmi]\n[part.second]\nkind = 'monitor'", "a.png", "only one HDMI socket"),
        ("[hdmi]\n[linux]\npackages = ['bash']\nmemory = '960M'", "a.png", "at most \"948M\""),
    ] {
        sandbox.write("config.toml", config);
        run(&mut qemu(&sandbox, "", &["--screenshot", file])).exits(125).says(cause);
    }
    assert!(!sandbox.path("out").exists() && sandbox.read("notes.png") == b"notes");
}

#[test]
#[ignore = "it builds a second U-Boot"]
fn a_card_gets_the_u_boot_of_its_kind_and_keeps_its_files() {
    installed(&MTOOLS);
    let sandbox = painter("");
    let flash = |config: &str, apps: &str| {
        sandbox.write("config.toml", config);
        let mut flash = sandbox.xtask("flash-sd", apps);
        run(flash.args(["card.img", "--yes"]).env_remove("SUDO_UID")).exits(0)
    };
    let mtools = |program: &str, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.args(["-i", "card.img@@1M"]).args(arguments).current_dir(sandbox.path(""));
        run(&mut command).exits(0).stdout
    };
    let boot = |input: &str, flags: &[&str]| {
        run(qemu(&sandbox, input, flags).args(["--sd", "--card", "card.img", "--timeout", "60"]))
    };
    const REPLACED: &str = "and U-Boot will be replaced";

    flash("", "hello");
    let plain = sandbox.read("card.img")[8 << 10..900 << 10].to_vec();
    std::fs::write(sandbox.path("plain.bin"), &plain).unwrap();
    sandbox.write("notes", "mine");
    mtools("mcopy", &["notes", "::notes.txt"]);
    flash(CONFIG, "app.rs").says(REPLACED);
    assert!(!flash(CONFIG, "app.rs").stderr.contains(REPLACED));
    flash("", "hello").says(REPLACED);
    assert!(!flash("", "hello").stderr.contains(REPLACED));

    // Each boot has U-Boot's own tree, with the node added.
    sandbox.write("config.toml", CONFIG);
    let ran = boot("reboot\n", &["--reboots", "1", "--deterministic", "--screenshot", "a.png"]);
    let console = ran.exits(0).stdout;
    assert_eq!(console.matches("U-Boot 2023.01+video").count(), 2, "{console}");
    assert_eq!(console.matches("HDMI: 400x300").count(), 2, "{console}");
    assert!(is_painted(&sandbox, "a.png"));

    sandbox.write("config.toml", "[hdmi]\n[part.monitor]\nkind = 'none'");
    assert!(boot("", &[]).exits(1).stdout.contains("HDMI: no monitor answered"));
    // As after `update` or `load`, the image meets the other kind.
    sandbox.write("config.toml", CONFIG);
    let ran = boot("", &["--u-boot", "plain.bin", "--quiet"]).exits(1);
    ran.says("this U-Boot has no video").says("this card's U-Boot is not the one with video");
    assert_eq!(mtools("mtype", &["::notes.txt"]), "mine");
}

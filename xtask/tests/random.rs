//! The random seed on cards, and the crates that ask for random bytes.

#[path = "support/console.rs"]
mod console;
#[path = "support/sandbox.rs"]
mod sandbox;

use console::Console;
use sandbox::{Sandbox, run};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;
use xtask::build::{self, Image};
use xtask::card::seed::{self, CARD_SECTORS, LENGTH, OFFSET, Seed};
use xtask::card::{self, Contents, SECTOR};
use xtask::config::{self, Overrides};
use xtask::console::Ending;
use xtask::document::Document;
use xtask::emulator::{self, Options};
use xtask::host::project::Project;

const NO_SEED: &str = "no random seed on the card: run `cargo xtask flash-sd` on it";

fn board_test(name: &str) -> String {
    Project::find().unwrap().kernel_dir().join("tests").join(name).display().to_string()
}

fn image_of(app: String) -> Image {
    image_with(app, &[])
}

fn image_with(app: String, features: &[&'static str]) -> Image {
    let project = Project::find().unwrap();
    xtask::setup::tools(&project, &[&xtask::setup::QEMU]).unwrap();
    let overrides = Overrides { apps: Some(vec![app]), ..Overrides::default() };
    let settings = config::resolve(&project, &Document::new(Path::new(""), ""), &overrides);
    let mut settings = settings.unwrap();
    settings.features.extend(features);
    build::build(&project, &settings, None).unwrap()
}

/// As on a real board, but on a clock that repeats: only the card can make two runs differ.
#[track_caller]
fn boot(image: &Image, drive: Option<OsString>, status: i32) -> String {
    let options = Options {
        timeout: Some(Duration::from_secs(120)),
        deterministic: true,
        withhold_seed: true,
        qemu_args: drive.into_iter().flat_map(|drive| ["-drive".into(), drive]).collect(),
        ..Options::default()
    };
    let mut console = Console::default();
    let ending = emulator::run(image, &options, &mut console).unwrap();
    let console = String::from_utf8(console.0).unwrap();
    assert_eq!(ending, Ending::Halted(status), "{console}");
    console
}

fn new_card(sandbox: &Sandbox) -> Option<OsString> {
    drop(card::create_image(&sandbox.path("card.img"), &Contents::default()).unwrap());
    Some(card::slot::sd_drive(&sandbox.path("card.img")))
}

fn put_in_place_of_seed(sandbox: &Sandbox, sector: &[u8]) {
    let card = File::options().write(true).open(sandbox.path("card.img")).unwrap();
    card.write_all_at(sector, OFFSET).unwrap();
}

/// The card's seed, and all else that is on it.
fn taken_apart(sandbox: &Sandbox) -> (Option<Seed>, Vec<u8>) {
    let mut card = sandbox.read("card.img");
    let sector = &mut card[OFFSET as usize..][..LENGTH];
    let seed = seed::open(sector, CARD_SECTORS[0]).filter(|seed| *sector == seed::sectors(seed));
    sector.fill(0);
    (seed, card)
}

#[test]
fn each_boot_replaces_the_seed_and_nothing_else() {
    let (sandbox, image) = (Sandbox::new(), image_of(board_test("random.rs")));
    let card = new_card(&sandbox);
    let (original, rest) = taken_apart(&sandbox);
    let first = boot(&image, card.clone(), 0);
    let (next, rest_afterwards) = taken_apart(&sandbox);
    assert!(next.is_some() && next != original && rest == rest_afterwards);
    let in_hex = next.unwrap().map(|byte| format!("{byte:02x}")).concat();
    assert!(!first.contains(&in_hex), "the next seed was given out");
    assert_ne!(boot(&image, card.clone(), 0), first);

    put_in_place_of_seed(&sandbox, &seed::sectors(&original.unwrap()));
    assert_eq!(boot(&image, card.clone(), 0), first);

    for torn in [0, SECTOR] {
        let mut sectors = seed::sectors(&original.unwrap());
        sectors[torn..][..SECTOR].fill(0xff);
        put_in_place_of_seed(&sandbox, &sectors);
        boot(&image, card.clone(), 0);
        assert!(taken_apart(&sandbox).0.is_some_and(|mended| Some(mended) != original));
    }
}

#[test]
fn without_a_seed_that_can_be_renewed_there_are_no_bytes() {
    let (sandbox, image) = (Sandbox::new(), image_of(board_test("random.rs")));
    assert!(boot(&image, None, 1).contains("no random seed: put in a card"));

    // A card that takes every write and keeps none: of two mirrors, the one that is read fails.
    let card = new_card(&sandbox);
    let worn = format!(
        "if=sd,driver=quorum,vote-threshold=1,read-pattern=fifo,\
         children.0.driver=raw,children.0.file.driver=blkdebug,children.0.file.image.filename={},\
         children.0.file.inject-error.0.event=write_aio,children.0.file.inject-error.0.iotype=write,\
         children.1.driver=null-co,children.1.size=64M",
        sandbox.path("card.img").display()
    );
    assert!(boot(&image, Some(worn.into()), 1).contains("seed could not be renewed"));

    put_in_place_of_seed(&sandbox, &[7; LENGTH]);
    let foreign = sandbox.read("card.img");
    assert!(boot(&image, card, 1).contains(NO_SEED));
    assert!(sandbox.read("card.img") == foreign);
}

#[test]
fn c_is_told_the_fix_once_and_arc4random_aborts() {
    // As the board test has it, so that the two share a kernel.
    let console = boot(&image_with(board_test("c/random.c"), &["files"]), None, 101);
    assert_eq!(console.matches("no random seed: put in a card").count(), 1, "{console}");
    assert!(console.contains("both failed") && console.contains("panic: arc4random"), "{console}");
}

#[test]
fn flash_sd_gives_an_older_card_a_seed_that_serves_after_u_boot() {
    let (sandbox, app) = (Sandbox::new(), board_test("random.rs"));
    let flash = || {
        let mut command = sandbox.xtask("flash-sd", &app);
        run(command.args(["card.img", "--yes"]).env_remove("SUDO_UID")).exits(0);
        taken_apart(&sandbox)
    };
    let (first, rest) = flash();
    put_in_place_of_seed(&sandbox, &[0; LENGTH]);
    let (added, rest_afterwards) = flash();
    assert!(added.is_some() && added != first && rest == rest_afterwards);
    assert_ne!(flash().0, added);

    let qemu = |flags: &[&str]| {
        let mut command = sandbox.xtask("qemu", &app);
        command.args(["--sd", "--card", "card.img", "--quiet", "--timeout", "120"]);
        run(command.args(flags)).exits(0).stdout
    };
    let fixed = qemu(&["--deterministic"]);
    assert!(fixed.contains("first da41597c"), "{fixed}");
    assert_ne!(qemu(&[]), fixed);
}

const USES_ALL: &str = r#"#![no_std]
use pepita::net::{TcpListener, TcpStream};
use pepita::{fs, println};

pub fn main() {
    fs::write("before", "kept").unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    println!("ports {} {}", listener.local_addr().unwrap(), stream.local_addr().unwrap());
    let mut bytes = [0; 8];
    println!("old {:?}", old::getrandom(&mut bytes).map(|()| bytes).ok());
    println!("new {:?}", getrandom::u64().ok());
    assert_eq!(fs::read("before").unwrap(), b"kept");
}
"#;

#[test]
fn the_network_and_both_forms_of_getrandom_follow_the_seed() {
    let (sandbox, kernel) = (Sandbox::new(), Project::find().unwrap().kernel_dir());
    let manifest = format!(
        "[package]\nname = \"keys\"\nedition = \"2024\"\n[dependencies]\n\
         pepita.path = {kernel:?}\ngetrandom = \"0.4\"\n\
         old = {{ package = \"getrandom\", version = \"0.2\" }}\n"
    );
    sandbox.write("keys/Cargo.toml", &manifest);
    sandbox.write("keys/src/lib.rs", USES_ALL);
    let image = image_of(sandbox.path("keys").display().to_string());

    let with_seed = |sector: &[u8]| {
        let _ = fs::remove_file(sandbox.path("card.img"));
        let card = new_card(&sandbox);
        put_in_place_of_seed(&sandbox, sector);
        boot(&image, card, 0)
    };
    let [one, other] = [1, 2].map(|byte| with_seed(&seed::sectors(&[byte; _])));
    for start in ["ports ", "old Some", "new Some"] {
        let line = |text: &str| text.lines().find(|it| it.starts_with(start)).map(String::from);
        assert!(line(&one).is_some() && line(&one) != line(&other), "{one}{other}");
    }
    assert!(!one.contains("guessed"), "{one}");

    let without = with_seed(&[0; LENGTH]);
    assert!(without.contains(&format!("can be guessed: {NO_SEED}")), "{without}");
    assert!(without.contains(&format!("\n{NO_SEED}")), "{without}");
    assert!(without.contains("old None") && without.contains("new None"), "{without}");
}

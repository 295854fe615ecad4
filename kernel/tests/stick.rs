//! Files on a USB stick, with and without a card. The first line of input picks the part.
//@ only = true
//@ timeout = 180
//@ features = ["files", "usage"]
//@ config = "[usb]\n[hdmi]"
//@ [[run]]
//@ name = "alone"
//@ stick = "windows"
//@ input = "calls\n"
//@ on_stick = [['Año/日誌.txt', '^première\n$'], ['left open.txt', '^not synced$']]
//@ [[run]]
//@ name = "with-card"
//@ apps = ["support/stick_quitter.rs"]
//@ stick = "new"
//@ card = "new"
//@ input = "both\n"
//@ on_stick = [['same', '^stick$']]
//@ on_card = [['same', '^card$']]
//@ [[run]]
//@ name = "none"
//@ card = "new"
//@ input = "none\n"
//@ expect = ['^NoCard: no stick: plug one in']
//@ [[run]]
//@ name = "never-synced"
//@ stick = "fat16"
//@ input = "careless\n"
//@ endless = true
//@ expect = ['^the stick or the directory is full', '^cut$']
//@ on_stick = [['log', '^synced, and not$']]
//@ [[run]]
//@ name = "crash"
//@ stick = "new"
//@ input = "crash\n"
//@ status = 101
//@ expect = ["the last second's writes to the stick may be lost$"]
//@ on_stick = [['log', '^synced$']]
//@ [[run]]
//@ name = "loss"
//@ stick = "new"
//@ input = "loss\n"
//@ script = ["3s stick unplug", "+1s stick plug"]
//@ status = 1
//@ expect = [
//@     '^Pepita: the last writes to /usb/log are lost: the stick failed or was unplugged',
//@     '^the old file stays lost$',
//@ ]
//@ on_stick = [['log', '^synced$']]
//@ [[run]]
//@ name = "unplugging"
//@ stick = "new"
//@ input = "unplugging 3700\n"
//@ script = ["1200ms every 761ms 4 stick unplug", "1350ms every 761ms 4 stick plug"]
//@ reject = ['damaged']
//@ [[run]]
//@ name = "exfat"
//@ stick = "exfat"
//@ input = "unplugging 3100\n"
//@ script = ["1500ms every 1009ms 2 stick unplug", "1650ms every 1009ms 2 stick plug"]
//@ reject = ['damaged']
//@ [[run]]
//@ name = "200-times"
//@ ignore = "it takes minutes"
//@ timeout = 900
//@ stick = "new"
//@ input = "unplugging 121500\n"
//@ script = ["1200ms every 601ms 200 stick unplug", "1350ms every 601ms 200 stick plug"]
//@ expect = ['^200 cuts']
//@ reject = ['damaged']
#![no_std]

extern crate alloc;

use alloc::string::String;
use alloc::vec::Vec;
use core::sync::atomic::{AtomicBool, Ordering::SeqCst};
use pepita::fs::{self, ErrorKind, File};
use pepita::time::{Duration, Instant, uptime};
use pepita::{io, println, thread, usage};

fn kind<T>(outcome: fs::Result<T>) -> ErrorKind {
    outcome.err().expect("an error").kind()
}

fn pattern(length: usize, seed: usize) -> Vec<u8> {
    (0..length).map(|index| (index / 5 + seed) as u8).collect()
}

fn calls() {
    assert_eq!(kind(fs::metadata("/")), ErrorKind::NoCard);
    fs::create_dir_all("/usb/Año/old").unwrap();
    fs::write("usb/año/old/draft", "première\n").unwrap();
    fs::rename("/USB/Año/old/draft", "x/../usb/Año/日誌.txt").unwrap();
    fs::remove_dir("/usb/Año/old").unwrap();
    let listed = fs::read_dir("/usb/Año").unwrap().map(|it| String::from(it.unwrap().path()));
    assert_eq!(Vec::from_iter(listed), ["/usb/Año/日誌.txt"]);
    assert!(fs::metadata("/usb").unwrap().is_dir());
    assert_eq!(kind(fs::metadata("/usb/..")), ErrorKind::NoCard);
    assert_eq!(kind(fs::remove_dir("/usb")), ErrorKind::InvalidInput);

    let (before, bytes) = (fs::space_at("/usb").unwrap(), pattern(256 * 1024, 0));
    let start = Instant::now();
    fs::write("/usb/large", &bytes).unwrap();
    let written = start.elapsed();
    assert!(fs::read("/usb/large").unwrap() == bytes);
    println!("256 KB are written in {written:?}, and read in {:?}", start.elapsed() - written);
    assert_eq!(before.free - fs::space_at("/usb/large").unwrap().free, bytes.len() as u64);

    let mut left = File::create("/usb/left open.txt").unwrap();
    left.write_all(b"not synced").unwrap();
    core::mem::forget(left);
}

fn both() {
    // Each is the first to be opened on its drive.
    let [mut card, mut stick] = ["same", "usb/same"].map(|path| File::create(path).unwrap());
    card.write_all(b"card").and(stick.write_all(b"stick")).unwrap();
    assert_eq!(kind(fs::rename("same", "/usb/moved")), ErrorKind::CrossesDevices);
    assert_eq!(kind(fs::rename("/usb/same", "/usb/../moved")), ErrorKind::CrossesDevices);
    drop((card, stick));

    // The other application has ended with a file open, which is closed for it.
    thread::sleep(Duration::from_secs(1));
    assert_eq!(fs::read("/usb/quitter").unwrap(), b"left open");
    let all = [(); fs::MAX_OPEN].map(|()| File::open("/usb/same").unwrap());
    assert_eq!(kind(File::open("/usb/same")), ErrorKind::TooManyOpenFiles);
    assert_eq!(fs::read("same").unwrap(), b"card");
    drop(all);
}

fn none() {
    static IS_WAITING: AtomicBool = AtomicBool::new(true);
    let waiter = thread::spawn(|| {
        let error = fs::metadata("/usb").unwrap_err();
        IS_WAITING.store(false, SeqCst);
        error
    });
    thread::sleep(Duration::from_millis(50));
    fs::write("free", "the card does not wait for the stick").unwrap();
    assert!(IS_WAITING.load(SeqCst));
    let error = waiter.join();
    println!("{:?}: {error}", error.kind());
    let start = Instant::now();
    assert_eq!(kind(fs::write("/usb/file", "")), ErrorKind::NoCard);
    assert!(uptime() < Duration::from_millis(2200) && start.elapsed() < Duration::from_millis(1));
}

fn careless() {
    let free = fs::space_at("/usb").unwrap().free;
    println!("{}", File::create("/usb/huge").unwrap().set_len(free + 1).unwrap_err());
    let mut log = synced_log();
    log.write_all(b", and not").unwrap();
    thread::sleep(Duration::from_secs(1));
    println!("cut");
    loop {
        core::hint::spin_loop();
    }
}

fn synced_log() -> File {
    fs::write("/usb/log", "synced").unwrap();
    File::options().append(true).open("/usb/log").unwrap()
}

fn crash() {
    let mut log = synced_log();
    log.write_all(b", and not").unwrap();
    panic!("on purpose");
}

fn loss() {
    let mut log = synced_log();
    thread::sleep(Duration::from_millis(2900) - uptime());
    log.write_all(b", and not").unwrap();
    thread::sleep(Duration::from_secs(2));
    assert_eq!(fs::read("/usb/log").unwrap(), b"synced");
    assert_eq!(kind(log.write_all(b", nor this")), ErrorKind::CardFailed);
    println!("the old file stays lost");
}

fn contents(version: usize) -> Vec<u8> {
    pattern([3000, 40_000, 700][version % 3], version)
}

/// Checks the promises, and then changes files until the stick goes. It uses only calls that
/// promise nothing before they return, so that no loss keeps the stick from `fsck`.
fn work(version: &mut usize, end: Duration) -> fs::Result<()> {
    let found = fs::read("/usb/settings")?;
    assert!(found == contents(*version) || found == contents(*version + 1));
    *version += usize::from(found != contents(*version));
    let mut names = ["/usb/here", "/usb/a folder/a name that takes several entries"];
    assert!(fs::exists(names[0])? != fs::exists(names[1])?);
    if fs::exists(names[1])? {
        names.reverse();
    }
    assert_eq!(fs::read(names[0])?, b"moves");
    while uptime() < end {
        fs::write("/usb/settings", contents(*version + 1))?;
        *version += 1;
        fs::rename(names[0], names[1])?;
        names.reverse();
    }
    Ok(())
}

/// The script leaves the stick in from `end` on.
fn unplugging(end: Duration) {
    fs::create_dir("/usb/a folder").and(fs::write("/usb/here", "moves")).unwrap();
    fs::write("/usb/settings", contents(0)).unwrap();
    let (mut version, mut cuts, mut used) = (0, 0, [0; 2]);
    while uptime() < end {
        let Err(error) = work(&mut version, end) else { break };
        assert!(matches!(error.kind(), ErrorKind::CardFailed | ErrorKind::NoCard), "{error}");
        thread::sleep(Duration::from_millis(50));
        used[cuts.min(1)] = usage::heap().used;
        cuts += 1;
        while fs::metadata("/usb").is_err() {
            thread::sleep(Duration::from_millis(20));
        }
    }
    work(&mut version, end).unwrap();
    println!("{cuts} cuts in {version} versions; {used:?} bytes at the first and the last");
    assert!(cuts > 1 && version > 1 && used[1] <= used[0] + 64);
}

pub fn main() {
    let line = io::read_line().unwrap();
    match line.split_once(' ').unwrap_or((&line, "")) {
        ("calls", _) => calls(),
        ("both", _) => both(),
        ("none", _) => none(),
        ("careless", _) => careless(),
        ("crash", _) => crash(),
        ("loss", _) => loss(),
        ("unplugging", end) => unplugging(Duration::from_millis(end.parse().unwrap())),
        _ => panic!("no such part"),
    }
}

//! Files, on cards of each kind. The first line of input picks the part.
//@ timeout = 180
//@ features = ["files"]
//@ apps = ["support/file_quitter.rs"]
//@ input = "calls\n"
//@ on_card = [['Año/日誌 – журнал.txt', '^première\nδεύτερη\n$'], ['left open.txt', '^not synced$']]
//@ [[run]]
//@ name = "new"
//@ card = "new"
//@ [[run]]
//@ name = "windows"
//@ card = "windows"
//@ expect = ['^written by mtools$']
//@ [[run]]
//@ name = "fat16"
//@ card = "fat16"
//@ input = "full\n"
//@ expect = ['^written by mtools$', 'full: remove some files$']
//@ [[run]]
//@ name = "threads"
//@ card = "new"
//@ input = "threads\n"
//@ on_card = []
//@ [[run]]
//@ name = "never-synced"
//@ card = "new"
//@ input = "careless\n"
//@ endless = true
//@ expect = ['^cut$']
//@ on_card = [['idle', '^0\n1\n2\n$'], ['rewritten', '^new$'], ['starved', '^0\n1\n2\n$']]
//@ [[run]]
//@ name = "crash"
//@ card = "new"
//@ input = "crash\n"
//@ status = 101
//@ reject = ['lost']
//@ on_card = [['log', '^0\n1\n2\n$'], ['settings', '^old$']]
//@ [[run]]
//@ name = "heals"
//@ card = "cut"
//@ input = "healing\n"
//@ reject = ['damaged']
//@ on_card = [['log', '^(line\n){50}$']]
//@ [[run]]
//@ name = "damaged"
//@ card = "damaged"
//@ input = "damaged\n"
//@ expect = ['^Pepita: the card is damaged \(a chain of clusters is broken\), so nothing is freed']
//@ on_card = []
//@ [[run]]
//@ name = "retries"
//@ card = "new"
//@ input = "retries\n"
//@ on_card = [['retried', '^written$'], ['refused', '^afresh$']]
//@ [[run]]
//@ name = "no-card"
//@ input = "refused\n"
//@ expect = ['^NoCard: no card: put one in the slot']
//@ on_card = []
//@ [[run]]
//@ name = "exfat"
//@ card = "exfat"
//@ expect = ['^written by mtools$']
//@ [[run]]
//@ name = "exfat-large"
//@ card = "camera"
//@ input = "large\n"
//@ on_card = []
//@ [[run]]
//@ name = "cuts-exfat"
//@ card = "exfat"
//@ cuts = 4
//@ input = "cuts\n"
//@ endless = true
//@ expect = ['^cut after \d+$']
//@ on_card = []
//@ [[run]]
//@ name = "cuts"
//@ cuts = 4
//@ input = "cuts\n"
//@ endless = true
//@ expect = ['^cut after \d+$']
//@ on_card = []
#![no_std]

extern crate alloc;

#[path = "support/soc_timer.rs"]
mod soc_timer;

use alloc::vec::Vec;
use alloc::{format, vec};
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use pepita::fs::{self, ErrorKind, File, Result, SeekFrom};
use pepita::time::{Duration, Instant, SystemTime};
use pepita::{interrupt, io, print, println, thread};

pub fn main() -> Result<()> {
    match io::read_line().unwrap().as_str() {
        "calls" => calls(),
        "full" => fill().and_then(|()| calls()),
        "threads" => threads(),
        "careless" => log_without_syncing(),
        "crash" => crash(),
        "healing" => log_while_healing(),
        "retries" => retry_and_give_up(),
        "damaged" => fs::space().map(drop),
        "cuts" => {
            io::read_line().unwrap().parse().map_or_else(|_| fs::space().map(drop), log_until_cut)
        }
        "large" => large(),
        _ => {
            let error = fs::write("a", "b").unwrap_err();
            assert_eq!(fs::exists("a"), Err(error));
            println!("{:?}: {error}", error.kind());
            Ok(())
        }
    }
}

#[track_caller]
fn fails<T>(result: Result<T>, kind: ErrorKind) {
    assert_eq!(result.err().map(|error| error.kind()), Some(kind));
}

fn pattern(offsets: core::ops::Range<usize>) -> Vec<u8> {
    offsets.map(|offset| (offset + offset / 251) as u8).collect()
}

/// Images with files have their own routine for this.
fn divide() {
    for (over, under) in
        [(7, 2), (u32::MAX.into(), 512), (1 << 32, 3), (5, 1 << 32), (u64::MAX, 1 << 33)]
    {
        let (over, under): (u64, u64) = core::hint::black_box((over, under));
        let (quotient, remainder) = core::hint::black_box((over / under, over % under));
        assert!(quotient.checked_mul(under) == Some(over - remainder) && remainder < under);
    }
}

fn calls() -> Result<()> {
    const NAME: &str = "Año/日誌 – журнал.txt";
    divide();
    fs::write("undated", "")?;
    const FIRST_DAY_OF_FAT: Duration = Duration::from_secs(315_532_800);
    assert_eq!(fs::metadata("undated")?.modified(), SystemTime::UNIX_EPOCH + FIRST_DAY_OF_FAT);
    SystemTime::set(SystemTime::now());
    fs::create_dir_all("/Año/a/b/")?;
    fs::write("año/a/../draft", "première\n")?;
    fs::rename("AÑO/DRAFT", NAME)?;
    writeln!(File::options().append(true).open(NAME)?, "δεύτερη")?;
    assert_eq!(fs::read_to_string("/../año/./日誌 – ЖУРНАЛ.TXT")?, "première\nδεύτερη\n");
    let paths = fs::read_dir("Año")?.map(|entry| Ok(entry?.path().into()));
    let mut paths: Vec<alloc::string::String> = paths.collect::<Result<_>>()?;
    paths.sort();
    assert_eq!(paths, ["Año/a", NAME]);
    let age = SystemTime::now().duration_since(fs::metadata(NAME)?.modified());
    assert!(age < Duration::from_secs(3) && fs::metadata(NAME)?.modified() <= SystemTime::now());

    fails(File::open("missing"), ErrorKind::NotFound);
    fails(File::open("Año"), ErrorKind::IsADirectory);
    fails(File::create_new(NAME), ErrorKind::AlreadyExists);
    fails(File::create(format!("{NAME}/x")), ErrorKind::NotADirectory);
    fails(File::create("a?b"), ErrorKind::InvalidFilename);
    fails(File::create("x".repeat(256)), ErrorKind::InvalidFilename);
    fails(File::open(NAME)?.write(b"x"), ErrorKind::NotOpen);
    fails(File::options().read(true).truncate(true).open(NAME), ErrorKind::InvalidInput);
    fails(fs::remove_dir("Año"), ErrorKind::DirectoryNotEmpty);
    fails(fs::rename("Año", "Año/a/c"), ErrorKind::InvalidInput);
    let many: Result<Vec<_>> = (0..=fs::MAX_OPEN).map(|_| File::open(NAME)).collect();
    fails(many, ErrorKind::TooManyOpenFiles);

    let free = fs::space()?.free;
    let mut file = File::create_new("data")?;
    file.write_all(&pattern(0..100_001))?;
    assert!(fs::read("data")? == pattern(0..100_001));
    let mut on_the_stack = [0; 1500];
    file.seek(SeekFrom::End(-40_003))?;
    file.read_exact(&mut on_the_stack[1..])?;
    assert!(on_the_stack[1..] == pattern(59_998..61_497));
    file.set_len(2)?;
    file.write_all(b"!")?;
    assert!(fs::read("data")? == [&[0, 1], &vec![0; 61_495][..], b"!"].concat());
    fails(file.seek(SeekFrom::Current(-70_000)), ErrorKind::InvalidInput);
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000))?;
    assert_eq!(
        fs::metadata("data")?.modified().duration_since(SystemTime::UNIX_EPOCH).as_secs(),
        1_700_000_000
    );
    fs::remove_file("data")?;
    assert!(!fs::exists("data")? && fs::space()?.free < free);
    assert_eq!(file.write_at(&pattern(0..40_000), 70_000)?, 40_000);
    let mut tail = vec![9; 50_000];
    assert_eq!((file.read_at(&mut tail, 69_999)?, file.stream_position()?), (40_001, 61_498));
    assert!(tail[0] == 0 && tail[1..40_001] == pattern(0..40_000));
    drop(file);
    assert_eq!(fs::space()?.free, free);

    let mut left_open = File::create("left open.txt")?;
    left_open.write_all(b"not synced")?;
    core::mem::forget(left_open);
    Ok(())
}

fn fill() -> Result<()> {
    let (free, mut file) = (fs::space()?.free, File::create("filler")?);
    fails(file.set_len(4 << 30), ErrorKind::FileTooLarge);
    file.set_len(free - 1000)?;
    file.seek(SeekFrom::End(0))?;
    fails(file.write_all(&[1; 2000]), ErrorKind::StorageFull);
    file.write_all(&[1; 1000])?;
    assert_eq!((fs::space()?.free, file.metadata()?.len()), (0, free));
    print!("{}", fs::read_to_string("données du pc 数据.txt")?);
    println!("{}", fs::create_dir("more").unwrap_err());
    drop(file);
    fs::remove_file("filler")
}

fn large() -> Result<()> {
    const GIB: u64 = 1 << 30;
    let film = File::options().read(true).append(true).open("film.mp4")?;
    film.write_at(&pattern(0..3000), 4 * GIB - 1000)?;
    { film }.write_all(b"end")?;
    let (mut film, mut bytes) = (File::open("film.mp4")?, vec![9; 3000]);
    for (at, wanted) in [(0, &b"start\0"[..]), (4 * GIB, &pattern(1000..3000)), (5 * GIB, b"end")] {
        assert_eq!(film.seek(SeekFrom::Start(at))?, at);
        film.read_exact(&mut bytes[..wanted.len()])?;
        assert!(bytes.starts_with(wanted));
    }
    let free = fs::space()?.free;
    File::create("zeros")?.set_len(6 * GIB)?;
    let lengths = [fs::metadata("film.mp4")?.len(), fs::metadata("zeros")?.len()];
    assert_eq!((lengths, free - fs::space()?.free), ([5 * GIB + 3, 6 * GIB], 6 * GIB));
    Ok(())
}

fn threads() -> Result<()> {
    const LINES: usize = 40;
    let writer = |number: usize| -> Result<()> {
        let mut shared = File::options().append(true).create(true).open("shared")?;
        let mut own = File::create(format!("thread {number}"))?;
        for line in 0..LINES {
            writeln!(shared, "{number} {line}")?;
            own.write_all(&pattern(line * 700..line * 700 + 700))?;
            thread::sleep(Duration::from_micros(7 * number as u64));
        }
        assert!(fs::read(format!("thread {number}"))? == pattern(0..LINES * 700));
        Ok(())
    };
    let spawn = |number: usize| {
        thread::Builder::new().priority(10 + number as u8).spawn(move || writer(number)).unwrap()
    };
    // The other application waits for this, and then ends in the middle of its writes.
    fs::write("go", "")?;
    for thread in [0, 1, 2, 3].map(spawn) {
        thread.join()?;
    }
    let mut next = [0; 4];
    for line in fs::read_to_string("shared")?.lines() {
        let number: usize = line[..1].parse().unwrap();
        assert_eq!(line[2..].parse(), Ok(next[number]));
        next[number] += 1;
    }
    assert_eq!(next, [LINES; 4]);

    // Its files are closed for it, which leaves us every place in the table.
    let open_all = || (0..fs::MAX_OPEN).map(|_| File::open("go")).collect::<Result<Vec<_>>>();
    while !fs::metadata("quitter").is_ok_and(|it| it.len() >= 20_000) || open_all().is_err() {
        thread::sleep(Duration::from_millis(1));
    }
    fs::remove_file("quitter")
}

fn three_lines(path: &str) -> Result<File> {
    let mut log = File::options().append(true).create(true).open(path)?;
    (0..3).try_for_each(|line| writeln!(log, "{line}"))?;
    Ok(log)
}

fn log_without_syncing() -> Result<()> {
    const SECOND: Duration = Duration::from_secs(1);
    fs::write("rewritten", "old")?;
    let mut rewritten = File::create("rewritten")?;
    rewritten.write_all(b"new")?;
    thread::sleep(SECOND / 10);
    let _idle = three_lines("idle")?;
    thread::sleep(SECOND);
    thread::current().set_priority(29).unwrap();
    let (_starved, start) = (three_lines("starved")?, Instant::now());
    // Spinning for a whole second would take the emulator long.
    thread::sleep(SECOND * 59 / 100);
    while start.elapsed() < SECOND * 81 / 100 {
        (0..1000).for_each(|turn| _ = core::hint::black_box(turn));
        // Or QEMU may give the next core no turn.
        core::hint::spin_loop();
    }
    thread::current().set_priority(31).unwrap();
    println!("cut");
    stop_dead()
}

/// From here on the card is as a power cut would leave it, if the caller is the most urgent.
fn stop_dead() -> ! {
    loop {
        core::hint::spin_loop();
    }
}

fn crash() -> Result<()> {
    fs::write("settings", "old")?;
    let (_log, mut settings) = (three_lines("log")?, File::create("settings")?);
    settings.write_all(b"half of the n")?;
    // The whole heap.
    for size in (0..30).rev().map(|power| 1 << power) {
        loop {
            let mut block = Vec::<u8>::new();
            if block.try_reserve_exact(size).is_err() {
                break;
            }
            core::mem::forget(core::hint::black_box(block));
        }
    }
    panic!("in the middle of a rewrite");
}

/// The card's table has a million entries.
fn log_while_healing() -> Result<()> {
    let mut log = File::options().append(true).create(true).open("log")?;
    log.write_all(b"line\n")?;
    for _ in 1..50 {
        thread::sleep(Duration::from_millis(41));
        let start = Instant::now();
        log.write_all(b"line\n")?;
        assert!(start.elapsed() < Duration::from_millis(1));
    }
    // No one has asked for it, and it is known.
    let start = Instant::now();
    fs::space()?;
    assert!(start.elapsed() < Duration::from_micros(200));
    Ok(())
}

/// `xtask/src/testing/cuts.rs` is the other half.
/// Gives the card a command behind the driver's back.
fn order_card(index: u32, argument: u32) {
    const START_AND_RESPONSE: u32 = 1 << 31 | 1 << 6;
    let [command, its_argument] = [0x01c0_f018, 0x01c0_f01c].map(|address| address as *mut u32);
    // SAFETY: these are registers of MMC0, which is at rest between calls on files.
    unsafe {
        its_argument.write_volatile(argument);
        command.write_volatile(START_AND_RESPONSE | index);
    }
}

fn retry_and_give_up() -> Result<()> {
    // A card that is in the middle of the first answers no other transfer until it is stopped.
    const READ_BLOCKS: u32 = 18;
    const PROTECT_FROM_WRITING: u32 = 28;
    // The card's clock, as U-Boot sets it.
    const AT_50_MHZ: u32 = 0x8140_030b;
    const AT_25_MHZ: u32 = 0x8151_000b;
    // SAFETY: the H3 has that register here.
    let clock = || unsafe { (0x01c2_0088 as *const u32).read_volatile() };
    fs::write("large", pattern(0..40_000))?;
    let (large, bytes, part) =
        (File::options().write(true).open("large")?, pattern(1..32_769), 16_384);
    // Whole sectors, whose places are known by the second write, so that it reads nothing.
    large.write_at(&bytes[part..], part as u64)?;
    assert_eq!(clock(), AT_50_MHZ);
    order_card(READ_BLOCKS, 0);
    large.write_at(&bytes[..part], 0)?;
    drop(large);
    assert_eq!(clock(), AT_25_MHZ);
    order_card(READ_BLOCKS, 0);
    fs::write("retried", "written")?;

    // The table of clusters is in the first group of sectors, and each try to write it fails.
    let mut open = File::open("large")?;
    order_card(PROTECT_FROM_WRITING, 0);
    fails(fs::write("refused", "never"), ErrorKind::CardFailed);
    fails(open.read(&mut [0]), ErrorKind::CardFailed);
    assert!(!fs::exists("refused")?);
    assert_eq!(clock(), AT_50_MHZ);
    // Nothing is remembered now, so this is what was sent again at the lower speed.
    order_card(READ_BLOCKS, 0);
    assert!(fs::read("large")? == [bytes, pattern(32_768..40_000)].concat());
    assert_eq!(clock(), AT_25_MHZ);
    fs::write("refused", "afresh")
}

fn log_until_cut(seed: u32) -> Result<()> {
    static SYNCED: AtomicUsize = AtomicUsize::new(0);
    let mut state = seed;
    let mut below = |limit: u32| {
        state = (state ^ state >> 15).wrapping_mul(0x2c1b_3c6d).wrapping_add(0x9e37_79b9);
        (state >> 8) % limit
    };
    let mut log = File::options().append(true).create(true).open("cuts.log")?;
    let mut length = log.metadata()?.len() as usize;
    let cut = || {
        soc_timer::acknowledge();
        println!("cut after {}", SYNCED.load(Relaxed));
        stop_dead()
    };
    if !fs::exists("settings")? {
        fs::write("settings", [0; 1300])?;
    }
    interrupt::attach(soc_timer::INTERRUPT, 0, cut).unwrap();
    soc_timer::start(1 + below(48_000));
    loop {
        let longest = [40, 3000][below(2) as usize];
        let end = length + below(longest) as usize;
        log.write_all(&pattern(length..end))?;
        length = end;
        match below(8) {
            0 => fs::write(format!("a note with a long name {}", below(20)), pattern(0..900))?,
            1 => _ = fs::remove_file(format!("a note with a long name {}", below(20))),
            2 => {
                let (mut settings, byte) = (File::create("settings")?, below(256) as u8);
                settings.write_all(&[byte; 600]).and_then(|()| settings.write_all(&[byte; 700]))?;
            }
            3 => fs::write("settings", [below(256) as u8; 1300])?,
            _ => {
                log.sync_all()?;
                SYNCED.store(length, Relaxed);
            }
        }
    }
}

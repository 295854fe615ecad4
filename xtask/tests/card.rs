//! `flash-sd` and `qemu --sd` from outside, on image files.

#[path = "support/sandbox.rs"]
mod sandbox;

use sandbox::{Sandbox, installed, run};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::FileExt;
use std::process::{Command, Stdio};
use xtask::board;
use xtask::card::{self, Contents, Found};
use xtask::host::process;
use xtask::host::project::Project;
use xtask::host::serial::Pair;
use xtask::setup::{self, FSCK_FAT, MTOOLS};

const EMPTY: &str = "pub fn main() {}";

fn flash(sandbox: &Sandbox, arguments: &[&str]) -> sandbox::Ran {
    run(sandbox.xtask("flash-sd", "app.rs").args(arguments).env_remove("SUDO_UID"))
}

fn mtools(sandbox: &Sandbox, program: &str, arguments: &[&str]) -> String {
    installed(&MTOOLS);
    let mut command = Command::new(program);
    command.args(["-i", "card.img@@1M"]).args(arguments).current_dir(sandbox.path(""));
    process::run(&mut command).unwrap()
}

/// Returns fsck's account of the partition, which must be clean.
fn fsck(sandbox: &Sandbox) -> String {
    setup::tools(&Project::find().unwrap(), &[&FSCK_FAT]).unwrap();
    // All that is used lies near the start.
    let card = File::open(sandbox.path("card.img")).unwrap();
    let used = card::Medium::read(&card, card::PARTITION_START, 16 << 20).unwrap();
    let partition = sandbox.path("partition");
    fs::write(&partition, used).unwrap();
    let length = card.metadata().unwrap().len() - card::PARTITION_START;
    File::options().write(true).open(&partition).unwrap().set_len(length).unwrap();
    process::run(Command::new(setup::fsck_fat().unwrap()).arg("-nv").arg(partition)).unwrap()
}

fn u_boot() -> Vec<u8> {
    fs::read(setup::u_boot(&Project::find().unwrap(), &board::ALL[0], false).unwrap()).unwrap()
}

/// A whole `loader` that differs wherever it had `text`.
fn altered(loader: &[u8], text: &[u8]) -> Vec<u8> {
    let mut loader = loader.to_vec();
    let (spl, second) = loader.split_at_mut(setup::SECOND_STAGE);
    while let Some(at) = second.windows(text.len()).position(|bytes| bytes == text) {
        second[at] ^= 1;
    }
    // Swapping two words keeps the SPL's checksum right.
    if let Some(at) = spl.windows(text.len()).position(|bytes| bytes == text) {
        spl[at / 4 * 4..][..8].rotate_left(4);
    }
    let (header, data) = second.split_at_mut(64);
    header[24..28].copy_from_slice(&xtask::host::crc32(data).to_be_bytes());
    header[4..8].fill(0);
    let crc = xtask::host::crc32(header);
    header[4..8].copy_from_slice(&crc.to_be_bytes());
    loader
}

#[test]
fn a_card_boots_with_input_the_workbench_the_right_clock_and_its_status() {
    let sandbox = Sandbox::with_app(
        "pub fn main() -> i32 { pepita::println!(\"{:?}\", pepita::io::read_line()); 7 }",
    );
    sandbox.write("input", "typed\n");
    let mut qemu = sandbox.xtask("qemu", "app.rs");
    qemu.args(["--sd", "--quiet", "--timeout", "120"]);
    let ran = run(qemu.stdin(File::open(sandbox.path("input")).unwrap())).exits(7);
    assert_eq!(ran.stdout, "Some(\"typed\")\n");

    // The probe's clock is the SoC's own, and blink sleeps for 500 ms by the kernel's.
    sandbox.write("config.toml", "part.scope = { kind = 'probe', pin = 'PL10' }");
    let mut qemu = sandbox.xtask("qemu", "blink");
    qemu.args(["--sd", "--timeout", "120"]).stdout(File::create(sandbox.path("console")).unwrap());
    let mut child = qemu.stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let low = lines.map(Result::unwrap).find(|line| line.contains("scope low at 5"));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(low.as_ref().is_some_and(|line| line.contains("low at 50")), "{low:?}");
    assert!(String::from_utf8_lossy(&sandbox.read("console")).contains("U-Boot SPL"));
}

#[test]
fn u_boot_starts_the_other_cores_and_each_keeps_time() {
    let sandbox = Sandbox::with_app(
        "use pepita::{println, thread, time::{Duration, Instant}};
        pub fn main() {
            for core in 0..thread::available_parallelism().get() {
                thread::current().set_affinity(&[core]).unwrap();
                let start = Instant::now();
                thread::sleep(Duration::from_millis(20));
                println!(\"{} {}\", thread::current_core(), start.elapsed().as_millis());
            }
        }",
    );
    let mut qemu = sandbox.xtask("qemu", "app.rs");
    qemu.args(["--sd", "--cores", "4", "--deterministic", "--quiet", "--timeout", "120"]);
    assert_eq!(run(&mut qemu).exits(0).stdout, "0 20\n1 20\n2 20\n3 20\n");
}

#[test]
fn an_update_needs_a_yes_and_keeps_the_users_files() {
    let sandbox = Sandbox::with_app(EMPTY);
    let check = || {
        let card = sandbox.read("card.img");
        assert_eq!(&card[8196..8204], b"eGON.BT0");
        assert!(card[8192..].starts_with(&u_boot()));
        mtools(&sandbox, "mcopy", &["-n", "::uImage", "copy"]);
        assert!(sandbox.read("copy") == sandbox.read("out/uImage"));
        fsck(&sandbox);
    };
    flash(&sandbox, &["card.img"]).exits(0);
    check();
    sandbox.write("notes", "mine");
    mtools(&sandbox, "mcopy", &["notes", "::My long notes.txt"]);

    sandbox.write("app.rs", "#![no_std]\npub fn main() { pepita::println!(\"new\"); }");
    let before = sandbox.read("card.img");
    flash(&sandbox, &["card.img"]).exits(1).says("no terminal");
    assert!(sandbox.read("card.img") == before);
    flash(&sandbox, &["card.img", "--yes"]).exits(0).says("other files stay");
    check();
    assert_eq!(mtools(&sandbox, "mtype", &["::My long notes.txt"]), "mine");

    // An earlier U-Boot of Pepita's is renewed, and anyone else's stays.
    let earlier = altered(&u_boot(), b"for byte in");
    let card = File::options().write(true).open(sandbox.path("card.img")).unwrap();
    for (loader, after) in [(&altered(&earlier, b"Jan 09"), None), (&earlier, Some(u_boot()))] {
        card.write_all_at(loader, 8192).unwrap();
        flash(&sandbox, &["card.img", "--yes"]).exits(0).says("other files stay");
        assert!(sandbox.read("card.img")[8192..].starts_with(after.as_ref().unwrap_or(loader)));
    }
    flash(&sandbox, &["card.img", "--yes", "--erase"]).exits(0).says("ERASED");
    assert_eq!(mtools(&sandbox, "mdir", &["-b"]), "::/uImage\n::/boot.scr\n");
}

#[test]
fn the_partition_fills_the_card_and_a_full_root_folder_grows() {
    for (mebibytes, files) in [(40, 15), (64, 14), (300, 127), (15_000, 0)] {
        let sandbox = Sandbox::new();
        let mut file = File::create_new(sandbox.path("card.img")).unwrap();
        file.set_len(mebibytes << 20).unwrap();
        card::create(&mut file, &Contents::default()).unwrap();
        let names: Vec<_> = (0..files).map(|number| format!("F{number}")).collect();
        if !names.is_empty() {
            names.iter().for_each(|name| sandbox.write(name, name));
            let arguments: Vec<_> = names.iter().map(String::as_str).chain(["::"]).collect();
            mtools(&sandbox, "mcopy", &arguments);
        }
        let Found::Ours(card) = card::inspect(&file).unwrap() else { panic!("not ours") };
        card.update(&mut file, &Contents::new(&board::ALL[0], None, b"kernel".into())).unwrap();
        assert!(fsck(&sandbox).contains(&format!("{} sectors total", (mebibytes - 1) << 11)));
        assert_eq!(mtools(&sandbox, "mtype", &["::uImage"]), "kernel");
        assert_eq!(mtools(&sandbox, "mdir", &["-b"]).lines().count(), files + 2);
    }
}

#[test]
fn bad_targets_and_loaders_are_refused_before_the_build() {
    let sandbox = Sandbox::with_app(EMPTY);
    flash(&sandbox, &["--yes"]).exits(1).says("name the card");
    sandbox.write("thesis", "years of work");
    flash(&sandbox, &["thesis", "--yes", "--erase"]).exits(1).says("no Pepita card image");
    assert_eq!(sandbox.read("thesis"), b"years of work");

    let good = u_boot();
    let flipped = |at: usize| [&good[..at], &[!good[at]], &good[at + 1..]].concat();
    for (bytes, reason) in [
        (b"text".to_vec(), "no sunxi loader"),
        ([&good[..], &vec![0; (1 << 20) - 8191 - good.len()]].concat(), "overlap the partition"),
        (good[..setup::SECOND_STAGE].to_vec(), "cut short"),
        (good[..good.len() - 1].to_vec(), "cut short"),
        (flipped(1000), "checksum"),
        (flipped(setup::SECOND_STAGE + 17), "damaged"),
        (flipped(100_000), "damaged"),
    ] {
        fs::write(sandbox.path("loader"), bytes).unwrap();
        flash(&sandbox, &["card.img", "--u-boot", "loader"]).exits(1).says(reason);
    }
    // Swapping two words of the board's name keeps the checksum right.
    let mut other = good.clone();
    let name = other.windows(8).position(|bytes| bytes == b"sun8i-h3").unwrap();
    other[name..name + 8].rotate_left(4);
    fs::write(sandbox.path("loader"), other).unwrap();
    sandbox.write("app.rs", "no Rust");
    flash(&sandbox, &["card.img", "--u-boot", "loader"]).exits(1).says("for another board");
    assert!(!sandbox.path("card.img").exists() && !sandbox.path("out").exists());
}

#[test]
fn a_card_boots_the_same_each_time_on_the_deterministic_clock() {
    let sandbox = Sandbox::with_app(
        "use pepita::time::{Duration, Instant};
        pub fn main() {
            pepita::thread::sleep(Duration::from_secs(1000));
            pepita::println!(\"{:?}\", Instant::now());
        }",
    );
    let mut qemu = sandbox.xtask("qemu", "app.rs");
    qemu.args(["--sd", "--deterministic", "--timeout", "120"]);
    let [first, second] = [(); 2].map(|()| run(&mut qemu).exits(0).stdout);
    assert!(first.contains("U-Boot SPL"), "{first}");
    assert_eq!(first, second);
}

#[test]
fn a_card_draws_the_same_random_numbers_on_the_deterministic_clock() {
    let sandbox = Sandbox::with_app(
        "pub fn main() {
            let mut drawn = [0; 8];
            pepita::random::fill(&mut drawn).unwrap();
            pepita::println!(\"{drawn:?}\");
        }",
    );
    let [plain, from_card] = [&[][..], &["--sd"]].map(|flags| {
        let mut qemu = sandbox.xtask("qemu", "app.rs");
        qemu.args(flags).args(["--deterministic", "--quiet", "--timeout", "120"]);
        run(&mut qemu).exits(0).stdout
    });
    assert!(plain.contains('['), "{plain}");
    assert_eq!(plain, from_card);
}

#[test]
fn what_happens_to_a_card_while_the_question_waits_is_not_undone() {
    let sandbox = Sandbox::with_app(EMPTY);
    flash(&sandbox, &["card.img"]).exits(0);
    mtools(&sandbox, "mcopy", &["-o", "app.rs", "::uImage"]);
    let before = sandbox.read("card.img");
    sandbox.write("notes", &"mine".repeat(1000));
    mtools(&sandbox, "mcopy", &["notes", "::notes"]);
    let with_notes = sandbox.read("card.img");
    let card = File::options().write(true).open(sandbox.path("card.img")).unwrap();
    let put = |image: &[u8]| card.write_all_at(&image[..4 << 20], 0).unwrap();

    let answer = |typed: &str, meanwhile: &[u8]| {
        let Pair { far_end: mut keys, port: terminal, .. } = Pair::blocking().unwrap();
        let mut command = sandbox.xtask("flash-sd", "app.rs");
        command.arg("card.img").env_remove("SUDO_UID").stdin(terminal);
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let (mut words, mut asked) = (BufReader::new(child.stderr.take().unwrap()), Vec::new());
        while !asked.ends_with(b"[y/N]") {
            assert_ne!(words.read_until(b']', &mut asked).unwrap(), 0, "it did not ask");
        }
        flash(&sandbox, &["card.img", "--yes"]).exits(125).says("it is in use");
        put(meanwhile);
        keys.write_all(typed.as_bytes()).unwrap();
        let mut stderr = String::new();
        words.read_to_string(&mut stderr).unwrap();
        sandbox::Ran { status: child.wait().unwrap().code(), stdout: String::new(), stderr }
    };
    answer("\n", &before).exits(1).says("not yes");
    assert!(sandbox.read("card.img") == before);
    answer("y\n", &with_notes).exits(0);
    assert_eq!(mtools(&sandbox, "mtype", &["::notes"]), "mine".repeat(1000));
    fsck(&sandbox);
    answer("y\n", &vec![1; 4 << 20]).exits(1).says("changed meanwhile");
}

#[test]
fn a_fragmented_card_is_updated_and_a_damaged_one_is_left_as_it_is() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("card.img");
    let contents = |text: &str| Contents::new(&board::ALL[0], None, text.repeat(900).into());
    card::create_image(&path, &contents("old")).unwrap();
    sandbox.write("notes", "mine");
    mtools(&sandbox, "mmd", &["::My folder"]);
    for name in ["::gap1", "::A long name.txt", "::gap2", "::My folder/deep.txt"] {
        mtools(&sandbox, "mcopy", &["notes", name]);
    }
    mtools(&sandbox, "mdel", &["::gap1", "::gap2"]);
    let update = |text| {
        let mut file = File::options().read(true).write(true).open(&path).unwrap();
        let Found::Ours(card) = card::inspect(&file).unwrap() else { panic!("not ours") };
        card.update(&mut file, &contents(text))
    };
    update("new").unwrap();
    fsck(&sandbox);
    assert_eq!(mtools(&sandbox, "mtype", &["::uImage"]), "new".repeat(900));
    assert_eq!(mtools(&sandbox, "mtype", &["::My folder/deep.txt"]), "mine");

    // As when a card is pulled out early: the file lies in a free cluster, or in the image's.
    let file = File::options().read(true).write(true).open(&path).unwrap();
    let start = || card::Medium::read(&file, 0, 4 << 20).unwrap();
    let sound = start();
    let first_cluster =
        |name: &[u8]| sound.chunks(32).position(|entry| entry.starts_with(name)).unwrap() * 32 + 26;
    for cluster in [&[200, 0], &sound[first_cluster(b"UIMAGE ")..][..2]] {
        file.write_all_at(cluster, first_cluster(b"DEEP    TXT") as u64).unwrap();
        let damaged = start();
        let error = update("newer").unwrap_err().to_string();
        assert!(error.contains("file system is damaged, at /"), "{error}");
        assert!(start() == damaged);
    }
}

#[test]
fn a_card_for_files_is_made_once_and_keeps_them() {
    // Under this name the build cannot guess that files are used, so the linker must tell it.
    let sandbox = Sandbox::with_app(
        "use pepita::{fs as card};\npub fn main() -> Result<(), card::Error> {\n\
         card::File::options().append(true).create(true).open(\"runs\")?.write_all(b\"+\") }",
    );
    let qemu = |flags: &[&str]| {
        run(sandbox.xtask("qemu", "app.rs").args(["--timeout", "120"]).args(flags))
    };
    qemu(&["--card", "app.rs"]).exits(125).says("no card image");
    qemu(&["--card", "."]).exits(125).says("it is no file");
    qemu(&["--card", "card.img", "--board", "virt"]).exits(125).says("no files on virt");
    qemu(&["--board", "virt"]).exits(125).says("needs files on a card").says("app.rs");
    qemu(&["--card", "card.img"]).exits(0);
    qemu(&["--card", "card.img", "--sd"]).exits(0);
    assert_eq!(mtools(&sandbox, "mtype", &["::runs"]), "++");
    fsck(&sandbox);
}

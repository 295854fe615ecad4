//! Updates of an emulated board that boots from its card, through U-Boot.

#[path = "support/sandbox.rs"]
mod sandbox;

use rustix::process::{Pid, Signal, kill_process};
use sandbox::{Sandbox, checkout, installed, run};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::fs::FileExt;
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use xtask::build::{self, Image};
use xtask::card::{self, Contents, Found, seed, slot};
use xtask::config::{self, Overrides};
use xtask::console::{Ending, Screen};
use xtask::emulator::{self, Boot, Forward, Network};
use xtask::host::{Project, crc32};
use xtask::setup::QEMU;
use xtask::signing::format::{KERNELS, PORT, RECORD, ROOTS, Record, SEND_KERNEL};
use xtask::signing::{Key, Update};
use xtask::update::{Address, Call, verdict};

const APP: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/updated.rs");
const CONFIG: &str = "[update]\nkey = 'test.key'\n";
const BOARD: &str = "orangepi-pc";
const PATIENCE: Duration = Duration::from_secs(120);
const NOTES: (&str, &[u8]) = ("notes.txt", b"the user's own");
/// Where the application takes an update's file.
const APP_PORT: u16 = 8000;
/// Where a card has its layout's version.
const LAYOUT: u64 = 12;

/// What an image does on trial.
const WAITS: char = 'w';
const CONFIRMS: char = 'q';
const CRASHES: char = 'c';
const HANGS: char = 'h';
const ENDS: char = 'e';
const FAILS: char = 'f';

/// A project, and a board with its card.
struct Bench {
    files: Sandbox,
    image: &'static Image,
    key: Key,
    /// Of the service, and of the application.
    ports: [u16; 2],
    power: Option<(JoinHandle<()>, Receiver<String>)>,
}

struct Lines(Sender<String>, Vec<u8>);

impl Screen for Lines {
    fn console(&mut self, text: &[u8], _: Option<Instant>) -> anyhow::Result<Option<Ending>> {
        self.1.extend(text);
        while let Some(end) = self.1.iter().position(|&byte| byte == b'\n') {
            let line = Vec::from_iter(self.1.drain(..=end));
            self.line(String::from_utf8_lossy(&line).trim_end());
        }
        Ok(None)
    }

    fn line(&mut self, line: &str) -> Option<Ending> {
        println!("{line}");
        self.0.send(line.into()).ok().and(None)
    }
}

impl Bench {
    fn new(config: &str) -> Bench {
        let files = Sandbox::new();
        files.write("config.toml", config);
        // Always the same, or each run would optimise the kernel anew.
        files.write("test.key", &"5a".repeat(32));
        Bench::in_folder(files, APP)
    }

    fn in_folder(files: Sandbox, apps: &str) -> Bench {
        installed(&QEMU);
        let project = Project::find().unwrap();
        let (apps, config) = (apps.split(',').map(String::from), files.path("config.toml"));
        let flags =
            Overrides { apps: Some(apps.collect()), config: Some(config), ..<_>::default() };
        let settings = config::load(&project, &flags).unwrap();
        let image = &*Box::leak(build::build(&project, &settings, None).unwrap().into());
        let mut contents = card::to_boot(&project, image, None).unwrap();
        contents.files.push((NOTES.0, NOTES.1.into()));
        card::create_image(&files.path("card.img"), &contents).unwrap();
        let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let ports = free.map(|listener| listener.local_addr().unwrap().port());
        Bench {
            key: Key::open(&settings.update.unwrap().key).unwrap(),
            files,
            image,
            ports,
            power: None,
        }
    }

    fn switch_on(&mut self) {
        self.start(Boot::Card(slot::sd_drive(&self.files.path("card.img"))), &[]);
    }

    /// As `load` does: the card is in the slot, but its script has not run.
    fn load(&mut self) {
        self.start(Boot::UImage, &["-drive".into(), slot::sd_drive(&self.files.path("card.img"))]);
    }

    fn start(&mut self, boot: Boot, qemu_args: &[OsString]) {
        let forward = |host, guest| Forward { host, guest, is_udp: false };
        let forwards = vec![forward(self.ports[0], PORT), forward(self.ports[1], APP_PORT)];
        let options = emulator::Options {
            boot,
            network: Network { forwards, ..Network::default() },
            reboots: 20,
            withhold_seed: true,
            qemu_args: [qemu_args, &["-pidfile".into(), self.files.path("qemu.pid").into()]]
                .concat(),
            ..Default::default()
        };
        let (image, (sender, lines)) = (self.image, mpsc::channel());
        let run = move || drop(emulator::run(image, &options, &mut Lines(sender, Vec::new())));
        self.power = Some((thread::spawn(run), lines));
    }

    /// QEMU writes each sector as the board does, so killing it is a power cut.
    fn cut(&mut self) {
        let Some((board, _)) = self.power.take() else { return };
        let file = self.files.path("qemu.pid");
        // Between two boots there is none.
        while !board.is_finished() {
            let id = fs::read_to_string(&file).ok().and_then(|text| text.trim().parse().ok());
            if let Some(qemu) = id.and_then(Pid::from_raw) {
                let _ = fs::remove_file(&file);
                let _ = kill_process(qemu, Signal::KILL);
            }
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// What follows `words` in the next line that has them.
    #[track_caller]
    fn expect(&self, words: &str) -> String {
        let (lines, deadline) = (&self.power.as_ref().unwrap().1, Instant::now() + PATIENCE);
        while let Ok(line) = lines.recv_timeout(deadline - Instant::now()) {
            if let Some((_, rest)) = line.split_once(words) {
                return rest.into();
            }
        }
        panic!("the board did not say {words:?}");
    }

    fn kernel(&self, conduct: char, number: u32) -> Vec<u8> {
        labelled(fs::read(&self.image.uimage).unwrap(), conduct, number)
    }

    fn update(&self, conduct: char, number: u32) -> Update {
        Update::new(BOARD, self.kernel(conduct, number), Vec::new())
    }

    fn address(&self) -> Address {
        format!("127.0.0.1:{}", self.ports[0]).parse().unwrap()
    }

    fn call(&self) -> Call {
        Call::when_ready(&self.address(), PATIENCE).unwrap()
    }

    /// Sends it and awaits the verdict. Returns the complaint, if any.
    fn complaint(&self, update: &Update, key: &Key) -> String {
        let sent = self.call().send(update, key, |_, _| {});
        let outcome = sent.and_then(|()| verdict(&[self.address()], update.version(), PATIENCE));
        outcome.err().map(|error| error.to_string()).unwrap_or_default()
    }

    /// What the application makes of `file`.
    fn hand_over(&self, file: &[u8]) -> String {
        drop(self.call());
        let mut stream = TcpStream::connect(("127.0.0.1", self.ports[1])).unwrap();
        // It may hang up at the header.
        let _ = stream.write_all(file).and_then(|()| stream.shutdown(Shutdown::Write));
        self.expect("installed: ")
    }

    fn command(&self, apps: &str) -> Command {
        let mut command = self.files.xtask("update", apps);
        command.args([&self.address().to_string(), "--wait", "120"]);
        command
    }

    /// `qemu --sd` with the card.
    fn qemu(&self, apps: &str) -> Command {
        let mut command = self.files.xtask("qemu", apps);
        command.args(["--sd", "--card", "card.img", "--timeout", "60"]);
        command
    }

    /// An address that leads to the board for one connection, and then is gone.
    fn passing_address(&self) -> String {
        let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), self.ports[0]);
        let address = listener.local_addr().unwrap().to_string();
        let pass = |mut from: &TcpStream, mut to: &TcpStream| {
            let _ = io::copy(&mut from, &mut to).and_then(|_| to.shutdown(Shutdown::Write));
        };
        thread::spawn(move || {
            let (caller, _) = listener.accept().unwrap();
            drop(listener);
            let board = TcpStream::connect(("127.0.0.1", port)).unwrap();
            thread::scope(|scope| {
                scope.spawn(|| pass(&caller, &board));
                pass(&board, &caller);
            });
        });
        address
    }

    /// The seed that the next boot would get.
    fn seed(&self) -> seed::Seed {
        let mut record = [0; size_of::<seed::Record>()];
        let card = File::open(self.files.path("card.img")).unwrap();
        card.read_exact_at(&mut record, seed::OFFSET).unwrap();
        seed::open(&record, seed::CARD_SECTORS[0]).unwrap()
    }

    /// As it is on the card now.
    fn file(&self, name: &str) -> Option<Vec<u8>> {
        let medium = File::open(self.files.path("card.img")).unwrap();
        let Found::Ours(card) = card::inspect(&medium).unwrap() else { panic!("it is no card") };
        card.file(&medium, name).unwrap()
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.cut();
    }
}

fn labelled(mut uimage: Vec<u8>, conduct: char, number: u32) -> Vec<u8> {
    const MARK: &[u8] = b"updated image:";
    let at = uimage.windows(MARK.len()).position(|it| it == MARK).unwrap() + MARK.len();
    uimage[at..][..4].copy_from_slice(format!("{conduct}{number:03}").as_bytes());
    let (header, data) = uimage.split_at_mut(64);
    header[24..28].copy_from_slice(&crc32(data).to_be_bytes());
    header[4..8].fill(0);
    let crc = crc32(header);
    header[4..8].copy_from_slice(&crc.to_be_bytes());
    uimage
}

#[track_caller]
fn assert_has(text: String, words: &str) {
    assert!(text.contains(words), "no {words:?} in {text:?}");
}

#[test]
fn a_card_of_layout_1_moves_on_and_takes_only_sound_updates() {
    let mut bench = Bench::new(CONFIG);
    let mut medium =
        File::options().read(true).write(true).open(bench.files.path("card.img")).unwrap();
    let loader = card::Loader::built(&Project::find().unwrap(), bench.image.board, false).unwrap();
    let mut first = Contents::new(bench.image.board, Some(loader), bench.kernel(WAITS, 1));
    first.files.push((NOTES.0, NOTES.1.into()));
    card::create(&mut medium, &first).unwrap();
    medium.write_all_at(&[1], LAYOUT).unwrap();
    bench.switch_on();
    bench.expect("image 001 after power");
    assert_has(bench.complaint(&bench.update(WAITS, 2), &bench.key), "with flash-sd");
    bench.cut();
    let too_old = bench.update(CONFIRMS, 2).to_file(&bench.key);
    let mut flash = bench.files.xtask("flash-sd", APP);
    run(flash.args(["card.img", "--yes"]).env_remove("SUDO_UID")).exits(0);
    assert_eq!(bench.files.read("card.img")[LAYOUT as usize], 2);
    let mut seeds = vec![bench.seed()];
    bench.switch_on();

    let (good, key) = (bench.update(CONFIRMS, 3), &bench.key);
    let stranger = Key::open(&bench.files.path("stranger/secret.key")).unwrap();
    assert_has(bench.complaint(&good, &stranger), "wrong key");
    let foreign = Update::new("raspi2b", good.kernel.clone(), Vec::new());
    assert_has(bench.complaint(&foreign, key), "another board");
    let huge = Update::new(BOARD, good.kernel.clone(), vec![0; card::IMAGE_SIZE as usize]);
    assert_has(bench.complaint(&huge, key), "the card is full");
    let mut altered = bench.update(CONFIRMS, 3);
    altered.kernel[5000] ^= 1;
    assert_has(bench.complaint(&altered, key), "damaged on its way");

    let call = bench.call();
    let recorded = good.signed_header(key, call.greeting().unwrap().challenge);
    (&call.stream).write_all(&recorded).unwrap();
    assert_eq!(call.answer().unwrap(), SEND_KERNEL);
    (&call.stream).write_all(&good.kernel[..40_000]).unwrap();
    call.stream.shutdown(Shutdown::Write).unwrap();
    assert_has(call.answer().unwrap_err().to_string(), "refused the update: the transfer was cut");
    drop(call);
    let call = bench.call();
    (&call.stream).write_all(&recorded).unwrap();
    assert_has(call.answer().unwrap_err().to_string(), "cannot be played again");
    drop(call);
    assert_has(bench.hand_over(&recorded), "cannot be played again");
    assert_has(bench.hand_over(&too_old), "not newer");
    assert_has(bench.hand_over(&good.kernel), "no Pepita update");

    seeds.push(bench.seed());

    let crashing = bench.update(CRASHES, 4);
    assert_has(bench.complaint(&crashing, key), "old image: the new one crashed");
    bench.expect("image 000 after roll-back, on trial: false");
    assert_has(bench.hand_over(&crashing.to_file(key)), "not newer");
    assert!(bench.file(KERNELS[1]).is_none());
    seeds.push(bench.seed());

    let fetched = bench.update(CONFIRMS, 5).to_file(key);
    assert_eq!(bench.hand_over(&fetched), "Ok(())");
    bench.expect("image 005 after request, on trial: true");
    bench.expect("confirmed");
    assert_has(bench.hand_over(&fetched), "not newer");
    seeds.push(bench.seed());

    let (start, mut update) = (Instant::now(), bench.files.xtask("update", APP));
    update.args([&bench.passing_address(), "--then", &bench.address().to_string()]);
    run(&mut update).exits(0).says("100%").says("has confirmed");
    assert!(start.elapsed() > Duration::from_secs(10));
    bench.expect("image 000 after request, on trial: true");
    bench.cut();
    seeds.push(bench.seed());
    let is_new = |(boot, seed)| !seeds[..boot].contains(seed);
    assert!(seeds.iter().enumerate().all(is_new), "two boots had the same seed");
    assert_eq!(Record::parse(&bench.file(RECORD).unwrap()).slot, 0);
    assert_eq!(bench.file(NOTES.0).unwrap(), NOTES.1);
}

/// Each round boots, begins an update, and cuts the power at a seeded part of one of its phases.
#[test]
fn after_a_power_cut_the_board_boots_the_old_image_or_the_new() {
    let number = |name, usual: u32| std::env::var(name).map_or(usual, |it| it.parse().unwrap());
    // To repeat a cut, give the seed before its own.
    let (cuts, first) = (number("PEPITA_CUTS", 2), number("PEPITA_FIRST_CUT", 1));
    // Every other image has the root of the one before.
    let root_of = |number: u32| vec![(number / 2) as u8; 60_000];
    let mut bench = Bench::new(CONFIG);
    // Sending, rebooting and confirming: how long each took when it last ran to its end.
    let mut lengths = [Duration::ZERO; 3];
    let (mut old, mut kept) = (0, 0);
    bench.switch_on();
    for new in first..=first + cuts {
        let mut random = fastrand::Rng::with_seed(new.into());
        // The first round is cut only at its end, and so measures all phases.
        let phase = if new == first { 3 } else { [0, 1, 2, 0, 2][new as usize % 5] };
        // An earlier call would be lost, and waited out.
        bench.expect("online");
        let (call, key) = (bench.call(), Key::open(&bench.files.path("test.key")).unwrap());
        let update = Update::new(BOARD, bench.kernel(CONFIRMS, new), root_of(new));
        let sender = thread::spawn(move || drop(call.send(&update, &key, |_, _| {})));
        for (length, end) in
            lengths.iter_mut().zip(["has come", "confirming", "confirmed"]).take(phase)
        {
            let start = Instant::now();
            bench.expect(end);
            *length = start.elapsed();
        }
        // Some cuts fall just after its end.
        let part = 1.25 * random.f64();
        thread::sleep(lengths.get(phase).map_or(Duration::ZERO, |length| length.mul_f64(part)));
        bench.cut();
        sender.join().unwrap();

        let record = Record::parse(&bench.file(RECORD).unwrap());
        let (kernel, root) = (KERNELS[record.slot], ROOTS[record.roots[record.slot]]);
        let (kernel, root) = (bench.file(kernel).unwrap(), bench.file(root));
        assert_eq!(bench.file(NOTES.0).unwrap(), NOTES.1);
        let busy = bench.file("busy.dat").unwrap();
        assert_eq!(busy, [busy[0]; 1500]);
        bench.switch_on();
        let said = bench.expect("this is image ");
        let booted: u32 =
            said.strip_suffix(" after power, on trial: false").unwrap().parse().unwrap();
        assert!(booted == new || booted == old && phase < 3, "{booted} is not {old} or {new}");
        assert!(kernel == bench.kernel(CONFIRMS, booted) && root == Some(root_of(booted)));
        kept += u32::from(booted == old);
        old = booted;
        println!("cut with seed {new}, in phase {phase}: the old image has booted {kept} times");
    }
}

#[test]
fn a_mistake_is_told_before_the_build() {
    let files = Sandbox::new();
    let update = |more: &[&str]| run(files.xtask("update", "hello").args(more));
    update(&["--save", "new.update"]).exits(1).says("no [update]");
    for (config, complaint) in [
        ("board = 'virt'\n[update]", "virt cannot take updates"),
        ("[update]\nkey = 'lost.key'", "there is no key at"),
        ("[update]\nconfirm = 'app'", "unknown confirm"),
        ("[update]\ntrial_seconds = 5", "out of range"),
        ("[update]", "will not replace"),
    ] {
        files.write("config.toml", config);
        update(&["--save", "config.toml"]).exits(1).says(complaint);
    }
    assert!(!files.path("update-key").exists());
}

#[test]
#[ignore = "it waits for the watchdog"]
fn an_image_that_hangs_or_does_not_start_is_rolled_back() {
    let mut bench = Bench::new(CONFIG);
    bench.switch_on();
    assert_has(bench.complaint(&bench.update(HANGS, 1), &bench.key), "the new one hung");
    let damaged = Update::new(BOARD, bench.kernel(WAITS, 2)[..9000].into(), Vec::new());
    assert_has(bench.complaint(&damaged, &bench.key), "could not be started");
    // Past the trial's last feed, the watchdog must not bite.
    assert_eq!(bench.complaint(&bench.update(CONFIRMS, 3), &bench.key), "");
    thread::sleep(Duration::from_secs(20));
    assert_eq!(bench.complaint(&bench.update(CONFIRMS, 4), &bench.key), "");
    bench.expect("image 003 after request");
    assert_has(bench.expect("image 00"), "4 after request");
}

#[test]
#[ignore = "it waits for a trial, and for silent callers"]
fn a_board_takes_updates_after_its_applications_and_between_silent_callers() {
    let mut bench = Bench::new(CONFIG);
    bench.switch_on();
    assert_has(bench.complaint(&bench.update(FAILS, 1), &bench.key), "ended with a failure");
    assert_eq!(bench.complaint(&bench.update(ENDS, 2), &bench.key), "");
    bench.expect("its applications have ended with status 0");
    bench.expect("the update is confirmed");

    // One is served, two fill the backlog and one finds no room. Each has three seconds.
    let silent = [(); 4].map(|()| TcpStream::connect(("127.0.0.1", bench.ports[0])).unwrap());
    let (start, update) = (Instant::now(), bench.update(CONFIRMS, 3));
    let call = bench.call();
    println!("the silent callers took {:?}", start.elapsed());
    assert!(start.elapsed() < Duration::from_secs(30));
    call.send(&update, &bench.key, |_, _| {}).unwrap();
    verdict(&[bench.address()], update.version(), PATIENCE).unwrap();
    drop(silent);

    run(bench.files.xtask("update", APP).args(["--save", "new.update"])).exits(0);
    assert_eq!(bench.hand_over(&bench.files.read("new.update")), "Ok(())");
    bench.expect("image 000 after request, on trial: true");
}

#[test]
#[ignore = "it builds more images"]
fn the_emulator_keeps_an_update_and_knows_its_backtraces() {
    let other = &checkout("xtask/tests/support/updated_again.rs");
    let mut bench = Bench::new(CONFIG);
    bench.switch_on();
    run(&mut bench.command(other)).exits(0);
    bench.expect("its applications have ended with status 0");
    bench.cut();
    let record = bench.file(RECORD).unwrap();
    assert_eq!(Record::parse(&record).slot, 1);

    // The emulator is given the first image, and the card has the second.
    bench.switch_on();
    bench.expect("the second start fails");
    bench.expect("updated_again::main");
    bench.expect("its applications have ended with status 0");
    bench.cut();

    let ran = run(&mut bench.qemu(other)).exits(0);
    assert!(bench.file(RECORD).unwrap() == record && !ran.stderr.contains("replaces"));
    run(&mut bench.qemu("hello")).exits(0).says("replaces the update");
    assert!(bench.file(KERNELS[1]).is_none());
}

#[test]
#[ignore = "it builds a kernel with processes"]
fn a_root_goes_with_its_kernel_and_the_application_decides() {
    let files = Sandbox::new();
    let config = "[update]\nconfirm = 'application'\ntrial_seconds = 15\n[linux]\nroot = 'root'\n\
                  [app.reader]\nexec = 'cat'\nargs = ['/edition']";
    files.write("config.toml", config);
    files.write("root/edition", "the first edition\n");
    let apps = format!("{},reader", checkout("xtask/tests/support/updated.rs"));
    let mut bench = Bench::in_folder(files, &apps);
    bench.switch_on();
    bench.expect("the first edition");
    bench.files.write("root/edition", "the second edition\n");
    run(&mut bench.command(&apps)).exits(1).says("was not confirmed in time");
    bench.expect("the second edition");
    bench.expect("the first edition");

    let (kernel, root) = (bench.files.read("out/uImage"), bench.files.read("out/root.ext4"));
    let send = |bench: &Bench, kernel| {
        let (update, mut total) = (Update::new(BOARD, kernel, root.clone()), 0);
        bench.call().send(&update, &bench.key, |_, all| total = all).unwrap();
        verdict(&[bench.address()], update.version(), PATIENCE).unwrap();
        total > root.len()
    };
    for number in [1, 2] {
        assert_eq!(send(&bench, labelled(kernel.clone(), CONFIRMS, number)), number == 1);
        bench.expect("the second edition");
    }
    // The first kernel finds its own root, though the record names the second.
    bench.cut();
    bench.load();
    bench.expect("the first edition");
    bench.cut();

    // And it says so where it finds none.
    bench.files.write("root/edition", "the third edition\n");
    let mut flash = bench.files.xtask("flash-sd", &apps);
    run(flash.args(["card.img", "--yes"]).env_remove("SUDO_UID")).exits(0);
    bench.load();
    bench.expect("root.ext4 was not built with this kernel");
    bench.expect("the third edition");
}

//! `config.toml` and the flags, as a user writes them.

use std::fs;
use tempfile::TempDir;
use xtask::config::{self, Overrides, Program, Settings, Source};
use xtask::host::project::Project;

const FULL: &str = r#"board = "orangepi-pc"
apps = ["hello", "threads"]

[kernel]
cores = 1
quantum_ms = 20
max_threads = 16
stack_size = "16k" # é
trace_scheduler = true

[app.hello]
priority = 20
stack_size = 20000
args = ["a b", "ç"]
"#;

struct Checkout {
    project: Project,
    _folder: TempDir,
}

impl Checkout {
    fn new() -> Self {
        let folder = TempDir::with_prefix("año nuevo ").unwrap();
        let root = folder.path().canonicalize().unwrap();
        for app in ["apps/hello", "apps/threads", "away/robot", "away/hello"] {
            fs::create_dir_all(root.join(app)).unwrap();
            fs::write(root.join(app).join("Cargo.toml"), "").unwrap();
        }
        fs::write(root.join("away/quick.rs"), "").unwrap();
        fs::write(root.join("parser.c"), "").unwrap();
        let target_dir = root.join("target");
        Self { project: Project { root, target_dir }, _folder: folder }
    }

    fn load_with(&self, file: impl AsRef<[u8]>, flags: &Overrides) -> Result<Settings, String> {
        fs::write(self.project.root.join("config.toml"), file).unwrap();
        config::load(&self.project, flags).map_err(|error| format!("{error:#}"))
    }

    fn load(&self, file: impl AsRef<[u8]>) -> Result<Settings, String> {
        self.load_with(file, &Overrides::default())
    }
}

fn apps_flag(apps: &[&str]) -> Overrides {
    Overrides {
        apps: Some(apps.iter().map(|app| app.to_string()).collect()),
        ..Overrides::default()
    }
}

#[test]
fn a_huge_or_endless_file_is_refused_and_a_pipe_is_read() {
    let checkout = Checkout::new();
    let padded = |size: usize| format!("{FULL}#{}", " ".repeat(size - FULL.len() - 1));
    assert!(checkout.load(padded(1 << 20)).is_ok());
    let error = checkout.load(padded((1 << 20) + 1)).unwrap_err();
    assert!(error.contains("config.toml: it is larger than 1 MB"), "{error}");

    let load = |path: &std::path::Path| {
        checkout.load_with("", &Overrides { config: Some(path.into()), ..Overrides::default() })
    };
    assert!(load("/dev/zero".as_ref()).unwrap_err().contains("larger than 1 MB"));
    let pipe = checkout.project.root.join("pipe");
    xtask::host::process::run(std::process::Command::new("mkfifo").arg(&pipe)).unwrap();
    assert!(load(&pipe).unwrap_err().contains("a pipe that nothing writes to"));
    std::thread::scope(|scope| {
        scope.spawn(|| fs::write(&pipe, FULL).unwrap());
        assert_eq!(load(&pipe).unwrap().kernel.quantum_ms, 20);
    });
}

#[test]
fn reads_every_key() {
    let Settings { kernel, apps, .. } = Checkout::new().load(FULL).unwrap();
    assert_eq!((kernel.quantum_ms, kernel.max_threads), (20, 16));
    assert_eq!((kernel.stack_size, kernel.trace_scheduler), (16384, true));
    assert_eq!((apps[0].priority, apps[0].stack_size), (Some(20), 20480));
    assert_eq!(apps[0].args, ["a b", "ç"]);
    assert_eq!((apps[1].priority, apps[1].stack_size), (None, 16384));
}

#[test]
fn no_file_and_an_empty_one_give_the_defaults() {
    let checkout = Checkout::new();
    let settings = config::load(&checkout.project, &Overrides::default()).unwrap();
    let mut from_empty = checkout.load("").unwrap();
    // Only a file has a place beside it for its lock.
    assert_eq!(from_empty.linux.lock.take(), Some(checkout.project.root.join("config.lock")));
    assert_eq!(from_empty, settings);
    let Settings { kernel, apps, .. } = settings;
    assert_eq!((kernel.quantum_ms, kernel.max_threads), (100, 128));
    assert_eq!((kernel.stack_size, kernel.trace_scheduler), (8192, false));
    assert_eq!((apps.len(), apps[0].name.as_str()), (1, "threads"));
}

#[test]
fn the_way_an_editor_saves_makes_no_difference() {
    let checkout = Checkout::new();
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    };
    let marked = format!("\u{feff}{FULL}");
    let variants = [
        FULL.replace('\n', "\r\n").into_bytes(),
        FULL.replace('\n', "\r").into_bytes(),
        FULL.replace('\n', " \t\n\n").into_bytes(),
        [b"# Latin-1: \xe9\n", FULL.as_bytes()].concat(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(FULL, u16::to_le_bytes),
        marked.into_bytes(),
    ];
    let sizes = ["\"16K\"", "\"16 KiB\"", "\"16kb\"", "\"16384\"", "0x4000", "16_000"];
    let sizes = sizes.map(|size| FULL.replace("\"16k\"", size).into_bytes());
    let expected = checkout.load(FULL).unwrap();
    for variant in variants.iter().chain(&sizes) {
        assert_eq!(checkout.load(variant).unwrap(), expected);
    }
}

#[test]
fn flags_override_the_file() {
    let mut flags = apps_flag(&["hello", " threads", ""]);
    flags.args = Some(vec!["x".into()]);
    let file = "apps = ['gone']\n[app.gone]\n[app.hello]\npriority = 3\nargs = ['y']";
    let apps = Checkout::new().load_with(file, &flags).unwrap().apps;
    assert_eq!((apps.len(), apps[0].priority), (2, Some(3)));
    assert_eq!(apps[0].args, ["x"]);
    assert!(apps[1].args.is_empty());
}

#[test]
fn an_application_that_asks_for_usb_and_hdmi_needs_no_sections() {
    let checkout = Checkout::new();
    let file = "apps = ['hello']\npart.keys.kind = 'usb-keyboard'";
    assert!(checkout.load(file).unwrap_err().contains("needs USB"));
    let manifest = "[dependencies]\npepita = { version = '0.1', features = ['hdmi', 'usb'] }";
    fs::write(checkout.project.root.join("apps/hello/Cargo.toml"), manifest).unwrap();
    let settings = checkout.load(file).unwrap();
    assert!(settings.has_usb() && settings.has_hdmi());
    let error = checkout.load("board = 'virt'\napps = ['hello']").unwrap_err();
    assert!(error.contains("no USB on virt"), "{error}");
}

#[test]
fn reads_the_keys_of_processes() {
    let checkout = Checkout::new();
    let file = "apps = ['hello', 'panel', 'parser.c']\n\
                [linux]\npackages = ['Python3']\nroot = 'away'\nmemory = '64m'\nthreads = 9\n\
                [app.panel]\nexec = 'python3'\nargs = ['/main.py']\nrestart = true\npriority = 0\n\
                [app.parser]\nprotected = true\nstack_size = '1M'";
    let Settings { apps, linux, .. } = checkout.load(file).unwrap();
    let away = checkout.project.root.join("away");
    assert_eq!((linux.memory, linux.threads), (64 << 20, 9));
    assert_eq!((linux.packages, linux.root), (vec!["python3".into()], Some(away.clone())));
    assert!(
        matches!(apps[1].source.program(), Some(Program::InRoot { name, .. }) if name == "python3")
    );
    assert_eq!((apps[1].restart, apps[1].priority, apps[1].args.len()), (true, Some(0), 1));
    assert_eq!(apps[2].source.program(), Some(&Program::C(checkout.project.root.join("parser.c"))));
    assert_eq!((apps[2].restart, apps[2].priority), (false, None));

    let names = |file, flags: &Overrides| {
        Vec::from_iter(checkout.load_with(file, flags).unwrap().apps.into_iter().map(|it| it.name))
    };
    let exec = Some("/bin/sh".to_owned());
    assert_eq!(names(file, &Overrides { exec: exec.clone(), ..Overrides::default() }), ["sh"]);
    assert_eq!(names(file, &Overrides { exec, ..apps_flag(&["hello"]) }), ["sh", "hello"]);
    assert_eq!(names("app.panel.exec = 'sh'", &Overrides::default()), ["panel"]);

    let shares = |file| checkout.load(file).map(|it| (it.linux.memory >> 20, it.linux.threads));
    assert_eq!(shares("[linux]"), Ok((512, 96)));
    assert_eq!(shares("[linux]\n[kernel]\nmax_threads = 64\nstack_size = '8M'"), Ok((352, 48)));
}

#[test]
fn paths_start_from_the_file_or_the_current_folder() {
    let checkout = Checkout::new();
    let away = checkout.project.root.join("away");
    let file = away.join("other.toml");
    fs::write(&file, "apps = ['robot', 'quick.rs']\napp.quick.priority = 2").unwrap();
    let mut flags = Overrides { config: Some(file), ..Overrides::default() };
    let apps = checkout.load_with("", &flags).unwrap().apps;
    assert_eq!(apps[0].source, Source::Crate(away.join("robot")));
    assert_eq!(apps[1].source, Source::RustFile(away.join("quick.rs")));
    assert_eq!(apps[1].priority, Some(2));

    flags.apps = Some(vec!["tests/config.rs".into()]);
    let this_file = fs::canonicalize("tests/config.rs").unwrap();
    let apps = checkout.load_with("", &flags).unwrap().apps;
    assert_eq!(apps[0].source, Source::RustFile(this_file));
}

#[test]
fn an_error_looks_like_the_compilers() {
    let checkout = Checkout::new();
    let error = checkout.load("[kernel]\r\nquantum = 50\r\n").unwrap_err();
    let expected = "\
unknown key `quantum`
 --> ROOT/config.toml:2:1
  |
2 | quantum = 50
  | ^^^^^^^
  |
  = help: did you mean `quantum_ms`?";
    let root = checkout.project.root.to_str().unwrap();
    assert_eq!(error.replace(root, "ROOT"), expected);
}

#[test]
fn errors_give_the_line_the_cause_and_the_fix() {
    #[rustfmt::skip]
    let mistakes = [
        ("[kernal]", 1, "unknown key `kernal`", "did you mean `kernel`?"),
        ("colour = 1", 1, "unknown key", "choose from `board`, `apps`"),
        ("max_threads = 4", 1, "unknown key", "belongs under [kernel]"),
        ("[kernel]\napps = []", 2, "unknown key", "at the top of the file"),
        ("board = 'orangepi_pc'", 1, "unknown board", "did you mean `orangepi-pc`?"),
        ("apps = [\n'hello',\n'thraeds']", 3, "unknown application", "did you mean `threads`?"),
        ("[app.Hello]", 1, "unknown application", "did you mean `hello`?"),
        ("[apps.hello]", 1, "not a section", "[app.NAME]"),
        ("[app]\npriority = 1", 2, "not one application's", "[app.NAME]"),
        ("apps = 'hello'", 1, "expected a list", "apps = [\"hello\"]"),
        ("apps = []", 1, "no application", "at least one"),
        ("apps = ['hello', 'apps/hello']", 1, "listed twice", "remove one"),
        ("apps = ['hello', 'away/hello']", 1, "two applications are named", "rename"),
        ("apps = ['./nowhere']", 1, "cannot find", "this file's folder"),
        ("apps = ['./away']", 1, "not an application", "Cargo.toml"),
        ("apps = [“hello”]", 1, "", "straight quotes"),
        ("[kernel]\nstack_size = 16K", 2, "", "\"8K\""),
        ("[kernel]\ncores = 1\ncores = 1", 3, "duplicate", "only once"),
        ("kernel.cores = 5", 1, "out of range", "1 to 4"),
        ("apps = ['hello']\napp.hello.affinity = [1]", 2, "none of these cores", "raise `cores`"),
        ("kernel.real_time_core = 0", 1, "cannot be kept", "a later core"),
        ("kernel.cores = 2\nkernel.real_time_core = 2", 2, "`cores` is 2", "raise `cores`"),
        ("app.hello.affinity = 3", 1, "expected a list", "affinity = [3]"),
        ("app.hello.affinity = []", 1, "names no core", "remove it"),
        ("kernel.quantum_ms = 0", 1, "out of range", "from 1 to 10000"),
        ("kernel.quantum_ms = '5'", 1, "found text", "without quotes"),
        ("kernel.max_threads = 99999999999999999999", 1, "out of range", "from 1 to 4096"),
        ("app.hello.priority = 32", 1, "out of range", "from 0 to 31"),
        ("app.hello.priority = -1", 1, "out of range", "from 0 to 31"),
        ("app.hello.args = [1]", 1, "expected text", "double quotes"),
        ("kernel.trace_scheduler = 1", 1, "a boolean", "`true` or `false`"),
        ("kernel.on_crash = \"reset\"", 1, "after a crash", "\"reboot\""),
        ("kernel.stack_size = '8X'", 1, "not a size", "\"8K\""),
        ("kernel.stack_size = 16", 1, "too small", "write a `K`"),
        ("kernel.stack_size = '8M'", 1, "need 1024M of RAM", "has 990M"),
        ("kernel.stack_size = '99999G'", 1, "of RAM", "has 990M"),
        ("[kernel]\nmax_threads = 4096\nstack_size = '200K'", 3, "1027M of addresses", "1024M"),
        ("app.threads.stack_size = '989M'", 1, "for `threads`", "has 990M"),
        ("apps = ['hello', 'threads']\nkernel.max_threads = 1", 2, "2 applications", "at least 2"),
        ("usb.priority = 32", 1, "out of range", "from 0 to 31"),
        ("board = 'virt'\n[usb]", 2, "no USB on virt", "choose another board"),
        ("kernel.max_threads = 2\n[usb]", 1, "USB needs 2 threads", "at least 3"),
        ("packages = ['bash']", 1, "unknown key", "belongs under [linux]"),
        ("linux.packages = ['bash, curl']", 1, "not a package's name", "each name by itself"),
        ("linux.root = 'nowhere'", 1, "does not exist", "this file's folder"),
        ("linux.root = 'away/quick.rs'", 1, "is no folder", "give a folder"),
        ("kernel.stack_size = '4K'\n[linux]", 1, "stacks of 8K", "raise `stack_size`"),
        ("linux.memory = 512", 1, "too little", "an `M`"),
        ("linux.memory = '1G'", 1, "cannot have 1024M", "at most \"981M\""),
        ("linux.threads = 128", 1, "leave 123", "`max_threads`"),
        ("kernel.max_threads = 5\n[linux]", 1, "need at least 1", "raise `max_threads`"),
        ("board = 'raspi2b'\n[linux]", 2, "no processes on raspi2b", "--board virt"),
        ("app.a.exec = 'sh'\napp.b.exec = 'sh'\nlinux.threads = 1", 3, "at least 2", "raise `threads`"),
        ("app.a.exec = 'sh'\nkernel.stack_size = '4K'", 2, "too small for the kernel", "8K"),
        ("app.threads.protected = true", 1, "written in Rust", "remove `protected`"),
        ("app.threads.restart = true", 1, "only a process", "on_crash"),
        ("apps = ['parser.c']\napp.parser.restart = true", 2, "is linked", "protected = true"),
        ("apps = ['parser.c']\napp.parser.exec = 'sh'", 2, "parser.c already", "remove `exec`"),
        ("[app.a]\nexec = ''", 2, "is empty", "fill it in"),
        ("kernel = { cores = 2, real_time_core = 1 }\napp.a = { exec = 'sh', affinity = [1, 2] }", 2, "a process cannot run on core 1", "link the application"),
        ("[app.a]\nexec = 'sh'\nprotected = false", 3, "always run protected", "remove"),
        ("[app.a]\nexec = 'sh'\nstack_size = '1M'", 3, "grows by itself", "remove"),
        ("[app.a]\nexec = 'sh'\ndefines = []", 3, "is for C", "remove it"),
    ];
    let checkout = Checkout::new();
    for (file, line, cause, fix) in mistakes {
        let error = checkout.load(file).expect_err(file);
        for part in [&format!("config.toml:{line}:"), cause, fix] {
            assert!(error.contains(part), "no {part:?} in:\n{error}");
        }
    }
    let latin1 = checkout.load(b"app.hello.args = ['\xe9']").unwrap_err();
    assert!(latin1.contains("save the file as UTF-8"), "{latin1}");
}

#[test]
fn errors_in_flags_name_the_flag() {
    let checkout = Checkout::new();
    assert_eq!(
        checkout.load_with("", &apps_flag(&["helo"])).unwrap_err(),
        "unknown application `helo`\n --> --apps\n  = help: did you mean `hello`?"
    );
    let mut flags = Overrides { cores: Some(0), ..Overrides::default() };
    let error = checkout.load_with("", &flags).unwrap_err();
    assert!(error.contains("--cores"), "{error}");
    flags.board = Some("orangepi".into());
    let error = checkout.load_with("", &flags).unwrap_err();
    assert!(error.contains("--board") && error.contains("`orangepi-pc`?"));
}

#[test]
fn a_damaged_file_gives_sound_settings_or_a_located_error() {
    let pieces: Vec<&str> = "[ ] = \" ' \n \r \0 \t . , { } # \\ - 0 é 語 \u{feff} \u{301} G 0x \
        99999999999 18446744073709551615 [[app]] \"\"\" 1979-05-27 nan"
        .split(' ')
        .collect();
    let checkout = Checkout::new();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..6000 {
        let mut file = FULL.as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=file.len());
            let end = file.len().min(start + random.usize(..4));
            match random.u8(..10) {
                0 => file.truncate(start),
                1 => file.insert(start, random.u8(..)),
                _ => drop(file.splice(start..end, pieces[random.usize(..pieces.len())].bytes())),
            }
        }
        match checkout.load(&file) {
            Ok(Settings { kernel, apps, .. }) => {
                accepted += 1;
                assert!(kernel.stack_size >= 4096 && kernel.stack_size % 4096 == 0);
                assert!((1..=kernel.max_threads as usize).contains(&apps.len()));
                assert!(apps.iter().all(|app| app.priority < Some(32)));
            }
            Err(error) => {
                assert!(error.contains("config.toml:") && error.contains("help: "), "{error}")
            }
        }
    }
    assert!(accepted > 100, "only {accepted} files got past the parser");
}

//! The TLS client, against OpenSSL on loopback. `support/tls_client.rs` has the board's side.

#[path = "support/console.rs"]
mod console;
#[path = "support/sandbox.rs"]
mod sandbox;

use console::Console;
use sandbox::{Sandbox, checkout, installed, run};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use xtask::build::{self, Image};
use xtask::config::{self, Overrides};
use xtask::console::Ending;
use xtask::document::Document;
use xtask::emulator::{self, Options};
use xtask::host::project::Project;
use xtask::setup;

fn make_certificates(dir: &Path) {
    let program = installed(&setup::OPENSSL);
    let openssl = |line: &str| {
        run(Command::new(&program).args(line.split(' ')).current_dir(dir)).exits(0);
    };
    let curve = |name| format!("ec -pkeyopt ec_paramgen_curve:{name}");
    let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
    let own = "-addext basicConstraints=CA:TRUE";
    for (name, subject, key, issue) in [
        ("ca", "authority", curve("P-384"), own),
        ("impostor", "authority", curve("P-384"), own),
        ("server", "server", curve("P-256"), signed),
        ("rsa", "rsa", "rsa:4096".into(), signed),
    ] {
        openssl(&format!(
            "req -x509 -config /dev/null -nodes -days 2 -newkey {key} -subj /CN={subject} {issue} \
             -addext subjectAltName=DNS:broker.test,IP:10.0.2.2 -keyout {name}.key -out {name}.pem"
        ));
        openssl(&format!("x509 -in {name}.pem -outform DER -out {name}.der"));
    }
    openssl("pkey -in server.key -outform DER -out server.key.der");
    openssl("pkey -in server.key -aes128 -passout pass:secret -out locked.key");
}

/// Builds the crate `client` from `code`.
fn image_of(sandbox: &Sandbox, code: &str, config: &str, args: &str) -> Image {
    let project = Project::find().unwrap();
    let manifest = format!(
        "[package]\nname = \"client\"\nedition = \"2024\"\n[dependencies]\n\
         pepita = {{ path = {:?}, features = [\"tls\"] }}\nembedded-io-async = \"0.7\"\n",
        project.kernel_dir()
    );
    sandbox.write("client/Cargo.toml", &manifest);
    sandbox.write("client/src/lib.rs", code);
    let app = sandbox.path("client").display().to_string();
    let overrides = Overrides { apps: Some(vec![app]), ..Overrides::default() };
    let settings = config::resolve(&project, &Document::new(Path::new(""), config), &overrides);
    let mut settings = settings.unwrap();
    settings.apps[0].args = args.split_whitespace().map(String::from).collect();
    settings.apps[0].stack_size = 64 * 1024;
    let image = build::build(&project, &settings, None).unwrap();
    assert_eq!(image.warnings, "");
    image
}

#[track_caller]
fn boot(image: &Image, options: Options, status: i32, words: &str) {
    installed(&setup::QEMU);
    let options = Options { timeout: Some(Duration::from_secs(120)), ..options };
    let mut console = Console::default();
    let ending = emulator::run(image, &options, &mut console).unwrap();
    let console = String::from_utf8_lossy(&console.0);
    assert!(ending == Ending::Halted(status) && console.contains(words), "{ending:?} {console}");
}

/// The manual's examples, as modules that nothing calls.
fn examples() -> String {
    let page = include_str!("../../docs/guides/network.md");
    let blocks = page.split("```rust,tls\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let module = |(number, code)| format!("pub mod example_{number} {{\n{code}}}\n");
    let modules = String::from_iter(blocks.enumerate().map(module));
    assert_ne!(modules, "");
    modules
}

#[test]
#[ignore = "it compiles rustls, ring and a kernel of its own"]
fn each_kind_of_handshake_waits_for_the_time_server() {
    let config = "net.time_server = '127.0.0.1'";
    let image = image_of(&Sandbox::new(), include_str!("support/tls_date.rs"), config, "");
    boot(&image, Options { deterministic: true, ..Options::default() }, 0, "all done");
}

#[test]
#[ignore = "it compiles rustls, ring and a kernel of its own"]
fn the_client_talks_to_openssl_and_says_why_when_it_will_not() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("client")).unwrap();
    make_certificates(&sandbox.path("client"));

    let mut python = Command::new("python3");
    python.arg(checkout("xtask/tests/support/tls_server.py")).current_dir(sandbox.path("client"));
    let mut server = python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut ports = String::new();
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut ports).unwrap();

    let code = include_str!("support/tls_client.rs").to_owned() + &examples();
    let image = &image_of(&sandbox, &code, "", &ports);
    let mut online = Options::default();
    online.network.online = true;
    boot(image, online, 0, "all done");
    boot(image, Options { deterministic: true, ..Options::default() }, 1, "until the date is set");
    boot(image, Options { withhold_seed: true, ..Options::default() }, 1, "no random seed");
    server.wait().unwrap();
}

//! Installs programs with the system's package manager.

use crate::host::process;
use crate::host::progress::{say, step, undisturbed};
use crate::host::project::Project;
use anyhow::{Context, Result, anyhow, bail, ensure};
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::{Command, Stdio};

/// A program, and the package that has it on each system.
pub struct Tool {
    pub program: &'static str,
    /// In the order of [`MANAGERS`]. Empty where a system has none.
    packages: [&'static str; MANAGERS.len()],
    /// For a program that has other names, or is off the `PATH`.
    is_present: Option<fn() -> bool>,
    /// A service that apt-get starts with the package, and that nobody has asked for.
    service: Option<&'static str>,
}

impl Tool {
    const fn new(program: &'static str, packages: [&'static str; MANAGERS.len()]) -> Self {
        Self { program, packages, is_present: None, service: None }
    }

    fn is_installed(&self) -> bool {
        self.is_present.map_or_else(|| process::find(self.program).is_some(), |look| look())
    }
}

pub const QEMU: Tool =
    Tool::new("qemu-system-arm", ["qemu-system-arm", "qemu-system-arm", "qemu-system-arm", "qemu"]);

pub const MKIMAGE: Tool =
    Tool::new("mkimage", ["u-boot-tools", "uboot-tools", "uboot-tools", "u-boot-tools"]);

pub const SHELLCHECK: Tool =
    Tool::new("shellcheck", ["shellcheck", "ShellCheck", "shellcheck", "shellcheck"]);

/// With what it takes to make a virtual environment.
pub(super) const PYTHON: Tool = Tool {
    is_present: Some(|| {
        process::run(Command::new(PYTHON.program).args(["-c", "import ensurepip"])).is_ok()
    }),
    ..Tool::new("python3", ["python3-venv", "python3", "python", "python"])
};

/// Only Debian gives this name to a GDB that knows ARM.
pub const GDB: Tool = Tool {
    is_present: Some(|| gdb().is_some()),
    ..Tool::new("gdb-multiarch", ["gdb-multiarch", "gdb", "arm-none-eabi-gdb", "arm-none-eabi-gdb"])
};

/// The name of an installed GDB that knows ARM.
pub fn gdb() -> Option<&'static str> {
    let knows_arm = |program: &&str| {
        let arguments = ["-nx", "-batch", "-ex", "set architecture arm"];
        process::find(program).is_some()
            && (*program != "gdb" || process::run(Command::new(program).args(arguments)).is_ok())
    };
    [GDB.program, "arm-none-eabi-gdb", "gdb"].into_iter().find(knows_arm)
}

pub const CURL: Tool = Tool::new("curl", ["curl"; MANAGERS.len()]);
pub const CHROMIUM: Tool = Tool::new("chromium", ["chromium"; MANAGERS.len()]);
pub const GIT: Tool = Tool::new("git", ["git"; MANAGERS.len()]);
pub const GO: Tool = Tool::new("go", ["golang-go", "golang", "go", "go"]);
pub const HOST_GCC: Tool = Tool::new("gcc", ["gcc"; MANAGERS.len()]);
/// Debian and Homebrew keep it off a user's `PATH`.
pub const MOSQUITTO: Tool = Tool {
    is_present: Some(|| {
        let has = |dir: &&str| process::find(&format!("{dir}{}", MOSQUITTO.program)).is_some();
        ["", "/usr/sbin/", "/usr/local/sbin/", "/opt/homebrew/sbin/"].iter().any(has)
    }),
    service: Some("mosquitto"),
    ..Tool::new("mosquitto", ["mosquitto"; MANAGERS.len()])
};
pub const MOSQUITTO_SUB: Tool =
    Tool::new("mosquitto_sub", ["mosquitto-clients", "mosquitto", "mosquitto", "mosquitto"]);
pub const MTOOLS: Tool = Tool::new("mcopy", ["mtools"; MANAGERS.len()]);
pub const FSCK_FAT: Tool = Tool {
    is_present: Some(|| fsck_fat().is_some()),
    ..Tool::new("fsck.fat", ["dosfstools"; MANAGERS.len()])
};

/// Debian keeps it off a user's `PATH`.
pub fn fsck_fat() -> Option<std::path::PathBuf> {
    process::find(FSCK_FAT.program).or_else(|| process::find("/usr/sbin/fsck.fat"))
}

pub const FSCK_EXFAT: Tool = Tool {
    is_present: Some(|| fsck_exfat().is_some()),
    ..Tool::new("fsck.exfat", ["exfatprogs"; MANAGERS.len()])
};

/// Likewise.
pub fn fsck_exfat() -> Option<std::path::PathBuf> {
    process::find(FSCK_EXFAT.program).or_else(|| process::find("/usr/sbin/fsck.exfat"))
}

pub const OPENSSL: Tool = Tool::new("openssl", ["openssl"; MANAGERS.len()]);
pub const GPG: Tool = Tool::new("gpg-agent", ["gnupg", "gnupg2", "gnupg", "gnupg"]);
pub const GPGV: Tool = Tool::new("gpgv", ["gpgv", "gnupg2", "gnupg", "gnupg"]);
pub const E2FSPROGS: Tool = Tool {
    is_present: Some(|| e2fsprogs("debugfs").is_some()),
    ..Tool::new("mke2fs", ["e2fsprogs"; MANAGERS.len()])
};

/// One of that package's programs, which Debian and Homebrew keep off a user's `PATH`.
pub fn e2fsprogs(program: &str) -> Option<std::path::PathBuf> {
    ["", "/usr/sbin/", "/opt/homebrew/opt/e2fsprogs/sbin/", "/usr/local/opt/e2fsprogs/sbin/"]
        .iter()
        .find_map(|dir| process::find(&format!("{dir}{program}")))
}

pub const MAKE: Tool = Tool::new("make", ["make"; MANAGERS.len()]);
pub(super) const BISON: Tool = Tool::new("bison", ["bison"; MANAGERS.len()]);
pub const BZIP2: Tool = Tool::new("bzip2", ["bzip2"; MANAGERS.len()]);
pub const XZ: Tool = Tool::new("xz", ["xz-utils", "xz", "xz", "xz"]);
pub(super) const FLEX: Tool = Tool::new("flex", ["flex"; MANAGERS.len()]);
pub const TCLSH: Tool = Tool::new("tclsh", ["tcl", "tcl", "tcl", "tcl-tk"]);
pub const SQLITE: Tool = Tool::new("sqlite3", ["sqlite3", "sqlite", "sqlite", "sqlite"]);
pub const AUTOCONF: Tool = Tool::new("autoreconf", ["autoconf"; MANAGERS.len()]);
pub const AUTOMAKE: Tool = Tool::new("automake", ["automake"; MANAGERS.len()]);
pub const LIBTOOL: Tool = Tool::new(
    if cfg!(target_os = "macos") { "glibtoolize" } else { "libtoolize" },
    ["libtool"; MANAGERS.len()],
);

/// For a Rust that came without its own copy of the linker.
pub(super) const LLD: Tool = Tool::new("ld.lld", ["lld"; MANAGERS.len()]);

pub const GCC: Tool = Tool::new(
    "arm-none-eabi-gcc",
    ["gcc-arm-none-eabi", "arm-none-eabi-gcc-cs", "arm-none-eabi-gcc", "arm-none-eabi-gcc"],
);

/// With the C library that static programs are linked with.
pub const LINUX_GCC: Tool = Tool {
    is_present: Some(has_linux_gcc),
    ..Tool::new(
        "arm-linux-gnueabihf-gcc",
        ["gcc-arm-linux-gnueabihf libc6-dev-armhf-cross", "", "", ""],
    )
};

fn has_linux_gcc() -> bool {
    let printed = process::run(Command::new(LINUX_GCC.program).arg("-print-file-name=libc.a"));
    // For a file that it lacks, it prints the name back.
    printed.is_ok_and(|path| path.starts_with('/'))
}

pub const LINUX_GXX: Tool =
    Tool::new("arm-linux-gnueabihf-g++", ["g++-arm-linux-gnueabihf", "", "", ""]);

/// Where Debian keeps what is built for picolibc.
pub(super) const FOR_PICOLIBC: &str = "/usr/lib/picolibc/arm-none-eabi";

pub(super) const LIBSTDCXX: Tool = Tool {
    is_present: Some(|| Path::new(FOR_PICOLIBC).join("lib/libstdc++.a").exists()),
    ..Tool::new("libstdc++ for picolibc", ["libstdc++-arm-none-eabi-picolibc", "", "", ""])
};

struct Manager {
    system: &'static str,
    program: &'static str,
    install: &'static str,
    /// Options that keep it from asking questions.
    unattended: &'static [&'static str],
    /// Fetches the list of packages, where installing does not.
    refresh: Option<&'static str>,
    needs_root: bool,
}

const MANAGERS: [Manager; 4] = [
    Manager {
        system: "Debian, Ubuntu",
        program: "apt-get",
        install: "install",
        unattended: &["-y", "--no-install-recommends", "-oDPkg::Lock::Timeout=120"],
        refresh: Some("update"),
        needs_root: true,
    },
    Manager {
        system: "Fedora",
        program: "dnf",
        install: "install",
        unattended: &["-y"],
        refresh: None,
        needs_root: true,
    },
    Manager {
        system: "Arch",
        program: "pacman",
        install: "-S",
        unattended: &["--needed", "--noconfirm"],
        refresh: None,
        needs_root: true,
    },
    Manager {
        system: "macOS",
        program: "brew",
        install: "install",
        unattended: &[],
        refresh: None,
        needs_root: false,
    },
];

/// Installs those of `needed` that are missing.
pub fn tools(project: &Project, needed: &[&Tool]) -> Result<()> {
    if missing(needed).is_empty() {
        return Ok(());
    }
    let _turn = super::take_turn(&super::cache_dir(project))?;
    let tools = missing(needed);
    if tools.is_empty() {
        return Ok(());
    }
    undisturbed(|| install(&tools)).map_err(|cause| {
        let programs: Vec<_> = tools.iter().map(|tool| tool.program).collect();
        anyhow!(
            "cannot install {}: {cause:#}\n\nRun the line for your system, then try again:\n{}",
            programs.join(" and "),
            commands_by_hand(&tools)
        )
    })
}

fn missing<'a>(tools: &[&'a Tool]) -> Vec<&'a Tool> {
    tools.iter().copied().filter(|tool| !tool.is_installed()).collect()
}

fn packages(tools: &[&Tool], system: usize) -> Vec<&'static str> {
    tools.iter().flat_map(|tool| tool.packages[system].split(' ')).collect()
}

fn install(tools: &[&Tool]) -> Result<()> {
    let system = MANAGERS
        .iter()
        .position(|manager| process::find(manager.program).is_some())
        .context("there is no apt-get, dnf, pacman or brew")?;
    let (manager, packages) = (&MANAGERS[system], packages(tools, system));
    ensure!(!packages.contains(&""), "{} has no package of it", manager.program);
    let what = format!("Installing {} with {}", packages.join(" "), manager.program);

    let sudo = manager.needs_root && !process::is_root();
    if sudo {
        unlock_sudo(&what)?;
    }
    let arguments = [&[manager.install], manager.unattended, &packages].concat();
    let attempt = || step(&what, || run(sudo, manager.program, &arguments));
    match (attempt(), manager.refresh) {
        (Err(_), Some(refresh)) => {
            // One dead source fails the refresh; the second attempt says if that matters.
            let _ =
                step("Refreshing the list of packages", || run(sudo, manager.program, &[refresh]));
            attempt()?;
        }
        (result, _) => result?,
    }
    for service in tools.iter().filter_map(|tool| tool.service).filter(|name| has_service(name)) {
        step(&format!("Turning off the service {service}"), || {
            run(sudo, "/usr/sbin/update-rc.d", &[service, "disable"])?;
            run(sudo, "/usr/sbin/service", &[service, "stop"])
        })?;
    }
    ensure!(missing(tools).is_empty(), "it is installed, but not on the PATH");
    Ok(())
}

/// Asks for the password now, so that no progress line hides the question.
fn unlock_sudo(what: &str) -> Result<()> {
    if process::find("sudo").is_none() {
        bail!("that needs root, and there is no sudo");
    }
    let mut without_password = Command::new("sudo");
    without_password.args(["-n", "true"]).stdin(Stdio::null());
    if without_password.output()?.status.success() {
        return Ok(());
    }
    ensure!(io::stdin().is_terminal(), "sudo wants a password, and there is no terminal");
    say(format_args!("{what} needs root"));
    ensure!(Command::new("sudo").arg("-v").status()?.success(), "sudo refused");
    Ok(())
}

/// Only Debian's kind, since other systems start no service unasked.
fn has_service(name: &str) -> bool {
    Path::new("/etc/init.d").join(name).exists()
}

fn run(sudo: bool, program: &str, arguments: &[&str]) -> Result<()> {
    let mut command = Command::new(if sudo { "sudo" } else { program });
    if sudo {
        command.args(["-n", "env", "DEBIAN_FRONTEND=noninteractive", program]);
    }
    command.env("DEBIAN_FRONTEND", "noninteractive").args(arguments);
    // Not on a leash: killing a package manager can damage the system.
    let output = command.stdin(Stdio::null()).output()?;
    process::succeeded(&command, output).map(drop)
}

fn commands_by_hand(tools: &[&Tool]) -> String {
    let line = |(system, manager): (usize, &Manager)| {
        if let Some(tool) = tools.iter().find(|tool| tool.packages[system].is_empty()) {
            let system = format!("{}:", manager.system);
            return format!(
                "  {system:<16}no package; put a build of {} on the PATH",
                tool.program
            );
        }
        let sudo = if manager.needs_root { "sudo " } else { "" };
        let program = format!("{sudo}{}", manager.program);
        let refresh = manager.refresh.map(|refresh| format!("{program} {refresh} && "));
        format!(
            "  {:<16}{}{program} {} {}",
            format!("{}:", manager.system),
            refresh.unwrap_or_default(),
            manager.install,
            packages(tools, system).join(" ")
        )
    };
    MANAGERS.iter().enumerate().map(line).collect::<Vec<_>>().join("\n")
}

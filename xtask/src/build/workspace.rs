//! Writes the package by which cargo compiles the kernel and the applications, and the code that
//! joins them.

use super::features::LINUX;
use super::package::{Package, quote};
use super::{Features, batch, c, harness, linux};
use crate::config::{App, Kernel, Net, Settings, Source, Update};
use crate::host::files;
use crate::host::project::Project;
use crate::signing::Key;
use anyhow::{Result, bail};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};

/// It has no code, and depends on all that goes into the image.
pub const PACKAGE: &str = "pepita_image";
pub const PROFILE: &str = "image";

/// Every key is given, so that a user's own `release` profile changes nothing. The kernel is
/// compiled for size alone; its fast paths are inlined into applications, and compiled as those are.
pub const PROFILE_KEYS: &str = r#"inherits = "release"
opt-level = "s"
lto = "fat"
codegen-units = 1
panic = "abort"
debug = true
strip = false
split-debuginfo = "off"
debug-assertions = false
overflow-checks = false
package.pepita.opt-level = "z"
build-override.debug = false
"#;

/// How the settings begin in the image's own crate.
const SETTINGS: &str = "pepita::settings! { ";

pub struct Workspace {
    pub dir: PathBuf,
    /// Applications with the same source share a package.
    pub packages: Vec<Package>,
    /// The image's own crate, up to its table of applications.
    start: String,
    /// Each with the index of its package, if it has one.
    apps: Vec<(App, usize)>,
    stack_size: u32,
    /// The crates that the code names, and the folders of their manifests.
    pub crates: Vec<(String, PathBuf)>,
}

impl Workspace {
    /// Has the `log` crate, which the code knows by that name, print from `level` up.
    pub fn add_logger(&mut self, level: &str) {
        let settings = format!("{SETTINGS}start_logger: Some(start_logger), ");
        self.start = self.start.replacen(SETTINGS, &settings, 1);
        self.start += &format!("pepita::logger!({level});\n");
    }

    /// The image's own crate, or that of a batch whose members have so many applications.
    pub fn code(&self, members: Option<&[usize]>) -> String {
        let mut left = self.apps.iter();
        let mut entries = |count: usize| {
            let apps = left.by_ref().take(count).enumerate();
            Vec::from_iter(
                apps.map(|(position, (app, package))| self.entry(app, position, *package)),
            )
        };
        let table = match members {
            Some(counts) => batch::tables(&Vec::from_iter(counts.iter().copied().map(entries))),
            None => {
                let entries = entries(self.apps.len()).join(",\n    ");
                format!("pepita::image! {{\n    {entries},\n}}\n")
            }
        };
        self.start.clone() + &table
    }

    fn entry(&self, app: &App, position: usize, package: usize) -> String {
        let large_stack = Some(app.stack_size).filter(|&size| size > self.stack_size);
        match app.source {
            Source::C(_) => c_entry(app, position, large_stack),
            Source::Linux(_) => format!("linux {{ program: {} }}", linux::symbol(position)),
            _ => rust_entry(app, package, large_stack),
        }
    }
}

/// How the generated crate names the entry of its `index`th package.
pub fn main_of(index: usize) -> String {
    format!("app{index}::main")
}

pub fn write(
    project: &Project,
    settings: &Settings,
    features: &Features,
    left_out: &[String],
    dir: &Path,
) -> Result<Workspace> {
    let apps = &settings.apps;
    let mut packages: Vec<Package> = Vec::new();
    let mut listed = Vec::new();
    for app in apps {
        let known = packages.iter().position(|package| package.source == app.source);
        let index = known.unwrap_or(packages.len());
        match &app.source {
            Source::C(_) | Source::Linux(_) => {}
            _ if known.is_some() => {}
            Source::Crate(dir) => packages.push(Package::of_crate(dir)?),
            Source::RustFile(file) => {
                packages.push(Package::of_file(file, index, &project.kernel_dir(), dir)?);
            }
            Source::Tests(tests) => {
                packages.push(harness::write_package(
                    tests,
                    left_out,
                    index,
                    &project.kernel_dir(),
                    dir,
                )?);
            }
        }
        listed.push((app.clone(), index));
    }
    check_names(&packages)?;

    let mut start = format!("#![no_std]\n{}", constants(settings)?);
    // An image with processes gets them with its programs.
    start.extend((!features.contains(LINUX)).then(|| addresses(&settings.net)));
    let mut crates = vec![("pepita".into(), project.kernel_dir())];
    crates.extend((0..).zip(&packages).map(|(index, it)| (format!("app{index}"), it.dir.clone())));
    // Nothing calls a test by name, and a crate that is never named is not linked.
    if let Some(index) = packages.iter().position(|package| package.source.needs_harness()) {
        writeln!(start, "use app{index} as _;")?;
        crates.push(("pepita_test_core".into(), dir.join("harness/core")));
    }
    let features = Vec::from_iter(features.iter().copied());
    files::update(&dir.join("src/lib.rs"), "#![no_std]\n")?;
    files::update(&dir.join("Cargo.toml"), manifest(project, &packages, &features)?)?;
    seed_lock_file(project, &packages, dir)?;
    let stack_size = settings.kernel.stack_size;
    Ok(Workspace { dir: dir.into(), packages, start, apps: listed, stack_size, crates })
}

/// The settings that need no kernel of their own.
fn constants(settings: &Settings) -> Result<String> {
    let Kernel { stack_size, reboot_on_crash, detect_deadlocks, .. } = settings.kernel;
    let Kernel { trace, trace_scheduler, .. } = settings.kernel;
    let shuffle = settings.kernel.shuffle.is_some();
    let limit_temperature = settings.kernel.limit_temperature.unwrap_or(settings.kernel.cores > 1);
    let net = &settings.net;
    let given = [
        ("time_server", net.time_server.as_ref().map(|name| format!("Some({name:?})"))),
        ("net_name", net.name.as_ref().map(|name| format!("Some({name:?})"))),
        ("sockets", net.sockets.map(|sockets| sockets.to_string())),
        ("net_priority", net.priority.map(|priority| priority.to_string())),
        ("usb_priority", settings.usb.priority.map(|priority| priority.to_string())),
        ("usb_layout", settings.usb.layout.map(|name| format!("{name:?}"))),
        ("update", settings.update.as_ref().map(update_rules).transpose()?),
    ];
    let given = given.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}, ", value?)));
    Ok(format!(
        "{SETTINGS}stack_size: {stack_size}, \
         reboot_on_crash: {reboot_on_crash}, detect_deadlocks: {detect_deadlocks}, \
         trace: {trace}, trace_scheduler: {trace_scheduler}, shuffle: {shuffle}, \
         limit_temperature: {limit_temperature}, {}}}\n",
        String::from_iter(given)
    ))
}

fn update_rules(update: &Update) -> Result<String> {
    let Update { key, application_confirms, trial_seconds, priority } = update;
    Ok(format!(
        "pepita::__private::Update {{ key: {:?}, application_confirms: {application_confirms}, \
         trial_seconds: {trial_seconds}, priority: {priority} }}",
        Key::open(key)?.public()
    ))
}

/// The code that gives an image the addresses of `net`.
pub fn addresses(net: &Net) -> String {
    let host = |host: Ipv4Addr| format!("core::net::Ipv4Addr::from_bits({})", host.to_bits());
    let own = net.address.map(|(address, prefix)| format!("({}, {prefix})", host(address)));
    let [own, gateway, dns] = [own, net.gateway.map(host), net.dns.map(host)]
        .map(|value| value.map_or("None".into(), |value| format!("Some({value})")));
    format!("pepita::addresses! {{ own: {own}, gateway: {gateway}, dns: {dns} }}\n")
}

fn rust_entry(app: &App, package: usize, large_stack: Option<u32>) -> String {
    format!(
        "rust {{ name: {:?}, main: {}, priority: {}, cores: {}, large_stack: {large_stack:?}, args: {:?} }}",
        app.name,
        if app.source.needs_harness() { harness::MAIN.into() } else { main_of(package) },
        app.priority.unwrap_or(0),
        app.affinity,
        app.args
    )
}

fn c_entry(app: &App, position: usize, large_stack: Option<u32>) -> String {
    let (program, priority, affinity) =
        (c::symbol(position), app.priority.unwrap_or(0), app.affinity);
    format!(
        "c {{ program: {program}, priority: {priority}, cores: {affinity}, large_stack: {large_stack:?} }}"
    )
}

fn check_names(packages: &[Package]) -> Result<()> {
    for (index, package) in packages.iter().enumerate() {
        if let Some(twin) = packages[..index].iter().find(|other| other.name == package.name) {
            bail!(
                "{} and {} are both the package `{}`\nhelp: change `name` in the Cargo.toml of one",
                twin.dir.display(),
                package.dir.display(),
                package.name
            );
        }
    }
    Ok(())
}

fn manifest(project: &Project, packages: &[Package], features: &[&str]) -> Result<String> {
    let kernel = format!("pepita.path = {}", quote(&project.kernel_dir())?);
    let mut manifest = format!(
        "[package]\nname = \"{PACKAGE}\"\nedition = \"2024\"\n\n\
         [workspace]\n\n\
         [profile.{PROFILE}]\n{PROFILE_KEYS}\n\
         [dependencies]\n{kernel}\npepita.features = {features:?}\n"
    );
    for (index, Package { name, dir, .. }) in packages.iter().enumerate() {
        let path = quote(dir)?;
        writeln!(manifest, "app{index} = {{ package = {name:?}, path = {path} }}")?;
    }
    if let Some(tests) = packages.iter().find(|package| package.source.needs_harness()) {
        manifest += "pepita_test_core.path = \"harness/core\"\n";
        let tested = tests.source.crate_dir().map(Package::of_crate).transpose()?;
        // As under `cargo test`.
        for name in BTreeSet::from_iter(tested.iter().chain([tests]).map(|it| &it.name)) {
            writeln!(manifest, "\n[profile.{PROFILE}.package.{name:?}]")?;
            manifest += "debug-assertions = true\noverflow-checks = true\n";
        }
    }
    // Only when needed: a patch makes cargo ask the registry.
    if packages.iter().any(|package| package.kernel_by_version) {
        writeln!(manifest, "\n[patch.crates-io]\n{kernel}")?;
    }
    Ok(manifest)
}

/// Starts cargo from the versions that the checkout and the applications pin.
///
/// Cargo drops from the lock file what this image does not use, so it is seeded
/// afresh for each new set of packages. Otherwise it stays, to hold the
/// versions that cargo chose itself.
fn seed_lock_file(project: &Project, packages: &[Package], dir: &Path) -> Result<()> {
    let crates = packages.iter().filter_map(|package| package.source.crate_dir());
    let lock_of = |dir: &Path| fs::read_to_string(dir.join("Cargo.lock")).unwrap_or_default();
    let others: Vec<_> = crates.map(lock_of).collect();
    let seed = merge_lock_files(&lock_of(&project.root), &others);
    let dirs: Vec<_> = packages.iter().map(Package::path).collect();
    if files::update(&dir.join("seed"), format!("{dirs:?}\n{seed}"))? {
        files::update(&dir.join("Cargo.lock"), seed)?;
    }
    Ok(())
}

/// `first`, and then the downloaded packages of `others` that it lacks.
fn merge_lock_files(first: &str, others: &[String]) -> String {
    const HEADER: &str = "[[package]]";
    fn name_and_version(entry: &str) -> Vec<&str> {
        entry.trim_start().lines().take(2).collect()
    }
    let mut seen: BTreeSet<_> = first.split(HEADER).map(name_and_version).collect();
    let mut merged = first.to_string();
    for entry in others.iter().flat_map(|lock| lock.split(HEADER).skip(1)) {
        if entry.contains("\nsource = ") && seen.insert(name_and_version(entry)) {
            merged.extend(["\n", HEADER, entry]);
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_argument_becomes_a_rust_string() {
        let app = App {
            name: "año".into(),
            source: Source::RustFile("/a.rs".into()),
            priority: Some(3),
            restart: false,
            affinity: 5,
            stack_size: 8192,
            args: vec!["say \"hi\"".into(), "\\\n".into()],
            c: Default::default(),
        };
        assert_eq!(
            rust_entry(&app, 1, Some(8192)),
            r#"rust { name: "año", main: app1::main, priority: 3, cores: 5, large_stack: Some(8192), args: ["say \"hi\"", "\\\n"] }"#
        );
    }

    #[test]
    fn a_new_application_gets_the_pinned_versions_back() {
        let (project, scratch) = (Project::find().unwrap(), files::test_dir());
        let lock_file = scratch.dir.join("Cargo.lock");
        let pins_smoltcp = |app: &str| {
            let package = Package::of_crate(&project.root.join("apps").join(app)).unwrap();
            seed_lock_file(&project, &[package], &scratch.dir).unwrap();
            fs::read_to_string(&lock_file).unwrap().contains("smoltcp")
        };
        assert!(pins_smoltcp("hello"));
        fs::write(&lock_file, "# As cargo leaves it.").unwrap();
        assert!(!pins_smoltcp("hello"));
        assert!(pins_smoltcp("shell"));
    }

    #[test]
    fn an_applications_pinned_versions_join_the_kernels() {
        let package = |name: &str| {
            format!(
                "\n[[package]]\nname = \"{name}\"\nversion = \"1.0.0\"\nsource = \"registry\"\n"
            )
        };
        let kernel = format!("version = 4\n{}", package("shared"));
        let local = "[[package]]\nname = \"app\"\nversion = \"0.1.0\"\n";
        let app = format!("version = 4\n{local}{}{}", package("shared"), package("extra"));
        assert_eq!(merge_lock_files(&kernel, &[app]), kernel.clone() + &package("extra"));
    }
}

//! The keys of `config.toml`, with their types, ranges and defaults.
//!
//! To add a section: list its keys in `SECTIONS`, give it a struct with a
//! `parse`, and a field in `File`.

use anyhow::Result;

use super::Kernel;
use super::c::COptions;
use super::c_devices::CDevices;
use super::linux::{self, LinuxSection};
use super::net::{self, Net};
use super::update::{self, Update};
use super::usb::{self, Usb};
use crate::document::size::KIB;
use crate::document::{Document, Located, Origin, Table, Value};
use crate::{board, workbench};
use std::path::Path;

const TOP_KEYS: &[&str] = &[
    "board",
    "apps",
    "kernel",
    "app",
    "c",
    "net",
    "linux",
    "update",
    "usb",
    "hdmi",
    "workbench",
    "part",
];
const KERNEL_KEYS: &[&str] = &[
    "cores",
    "real_time_core",
    "quantum_ms",
    "max_threads",
    "stack_size",
    "trace_scheduler",
    "panic_text",
    "detect_deadlocks",
    "on_crash",
    "keep_crashes",
    "limit_temperature",
    "log",
];
const APP_KEYS: &[&str] = &[
    "priority",
    "affinity",
    "stack_size",
    "args",
    "exec",
    "protected",
    "restart",
    "include",
    "defines",
    "cflags",
];
const C_APP_KEYS: &[&str] = APP_KEYS.split_at(7).1;

/// Each section's keys, and how to tell someone where they go.
const SECTIONS: &[(&[&str], &str)] = &[
    (TOP_KEYS, "at the top of the file, above the first [section]"),
    (KERNEL_KEYS, "under [kernel]"),
    (APP_KEYS, "under [app.NAME]"),
    (net::KEYS, "under [net]"),
    (linux::KEYS, "under [linux]"),
    (update::KEYS, "under [update]"),
    (usb::KEYS, "under [usb]"),
    (workbench::plan::KEYS, "under [workbench]"),
];

const LOG_LEVELS: &[(&str, Option<&str>)] = &[
    ("off", Some("Off")),
    ("error", Some("Error")),
    ("warn", Some("Warn")),
    ("info", Some("Info")),
    ("debug", Some("Debug")),
    ("trace", Some("Trace")),
    ("custom", None),
];

const PAGE: u64 = 4 * KIB;
/// Anything less is more likely a forgotten `K` than a number of bytes.
const SMALLEST_STACK: u64 = 256;

pub struct File<'a> {
    pub board: Located<'a, String>,
    pub apps: Located<'a, Vec<Located<'a, String>>>,
    pub kernel: KernelSection<'a>,
    pub c_devices: CDevices,
    pub net: Net,
    pub linux: LinuxSection<'a>,
    pub update: Option<Located<'a, Update>>,
    pub usb: Option<Located<'a, Usb>>,
    pub hdmi: Option<Origin<'a>>,
    pub app_sections: Vec<(Located<'a, String>, AppSection<'a>)>,
}

impl<'a> File<'a> {
    pub fn parse(document: &'a Document) -> Result<Self> {
        let top = document.parse()?;
        top.allow_only(TOP_KEYS, where_it_belongs)?;
        if let Some(apps) = top.get("apps").filter(|apps| apps.is_table()) {
            let fix = "list applications with `apps = [\"NAME\"]`; settings go under [app.NAME]";
            return Err(apps.key_origin().error("`apps` is not a section", fix));
        }
        let located_text = |app: &Value<'a>| Ok(app.locate(app.text()?));
        let app_sections: Vec<_> = (top.section("app")?.entries().iter())
            .map(|entry| named_app_section(entry, document.folder()))
            .collect::<Result<_>>()?;
        let programs = app_sections.iter().filter(|(_, section)| section.exec.is_some());
        let mut default_apps = Vec::from_iter(programs.map(|(name, _)| name.clone()));
        if default_apps.is_empty() {
            default_apps.push(Located::by_default("threads".into()));
        }
        Ok(Self {
            board: top.located("board", board::ALL[0].name.into(), Value::text)?,
            apps: top.located("apps", default_apps, |apps| apps.list_of(located_text))?,
            kernel: KernelSection::parse(top.section("kernel")?)?,
            c_devices: CDevices::parse(&top.section("c")?)?,
            net: Net::parse(&top.section("net")?, where_it_belongs)?,
            linux: LinuxSection::parse(&top, document.folder(), where_it_belongs)?,
            update: Update::parse(&top, document.folder(), where_it_belongs)?,
            usb: Usb::parse(&top, where_it_belongs)?,
            hdmi: super::hdmi::parse(&top)?,
            app_sections,
        })
    }
}

/// Its fields are the settings that must also fit the board, and each other.
pub struct KernelSection<'a> {
    pub cores: Located<'a, u32>,
    pub real_time_core: Located<'a, Option<u32>>,
    pub max_threads: Located<'a, u32>,
    pub stack_size: Located<'a, u64>,
    pub limit_temperature: Located<'a, Option<bool>>,
    pub keep_crashes: Located<'a, bool>,
    table: Table<'a>,
}

impl<'a> KernelSection<'a> {
    fn parse(table: Table<'a>) -> Result<Self> {
        table.allow_only(KERNEL_KEYS, where_it_belongs)?;
        Ok(Self {
            cores: table.located("cores", 1, |it| it.integer(1..=most_cores()))?,
            real_time_core: table
                .located("real_time_core", None, |it| it.integer(0..=most_cores() - 1).map(Some))?,
            max_threads: table.located("max_threads", 128, |it| it.integer(1..=4096))?,
            stack_size: table.located("stack_size", 8 * KIB, stack_size)?,
            limit_temperature: table
                .located("limit_temperature", None, |it| it.boolean().map(Some))?,
            keep_crashes: table.located("keep_crashes", false, Value::boolean)?,
            table,
        })
    }

    /// Reads the other keys too. Check the limits first.
    pub fn settings(&self, takes_updates: bool) -> Result<Kernel> {
        Ok(Kernel {
            cores: self.cores.value,
            real_time_core: self.real_time_core.value,
            max_threads: self.max_threads.value,
            stack_size: self.stack_size.value.try_into()?,
            limit_temperature: self.limit_temperature.value,
            quantum_ms: self.table.or("quantum_ms", 100, |it| it.integer(1..=10_000))?,
            reboot_on_crash: self.table.or("on_crash", takes_updates, reboots)?,
            trace_scheduler: self.table.or("trace_scheduler", false, Value::boolean)?,
            detect_deadlocks: self.table.or("detect_deadlocks", true, Value::boolean)?,
            panic_text: self.table.or("panic_text", true, Value::boolean)?,
            log: self.table.or("log", Some("Info"), |it| it.choice(LOG_LEVELS))?,
            shuffle: None,
            trace: false,
        })
    }
}

#[derive(Clone, Default)]
pub struct AppSection<'a> {
    pub priority: Option<u8>,
    pub affinity: Option<Located<'a, u8>>,
    pub stack_size: Option<Located<'a, u64>>,
    pub args: Vec<String>,
    pub exec: Option<Located<'a, String>>,
    pub protected: Option<Located<'a, bool>>,
    pub restart: Option<Located<'a, bool>>,
    pub c: COptions,
    /// The first key that only a C application may have.
    pub c_key: Option<Located<'a, String>>,
}

impl<'a> AppSection<'a> {
    fn parse(table: &Table<'a>, base: &Path) -> Result<Self> {
        table.allow_only(APP_KEYS, where_it_belongs)?;
        Ok(Self {
            priority: table.optional("priority", |it| it.integer(0..=31))?,
            affinity: table.optional("affinity", |it| Ok(it.locate(affinity(it)?)))?,
            stack_size: table.optional("stack_size", |it| Ok(it.locate(stack_size(it)?)))?,
            args: table.or("args", Vec::new(), |args| args.list_of(Value::text))?,
            exec: table.optional("exec", |it| Ok(it.locate(linux::filled(it)?)))?,
            protected: table.optional("protected", |it| Ok(it.locate(it.boolean()?)))?,
            restart: table.optional("restart", |it| Ok(it.locate(it.boolean()?)))?,
            c: COptions::parse(table, base)?,
            c_key: (C_APP_KEYS.iter().find_map(|key| table.get(key)))
                .map(|entry| Located { value: entry.key().into(), origin: entry.key_origin() }),
        })
    }
}

fn named_app_section<'a>(
    entry: &Value<'a>,
    base: &Path,
) -> Result<(Located<'a, String>, AppSection<'a>)> {
    let (value, origin) = (entry.key().to_owned(), entry.key_origin());
    if !entry.is_table() {
        let cause = format!("`{value}` is not one application's section");
        return Err(origin.error(cause, "an application's settings go under [app.NAME]"));
    }
    let section = AppSection::parse(&entry.table()?, base)?;
    Ok((Located { value, origin }, section))
}

fn most_cores() -> u32 {
    board::ALL.iter().map(|board| board.cores).fold(1, u32::max)
}

fn affinity(value: &Value) -> Result<u8> {
    let add = |bits, core: &Value| anyhow::Ok(bits | 1 << core.integer(0..=most_cores() - 1)?);
    match value.list()?.iter().try_fold(0, add)? {
        0 => Err(value.error("this names no core", "remove it to allow every core")),
        bits => Ok(bits),
    }
}

fn stack_size(value: &Value) -> Result<u64> {
    let bytes = value.size()?;
    if bytes < SMALLEST_STACK {
        let cause = format!("a stack of {bytes} bytes is too small");
        let fix =
            format!("give at least {SMALLEST_STACK} bytes; for kilobytes write a `K`: \"8K\"");
        return Err(value.error(cause, fix));
    }
    // A size that cannot be rounded up is refused later, for not fitting in RAM.
    Ok(bytes.checked_next_multiple_of(PAGE).unwrap_or(bytes))
}

fn reboots(value: &Value) -> Result<bool> {
    match &*value.text()? {
        "halt" => Ok(false),
        "reboot" => Ok(true),
        other => {
            let cause = format!("`{other}` is not something to do after a crash");
            Err(value.error(cause, "write \"halt\" or \"reboot\""))
        }
    }
}

fn where_it_belongs(key: &str) -> Option<String> {
    if super::c_devices::SECTIONS.contains(&key) {
        return Some(format!("for C's short calls, the section is [c.{key}]"));
    }
    let homes = SECTIONS.iter().filter(|(keys, _)| keys.contains(&key));
    let homes: Vec<_> = homes.map(|(_, home)| *home).collect();
    (!homes.is_empty()).then(|| format!("`{key}` belongs {}", homes.join(" or ")))
}

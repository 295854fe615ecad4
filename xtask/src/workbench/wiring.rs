//! Puts a bench together from the default wiring and `config.toml`.

use super::parts::usb::Layout;
use super::{Bench, Keys, parts, soc};
use crate::board::Chip;
use crate::document::{Document, Value, suggest};
use anyhow::Result;
use std::fs::File;
use std::path::Path;

const DEFAULT_WIRING: &str = include_str!("default.toml");
/// The kind that takes a default part away.
const NONE: &str = "none";

/// A sort of part: what `kind = "NAME"` makes.
pub struct Kind {
    pub name: &'static str,
    pub keys: &'static [&'static str],
    pub add: fn(&mut Assembly, &Keys) -> Result<()>,
}

/// The image of a stick that comes from outside the configuration. `None` while that is being checked.
pub type GivenStick = Option<File>;

/// A bench under construction: first the SoC's controllers, then the parts.
#[derive(Default)]
pub struct Assembly {
    pub bench: Bench,
    /// False when a configuration is only being checked: then open no file.
    pub live: bool,
    /// What parts can join, by name.
    pub i2c: Vec<(&'static str, soc::i2c::Port)>,
    pub spi: Vec<(&'static str, soc::spi::Port)>,
    pub uarts: Vec<(&'static str, soc::uart::Port)>,
    /// How many DS18B20s there are so far, which numbers those with no `serial`.
    pub thermometers: u64,
    /// Of USB keyboards. `None` without `[usb]`.
    pub layout: Option<Layout>,
    /// The run's own stick, until a part has taken it.
    pub stick: Option<GivenStick>,
}

/// The bench that `document` describes.
pub fn assemble(
    document: &Document,
    chip: Chip,
    live: bool,
    has_usb: bool,
    stick: Option<GivenStick>,
) -> Result<Bench> {
    let usb = document.parse()?.section("usb")?;
    let layout = usb.or("layout", Layout::ALL[0].1, |name| name.choice(&Layout::ALL))?;
    let layout = has_usb.then_some(layout);
    let mut assembly = Assembly { live, layout, stick, ..Assembly::default() };
    soc::add_controllers(&mut assembly);
    if layout.is_some() {
        soc::usb::add(&mut assembly);
    }
    if chip != Chip::H3 {
        // Parts still find their buses, which then lead nowhere.
        assembly.bench = Bench::default();
    }
    if chip == Chip::Bcm2836 {
        assembly.bench.add("gpio", super::bcm_gpio::Gpio::default());
    }
    assembly.bench.add("pin", parts::Hand::default());
    let default_document = Document::new(Path::new("the default wiring"), DEFAULT_WIRING);
    let defaults = default_document.parse()?.section("part")?;
    let configured = document.parse()?.section("part")?;

    let untouched = defaults.entries().iter().filter(|part| configured.get(part.key()).is_none());
    for section in untouched.chain(configured.entries()) {
        let (name, own) = (section.key(), section.table()?);
        let usual = defaults.section(name)?;
        let own_kind = own.optional("kind", Value::text)?;
        let is_usual = own_kind.is_none() || own_kind == usual.optional("kind", Value::text)?;
        let table = if is_usual { own.over(usual) } else { own };
        let keys = Keys { name, document, section, table };
        let kind = keys.required("kind", Value::text)?;
        if kind != NONE {
            add_part(&mut assembly, &keys, &kind)?;
        } else if defaults.get(name).is_none() {
            let names: Vec<_> = defaults.entries().iter().map(Value::key).collect();
            let cause = format!("there is no part `{name}` to take away");
            return Err(keys.error("", &cause, &suggest(name, &names)));
        }
    }
    parts::usb::add_given_stick(&mut assembly)?;
    assembly.bench.settle();
    if chip == Chip::Bcm2836 {
        // Its pulls raise several lines at once at power-up, which is no program's doing.
        assembly.bench.cx.complaints.clear();
        assembly.bench.cx.lines.retain(|line| !line.starts_with("[workbench]"));
    }
    Ok(assembly.bench)
}

fn add_part(assembly: &mut Assembly, keys: &Keys, kind: &str) -> Result<()> {
    let Some(kind) = parts::KINDS.iter().find(|known| known.name == kind) else {
        let names: Vec<_> = parts::KINDS.iter().map(|kind| kind.name).chain([NONE]).collect();
        return Err(keys.error("kind", &format!("unknown kind `{kind}`"), &suggest(kind, &names)));
    };
    if keys.name.is_empty() || keys.name.contains(char::is_whitespace) {
        return Err(keys.error("", "a part's name must be one word", "write it like `front-door`"));
    }
    if assembly.bench.devices().any(|(name, _)| name == keys.name) {
        let cause = format!("the workbench already has something called `{}`", keys.name);
        return Err(keys.error("", &cause, "give the part another name"));
    }
    keys.allow_only(&[&["kind"], kind.keys].concat(), |_| None)?;
    (kind.add)(assembly, keys)
}

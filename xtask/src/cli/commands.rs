//! The commands that build an image or read one.

use super::flags::{BuildArgs, LoadArgs, QemuArgs, UpdateArgs};
use super::{TOOL_FAILED, exit_status};
use crate::build::{self, ELF_NAME, Image, ROOT_NAME};
use crate::card::slot::{self, Inserted, Slot};
use crate::card::{self, Loader, flash};
use crate::cli::observers::Observers;
use crate::cli::screen::Watcher;
use crate::config::{Program, Settings, Source, has_cpp};
use crate::console::{Ending, Input, Standard, load};
use crate::debug::{Elf, crash, names};
use crate::emulator::{self, Boot, Network};
use crate::host::terminal::{self, RawMode};
use crate::host::{Project, files, say, signal, step};
use crate::setup::{self, LINUX_GCC, MKIMAGE, QEMU};
use crate::signing::{Key, Update, format};
use anyhow::{Context, Result};
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

pub fn build(project: &Project, flags: &BuildArgs, sizes: bool) -> Result<ExitCode> {
    let settings = flags.settings(project, None)?;
    let out = flags.out_dir(project);
    let image = build_aloud(project, &settings, &out, false)?;
    let out = files::from_here(&out);
    let sizes_of_files = image.files()?.into_iter().map(|(name, bytes)| (name, bytes.len() as u64));
    let root = image.root.as_ref().map(fs::metadata).transpose()?;
    for (name, size) in sizes_of_files.chain(root.map(|it| (ROOT_NAME, it.len()))) {
        // The image is there whether or not anyone reads this.
        let _ = writeln!(io::stdout(), "{size:>9} bytes  {}", out.join(name).display());
    }
    if sizes {
        let report = build::report_sizes(&files::read(&image.elf)?)?;
        let _ = io::stdout().write_all(report.as_bytes());
    }
    Ok(ExitCode::SUCCESS)
}

pub fn qemu(project: &Project, flags: QemuArgs) -> Result<ExitCode> {
    let mut settings = flags.build.settings(project, flags.args)?;
    settings.kernel.shuffle = flags.shuffle;
    if flags.sd {
        settings.board.u_boot("--sd")?;
    }
    settings.kernel.trace = flags.trace.is_some();
    let observers = Observers::claim(flags.trace.as_deref(), flags.gdb)?;
    Watcher::check(&settings, flags.screenshot.as_deref())?;
    let loader = flags.u_boot.map(|file| Loader::given(settings.board, &file)).transpose()?;
    let (forwards, online) = (flags.forward, flags.online);
    let network = Network { forwards, online, settings: settings.net.clone() };
    network.check()?;
    let reserve_stick = |path: &Path| {
        settings.workbench.add_stick(path)?;
        Slot::for_stick(path, flags.card.as_deref())
    };
    let stick = flags.usb_disk.as_deref().map(reserve_stick).transpose()?;
    let slot = flags.card.map(|path| slot::reserve(settings.board, &path)).transpose()?;
    setup::tools(project, &[&QEMU, &MKIMAGE])?;
    let image = build_aloud(project, &settings, &flags.build.out_dir(project), flags.quiet)?;
    // A card outlasts the run, and may go into a board that has a terminal.
    if !flags.sd && !settings.workbench.has_keyboard()? {
        pass_on_kind_of_input(&settings, &image)?;
    }
    let inserted = match (flags.sd, slot) {
        (true, Some(slot)) => Some(slot.bootable(card::to_boot(project, &image, loader)?)?),
        (true, None) => Some(slot::to_throw_away(&card::beside(project, &image, loader)?)?),
        (false, Some(slot)) => Some(slot.with_root_of(project, &image)?),
        (false, None) => card::for_root(&image)?.map(|it| slot::to_throw_away(&it)).transpose()?,
    };
    let stick = stick.map(Slot::into_stick).transpose()?;
    let (boot, qemu_args) = match &inserted {
        Some(card) if flags.sd => (Boot::Card(card.drive.clone()), Vec::new()),
        card => (Boot::UImage, card.iter().flat_map(Inserted::qemu_args).collect()),
    };
    if !network.forwards.is_empty()
        && !Elf::parse(&files::read(&image.elf)?)?.has(names::USES_ETHERNET)
    {
        anyhow::bail!("--forward has nowhere to lead: no application uses the network");
    }
    network.directions().filter(|_| !flags.quiet).for_each(say);
    let elf = flags.build.out_dir(project).join(ELF_NAME);
    let observers = observers.attach(project, &settings, &elf, &image)?;
    let watcher = Watcher::start(&settings, observers.ram(), flags.screenshot, flags.quiet)?;
    let all_keys = keys_for_processes(&settings);
    let mut workbench = settings.workbench;
    workbench.vcd = flags.vcd.or(workbench.vcd);
    let options = emulator::Options {
        workbench,
        network,
        boot,
        timeout: flags.timeout,
        reboots: flags.reboots,
        deterministic: flags.deterministic || flags.shuffle.is_some(),
        quiet: flags.quiet,
        input: Input::Inherit,
        gdb: observers.gdb.clone(),
        ram: observers.ram(),
        hdmi: watcher.as_ref().map(Watcher::hdmi),
        qemu_args,
        ..Default::default()
    };
    if !flags.quiet && io::stdin().is_terminal() {
        let (board, key) = (image.board.name, terminal::key_to_leave());
        say(format_args!("Booting {board} in QEMU ({key} ends the run)"));
    } else if all_keys.is_some() {
        say(format_args!("{} ends the run", terminal::key_to_leave()));
    }
    let run = || {
        let ending = emulator::run(&image, &options, &mut Standard::new()?);
        let status = ending.as_ref().map_or(TOOL_FAILED, |&ending| exit_status(ending));
        let finished = signal::unhurried(|| observers.finish(status, flags.quiet));
        let saved = signal::unhurried(|| watcher.map_or(Ok(()), Watcher::finish));
        let ejected = signal::unhurried(|| inserted.map_or(Ok(()), Inserted::eject));
        // Some file systems find out only now that they are full.
        let synced = signal::unhurried(|| stick.map_or(Ok(()), |file| file.sync_all()));
        let ejected = ejected.and(synced.context("cannot write the stick's image"));
        ending.and_then(|ending| ejected.and(finished).and(saved).map(|()| ending))
    };
    let ending = signal::defer(run)?;
    if let (Ending::TimedOut, Some(timeout)) = (ending, flags.timeout) {
        say(format_args!("Timed out after {} s", timeout.as_secs_f64()));
    }
    Ok(exit_status(ending).into())
}

pub fn load(project: &Project, flags: LoadArgs) -> Result<ExitCode> {
    let settings = flags.build.settings(project, flags.args)?;
    settings.board.u_boot("load")?;
    // A wrong port is reported before the build, and the right one is held during it.
    let mut port = load::Port::open(&flags.port)?;
    let image = build_aloud(project, &settings, &flags.build.out_dir(project), flags.quiet)?;
    pass_on_kind_of_input(&settings, &image)?;
    if image.root.is_some() {
        let root = flags.build.out_dir(project).join(ROOT_NAME);
        say(format_args!(
            "note: only the kernel is sent, and processes run from the {ROOT_NAME} on the board's card\n  \
             = help: if that is missing or old, run `cargo xtask flash-sd` with these flags, or copy {} there",
            files::from_here(&root).display()
        ));
    }
    let LoadArgs { wait, timeout, quiet, .. } = flags;
    let options = load::Options {
        wait,
        timeout,
        quiet,
        input: Input::Inherit,
        elf: image.elf.clone(),
        passes_keys: settings.starts_with_a_process(),
    };
    let (uimage, mut screen) = (files::read(&image.uimage)?, Standard::new()?);
    let ending = load::run(&mut port, image.board, &uimage, &options, &mut screen)?;
    if let (Ending::TimedOut, Some(timeout)) = (ending, timeout) {
        say(format_args!("Timed out after {} s; the image still runs", timeout.as_secs_f64()));
    }
    Ok(exit_status(ending).into())
}

fn pass_on_kind_of_input(settings: &Settings, image: &Image) -> Result<()> {
    let is_piped = settings.starts_with_a_process() && !io::stdin().is_terminal();
    if is_piped { image.pipe_input() } else { Ok(()) }
}

pub fn flash_sd(project: &Project, card: &flash::Options, flags: &BuildArgs) -> Result<ExitCode> {
    let settings = flags.settings(project, None)?;
    let build = || build_aloud(project, &settings, &flags.out_dir(project), false);
    flash::run(project, settings.board, card, build)?;
    Ok(ExitCode::SUCCESS)
}

pub fn update(project: &Project, flags: UpdateArgs) -> Result<ExitCode> {
    let settings = flags.build.settings(project, None)?;
    let rules = settings.update.as_ref().context(
        "the configuration has no [update], so this image could never be updated again\n  \
         = help: add that section; a board takes updates once its card is written with it",
    )?;
    if let Some(file) = flags.save.as_ref().filter(|file| file.exists()) {
        anyhow::ensure!(
            files::is_empty_or_starts_with(file, format::NAME),
            "will not replace {}, which is no update\n  = help: choose another name",
            file.display()
        );
    }
    let image = build_aloud(project, &settings, &flags.build.out_dir(project), false)?;
    let (key, root) = (Key::open(&rules.key)?, image.root_for_card()?.unwrap_or_default());
    Key::warn_if_exposed(&rules.key);
    let update = Update::new(image.board.name, files::read(&image.uimage)?, root);
    image.keep_as_update(project)?;
    if let Some(file) = flags.save {
        files::update(&file, update.to_file(&key))?;
        say(format_args!("Wrote {}", file.display()));
    } else if let Some(address) = flags.address {
        let trial = Duration::from_secs(rules.trial_seconds.into());
        crate::update::run((address, flags.then), &update, &key, flags.wait, trial)?;
        say("The board has confirmed the update");
    }
    Ok(ExitCode::SUCCESS)
}

pub fn decode(project: &Project, file: Option<PathBuf>, elf: Option<PathBuf>) -> Result<ExitCode> {
    let log = if let Some(file) = file.filter(|file| file.as_os_str() != "-") {
        files::read(&file)?
    } else {
        if io::stdin().is_terminal() {
            say("Paste the report, then press Enter and Ctrl-D");
        }
        files::read_standard_input()?
    };
    let text = match elf {
        Some(dir) if dir.is_dir() => crash::decode(&log, &dir.join(ELF_NAME))?,
        Some(elf) => crash::decode(&log, &elf)?,
        None => crash::decode_or_find(&log, &project.output_dir().join(ELF_NAME))?,
    };
    // A reader such as `head` may have seen enough.
    let _ = io::stdout().write_all(text.as_bytes());
    Ok(ExitCode::SUCCESS)
}

/// Hands Ctrl-C and Ctrl-Z to the board while it lives, if a process is to have the terminal.
fn keys_for_processes(settings: &Settings) -> Option<RawMode> {
    settings.starts_with_a_process().then(RawMode::with_all_keys)?
}

/// Builds with progress and the compiler's warnings shown, unless `quiet`.
fn build_aloud(project: &Project, settings: &Settings, out: &Path, quiet: bool) -> Result<Image> {
    // First, because set-up shows progress of its own.
    setup::tools(project, &[&MKIMAGE])?;
    setup::toolchain(project)?;
    if settings.apps.iter().any(|app| app.source.is_c()) {
        setup::gcc(project)?;
    }
    if settings.programs().any(|program| matches!(program, Program::C(_))) {
        setup::tools(project, &[&LINUX_GCC])?;
    }
    if settings.apps.iter().any(|app| matches!(&app.source, Source::C(path) if has_cpp(path))) {
        setup::libstdcxx(project)?;
    }
    if settings.programs().any(|program| matches!(program, Program::C(path) if has_cpp(path))) {
        setup::tools(project, &[&setup::LINUX_GXX])?;
    }
    let build = || build::build(project, settings, Some(out));
    if quiet {
        return build();
    }
    let names: Vec<_> = settings.apps.iter().map(|app| &*app.name).collect();
    let image = step(&format!("Building {} for {}", names.join(", "), settings.board.name), build)?;
    if !image.warnings.is_empty() {
        say(image.warnings.trim_end());
    }
    Ok(image)
}

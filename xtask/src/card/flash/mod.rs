//! `cargo xtask flash-sd`: checks the target, builds, asks, and only then writes.

mod disks;
mod guard;
mod privilege;
mod target;
#[cfg(test)]
mod tests;

use crate::board::{Board, Start};
use crate::build::Image;
use crate::card::{self, Contents, Found, Loader, Medium};
use crate::host::{Project, files, say, step, terminal};
use anyhow::{Context, Result, bail, ensure};
use disks::Disk;
pub use privilege::{COMMAND as OPEN_DISK, open_for_user};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
pub(crate) use target::{Target, is_blank};

#[derive(clap::Args)]
pub struct Options {
    /// The card's disk, such as /dev/sdb, or an image file. Without it, the drives are listed
    target: Option<PathBuf>,
    /// Do not ask before writing
    #[arg(long)]
    yes: bool,
    /// Use FILE, a u-boot-sunxi-with-spl.bin, instead of building U-Boot
    #[arg(long, value_name = "FILE")]
    u_boot: Option<PathBuf>,
    /// Lay out a Pepita card, or an exFAT one with files, anew; its files are lost
    #[arg(long)]
    erase: bool,
    /// Allow a fixed or very large disk
    #[arg(long)]
    any_disk: bool,
}

pub fn run(
    project: &Project,
    board: &Board,
    options: &Options,
    build: impl FnOnce() -> Result<Image>,
) -> Result<()> {
    privilege::refuse_sudo()?;
    if board.start == Start::Emulator {
        board.u_boot("flash-sd")?;
    }
    let Some(path) = &options.target else { bail!("name the card to write\n{}", drives()) };
    let refusal = || format!("will not write {}", path.display());
    let look = || look_at(path, options.any_disk).with_context(refusal);
    let (target, _) = look()?;
    let given = options.u_boot.as_ref().map(|file| Loader::given(board, file)).transpose()?;
    let image = build()?;
    let mut contents = Contents::of(&image, given)?;
    if matches!(target, Target::NewFile(_)) {
        ensure_loader(project, &image, &mut contents)?;
    }

    // A build takes long enough for a card to be swapped or mounted, or a file to appear.
    let (mut medium, description) = match look()? {
        (Target::NewFile(resolved), _) => {
            ensure_loader(project, &image, &mut contents)?;
            card::create_image(&resolved, &contents)?;
            let name = path.display();
            say(format!("Wrote {name}; Etcher or Raspberry Pi Imager puts it on a card"));
            firmware_request(board, |_| false).inspect(|request| say(request));
            return Ok(());
        }
        (_, Some(disk)) => (open_disk(&disk).with_context(refusal)?, disk.describe()),
        (_, None) => open_file(path).with_context(refusal)?,
    };
    let identity = card::identity(&medium).context("cannot read the card")?;
    let ours = match card::inspect(&medium).context("cannot read the card")? {
        Found::Ours(card) if !options.erase => Some(card),
        Found::Unusable(reason) if !options.erase => bail!(
            "cannot update {}: {reason}\n  = help: `--erase` makes the card anew; its files are lost",
            path.display()
        ),
        _ => None,
    };
    if ours.is_none() && !options.erase {
        guard::refuse_exfat_with_files(&mut medium).with_context(refusal)?;
    }
    if ours.is_none() {
        contents.check_size(medium.size()?).with_context(refusal)?;
    }
    let on_card = ours.as_ref().map(|card| card.loader(&medium, board)).transpose()?.flatten();
    match on_card.filter(|old| contents.loader.is_none() && old.suits(image.has_hdmi)) {
        Some(kept) => kept.warn_unless_for(board),
        None => ensure_loader(project, &image, &mut contents)?,
    }

    let holds =
        |name| ours.as_ref().is_some_and(|card| matches!(card.file(&medium, name), Ok(Some(_))));
    let request = firmware_request(board, holds);

    say(description);
    say(match (&ours, &contents.loader) {
        (None, _) => "ALL that is on it will be ERASED.",
        (Some(_), None) => {
            "This is a Pepita card. Its boot files will be replaced; other files stay."
        }
        (Some(_), Some(_)) => {
            "This is a Pepita card. Its boot files and U-Boot will be replaced; other files stay.\n\
             If U-Boot's write is cut off, the card does not boot until you run this again."
        }
    });
    if !options.yes {
        confirm().with_context(refusal)?;
    }
    // While the question waited, the card may have been swapped or given more files.
    medium.sync().context("cannot read the card")?;
    let changed = || format!("{}: it has changed meanwhile\n  = help: run this again", refusal());
    ensure!(card::identity(&medium)? == identity, changed());
    step("Writing, and reading back", || match (ours, card::inspect(&medium)?) {
        (Some(_), Found::Ours(card)) => card.update(&mut medium, &contents),
        (Some(_), _) => bail!(changed()),
        (None, _) => card::create(&mut medium, &contents),
    })?;
    say(format_args!("{} is written and verified", path.display()));
    request.inspect(|request| say(request));
    Ok(())
}

/// Names the maker's files that the card still needs, if any.
fn firmware_request(board: &Board, is_there: impl Fn(&'static str) -> bool) -> Option<String> {
    let Start::Firmware(firmware) = &board.start else { return None };
    let missing: Vec<_> = firmware.files.iter().copied().filter(|name| !is_there(name)).collect();
    let (names, source) = (missing.join(", "), firmware.source);
    let request = format!("It does not boot yet: copy {names} to the card, once, from\n{source}");
    (!missing.is_empty()).then_some(request)
}

fn ensure_loader(project: &Project, image: &Image, contents: &mut Contents) -> Result<()> {
    if contents.loader.is_none() && matches!(image.board.start, Start::UBoot(_)) {
        contents.loader = Some(Loader::built(project, image.board, image.has_hdmi)?);
    }
    Ok(())
}

fn look_at(path: &Path, any_disk: bool) -> Result<(Target, Option<Disk>)> {
    let target = Target::of(path)?;
    let Target::Disk(number) = &target else { return Ok((target, None)) };
    let disk = guard::allow(&disks::list()?, number, any_disk)?.clone();
    Ok((target, Some(disk)))
}

fn open_disk(disk: &Disk) -> Result<File> {
    let file = privilege::open(Path::new(&disk.path))?;
    let is_same = target::number(&file.metadata()?)? == disk.number && file.size()? == disk.size;
    ensure!(is_same, "it changed while it was being opened");
    Ok(file)
}

fn open_file(path: &Path) -> Result<(File, String)> {
    let file = files::hold(path)?;
    let size = disks::size_in_words(file.size()?);
    Ok((file, format!("{}  image file  {size}", path.display())))
}

fn drives() -> String {
    if !cfg!(target_os = "linux") {
        return target::ONLY_LINUX.into();
    }
    let found = match disks::list() {
        Ok(disks) => match guard::candidates(&disks).map(Disk::describe).collect::<Vec<_>>() {
            none if none.is_empty() => "No removable drive has a card in it.".into(),
            some => format!("Removable drives:\n{}", some.join("\n")),
        },
        Err(error) => format!("{error:#}"),
    };
    format!("{found}\n  = help: give a drive's path, or a file's, such as card.img")
}

fn confirm() -> Result<()> {
    ensure!(io::stdin().is_terminal(), "there is no terminal to ask on\n  = help: add `--yes`");
    // What was typed during the build is no answer.
    terminal::discard_typed_keys();
    write!(io::stderr(), "Write it? [y/N] ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    ensure!(matches!(&*answer.trim().to_lowercase(), "y" | "yes"), "the answer was not yes");
    Ok(())
}

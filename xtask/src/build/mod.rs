//! Turns the kernel and the applications into an image.
//!
//! `c` makes an object of each C application. `workspace` writes a package that names the kernel
//! and the Rust ones, `compile` has cargo build it, and `library` optimises them as a whole. `link`
//! places all that in the board's memory, with the gap under each stack that `frames` shows to be
//! needed, and `uimage` wraps the result. `linux` gives an image with processes its root.
//! `features` repeats those steps if the kernel lacked a part.

mod batch;
mod c;
mod compile;
mod dependencies;
mod features;
mod frames;
mod harness;
mod hints;
mod lacking;
mod library;
mod link;
mod linux;
mod manifest;
mod messages;
mod package;
mod series;
mod shelf;
mod sizes;
mod thumb;
mod uimage;
mod workspace;

pub use crate::debug::{ELF_NAME, ROOT_NAME};
pub(crate) use batch::Batch;
pub(crate) use c::protected::{build_alone as build_linux_c, lint as lint_linux_c};
pub(crate) use c::{ONLY_WARN_OF_FORMATS, lint as lint_c, lint_headers, offer_compiler};
pub(crate) use dependencies::supply as supply_dependencies;
pub use features::{FEATURES, Features};
pub(crate) use harness::{Test, choose as choose_test, tests_in};
pub use lacking::Lacking;
pub(crate) use package::{Package, quote};
pub use series::Series;
pub use sizes::report as report_sizes;
pub(crate) use uimage::unwrapped;
pub(crate) use workspace::{PROFILE, PROFILE_KEYS};

use crate::board::{Board, Start};
use crate::config::Settings;
use crate::debug::{UPDATES, crash::build_id};
use crate::host::files::{self, Scratch};
use crate::host::project::Project;
use crate::setup;
use anyhow::Result;
use std::path::{Path, PathBuf};

pub const UIMAGE_NAME: &str = "uImage";

/// A built image. Its files are private to this value, so no other build can
/// replace them, and they are removed when it is dropped.
#[derive(Debug)]
pub struct Image {
    pub board: &'static Board,
    pub cores: u32,
    pub elf: PathBuf,
    pub uimage: PathBuf,
    /// The file system that its processes see, if it has any.
    pub root: Option<PathBuf>,
    /// It takes updates, and so its card has two slots.
    pub has_slots: bool,
    /// It has `[hdmi]`, and so its U-Boot has video.
    pub has_hdmi: bool,
    /// What the compiler warned of, ready to print.
    pub warnings: String,
    scratch: Scratch,
}

impl Image {
    /// Has `link` write the ELF file of a new image, and wraps that.
    fn make(
        project: &Project,
        settings: &Settings,
        link: impl FnOnce(&mut Image) -> Result<()>,
    ) -> Result<Image> {
        let scratch = Scratch::new(&project.output_dir().join("runs"))?;
        let (elf, uimage) = (scratch.dir.join(ELF_NAME), scratch.dir.join(UIMAGE_NAME));
        let (board, cores) = (settings.board, settings.kernel.cores);
        let (has_slots, warnings) = (settings.update.is_some(), String::new());
        let has_hdmi = settings.has_hdmi();
        let mut image =
            Image { board, cores, elf, uimage, root: None, has_slots, has_hdmi, warnings, scratch };
        link(&mut image)?;
        uimage::wrap(board, &image.elf, &image.uimage).map(|()| image)
    }

    /// What a build leaves for the user, by name, besides any root.
    pub fn files(&self) -> Result<Vec<(&'static str, Vec<u8>)>> {
        let uimage = files::read(&self.uimage)?;
        let bare = match &self.board.start {
            Start::Firmware(firmware) => Some((firmware.image, unwrapped(&uimage).to_vec())),
            _ => None,
        };
        let usual = [(ELF_NAME, files::read(&self.elf)?), (UIMAGE_NAME, uimage)];
        Ok(usual.into_iter().chain(bare).collect())
    }

    /// Keeps its ELF file and root for backtraces, since an update outlives later builds.
    pub fn keep_as_update(&self, project: &Project) -> Result<()> {
        const KEPT: usize = 8;
        let elf = files::read(&self.elf)?;
        let name = format!("{:08x}", build_id::read(&elf)?);
        let place = shelf::take(&project.output_dir().join(UPDATES), &name, KEPT)?;
        files::update(&place.path.join(ELF_NAME), elf)?;
        self.root.iter().try_for_each(|root| files::update_from(&place.path.join(ROOT_NAME), root))
    }

    /// The root, unless it has none or that is linked in.
    pub fn root_for_card(&self) -> Result<Option<Vec<u8>>> {
        self.root.as_deref().filter(|_| self.board.has_card()).map(read_root).transpose()
    }
}

fn read_root(path: &Path) -> Result<Vec<u8>> {
    /// FAT has no larger file.
    const MOST_MEGABYTES: u64 = 4095;
    files::read_at_most(path, MOST_MEGABYTES)
}

/// Builds an image, and copies its files into `out` if that is given.
///
/// The compiler's messages are part of the error.
pub fn build(project: &Project, settings: &Settings, out: Option<&Path>) -> Result<Image> {
    if let Some(lacking) = Lacking::sections(settings) {
        return Err(lacking.into());
    }
    setup::tools(project, &[&setup::MKIMAGE])?;
    setup::toolchain(project)?;
    let mut c = c::Built::default();
    let image =
        Image::make(project, settings, |Image { elf, root, scratch, warnings, .. }| {
            c = c::build(project, settings, &scratch.dir)?;
            let make_root = || linux::Root::make(project, settings, &scratch.dir);
            // Before the kernel, so that a mistake in it is soon told.
            let declared_root = settings.wants_linux().then(make_root).transpose()?;
            let (library, linux) =
                features::settle(project, settings, &c.objects, elf, |features| {
                    let wanted = features.contains(features::LINUX);
                    let linux = wanted
                        .then(|| declared_root.clone().map_or_else(make_root, Ok))
                        .transpose()?;
                    let library = library::build(project, settings, features, None, &scratch.dir)?;
                    let c =
                        library.native.add_to(&c, project, settings, features, &library.path)?;
                    link_all(project, settings, &library, &c, linux.as_ref(), elf)?;
                    Ok((library, linux))
                })?;
            *warnings = c.warnings.clone() + &library.warnings;
            if let Some(linux) = linux {
                *root = Some(linux.path);
                *warnings += &linux.c.warnings;
                c.units.extend(linux.c.units);
            }
            Ok(())
        })?;
    if let Some(out) = out {
        for (name, bytes) in image.files()? {
            files::update(&out.join(name), bytes)?;
        }
        if let Some(root) = &image.root {
            files::update_from(&out.join(ROOT_NAME), root)?;
        }
        c.write_database(out)?;
        // Editors look at the top of the checkout, which may be read-only.
        let _ = c.write_database(project.home());
    }
    Ok(image)
}

/// Links `library` with the C applications and, if the image has processes, with their `root`.
fn link_all(
    project: &Project,
    settings: &Settings,
    library: &library::Library,
    c: &c::Built,
    root: Option<&linux::Root>,
    elf: &Path,
) -> Result<()> {
    let data = root.map(|root| root.object(project, settings, library)).transpose()?;
    let toolchain = setup::toolchain(project)?;
    link::link(project, toolchain, settings, &library.path, &c.objects, data.as_deref(), elf)?;
    root.map_or(Ok(()), |_| linux::check_ram(settings, elf))
}

/// Names the kernel that [`build`] starts with. Builds wait for the first that compiles theirs.
pub(crate) fn kernel_name(settings: &Settings) -> String {
    compile::Variant::new(settings, &features::declared(settings)).name()
}

/// Tells editors how the C applications are compiled, without making an image.
pub fn describe_c(project: &Project, settings: &Settings) -> Result<()> {
    let scratch = Scratch::new(&project.output_dir().join("runs"))?;
    c::build(project, settings, &scratch.dir)?.write_database(project.home())
}

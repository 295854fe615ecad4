//! Starts an image in states that QEMU does not offer, through a small loader.

use super::run::{Entry, Run};
use crate::board::Start;
use crate::build::Image;
use crate::emulator::{Boot, Options};
use crate::host::files::{self, Scratch};
use crate::host::process;
use crate::host::project::Project;
use crate::setup;
use anyhow::Result;
use std::env;
use std::process::Command;

const UIMAGE_HEADER_SIZE: u32 = 64;
/// How far below the image the loader is linked.
const LOADER_DISTANCE: u32 = 16 << 20;

/// Sets `options` to enter `image` as `run` asks. Keep the folder while it runs.
pub fn prepare(
    project: &Project,
    image: &Image,
    run: &Run,
    options: &mut Options,
) -> Result<Option<Scratch>> {
    match (run.entry, run.dirty) {
        // There, QEMU's own start of a uImage is in non-secure SVC.
        (Entry::Hyp, false) if has_firmware(image) => {
            return through_loader(project, image, run, options).map(Some);
        }
        (Entry::NonSecureSvc, false) if has_firmware(image) => options.boot = Boot::UImage,
        (Entry::Hyp, false) => options.boot = Boot::UImage,
        (Entry::SecureSvc, false) => options.boot = Boot::Elf,
        _ => return through_loader(project, image, run, options).map(Some),
    }
    Ok(None)
}

fn has_firmware(image: &Image) -> bool {
    matches!(image.board.start, Start::Firmware(_))
}

fn through_loader(
    project: &Project,
    image: &Image,
    run: &Run,
    options: &mut Options,
) -> Result<Scratch> {
    let scratch = Scratch::new(&project.output_dir().join("loaders"))?;
    let (object, loader) = (scratch.dir.join("loader.o"), scratch.dir.join("loader"));
    let toolchain = setup::toolchain(project)?;
    let entry = image.board.load_address;
    let (source, address) = match has_firmware(image) {
        true => ("raspi_firmware.rs", image.board.ram_start),
        false => ("loader.rs", entry - LOADER_DISTANCE),
    };
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc
        .args(["--edition=2024", "--crate-type=lib", "--emit=obj"])
        .args(["--target", setup::TARGET])
        .args(toolchain.rustflags())
        .arg(project.kernel_dir().join("tests/loader").join(source));
    process::run(rustc.arg("-o").arg(&object))?;

    let header = entry - UIMAGE_HEADER_SIZE;
    let end = header + u32::try_from(files::read(&image.uimage)?.len())?;
    let symbols = [
        ("image_start", entry),
        ("image_end", end),
        ("make_dirty", run.dirty.into()),
        ("leave_hyp", (run.entry == Entry::NonSecureSvc).into()),
    ];
    let mut linker = Command::new(&toolchain.linker);
    linker
        .args(["-flavor", "gnu", "--nmagic", "--image-base=0"])
        .arg(format!("-Ttext={address:#x}"))
        .args(symbols.map(|(name, value)| format!("--defsym={name}={value:#x}")));
    // QEMU starts an ELF file in secure SVC mode, and a flat binary in HYP.
    if run.entry != Entry::SecureSvc && !has_firmware(image) {
        linker.arg("--oformat=binary");
    }
    process::run(linker.arg(&object).arg("-o").arg(&loader))?;

    let file = image.uimage.display().to_string().replace(',', ",,");
    let device = format!("loader,file={file},addr={header:#x},force-raw=on");
    options.qemu_args.extend(["-device".into(), device.into()]);
    options.boot = Boot::Other(loader);
    Ok(scratch)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::testing::{board, runs_of_file, set_up};
    use crate::{build, emulator};

    /// Without this, the tests of booting could pass on a loader that did nothing.
    #[test]
    fn the_image_is_entered_in_the_state_that_was_asked_for() {
        let project = Project::find().unwrap();
        set_up(&project).unwrap();
        let program = project.root.join("xtask/templates/lib.rs");
        let mut run = runs_of_file(&project, "", &program).unwrap().remove(0);
        let image = build::build(&project, &run.settings, None).unwrap();
        let scratch = files::test_dir();
        let log = scratch.dir.join("registers");
        let first_instruction = format!("{:#x}+4", image.board.load_address);
        for (entry, mode) in [
            (Entry::Hyp, " NS hyp32"),
            (Entry::SecureSvc, " S svc32"),
            (Entry::NonSecureSvc, " NS svc32"),
        ] {
            for dirty in [false, true] {
                (run.entry, run.dirty) = (entry, dirty);
                let mut options = board::options(&run);
                let logging = ["-d", "cpu", "-dfilter", &first_instruction, "-D"];
                options.qemu_args.extend(logging.map(Into::into));
                options.qemu_args.push(log.clone().into());
                let _loader_files = prepare(&project, &image, &run, &mut options).unwrap();
                emulator::run(
                    &image,
                    &options,
                    &mut super::super::transcript::Transcript::new(&run).unwrap(),
                )
                .unwrap();
                let state = std::fs::read_to_string(&log).unwrap();
                assert!(state.contains(mode), "{entry:?}:\n{state}");
                assert_eq!(state.contains("R07=a5a5a5a5"), dirty, "{state}");
            }
        }
    }
}

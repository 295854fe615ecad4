//! Builds a board's U-Boot from Debian's source package, once for each user.

use super::DebianSource;
use super::packages::{self, BISON, FLEX, GCC, MAKE, MKIMAGE, XZ};
use crate::board::{Board, UBoot};
use crate::host::files::{self, Scratch};
use crate::host::progress::step;
use crate::host::project::Project;
use crate::host::{crc32, process};
use anyhow::{Context, Result, anyhow};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, thread};

/// Where U-Boot proper starts in the loader, after the SPL.
pub const SECOND_STAGE: usize = 32 * 1024;

const SOURCE: DebianSource = DebianSource {
    package: "u-boot",
    archive: "u-boot_2023.01+dfsg.orig.tar.xz",
    sha256: "e75da6f089d063aaef39a1c17f1631791d87700662624e18de2121fa39a1ed44",
};
const CHANGES: &str = include_str!("../../bundle/boot/u-boot.config");
const VIDEO: &str = include_str!("../../bundle/boot/u-boot-video.config");
/// How the version of the U-Boot with video ends.
pub const VIDEO_MARK: &str = "+video";
/// The release's date, so that each build gives the same bytes.
const EPOCH: &str = "1673222400";
const SPL: &str = "spl/sunxi-spl.bin";
const PROPER: &str = "u-boot.img";

/// The file that holds `board`'s SPL and U-Boot, as they go on a card.
pub fn u_boot(project: &Project, board: &Board, has_video: bool) -> Result<PathBuf> {
    let u_boot = board.u_boot("this card")?;
    let cache = super::cache_dir(project).join("u-boot");
    let changes = [CHANGES, if has_video { VIDEO } else { "" }].concat();
    let recipe = crc32([SOURCE.sha256, u_boot.defconfig, &changes].concat().as_bytes());
    let file = cache.join(format!("{}-{recipe:08x}.bin", board.name));
    if file.exists() {
        return Ok(file);
    }
    let _turn = super::take_turn(&cache)?;
    if !file.exists() {
        let built = build(project, board, &changes, &cache).map_err(|cause| {
            anyhow!(
                "cannot build U-Boot: {cause:#}\n  = help: or give `--u-boot FILE`, a \
                 u-boot-sunxi-with-spl.bin made with {}",
                u_boot.defconfig
            )
        })?;
        files::update(&file, built)?;
    }
    Ok(file)
}

fn build(project: &Project, board: &Board, changes: &str, cache: &Path) -> Result<Vec<u8>> {
    let u_boot = board.u_boot("this card")?;
    packages::tools(project, &[&GCC, &MAKE, &BISON, &FLEX, &MKIMAGE, &XZ])?;
    let suits_make = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-".contains(byte);
    let scratch = match cache.as_os_str().as_encoded_bytes().iter().all(suits_make) {
        true => Scratch::new(&cache.join("scratch"))?,
        false => Scratch::temporary()?,
    };
    let tree = scratch.dir.join("u-boot");
    SOURCE.unpack_to(project, &tree)?;
    step(&format!("Building U-Boot for {} (once, about a minute)", board.name), || {
        let defaults = files::read(&tree.join("configs").join(u_boot.defconfig))?;
        files::update(&tree.join(".config"), [&defaults, changes.as_bytes()].concat())?;
        use_installed_mkimage(&tree)?;
        process::run(make(&tree, u_boot).arg("olddefconfig"))?;
        process::run(make(&tree, u_boot).args([SPL, PROPER]))
    })?;
    // U-Boot's own tool for joining the two would need Python, SWIG and their headers.
    let mut joined = files::read(&tree.join(SPL))?;
    joined.resize(joined.len().max(SECOND_STAGE), 0xff);
    joined.extend(files::read(&tree.join(PROPER))?);
    Ok(joined)
}

/// Of U-Boot's host tools only this one is used, and compiling it would need OpenSSL.
fn use_installed_mkimage(tree: &Path) -> Result<()> {
    files::update(&tree.join("tools/Makefile"), "")?;
    let installed = process::find(MKIMAGE.program).context("there is no mkimage")?;
    Ok(symlink(std::path::absolute(installed)?, tree.join("tools/mkimage"))?)
}

fn make(tree: &Path, u_boot: &UBoot) -> Command {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let mut make = Command::new(MAKE.program);
    // Variables such as ARCH, CFLAGS and MAKEFLAGS would change the build.
    make.env_clear().envs(env::var_os("PATH").map(|path| ("PATH", path)));
    make.current_dir(tree).env("SOURCE_DATE_EPOCH", EPOCH);
    make.args(["-s", &format!("-j{cores}"), "CROSS_COMPILE=arm-none-eabi-", "CONFIG_PYLIBFDT="]);
    // The host's tools run once, and only one device tree is needed.
    make.args(["HOSTCFLAGS=-O0", &format!("dtb-y={}.dtb", u_boot.device_tree)]);
    // Debug information and warnings, which nobody reads, would take a sixth of the time.
    make.arg("KCFLAGS=-g0 -w");
    make
}

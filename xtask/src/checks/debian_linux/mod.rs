//! Boots Debian's Linux on the emulated Orange Pi PC, with one of our roots, to compare with.

use crate::host::{Project, Scratch, files};
use crate::root::{self, Debian, Recipe, Unpacked};
use crate::setup::{self, QEMU};
use anyhow::{Context, Result};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

/// QEMU translates code again wherever it is moved to, hence `norandmaps`.
const ARGUMENTS: &str = "console=ttyS0 quiet panic=-1 norandmaps";

pub struct DebianLinux(Unpacked);

impl DebianLinux {
    pub fn fetch(project: &Project) -> Result<Self> {
        Debian::new(project).alone("linux-image-armmp").map(Self)
    }

    /// That of its package, which has its version.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The emulator, with the console on its output. The root is in RAM, and its overlay gains
    /// what starts `command`. When that ends, so does the emulator. `arguments` are the kernel's.
    pub fn emulator(
        &self,
        project: &Project,
        recipe: &Recipe,
        command: &str,
        arguments: &str,
        scratch: &Scratch,
    ) -> Result<Command> {
        let overlay = recipe.overlay.as_ref().context("the root has no overlay")?;
        files::update(&overlay.join("init"), include_str!("init.sh"))?;
        fs::set_permissions(overlay.join("init"), Permissions::from_mode(0o755))?;
        files::update(&overlay.join("command"), command)?;
        let archive = scratch.dir.join("initramfs");
        files::update(&archive, root::build(project, recipe)?.initramfs()?)?;

        setup::tools(project, &[&QEMU])?;
        let tree = self.find("usr/lib", "linux-image")?.join("sun8i-h3-orangepi-pc.dtb");
        let mut qemu = Command::new(QEMU.program);
        qemu.args(["-M", "orangepi-pc", "-nic", "none", "-monitor", "none", "-display", "none"]);
        qemu.args(["-serial", "stdio", "-no-reboot"]);
        qemu.arg("-append").arg(format!("{ARGUMENTS} {arguments}"));
        qemu.arg("-kernel").arg(self.find("boot", "vmlinuz")?);
        qemu.arg("-dtb").arg(tree).arg("-initrd").arg(archive);
        Ok(qemu)
    }

    /// The rest of the name is the kernel's version.
    fn find(&self, folder: &str, start: &str) -> Result<PathBuf> {
        let has_start = |path: &PathBuf| {
            path.file_name().is_some_and(|it| it.to_string_lossy().starts_with(start))
        };
        let found = files::entries(self.0.folder.join(folder)).into_iter().find(has_start);
        found.with_context(|| format!("Debian's kernel has no /{folder}/{start}*"))
    }
}

//! Makes the root file system of processes: an ext4 image of Debian's packages and the user's files.
//!
//! The root is put together in memory, as a tree that only names the files on the host. So a link
//! in it leads nowhere but into that tree, and nothing is copied but into the image.

mod base;
mod cpio;
mod debian;
mod ext4;
mod images;
mod install;
mod program;
#[cfg(test)]
mod tests;
mod tree;

use crate::document::nearest;
use crate::host::{Project, files};
use crate::setup::{self, E2FSPROGS};
use anyhow::{Context, Result, bail, ensure};
pub use debian::{Debian, Unpacked};
use images::Image;
pub use install::compile_python;
pub use program::check_program;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use tree::{Contents, Node, Tree};

/// What goes into a root besides busybox.
#[derive(Clone, Debug, Default)]
pub struct Recipe {
    /// Debian's names. What they depend on comes with them.
    pub packages: Vec<String>,
    /// The file that has their versions, or is to get them.
    pub lock: Option<PathBuf>,
    /// A folder to lay over the packages.
    pub overlay: Option<PathBuf>,
    pub programs: Vec<Program>,
}

/// An executable or a `#!` script on the host.
#[derive(Clone, Debug)]
pub struct Program {
    pub name: String,
    pub file: PathBuf,
}

impl Program {
    /// Where it is in the root.
    pub fn path(&self) -> String {
        format!("/usr/local/bin/{}", self.name)
    }
}

/// A finished root. Its image stays at least as long as this value.
#[derive(Clone, Debug)]
pub struct Root {
    tree: Arc<Tree>,
    image: Arc<Image>,
}

/// Fetches what is not in the user's cache yet. The same recipe gives the same bytes.
pub fn build(project: &Project, recipe: &Recipe) -> Result<Root> {
    build_from(&Debian::new(project), project, recipe)
}

fn build_from(debian: &Debian, project: &Project, recipe: &Recipe) -> Result<Root> {
    // The user's mistakes come before any wait.
    recipe.programs.iter().try_for_each(|program| check_program(&program.file))?;
    let overlay = recipe.overlay.as_ref().map(|dir| overlay(project, dir)).transpose()?;

    let packages = debian.with_dependencies(&recipe.packages, recipe.lock.as_deref())?;
    let mut tree = base::tree(&debian.busybox()?, &packages)?;
    if let Some(dir) = overlay {
        let laid = tree.lay(&dir, Contents::Users).and_then(|()| base::check_mount_points(&tree));
        laid.with_context(|| format!("cannot lay {} over the root", dir.display()))?;
    }
    install::bundle_certificates(&mut tree)?;
    install::add_compiled_python(&mut tree, debian, &packages)?;
    // These come last, so that no old copy in the overlay hides what was just built.
    for program in &recipe.programs {
        let contents = Contents::Users(path::absolute(&program.file)?);
        tree.put(program.path().as_ref(), Node::File { contents, mode: 0o755 })?;
    }
    for program in &recipe.programs {
        program::check_in(&tree, &program.path())?;
    }
    setup::tools(project, &[&E2FSPROGS])?;
    let image = images::of(&tree, &project.output_dir().join("roots"))?;
    Ok(Root { tree: tree.into(), image: image.into() })
}

fn overlay(project: &Project, dir: &Path) -> Result<PathBuf> {
    let shown = files::from_here(dir).display();
    let found = dir.canonicalize().with_context(|| format!("cannot read the folder {shown}"))?;
    ensure!(found.is_dir(), "{shown} is not a folder, so it cannot be laid over the root");
    let built = project.target_dir.canonicalize().unwrap_or(project.target_dir.clone());
    ensure!(
        !built.starts_with(&found),
        "{shown} holds {}, so the root would hold itself\n  \
         = help: keep the root's files in a folder of their own",
        built.display()
    );
    Ok(found)
}

impl Root {
    /// The ext4 image, whose name changes when its contents do.
    pub fn image(&self) -> &Path {
        &self.image.path
    }

    /// The same files, as Linux takes them at boot.
    pub fn initramfs(&self) -> Result<Vec<u8>> {
        cpio::write(&self.tree)
    }

    /// The absolute path that a shell would run for `command`, once it is known to be a program.
    /// What is on the card cannot be known here, and passes.
    pub fn find_program(&self, command: &str) -> Result<String> {
        let path = if command.contains('/') {
            Path::new(base::HOME).join(command).components().collect::<PathBuf>()
        } else {
            self.search(command)?
        };
        let text = path.display().to_string();
        if !self.tree.resolve(&path)?.starts_with(base::CARD) {
            program::check_in(&self.tree, &text)?;
        }
        Ok(text)
    }

    fn search(&self, name: &str) -> Result<PathBuf> {
        if let Some(path) = base::on_path(&self.tree, name) {
            return Ok(path);
        }
        let known = base::PATH.iter().flat_map(|dir| self.tree.names_in(dir.as_ref()));
        let help = "`--packages` adds Debian's programs, and `--root` your own";
        match nearest(name, &known.collect::<Vec<_>>()) {
            Some(near) => bail!(
                "the root has no program `{name}`\n  = help: did you mean `{near}`?\n  = help: {help}"
            ),
            None => bail!("the root has no program `{name}`\n  = help: {help}"),
        }
    }

    /// The file on the host that `path` in the root was made from.
    pub fn file(&self, path: &str) -> Option<PathBuf> {
        self.tree.on_host(path.as_ref()).map(Path::to_path_buf)
    }
}

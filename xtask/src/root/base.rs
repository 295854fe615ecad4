//! What every root has: the folders, the files in `/etc`, and busybox.

use super::debian::Unpacked;
use super::install::link_alternatives;
use super::tree::{Contents, FOLDER, Node, Tree};
use crate::host::files;
use anyhow::{Context, Result, bail, ensure};
use object::{Object, ObjectSection};
use std::path::{Path, PathBuf};

pub const CARD: &str = "/card";
/// As the kernel gives them to a process.
pub const HOME: &str = "/card/home";
pub const PATH: [&str; 4] = ["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin"];

/// The kernel puts other file systems there.
const MOUNT_POINTS: [&str; 5] = [CARD, "/dev", "/proc", "/sys", "/tmp"];

const FOLDERS: [&str; 7] =
    ["/mnt", "/opt", "/run", "/usr/lib", "/var/cache", "/var/lib", "/var/log"];
const SHARED_FOLDERS: [&str; 3] = ["/run/lock", "/tmp", "/var/tmp"];

const LINKS: [(&str, &str); 8] = [
    ("/bin", "usr/bin"),
    ("/lib", "usr/lib"),
    ("/sbin", "usr/sbin"),
    ("/etc/mtab", "/proc/mounts"),
    ("/etc/os-release", "../usr/lib/os-release"),
    ("/etc/resolv.conf", "/proc/net/pnp"),
    ("/var/lock", "/run/lock"),
    ("/var/run", "/run"),
];

/// On Debian, the installer and the packages' scripts write these.
const FILES: [(&str, &str); 9] = [
    (
        "/etc/passwd",
        "root:*:0:0:root:/card/home:/bin/sh\n\
         daemon:*:1:1:daemon:/usr/sbin:/bin/false\n\
         nobody:*:65534:65534:nobody:/nonexistent:/bin/false\n",
    ),
    ("/etc/group", "root:*:0:\ndaemon:*:1:\ntty:*:5:\nnogroup:*:65534:\n"),
    ("/etc/fstab", ""),
    ("/etc/hostname", "pepita\n"),
    ("/etc/hosts", "127.0.0.1\tlocalhost\n127.0.0.1\tpepita\n::1\tip6-localhost\n"),
    (
        "/etc/nsswitch.conf",
        "passwd: files\ngroup: files\nshadow: files\nhosts: files dns\nnetworks: files\n\
         protocols: files\nservices: files\n",
    ),
    (
        "/etc/profile",
        "export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin\n\
         for script in /etc/profile.d/*.sh; do\n    \
             if [ -r \"$script\" ]; then . \"$script\"; fi\n\
         done\n\
         unset script\n",
    ),
    ("/etc/shells", "/bin/sh\n/usr/bin/sh\n/bin/ash\n/usr/bin/ash\n/bin/bash\n/usr/bin/bash\n"),
    ("/usr/lib/os-release", "NAME=Pepita\nPRETTY_NAME=Pepita\nID=pepita\nID_LIKE=debian\n"),
];

const BUSYBOX: &str = "/usr/bin/busybox";

pub fn tree(busybox: &Unpacked, packages: &[Unpacked]) -> Result<Tree> {
    let mut tree = Tree::new();
    for path in [&PATH[..], &MOUNT_POINTS, &FOLDERS].concat() {
        tree.put(path.as_ref(), FOLDER)?;
    }
    for path in SHARED_FOLDERS {
        tree.put(path.as_ref(), Node::Folder { mode: 0o1777 })?;
    }
    for (path, target) in LINKS {
        tree.put(path.as_ref(), Node::Link(target.into()))?;
    }
    for (path, text) in FILES {
        tree.put(path.as_ref(), Node::File { contents: Contents::Made(text.into()), mode: 0o644 })?;
    }
    for package in packages {
        let laid = tree.lay(&package.folder, Contents::Packaged);
        laid.with_context(|| format!("cannot put the package {} in the root", package.name))?;
    }
    link_alternatives(&mut tree, packages)?;
    let busybox = packages.iter().find(|it| it.name == "busybox").unwrap_or(busybox);
    add_busybox(&mut tree, busybox.folder.join(&BUSYBOX[1..]))?;
    Ok(tree)
}

fn add_busybox(tree: &mut Tree, file: PathBuf) -> Result<()> {
    let applets = applets(&files::read(&file)?);
    let applets = applets.with_context(|| format!("{} lists no applets", file.display()))?;
    tree.put(BUSYBOX.as_ref(), Node::File { contents: Contents::Packaged(file), mode: 0o755 })?;
    for name in applets {
        if on_path(tree, &name).is_none() {
            tree.put(&Path::new(BUSYBOX).with_file_name(name), Node::Link("busybox".into()))?;
        }
    }
    Ok(())
}

/// The host cannot run `busybox --list`, so this reads the table that it prints: sorted C strings.
fn applets(busybox: &[u8]) -> Option<Vec<String>> {
    const FIRST: &str = "[\0[[\0";
    let elf = object::File::parse(busybox).ok()?;
    let strings = String::from_utf8_lossy(elf.section_by_name(".rodata")?.data().ok()?);
    let mut names = Vec::<String>::new();
    for name in strings[strings.find(FIRST)?..].split('\0') {
        let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"[-_.".contains(&it));
        if !is_plain || names.last().is_some_and(|last| **last >= *name) {
            break;
        }
        names.push(name.into());
    }
    Some(names)
}

/// The first file called `name` in the folders of [`PATH`].
pub fn on_path(tree: &Tree, name: &str) -> Option<PathBuf> {
    let mut paths = PATH.iter().map(|folder| Path::new(folder).join(name));
    paths.find(|path| matches!(tree.get(path), Some(Node::File { .. })))
}

pub fn check_mount_points(tree: &Tree) -> Result<()> {
    for point in MOUNT_POINTS.map(Path::new) {
        let is_folder = matches!(tree.get(point), Some(Node::Folder { .. }));
        ensure!(is_folder && tree.resolve(point)? == point, "{} must be a folder", point.display());
        let mut below = tree.below(point);
        if let Some(file) = below.find(|it| !matches!(tree.get(it), Some(Node::Folder { .. }))) {
            bail!(
                "no process would see {}, since {} is a file system of its own\n  \
                 = help: put it in another folder, such as /opt",
                file.display(),
                point.display()
            );
        }
    }
    Ok(())
}

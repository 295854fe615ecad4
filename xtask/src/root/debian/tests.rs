//! Fetches from a mirror that each test makes in a folder, and signs with a key of its own.

use super::*;
use crate::host::Scratch;
use crate::host::process;
use std::fs::File;
use std::process::Command;
use std::thread;
use std::time::SystemTime;

/// A mirror, and a user's cache and project beside it.
pub struct Archive {
    pub scratch: Scratch,
    pub project: Project,
    keys: Package,
    pinned: Package,
    index: String,
    lock: Option<PathBuf>,
}

fn shell(dir: &Path, script: &str) {
    files::create_dir(dir).unwrap();
    process::run(Command::new("sh").args(["-ec", script]).current_dir(dir)).unwrap();
}

impl Archive {
    pub fn new() -> Archive {
        // GnuPG's sockets need a short path.
        let scratch = Scratch::temporary().unwrap();
        let project = Project { root: scratch.dir.clone(), target_dir: scratch.dir.join("target") };
        let none = Package::parse(&format!("none none 0 {:064}", 0)).unwrap();
        let index = String::new();
        let mut archive =
            Archive { scratch, project, keys: none.clone(), pinned: none, index, lock: None };
        archive.pinned = archive.add_busybox("1");
        archive
    }

    /// `fields` are lines for the index, and `script` makes the package's files and `../scripts`.
    pub fn add(&mut self, name: &str, version: &str, fields: &str, script: &str) -> Package {
        let path = format!("pool/{name}_{version}.deb");
        let (work, deb) = (self.path("work").join(&path), self.path("mirror").join(&path));
        let pack = "tar -C files -cJf data.tar.xz .; tar -C scripts -cJf control.tar.xz .";
        shell(&work, &format!("mkdir files scripts; (cd files; {script}); {pack}"));
        let mut bytes = b"!<arch>\n".to_vec();
        for name in ["control.tar.xz", "data.tar.xz"] {
            let data = files::read(&work.join(name)).unwrap();
            bytes.extend(format!("{name:<16}{:<32}{:<10}`\n", 0, data.len()).bytes().chain(data));
        }
        files::update(&deb, &bytes).unwrap();
        let (bytes, sha256) = (bytes.len() as u64, setup::sha256(&deb).unwrap());
        self.index += &format!(
            "Package: {name}\nVersion: {version}\nFilename: {path}\nSize: {bytes}\nSHA256: {sha256}\n{fields}\n\n"
        );
        Package { name: name.into(), path, bytes, sha256 }
    }

    /// The real one, so that it has a table of applets.
    fn add_busybox(&mut self, version: &str) -> Package {
        let real = Debian::new(&Project::find().unwrap()).busybox().unwrap().folder;
        let script = format!(
            "mkdir -p usr/bin; cp '{}/usr/bin/busybox' usr/bin; echo {version} >version",
            real.display()
        );
        self.add("busybox-static", version, "", &script)
    }

    /// Signs the index. The first key that does so is the one that users trust.
    pub fn publish(&mut self, key: &str) {
        setup::tools(&self.project, &[&setup::GPG]).unwrap();
        let gpg = format!("gpg --homedir {} --batch --yes", self.path(key).display());
        if !self.path(key).exists() {
            let make = format!("{gpg} --passphrase '' --quick-generate-key {key} ed25519 sign");
            shell(&self.path(key), &format!("chmod 700 .; {make}"));
        }
        if self.keys.bytes == 0 {
            let script = format!("mkdir -p usr/share/keyrings; {gpg} --export >{KEYRING}");
            self.keys = self.add("keys", "1", "", &script);
        }
        let (suite, index) = (self.path("mirror/dists/trixie"), "main/binary-armhf/Packages");
        files::update(&suite.join(index), &self.index).unwrap();
        shell(&suite, &format!("xz -f {index}"));
        let sha256 = setup::sha256(&suite.join(format!("{index}.xz"))).unwrap();
        let release = format!(
            "Codename: trixie\nDate: Sat, 7 Mar 2026 09:15:44 UTC\nSHA256:\n {sha256}  99 {index}.xz\n"
        );
        files::update(&suite.join("Release"), release).unwrap();
        shell(&suite, &format!("{gpg} --output InRelease --clearsign Release"));
        shell(&suite, &format!("gpgconf --homedir {} --kill gpg-agent", self.path(key).display()));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.dir.join(name)
    }

    pub fn debian(&self) -> Debian<'_> {
        Debian {
            project: &self.project,
            cache: self.path("cache"),
            mirrors: Mirrors(vec![format!("file://{}", self.path("mirror").display())]),
            snapshots: format!("file://{}", self.path("snapshots").display()),
            architecture: "armhf",
            busybox: self.pinned.clone(),
            keys: self.keys.clone(),
        }
    }

    /// What each of the packages for `name` says in its file `version`.
    fn versions(&self, name: &str) -> Result<String> {
        let packages = self.debian().with_dependencies(&[name.into()], self.lock.as_deref())?;
        packages.iter().map(|it| Ok(fs::read_to_string(it.folder.join("version"))?)).collect()
    }

    fn refusal(&self, name: &str) -> String {
        format!("{:#}", self.versions(name).unwrap_err())
    }
}

fn with_two_packages() -> Archive {
    let mut archive = Archive::new();
    archive.add("app", "1", "Depends: lib", "echo app 1 >version");
    archive.add("lib", "1", "", "echo lib 1 >version");
    archive.publish("debian");
    archive
}

#[test]
fn runs_at_once_share_one_cache_and_then_need_no_mirror() {
    let archive = with_two_packages();
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(archive.versions("app").unwrap(), "app 1\nlib 1\n"));
        }
    });
    archive.debian().busybox().unwrap();
    fs::remove_dir_all(archive.path("mirror")).unwrap();
    assert_eq!(archive.versions("app").unwrap(), "app 1\nlib 1\n");
    assert_eq!(archive.versions("lib").unwrap(), "lib 1\n");
    archive.debian().busybox().unwrap();
}

#[test]
fn each_link_from_the_key_to_a_package_is_checked() {
    let mut archive = with_two_packages();
    let spoil = |archive: &Archive, path: &str, change: fn(Vec<u8>) -> Vec<u8>| {
        let file = archive.path("mirror").join(path);
        let good = files::read(&file).unwrap();
        files::update(&file, change(good.clone())).unwrap();
        let refusal = archive.refusal("app");
        files::update(&file, good).unwrap();
        refusal
    };
    let longer = |bytes: Vec<u8>| [bytes, vec![0; 4]].concat();
    let edited = |bytes| String::from_utf8(bytes).unwrap().replace("  99 ", "  98 ").into();
    assert!(spoil(&archive, "pool/keys_1.deb", longer).contains("has SHA-256"));
    assert!(spoil(&archive, "dists/trixie/InRelease", edited).contains("Debian's signature"));
    assert!(
        spoil(&archive, "dists/trixie/main/binary-armhf/Packages.xz", longer)
            .contains("has SHA-256")
    );
    archive.publish("stranger");
    assert!(archive.refusal("app").contains("Debian's signature"));
    archive.publish("debian");
    let refusal = spoil(&archive, "pool/lib_1.deb", longer);
    assert!(refusal.contains("pool/lib_1.deb") && refusal.contains("has SHA-256"), "{refusal}");
    assert_eq!(archive.versions("app").unwrap(), "app 1\nlib 1\n");
}

#[test]
fn after_a_point_release_a_root_stays_and_a_new_one_can_be_fetched() {
    let mut archive = with_two_packages();
    assert_eq!(archive.versions("lib").unwrap(), "lib 1\n");
    fs::remove_file(archive.path("mirror/pool/app_1.deb")).unwrap();
    archive.add("app", "2", "Depends: lib", "echo app 2 >version");
    archive.add("lib", "2", "", "echo lib 2 >version");
    archive.publish("debian");
    assert_eq!(archive.versions("app").unwrap(), "app 2\nlib 2\n");
    assert_eq!(archive.versions("lib").unwrap(), "lib 1\n");
}

#[test]
fn an_unknown_name_is_looked_up_again_once_the_list_is_old() {
    let mut archive = with_two_packages();
    archive.versions("lib").unwrap();
    archive.add("new", "1", "", "echo new >version");
    archive.publish("debian");
    assert!(archive.refusal("new").contains("no package `new`"));
    let list = File::open(archive.debian().index_file()).unwrap();
    list.set_modified(SystemTime::now() - 2 * store::DAY).unwrap();
    assert_eq!(archive.versions("new").unwrap(), "new\n");
}

#[test]
fn a_busybox_that_is_gone_gives_way_to_its_successor() {
    let mut archive = Archive::new();
    archive.publish("debian");
    fs::remove_file(archive.path("mirror").join(&archive.pinned.path)).unwrap();
    let refusal = archive.debian().busybox().unwrap_err().to_string();
    assert!(refusal.starts_with("cannot fetch pool/busybox-static_1.deb"), "{refusal}");

    archive.add_busybox("2");
    archive.publish("debian");
    let version = || files::read(&archive.debian().busybox().unwrap().folder.join("version"));
    assert_eq!(version().unwrap(), b"2\n");
    fs::remove_dir_all(archive.path("mirror")).unwrap();
    assert_eq!(version().unwrap(), b"2\n");
}

#[test]
fn a_lock_gives_the_same_packages_on_a_new_machine_after_they_have_left_the_mirror() {
    let mut archive = with_two_packages();
    let lock = archive.path("config.lock");
    archive.lock = Some(lock.clone());
    assert_eq!(archive.versions("app").unwrap(), "app 1\nlib 1\n");
    let recorded = fs::read_to_string(&lock).unwrap();

    archive.add("lib", "2", "", "echo lib 2 >version");
    archive.publish("debian");
    shell(&archive.path("snapshots/20260307T235959Z/pool"), "mv ../../../mirror/pool/lib_1.deb .");
    fs::remove_dir_all(archive.path("cache")).unwrap();
    files::update(&lock, recorded.replace('\n', "\r\n")).unwrap();
    assert_eq!(archive.versions("app").unwrap(), "app 1\nlib 1\n");

    fs::remove_dir_all(archive.path("snapshots")).unwrap();
    fs::remove_dir_all(archive.path("cache")).unwrap();
    let refusal = archive.refusal("app");
    assert!(refusal.contains("lib_1.deb") && refusal.contains("config.lock to take"), "{refusal}");

    let (but_the_last, _) = recorded.trim_end().rsplit_once('\n').unwrap();
    for (damaged, cause) in [
        (but_the_last, "packages were added or lost"),
        (&recorded.replace("lib pool", "../lib pool"), "line 7 is not"),
        ("my notes", "line 1 should start with `wanted:`"),
    ] {
        files::update(&lock, damaged).unwrap();
        assert!(archive.refusal("app").contains(cause), "{}", archive.refusal("app"));
        assert_eq!(fs::read_to_string(&lock).unwrap(), damaged);
    }
    files::update(&lock, &recorded).unwrap();
    assert_eq!(archive.versions("lib").unwrap(), "lib 2\n");
    assert!(fs::read_to_string(&lock).unwrap().contains("wanted: lib\n"));
}

//! Builds roots, and reads their images as the kernel does.

use super::debian::tests::Archive;
use super::program::tests::executable;
use super::*;
use crate::host::{Scratch, process};
use ext4_view::Ext4;
use std::fs;
use std::process::Command;

/// A project with a folder `overlay`, in which `script` has run.
fn desk(script: &str) -> (Scratch, Project, Recipe) {
    let scratch = files::test_dir();
    let overlay = scratch.dir.join("overlay");
    files::create_dir(&overlay).unwrap();
    let script = format!("umask 022; {script}");
    process::run(Command::new("sh").args(["-ec", &script]).current_dir(&overlay)).unwrap();
    let project = Project { root: scratch.dir.clone(), target_dir: scratch.dir.join("target") };
    (scratch, project, Recipe { overlay: Some(overlay), ..Recipe::default() })
}

fn open(root: &Root) -> Ext4 {
    let e2fsck = setup::e2fsprogs("e2fsck").unwrap();
    process::run(Command::new(e2fsck).arg("-fn").arg(root.image())).unwrap();
    Ext4::load(Box::new(files::read(root.image()).unwrap())).unwrap()
}

fn refusal<T: std::fmt::Debug>(result: Result<T>) -> String {
    format!("{:#}", result.unwrap_err())
}

#[test]
fn a_plain_root_has_busybox_and_little_else() {
    let (_desk, project, _) = desk("");
    let root = build(&project, &Recipe::default()).unwrap();
    let image = open(&root);
    let busybox = files::read(&root.file("/bin/sh").unwrap()).unwrap();
    for applet in ["/bin/[", "/bin/sh", "/usr/bin/zcat"] {
        assert!(image.read(applet).unwrap() == busybox, "{applet}");
    }
    assert_eq!(root.tree.names_in("/usr/bin".as_ref()).last(), Some("zcat"));
    assert!(image.read_to_string("/etc/passwd").unwrap().contains(":/card/home:/bin/sh\n"));
    assert_eq!(image.read_link("/etc/mtab").unwrap(), "/proc/mounts");
    assert_eq!(image.metadata("/tmp").unwrap().mode(), 0o1777);
    assert!(fs::metadata(root.image()).unwrap().len() < busybox.len() as u64 + 300_000);
}

#[test]
fn an_overlay_keeps_its_links_and_modes_and_joins_the_merged_folders() {
    let (desk, project, recipe) = desk(
        r#"mkdir bin etc private; echo mine >bin/sh; chmod 4751 bin/sh; chmod 700 private
           echo board >etc/hostname; ln -s /etc/hostname name; ln -s "$(seq -s / 40)" long
           for name in '<2>' '-a "b" #c' 'é\'; do echo "$name" >"$name"; chmod 600 -- "$name"; done
           dd if=/dev/zero bs=4096 count=3 >holes 2>/dev/null; echo end >>holes
           mkdir many; cd many; seq -f %0200g 300 | xargs touch; seq -f d%0200g 60 | xargs mkdir"#,
    );
    let image = open(&build(&project, &recipe).unwrap());
    assert_eq!(image.read("/usr/bin/sh").unwrap(), b"mine\n");
    assert_eq!(image.read_link("/bin").unwrap(), "usr/bin");
    assert!(image.read("/bin/busybox").unwrap().starts_with(b"\x7fELF"));
    let facts =
        |path: &str| image.metadata(path).map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
    assert_eq!([facts("/bin/sh"), facts("/private")], [(0o4751, 0, 0), (0o700, 0, 0)]);
    assert_eq!(image.read("/name").unwrap(), b"board\n");
    assert!(image.read_link("/long").unwrap().as_ref().ends_with(b"/39/40"));
    for name in ["/<2>", "/-a \"b\" #c", "/é\\"] {
        assert_eq!(facts(name).0, 0o600);
    }
    assert_eq!(
        image.read("/holes").unwrap(),
        files::read(&desk.dir.join("overlay/holes")).unwrap()
    );
    assert_eq!(image.read_dir("/many").unwrap().count(), 362);
}

#[test]
fn a_link_leads_only_into_the_root() {
    let outside = files::test_dir();
    let (place, mut archive) = (outside.dir.display(), Archive::new());
    archive.add("links", "1", "", &format!("ln -s '{place}' out; ln -s ../../../../etc up"));
    archive.add("sed", "1", "", "mkdir sbin; echo real >sbin/sed");
    archive.publish("debian");
    let (_desk, project, recipe) = desk("mkdir out up; echo 1 >out/file; echo 2 >up/file");
    let recipe = Recipe { packages: vec!["links".into(), "sed".into()], ..recipe };
    let image = open(&build_from(&archive.debian(), &project, &recipe).unwrap());
    assert_eq!(files::visible_entries(&outside.dir), [""; 0].map(PathBuf::from));
    assert_eq!(image.read("/out/file").unwrap(), b"1\n");
    assert_eq!(image.read("/etc/file").unwrap(), b"2\n");
    assert_eq!(image.read("/usr/sbin/sed").unwrap(), b"real\n");
    assert!(!image.exists("/usr/bin/sed").unwrap(), "an applet stands beside the package's");
}

#[test]
fn the_same_files_give_the_same_bytes_and_an_edit_gives_others() {
    let (_first, project, recipe) = desk("echo 1 >a; echo 2 >b");
    let (_second, elsewhere, same) = desk("echo 2 >b; echo 1 >a; touch -t 200001010000 a; sleep 1");
    let (first, second) = (build(&project, &recipe).unwrap(), build(&elsewhere, &same).unwrap());
    assert!(files::read(first.image()).unwrap() == files::read(second.image()).unwrap());

    let made = || fs::metadata(first.image()).unwrap().modified().unwrap();
    let before = made();
    assert_eq!((build(&project, &same).unwrap().image(), made()), (first.image(), before));
    files::update(&same.overlay.as_ref().unwrap().join("a"), "3\n").unwrap();
    assert_eq!(open(&build(&project, &same).unwrap()).read("/a").unwrap(), b"3\n");
}

#[test]
fn an_edit_over_many_packaged_files_writes_only_the_users() {
    let mut archive = Archive::new();
    archive.add("many", "1", "", "mkdir opt; cd opt; seq 2000 | xargs touch; echo theirs >1");
    archive.publish("debian");
    let with_many = |recipe| Recipe { packages: vec!["many".into()], ..recipe };
    let script = "mkdir opt; cd opt; echo mine >1; seq -f %0200g 40 | xargs touch";
    let (_desk, project, recipe) = desk(script);
    let recipe = with_many(recipe);
    let first = build_from(&archive.debian(), &project, &recipe).unwrap();
    assert_eq!(open(&first).read("/opt/1").unwrap(), b"mine\n");

    let overlay = recipe.overlay.as_ref().unwrap();
    files::update(&overlay.join("opt/1"), "edited\n").unwrap();
    files::update(&overlay.join("opt/new"), "x".repeat(100_000)).unwrap();
    let second = build_from(&archive.debian(), &project, &recipe).unwrap();
    assert_eq!(open(&second).read("/opt/1").unwrap(), b"edited\n");
    assert_eq!(open(&second).read_dir("/opt").unwrap().count(), 2 + 2000 + 40 + 1);
    let shelved = files::visible_entries(first.image().parent().unwrap());
    assert_eq!(shelved.iter().filter(|it| it.extension().is_some()).count(), 3, "one base");

    // The bytes do not depend on what was built before.
    let (_other, elsewhere, _) = desk("");
    let fresh = build_from(&archive.debian(), &elsewhere, &recipe).unwrap();
    assert!(files::read(fresh.image()).unwrap() == files::read(second.image()).unwrap());
}

#[test]
fn what_a_root_cannot_hold_is_refused() {
    for (script, cause) in [
        ("mkfifo pipe", "pipe is a device, pipe or socket"),
        ("touch etc", "/etc is a folder in the root"),
        ("mkdir -p card/home; touch card/home/notes", "no process would see /card/home/notes"),
        ("ln -s /var/tmp tmp", "/tmp must be a folder"),
        ("touch 'two\nlines'", "has a line break"),
    ] {
        let (_desk, project, recipe) = desk(script);
        let refusal = refusal(build(&project, &recipe));
        assert!(refusal.contains(cause), "{refusal}");
    }
    let (desk, project, _) = desk("");
    let recipe = Recipe { overlay: Some(desk.dir.clone()), ..Recipe::default() };
    assert!(refusal(build(&project, &recipe)).contains("the root would hold itself"));
}

#[test]
fn a_program_is_found_as_a_shell_would_find_it() {
    let (desk, project, mut recipe) = desk(
        "mkdir opt; cd opt; echo '#!/bin/sh' >plain; echo '#!/bin/bash' >tool; chmod +x tool
         ln -s circle circle; mkdir -p ../usr/local/bin; echo old >../usr/local/bin/ls",
    );
    let file = desk.dir.join("a.out");
    files::update(&file, executable("")).unwrap();
    recipe.programs.push(Program { name: "ls".into(), file: file.clone() });
    let root = build(&project, &recipe).unwrap();
    for (command, path) in [
        ("sh", "/usr/bin/sh"),
        ("ls", "/usr/local/bin/ls"),
        ("/bin/ls", "/bin/ls"),
        ("./mine", "/card/home/mine"),
    ] {
        assert_eq!(root.find_program(command).unwrap(), path);
    }
    assert_eq!(root.file("/usr/local/bin/ls"), Some(file.clone()));
    for (command, cause) in [
        ("gerp", "did you mean `grep`?"),
        ("/bin/gerp", "did you mean `/usr/bin/grep`?"),
        ("/opt", "it is a folder"),
        ("/opt/plain", "chmod +x"),
        ("/opt/tool", "it needs /bin/bash"),
        ("/opt/circle", "in a circle"),
        ("/tmp/x", "not in the root"),
    ] {
        let refusal = refusal(root.find_program(command));
        assert!(refusal.contains(cause), "{refusal}");
    }
    files::update(&file, executable("/lib/ld-linux-armhf.so.3")).unwrap();
    assert!(refusal(build(&project, &recipe)).contains("`--packages libc6`"));
}

#[test]
fn links_and_certificates_are_as_install_scripts_would_leave_them() {
    let mut archive = Archive::new();
    for (name, priority) in [("gawk", 10), ("mawk", 5)] {
        let offer = format!("update-alternatives --install /bin/awk awk /bin/{name} {priority}");
        let script =
            format!("mkdir bin; echo {name} >bin/{name}; echo {offer} >../scripts/postinst");
        archive.add(name, "1", "", &script);
    }
    let folder = "usr/share/ca-certificates/mozilla";
    archive.add("trust", "1", "", &format!("mkdir -p {folder}; printf theirs >{folder}/a.crt"));
    archive.publish("debian");
    let folder = "usr/local/share/ca-certificates";
    let (_desk, project, recipe) = desk(&format!("mkdir -p {folder}; echo mine >{folder}/b.crt"));
    let recipe = Recipe { packages: ["gawk", "mawk", "trust"].map(Into::into).into(), ..recipe };
    let image = open(&build_from(&archive.debian(), &project, &recipe).unwrap());
    assert_eq!(image.read("/usr/bin/awk").unwrap(), b"gawk\n");
    assert_eq!(image.read("/etc/ssl/certs/ca-certificates.crt").unwrap(), b"theirs\nmine\n");
}

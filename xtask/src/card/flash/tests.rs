//! The guards, on made-up disks. Nothing here opens a device.

use super::target::Target;
use super::{disks, guard};
use crate::card::{self, Contents, Fleeting, Found, Medium, exfat, foreign};
use crate::host::{Project, process};
use crate::setup;
use serde_json::{Value, json};
use std::fs::File;
use std::process::Command;

const TB: u64 = 1_000_000_000_000;

fn node(name: &str, kind: &str, changes: Value) -> Value {
    let mut node = json!({
        "name": format!("/dev/{name}"), "maj:min": name, "type": kind, "size": 32_000_000_000u64,
        "log-sec": 512, "rm": true, "hotplug": true, "ro": false, "mountpoints": [null],
    });
    node.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    node
}

/// A removable disk with a partition, the layers `kinds` on that, and `mount` on the last.
fn stack(name: &str, kinds: &[&str], mount: Option<&str>) -> Value {
    let mut fields = json!({ "mountpoints": [null, mount] });
    for kind in kinds.iter().rev().chain(&["part"]) {
        fields = json!({ "children": [node(&format!("{name}-{kind}"), kind, fields)] });
    }
    node(name, "disk", fields)
}

fn machine() -> Vec<disks::Disk> {
    let disk = |name, changes| node(name, "disk", changes);
    let all = [
        stack("card", &[], None),
        stack("root", &[], Some("/")),
        stack("layers", &["raid1", "crypt", "lvm"], Some("/")),
        stack("efi", &[], Some("/boot/efi")),
        stack("swap", &["crypt"], Some("[SWAP]")),
        stack("mounted", &[], Some("/media/me/CARD")),
        stack("open", &["crypt"], None),
        disk("locked", json!({ "ro": true })),
        disk("small", json!({ "size": 16 << 20 })),
        disk("empty", json!({ "size": 0 })),
        disk("4k", json!({ "log-sec": 4096 })),
        disk("usb-disk", json!({ "rm": false })),
        disk("array", json!({ "size": 12_000_000_000_000u64 })),
        disk("large-stick", json!({ "size": TB, "model": "Portable SSD" })),
        disk("large-card", json!({ "size": 2 * TB, "vendor": "Generic-", "model": "SD/MMC" })),
        disk("disk-named-so", json!({ "size": TB, "model": "SD Backup", "rm": false })),
        disk("past-sdxc", json!({ "size": 4 * TB, "model": "Card Reader" })),
        disk("mmcblk2", json!({ "size": TB, "rm": false })),
        disk("idle-swap", json!({ "fstype": "swap" })),
        disk("mmcblk0", json!({ "rm": false })),
        disk("mmcblk1", json!({ "rm": false })),
        disk("mmcblk1boot0", json!({ "rm": false, "hotplug": false })),
        disk("old-lsblk", json!({ "rm": "1", "size": "32000000000", "mountpoint": "/" })),
        node("dvd", "rom", json!({})),
    ];
    disks::parse(&json!({ "blockdevices": all }).to_string()).unwrap()
}

#[test]
fn no_flag_allows_these() {
    for (name, reason) in [
        ("root", "system's disk"),
        ("root-part", "system's disk"),
        ("layers", "system's disk: /dev/layers-lvm"),
        ("efi", "system's disk"),
        ("old-lsblk", "system's disk"),
        ("swap", "swaps to"),
        ("card-part", "it lies on /dev/card"),
        ("mounted", "`umount /dev/mounted-part`"),
        ("open", "in use by the crypt volume"),
        ("locked", "read-only"),
        ("small", "too small"),
        ("empty", "no card"),
        ("unlisted", "no card"),
        ("4k", "sectors"),
        ("dvd", "no disk"),
    ] {
        let error = guard::allow(&machine(), name, true).unwrap_err().to_string();
        assert!(error.contains(reason), "{name}: {error}");
    }
}

#[test]
fn only_a_card_needs_no_flag() {
    let disks = machine();
    for name in
        ["usb-disk", "array", "mmcblk1", "idle-swap", "large-stick", "disk-named-so", "past-sdxc"]
    {
        let error = guard::allow(&disks, name, false).unwrap_err().to_string();
        assert!(error.contains("`--any-disk`"), "{name}: {error}");
        assert_eq!(guard::allow(&disks, name, true).unwrap().number, name);
    }
    for name in ["card", "mmcblk0", "large-card", "mmcblk2"] {
        assert_eq!(guard::allow(&disks, name, false).unwrap().number, name);
    }
}

#[test]
fn system_fixed_and_large_disks_are_not_offered() {
    let disks = machine();
    let offered: Vec<_> = guard::candidates(&disks).map(|disk| &*disk.number).collect();
    assert_eq!(
        offered,
        ["card", "mounted", "open", "locked", "small", "4k", "large-card", "mmcblk2", "mmcblk0"]
    );
}

#[test]
fn a_mistyped_device_is_no_new_file() {
    let scratch = crate::host::files::test_dir();
    let here = |name| scratch.dir.join(name);
    std::os::unix::fs::symlink("/dev", here("devices")).unwrap();
    std::os::unix::fs::symlink(here("gone"), here("link")).unwrap();
    for (path, reason) in [
        ("/dev/pepita-typo".into(), "no such device"),
        ("/dev/pepita/typo".into(), "no such device"),
        (here("devices/pepita-typo"), "no such device"),
        (here("link"), "leads nowhere"),
        (here("sdb"), "a disk's name"),
        (here("dve/sdb"), "no folder"),
        (here("CARD/"), "no folder"),
    ] {
        let error = Target::of(&path).unwrap_err().to_string();
        assert!(error.contains(reason), "{path:?}: {error}");
    }
    assert!(matches!(Target::of(&here("sd.img")), Ok(Target::NewFile(_))));
}

#[test]
fn a_card_as_it_is_sold_becomes_fat32_unless_its_exfat_has_files() {
    const START: u64 = 16 << 20;
    let (project, scratch) = (Project::find().unwrap(), crate::host::files::test_dir());
    setup::tools(&project, &[&setup::FSCK_EXFAT]).unwrap();
    let sparse = |name| {
        let file = File::create_new(scratch.dir.join(name)).unwrap();
        file.set_len(64_000_000_000).map(|()| Fleeting(file)).unwrap()
    };
    let (partition, mut sold) = (sparse("partition"), sparse("card"));
    partition.0.set_len(sold.size().unwrap() - START).unwrap();
    let mkfs = setup::fsck_exfat().unwrap().with_file_name("mkfs.exfat");
    process::run(Command::new(mkfs).arg(scratch.dir.join("partition"))).unwrap();
    sold.write(START, &partition.read(0, 8 << 20).unwrap()).unwrap();
    sold.write(454, &(START as u32 / 512).to_le_bytes()).unwrap();
    let put = |sold: &mut Fleeting, name| {
        let contents = Contents { loader: None, files: vec![(name, b"kept".into())] };
        foreign::update(&project, &scratch.dir.join("card"), sold, &contents).unwrap();
        guard::refuse_exfat_with_files(sold).map_err(|error| error.to_string())
    };
    assert_eq!(put(&mut sold, "System Volume Information"), Ok(()));
    let refusal = put(&mut sold, "holiday.mp4").unwrap_err();
    assert!(refusal.contains("files: \"holiday.mp4\"\n") && refusal.contains("`--erase`"));
    sold.write(START + 64, &[0xff; 40]).unwrap();
    sold.write(START + 12 * 512 + 64, &[0xff; 40]).unwrap();
    let refusal = guard::refuse_exfat_with_files(&mut sold).unwrap_err().to_string();
    assert!(refusal.contains("may have files"), "{refusal}");

    card::create(&mut sold, &Contents::default()).unwrap();
    assert!(matches!(card::inspect(&sold), Ok(Found::Ours(_))));
    assert_eq!(exfat::start(&sold), None);
}

//! The kernel's reader of ext4 agrees with the `ext4-view` crate, and no damage makes it panic or loop.

#[path = "../../kernel/src/linux/tree/ext4/mod.rs"]
#[allow(dead_code, reason = "some of it is only for the kernel")]
mod ext4;

use ext4::{BLOCK, Fault, Image, Inode, Medium, TOP};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::process::Command;

/// As the tool makes a root, and as a PC formats a disk.
const FEATURES: [&str; 2] = [
    "none,extent,filetype,flex_bg,large_file,sparse_super",
    "none,extent,filetype,flex_bg,large_file,sparse_super,64bit,metadata_csum,dir_index,extra_isize",
];
const FOLDER: u8 = 4;
const LINK: u8 = 10;
/// Of a file that damage may have made vast.
const LONGEST: u64 = 4 << 20;
/// Files are read in pieces that start anywhere in a block.
const PIECE: usize = 5000;

fn image(features: &str, runs: u64, files: usize) -> Vec<u8> {
    let scratch = tempfile::tempdir().unwrap();
    let (root, image) = (scratch.path().join("root"), scratch.path().join("image"));
    fs::create_dir_all(root.join("a/b/many")).unwrap();
    let pattern: Vec<_> = (0..3 * BLOCK + 5).map(|at| (at % 251) as u8).collect();
    fs::write(root.join("a/plain"), &pattern).unwrap();
    fs::set_permissions(root.join("a/plain"), fs::Permissions::from_mode(0o4751)).unwrap();
    fs::hard_link(root.join("a/plain"), root.join("twin")).unwrap();
    for length in [1, 59, 60, 4000] {
        symlink(&"xy/".repeat(length)[..length], root.join(format!("link{length}"))).unwrap();
    }
    for index in 0..files {
        fs::write(root.join(format!("a/b/many/é {index:040}")), "").unwrap();
    }
    // Too many runs for the inode to hold, between holes.
    let sparse = fs::File::create(root.join("sparse")).unwrap();
    for run in 0..runs {
        sparse.write_all_at(&pattern[run as usize..][..9], (2 * run + 1) * BLOCK as u64).unwrap();
    }
    sparse.set_len((2 * runs + 3) * BLOCK as u64 + 7).unwrap();

    let mut mke2fs = Command::new(xtask::setup::e2fsprogs("mke2fs").unwrap());
    mke2fs.args(["-q", "-b4096", "-I256", "-N400", "-g256", "-O", features, "-d"]).arg(root);
    let output = mke2fs.arg(&image).arg((runs + 300).to_string()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    fs::read(image).unwrap()
}

/// Every file's inode and bytes, by its path. Only the `sample` at the start of each piece is read.
fn read_all(
    medium: impl Medium,
    sample: usize,
) -> Result<BTreeMap<String, (Inode, Vec<u8>)>, Fault> {
    let image = Image::open(medium)?;
    let (mut files, mut to_read) = (BTreeMap::new(), vec![(String::new(), TOP, TOP)]);
    while let Some((path, number, parent)) = to_read.pop() {
        assert!(path.len() < BLOCK, "it goes in a circle");
        let (inode, mut bytes) = (image.inode(number)?, Vec::new());
        if inode.kind() == FOLDER {
            image.list(&inode, parent, &mut [0; BLOCK], |entry| {
                let name = String::from_utf8_lossy(entry.name);
                to_read.push((format!("{path}/{name}"), entry.number, number));
                true
            })?;
        } else {
            bytes = vec![0xff; inode.length.min(LONGEST) as usize];
            for (at, piece) in (0..).step_by(PIECE).zip(bytes.chunks_mut(PIECE)) {
                let count = piece.len().min(sample);
                image.read(&inode, at, &mut piece[..count])?;
            }
        }
        files.insert(path, (inode, bytes));
    }
    Ok(files)
}

#[test]
fn it_reads_what_the_crate_reads() {
    for features in FEATURES {
        let bytes = image(features, 400, 200);
        let files = read_all(&bytes[..], PIECE).unwrap();
        let oracle = ext4_view::Ext4::load(Box::new(bytes)).unwrap();
        // With the top folder, and `lost+found`.
        assert_eq!(files.len(), 200 + 12);
        for (path, (inode, bytes)) in files.iter().skip(1) {
            let its = oracle.symlink_metadata(path).unwrap();
            assert_eq!(
                (inode.mode & 0o7777, inode.user, inode.group, inode.length, inode.modified.0),
                (its.mode(), its.uid(), its.gid(), its.len(), its.modified().seconds()),
            );
            match inode.kind() {
                FOLDER => assert!(its.is_dir()),
                LINK => assert_eq!(bytes, oracle.read_link(path).unwrap().as_ref()),
                _ => assert!(*bytes == oracle.read(path).unwrap(), "{path}"),
            }
        }
        let [twin, plain] = ["/twin", "/a/plain"].map(|path| &files[path].0);
        assert_eq!((twin.number, twin.links), (plain.number, 2));
    }
}

#[test]
fn an_image_that_will_not_do_is_told_apart() {
    let bytes = image(FEATURES[0], 1, 1);
    let cause = |bytes: &[u8]| read_all(bytes, 1).err().map(|Fault(cause)| cause);
    assert_eq!(cause(&[]), Some("is not an ext4 image"));
    assert_eq!(cause(&bytes[BLOCK..]), Some("is not an ext4 image"));
    assert_eq!(cause(&bytes[..bytes.len() - 1]), Some("is cut short"));
    assert!(cause(&image("none,filetype", 1, 1)).unwrap().contains("plain ext4"));
}

/// Notes where the short reads are, which are those of numbers, and the start of each other.
struct Watched<'test>(&'test [u8], &'test RefCell<BTreeSet<usize>>);

impl Medium for Watched<'_> {
    fn length(&self) -> u64 {
        self.0.length()
    }

    fn read(&self, at: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        self.1.borrow_mut().extend((at as usize..).take(buffer.len().min(256)));
        self.0.read(at, buffer)
    }
}

#[test]
fn no_damaged_byte_makes_it_panic_or_loop() {
    let (mut bytes, places) = (image(FEATURES[0], 6, 2), RefCell::default());
    read_all(Watched(&bytes, &places), 1).unwrap();
    let mut refused = 0;
    for place in places.into_inner() {
        let sound = bytes[place];
        for wrong in [0, 0xff, sound.wrapping_sub(1), TOP as u8] {
            bytes[place] = wrong;
            refused += usize::from(read_all(&bytes[..], 1).is_err());
        }
        bytes[place] = sound;
    }
    assert!(refused > 1000, "{refused}");
}

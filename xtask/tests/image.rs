//! An image holds only what its applications use.

use object::{Object, ObjectSymbol};
use std::path::Path;
use std::process::Command;

fn has_heap(app: &str) -> bool {
    let out = Path::new(env!("CARGO_TARGET_TMPDIR")).join("image");
    let built = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
        .args(["build", "--apps", app, "--out"])
        .arg(&out)
        .output()
        .unwrap();
    assert!(built.status.success(), "{built:?}");
    let elf = std::fs::read(out.join("pepita.elf")).unwrap();
    let elf = object::read::elf::ElfFile32::<object::LittleEndian>::parse(&*elf).unwrap();
    let mut names = elf.symbols().map(|symbol| symbol.name().unwrap());
    names.any(|name| name.contains("4heap") && name.contains("ALLOCATOR"))
}

#[test]
fn only_an_image_that_allocates_has_the_heap() {
    assert!(!has_heap("hello"));
    assert!(has_heap("kernel/tests/heap.rs"));
}

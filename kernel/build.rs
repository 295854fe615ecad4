//! Turns the board's feature into `cfg(board = "...")`, and a `cfg(has = "...")` for each device.
//! `cfg(thumb)` says that the code is Thumb-2, which stable Rust does not.

#[path = "src/board/table.rs"]
mod table;

fn main() {
    let features = std::env::var("CARGO_CFG_FEATURE").unwrap_or_default();
    let is_chosen = |board: &&table::Row| features.split(',').any(|name| name == board.name);
    let chosen: Vec<_> = table::BOARDS.iter().filter(is_chosen).collect();
    assert!(chosen.len() <= 1, "the features name several boards: leave that to `--board`");
    let board = chosen.first().copied().unwrap_or(&table::BOARDS[0]);

    let names: Vec<_> = table::BOARDS.iter().map(|board| format!("{:?}", board.name)).collect();
    println!("cargo::rerun-if-changed=src/board/table.rs");
    println!("cargo::rustc-check-cfg=cfg(board, values({}))", names.join(","));
    for device in table::BOARDS.iter().flat_map(|board| board.devices) {
        println!("cargo::rustc-check-cfg=cfg(has, values({device:?}))");
    }
    println!("cargo::rustc-check-cfg=cfg(thumb)");
    if std::env::var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|flags| flags.contains("+thumb-mode")) {
        println!("cargo::rustc-cfg=thumb");
    }
    println!("cargo::rustc-cfg=board={:?}", board.name);
    for device in board.devices {
        println!("cargo::rustc-cfg=has={device:?}");
    }
}

//! Shows what a PC left on the card. If a file `go` appears, it ends while its threads write.
#![no_std]

use pepita::fs::{self, File};
use pepita::time::Duration;
use pepita::{print, thread};

pub fn main() {
    if let Ok(text) = fs::read_to_string("Données du PC 数据.txt") {
        return print!("{text}");
    }
    // Until the test has begun.
    while fs::read_dir("/").is_ok_and(|entries| entries.count() == 0) {
        thread::sleep(Duration::from_millis(1));
    }
    if fs::exists("go") != Ok(true) {
        return;
    }
    let open = || File::options().append(true).create(true).open("quitter").unwrap();
    for mut file in [open(), open(), open()] {
        thread::spawn(move || {
            loop {
                file.write_all(&[7; 600]).unwrap();
                thread::sleep(Duration::from_micros(20));
            }
        });
    }
    while fs::metadata("quitter").unwrap().len() < 20_000 {
        thread::sleep(Duration::from_micros(50));
    }
}

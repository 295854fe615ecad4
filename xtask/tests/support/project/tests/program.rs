//@ [[run]]
//@ expect = ['^sum 3$']
#![no_std]

mod cases;

pub fn main() {
    pepita::println!("sum {}", demo::sums::add(1, 2));
}

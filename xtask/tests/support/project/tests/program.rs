//@ expect = ['^sum 3$']
#![no_std]

pub fn main() {
    pepita::println!("sum {}", demo::sums::add(1, 2));
}

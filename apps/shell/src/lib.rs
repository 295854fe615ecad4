//! A shell on the console. List it beside your own applications to watch them:
//! `--apps blink,shell`.
#![no_std]

pub fn main() {
    pepita::shell::run();
}

//@ timeout = 120

mod common;

use pepita::gpio::{Button, Level, Output};
use pepita::microwire::{Chip, Eeprom, Pins};
use pepita::{board, device};

#[derive(Clone, Debug, Default, PartialEq)]
struct Sums(Vec<u8>);

#[test]
fn uses_the_crate() {
    println!("{:?}", Sums::default());
    assert_eq!(Sums(vec![demo::sums::add(3, 4)]), Sums(vec![common::SEVEN]));
}

//@ script = ['100ms button click']
//@ workbench = ['red on']
#[test]
fn a_press_lights_the_led() -> Result<(), device::Error> {
    Button::new(board::BUTTON)?.wait_for_press();
    Output::new(board::RED_LED, Level::High).map(drop)
}

#[test]
//@ workbench = ['red on']
fn fails_to_light_the_led() {}

#[test]
fn has_the_projects_parts_without_their_files() -> Result<(), device::Error> {
    let mut eeprom = Eeprom::new(Chip::C66x16, Pins::DEFAULT)?;
    assert_eq!(eeprom.read(200)?, 0xffff);
    eeprom.write(200, 7)
}

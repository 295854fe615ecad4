//@ timeout = 30
//@ config = """
//@ part.wire = { kind = 'jumper', pins = [12, 16] }
//@ part.shared = { kind = 'jumper', pins = [26, 32] }
//@ """
//@ script = [
//@     '100ms pin 22 pulse low 5us', '110ms pin 22 pulse low 5us', '120ms pin 22 pulse low 5us',
//@     '200ms pin 18 low', '250ms pin 36 high',
//@     '300ms button bounce', '400ms button release',
//@     '450ms button press', '455ms button release',
//@     '600ms button click',
//@     '800ms button bounce', '830ms button release', '860ms button press', '890ms button release',
//@     '920ms button press', '925ms button release', '950ms button press',
//@     '1100ms pin 18 release', '1130ms pin 18 low', '1160ms pin 18 release', '1190ms pin 18 low',
//@     '1220ms pin 18 release', '1260ms pin 18 low',
//@ ]
//@ expect = [
//@     '^PD14 \(header pin 12\): application gpio has it as an output, so application gpio cannot take it as an input',
//@     '^PC7 \(header pin 18\): this pin cannot interrupt',
//@     '^PL3 \(button\): timed out$',
//@ ]
//@ workbench = ['^\[led\] green on$', '^\[led\] red on$', '^\[led\] green off$', '^\[led\] red off$']
//! Pins of both controllers: levels, pulls, edges and bounces.
#![no_std]

#[path = "support/scripted.rs"]
mod scripted;

use pepita::board::{BUTTON, GREEN_LED, RED_LED};
use pepita::board::{PIN_12, PIN_16, PIN_18, PIN_22, PIN_26, PIN_32, PIN_36};
use pepita::device::{Error, ErrorKind};
use pepita::embedded_hal::digital::{InputPin, OutputPin, StatefulOutputPin};
use pepita::gpio::{Button, Edge, Input, Level, OpenDrain, Output, Pull};
use pepita::{thread, time};
use scripted::{at, fails, ms};

pub fn main() -> Result<(), Error> {
    leds()?;
    an_input_follows_an_output()?;
    pulls_decide_an_open_pin()?;
    either_open_drain_pulls_the_line_low()?;
    each_kind_of_edge_is_counted()?;
    at(90);
    short_pulses_are_counted()?;
    levels_are_waited_for()?;
    a_button_counts_each_press_once()?;
    presses_between_waits_are_kept()
}

#[track_caller]
fn assert_time(millis: core::ops::RangeInclusive<u128>) {
    let now = time::uptime().as_millis();
    assert!(millis.contains(&now), "it is {now} ms");
}

fn leds() -> Result<(), Error> {
    let mut green = Output::new(GREEN_LED, Level::High)?;
    let mut red = Output::new(RED_LED, Level::Low)?;
    red.toggle();
    green.set_low();
    Ok(()) // dropping the red one disconnects it
}

fn an_input_follows_an_output() -> Result<(), Error> {
    let mut output = Output::new(PIN_12, Level::High)?;
    let mut input = Input::new(PIN_16, Pull::Down)?;
    assert!(input.is_high());
    StatefulOutputPin::toggle(&mut output)?;
    assert!(InputPin::is_low(&mut input)? && output.is_set_low()?);
    OutputPin::set_high(&mut output)?;
    assert_eq!((input.level(), output.level()), (Level::High, Level::High));

    fails(Input::new(PIN_12, Pull::None), ErrorKind::InUse);
    assert!(input.is_high(), "the refused user changed the pin");
    drop(output);
    assert!(Input::new(PIN_12, Pull::None).is_ok() && input.is_low());
    Ok(())
}

fn pulls_decide_an_open_pin() -> Result<(), Error> {
    for pin in [PIN_18, PIN_22, PIN_36] {
        assert!(Input::new(pin, Pull::Up)?.is_high());
        assert!(Input::new(pin, Pull::Down)?.is_low());
    }
    Ok(())
}

fn either_open_drain_pulls_the_line_low() -> Result<(), Error> {
    let mut one = OpenDrain::new(PIN_26, Pull::Up)?;
    let mut other = OpenDrain::new(PIN_32, Pull::None)?;
    assert!(one.is_high() && other.is_high());
    one.set_low();
    other.set_high();
    assert!(one.is_low() && other.is_low());
    other.set_low();
    one.set_high();
    assert!(one.is_low());
    other.set_high();
    assert!(one.is_high());
    Ok(())
}

fn each_kind_of_edge_is_counted() -> Result<(), Error> {
    for (driven, watched) in [(PIN_26, PIN_32), (PIN_32, PIN_26)] {
        let mut output = Output::new(driven, Level::Low)?;
        let mut input = Input::new(watched, Pull::None)?;
        let mut toggle = |times| {
            for _ in 0..times {
                output.toggle();
                thread::sleep(ms(1));
            }
        };
        for (edge, count) in [(Edge::Rising, 2), (Edge::Both, 3), (Edge::Falling, 1)] {
            input.listen(edge)?;
            toggle(3);
            assert_eq!(input.take_edges(), count, "{edge:?}");
        }
        assert!(input.is_high(), "a pin that listens cannot be read");
        toggle(1);
        input.try_wait_for_edge(Edge::Falling)?;
        fails(input.try_wait_for_edge(Edge::Falling), ErrorKind::WouldBlock);
        input.stop_listening();
        toggle(2);
        assert_eq!(input.take_edges(), 0);
    }
    Ok(())
}

/// The chip's filter drops these unless the driver speeds it up.
fn short_pulses_are_counted() -> Result<(), Error> {
    let input = Input::new(PIN_22, Pull::Up)?;
    input.wait_for_edge_timeout(Edge::Falling, ms(15))?;
    assert_time(99..=100);
    at(130);
    // These two came while no one waited.
    input.wait_for_edge(Edge::Falling)?;
    input.wait_for_edge(Edge::Falling)?;
    fails(input.wait_for_edge_timeout(Edge::Falling, ms(10)), ErrorKind::TimedOut);
    assert_time(140..=141);
    Ok(())
}

fn levels_are_waited_for() -> Result<(), Error> {
    let mut polled = Input::new(PIN_18, Pull::Up)?;
    fails(polled.listen(Edge::Both), ErrorKind::Unsupported);
    fails(polled.wait_for_level_timeout(Level::Low, ms(5)), ErrorKind::TimedOut);
    polled.wait_for_level(Level::Low);
    assert_time(199..=202);

    let mut interrupting = Input::new(PIN_36, Pull::Down)?;
    interrupting.wait_for_level_timeout(Level::Low, ms(0))?;
    interrupting.wait_for_level(Level::High);
    assert_time(249..=250);
    Ok(())
}

fn a_button_counts_each_press_once() -> Result<(), Error> {
    let mut button = Button::new(BUTTON)?;
    button.wait_for_press();
    assert_time(321..=324);
    assert!(button.is_pressed());
    // Neither being held nor a touch of 5 ms is another press.
    fails(button.wait_for_press_timeout(ms(200)), ErrorKind::TimedOut);
    button.set_debounce(ms(5));
    button.wait_for_press();
    assert_time(604..=606);
    fails(button.wait_for_release_timeout(ms(10)), ErrorKind::TimedOut);
    button.wait_for_release();
    assert_time(704..=706);
    Ok(())
}

fn presses_between_waits_are_kept() -> Result<(), Error> {
    let mut button = Button::new(BUTTON)?;
    at(1000);
    // One bounced and one is still held. The touch of 5 ms is none.
    for _ in 0..3 {
        button.wait_for_press_timeout(ms(0))?;
    }
    assert_time(1000..=1001);
    fails(button.wait_for_press_timeout(ms(10)), ErrorKind::TimedOut);

    // This pin cannot interrupt, and is low from the start.
    let mut polled = Button::new(PIN_18)?;
    at(1250);
    assert_eq!([polled.take_presses(), polled.take_presses()], [2, 0]);
    // A press that begins in time may settle later.
    polled.wait_for_press_timeout(ms(15))?;
    assert_time(1279..=1283);
    Ok(())
}

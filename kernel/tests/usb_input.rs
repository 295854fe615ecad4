//! USB keyboards type at the console, and mice give events.
//@ only = true
//@ config = '''
//@ [usb]
//@ [hdmi]
//@ [part.hub]
//@ kind = "usb-hub"
//@ [part.keys]
//@ kind = "usb-keyboard"
//@ hub = "hub"
//@ [part.mouse]
//@ kind = "usb-mouse"
//@ hub = "hub"
//@ [part.second]
//@ kind = "usb-keyboard"
//@ plugged = false
//@ '''
//@ [[run]]
//@ name = "keys"
//@ args = ["keys"]
//@ script = [
//@     '1500ms keys type Early, bird!\n',
//@     '3s keys type ab', '+0 keys press backspace ctrl+p alt+x up f5 caps-lock', '+0 keys type a1\n',
//@     '5s second plug', '6s second type a', '+0 second press caps-lock enter',
//@     '6500ms second hold x', '+500ms second unplug', '8s keys press num-lock kp7 kp-enter ctrl+d',
//@ ]
//@ expect = ['^Early, bird!$']
//@ [[run]]
//@ name = "mouse"
//@ args = ["mouse"]
//@ script = [
//@     '1500ms mouse move 300 -7', '+100ms mouse click right', '+100ms mouse scroll -2',
//@     '+100ms mouse hold', '+100ms hub unplug', '+100ms hub plug', '4s mouse move -1 1',
//@ ]
//@ [[run]]
//@ name = "full"
//@ args = ["full"]
//@ script = ['1s keys hold f6', '8500ms keys release f6', '+0 keys press ctrl+c', '+200ms mouse click', '9s keys press enter']
//@ [[run]]
//@ name = "spanish"
//@ ignore = "it needs a kernel of its own"
//@ config = "usb.layout = 'es'\npart.keys.kind = 'usb-keyboard'"
//@ args = ["spanish"]
//@ script = [
//@     '1s keys type ¿Añadió ü?ñé', '+0 keys press backspace backspace',
//@     '+0 keys type ºª\\!|"@·#$~%&¬/()=¡`^[+*]Ñ´¨{çÇ}<>,;.:-_€À\n',
//@ ]
#![no_std]

use pepita::time::{Duration, uptime};
use pepita::usb::{Buttons, Mouse};
use pepita::{Error, env, io, thread};

pub fn main() {
    match env::args().last().unwrap() {
        "keys" => keys(),
        "mouse" => mouse(),
        "full" => full(),
        _ => assert_eq!(
            io::read_line().unwrap(),
            r#"¿Añadió ü?ºª\!|"@·#$~%&¬/()=¡`^[+*]Ñ´¨{çÇ}<>,;.:-_€À"#
        ),
    }
}

/// The host's input is empty, and with a keyboard there that is no end of file.
fn keys() {
    thread::sleep(Duration::from_millis(2900).saturating_sub(uptime()));
    assert_eq!(io::try_read_line().unwrap().unwrap(), "Early, bird!");
    assert_eq!(io::read_line().unwrap(), "a\x10\x1bx\x1b[A\x1b[[EA1");
    // Caps Lock is the other keyboard's too.
    assert_eq!(io::read_line().unwrap(), "A");
    // Held for half a second, and then unplugged.
    assert_eq!(io::read_line().unwrap(), "xxxxxxxxx7");
    assert_eq!(io::read_line(), None);
}

fn mouse() {
    let (mut mouse, mut slow) = (Mouse::new(), Mouse::new());
    assert_eq!(mouse.try_read(), Err(Error::WouldBlock));
    assert_eq!(mouse.read_timeout(Duration::from_millis(1)), Err(Error::TimedOut));
    // One report has room for no more.
    assert_eq!([(); 3].map(|()| mouse.read().dx), [127, 127, 46]);
    assert_eq!(mouse.read().pressed, Buttons::RIGHT);
    assert_eq!(mouse.read().released, Buttons::RIGHT);
    assert_eq!(mouse.read().wheel, -2);
    assert_eq!(mouse.read().buttons, Buttons::LEFT);
    // It is unplugged.
    assert_eq!(mouse.read().released, Buttons::LEFT);
    assert_eq!(mouse.read_timeout(Duration::from_secs(5)).map(|it| (it.dx, it.dy)), Ok((-1, 1)));
    assert_eq!(slow.try_read().map(|it| (it.dx, it.dy)), Ok((300, -7)));
}

/// Whole keys are lost, but neither Ctrl-C nor the mouse's events.
fn full() {
    assert_eq!(Mouse::new().read().pressed, Buttons::LEFT);
    assert_eq!(io::read_line().unwrap(), "\x1b[17~".repeat(201) + "\x03");
}

//! The board's address and name, set while it runs. Its cable leads only to this program.

#[path = "support/cable.rs"]
#[allow(dead_code, reason = "it has no use for TCP's parts")]
mod cable;
#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use cable::{BOARD, Cable, HOST, UDP, lease, ports, udp};
use networked::{Board, listener};
use sandbox::{Sandbox, installed, run};
use std::process::Command;
use std::sync::OnceLock;
use xtask::setup::QEMU;

const GROUP: [u8; 4] = [224, 0, 0, 251];
const GROUP_HARDWARE: [u8; 6] = [1, 0, 0x5e, 0, 0, 251];
const MDNS: u16 = 5353;
const IGMP: u8 = 2;
const CONFIG: &str = "net = { address = '10.9.9.9/24', gateway = '10.9.9.1', name = 'meter' }
app.app.priority = 17";

/// It outranks `net`, and keeps the core until its first order. After `rest` it calls nothing.
const APP: &str = r#"use pepita::{io, net, println};
pub fn main() {
    println!("ready");
    let first = core::iter::repeat_with(io::try_read_line).find_map(Result::ok).flatten();
    for line in first.into_iter().chain(core::iter::from_fn(io::read_line)) {
        if line == "rest" {
            continue;
        }
        // QEMU filters nothing, but keeps the register.
        let passes_multicast = || unsafe { (0x01c3_0038 as *const u32).read_volatile() } == 1 << 16;
        let outcome = match line.split_once(' ') {
            Some(("name", name)) => net::set_name(name),
            Some(("address", text)) => text.parse().and_then(net::set_address),
            _ => Ok(()),
        };
        let net::Status { address, gateway, dns, .. } = net::status().unwrap();
        assert!(passes_multicast());
        println!("=> {outcome:?} {:?} {address:?} {gateway:?} {dns:?}", net::name().unwrap());
    }
}"#;

fn full_name(name: &str) -> Vec<u8> {
    [&[name.len() as u8], name.as_bytes(), b"\x05local\0"].concat()
}

fn query(id: u8, name: &str) -> Vec<u8> {
    [&[0, id, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0][..], &full_name(name), &[0, 1, 0, 1]].concat()
}

/// A response's first record.
fn record(name: &str, seconds: u8, address: [u8; 4]) -> Vec<u8> {
    [&full_name(name)[..], &[0, 1, 0x80, 1, 0, 0, 0, seconds, 0, 4], &address].concat()
}

fn to_group(cable: &Cable, group: [u8; 4], protocol: u8, payload: &[u8]) -> Vec<u8> {
    let mut frame = cable.frame([HOST, group], protocol, payload);
    frame[..6].copy_from_slice(&[1, 0, 0x5e, 0, 0, group[3]]);
    frame
}

fn tell_group(cable: &mut Cable, port: u16, message: &[u8]) {
    cable.send(&to_group(cable, GROUP, UDP, &udp([port, MDNS], message)));
}

/// Waits until the board tells the group of `record`.
fn expect_record(cable: &mut Cable, record: &[u8]) {
    cable
        .expect(UDP, |it| ports(it) == [MDNS; 2] && it[10] == 0x84 && it[20..].starts_with(record));
    let (frame, mut sealed) = (&cable.last_frame, cable.last_frame.clone());
    cable::seal(&mut sealed);
    assert_eq!(*frame, sealed);
    assert_eq!((&frame[..6], frame[22], &frame[30..34]), (&GROUP_HARDWARE[..], 255, &GROUP[..]));
}

fn expect_report(cable: &mut Cable) {
    assert_eq!(cable.expect(IGMP, |_| true), [0x16, 0, 0x09, 0x04, 224, 0, 0, 251]);
    let frame = &cable.last_frame;
    assert_eq!((&frame[..6], frame[22]), (&GROUP_HARDWARE[..], 1));
    assert_eq!(frame[34..38], [0x94, 4, 0, 0], "the router alert");
}

/// Gives the board a lease, once it has asked for one by `name`.
fn serve_dhcp(cable: &mut Cable, name: &str) {
    let option = [&[12, name.len() as u8], name.as_bytes()].concat();
    for kind in [1, 3] {
        let request = cable.expect(UDP, |it| ports(it)[1] == 67 && it[248..251] == [53, 1, kind]);
        assert!(request[248..].windows(option.len()).any(|it| it == option));
        cable.send(&cable.frame([HOST, [255; 4]], UDP, &lease(&request, kind == 1)));
    }
}

fn boot() -> (Board, Cable) {
    static IMAGE: OnceLock<Vec<u8>> = OnceLock::new();
    let sandbox = Sandbox::with_app(APP);
    sandbox.write("config.toml", CONFIG);
    let image = IMAGE.get_or_init(|| {
        run(&mut sandbox.xtask("build", "./app.rs")).exits(0);
        sandbox.read("out/uImage")
    });
    std::fs::write(sandbox.path("uImage"), image).unwrap();
    let (cable, port) = listener();
    let mut qemu = Command::new(installed(&QEMU));
    qemu.args("-M orangepi-pc -nodefaults -display none -serial stdio".split(' '));
    qemu.args(["-nic", &format!("socket,connect=127.0.0.1:{port}")]);
    let mut board = Board::start(qemu.arg("-kernel").arg(sandbox.path("uImage")), sandbox);
    board.expect("ready");
    (board, Cable::new(cable.accept().unwrap().0))
}

#[test]
fn a_configured_name_is_announced_without_any_call() {
    let (mut board, mut cable) = boot();
    board.enter("rest");
    expect_record(&mut cable, &record("meter", 120, [10, 9, 9, 9]));
}

#[test]
fn one_image_takes_any_address_and_answers_to_any_name() {
    let (mut board, mut cable) = boot();
    let cable = &mut cable;

    // Before the network has started: nothing comes from the configured address.
    board.ask("address dhcp", "=> Ok");
    cable.expect(UDP, |_| true);
    assert_eq!(cable.last_frame[26..30], [0; 4]);
    serve_dhcp(cable, "meter");
    expect_report(cable);
    expect_record(cable, &record("meter", 120, BOARD));
    let state = r#"Some("meter") Some(10.0.2.15) None Some(10.0.2.2)"#;
    assert_eq!(board.ask("show", "=> Ok(())"), state);

    // After the second announcement, it speaks only when it is asked.
    expect_record(cable, &record("meter", 120, BOARD));
    tell_group(cable, MDNS, &query(0, "METER"));
    expect_record(cable, &record("meter", 120, BOARD));
    cable.send(&to_group(cable, [224, 0, 0, 1], IGMP, &[0x11, 1, 0xee, 0xfe, 0, 0, 0, 0]));
    expect_report(cable);

    // A plain resolver is answered straight back. Damage and other names get nothing.
    let whole = query(1, "meter");
    (0..whole.len()).for_each(|length| tell_group(cable, 4000, &whole[..length]));
    for in_header_or_data in [19, 43] {
        let mut damaged = to_group(cable, GROUP, UDP, &udp([4000, MDNS], &whole));
        damaged[in_header_or_data] ^= 2;
        cable.send(&damaged);
    }
    tell_group(cable, 4000, &[&whole[..12], b"\xc0\x0c\0\x01\0\x01"].concat());
    tell_group(cable, 4000, &query(1, "other"));
    tell_group(cable, 4000, &query(7, "meter"));
    let answer = cable.expect(UDP, |_| true);
    assert_eq!((ports(&answer), &answer[8..16]), ([MDNS, 4000], &[0, 7, 0x84, 0, 0, 1, 0, 1][..]));
    assert!(answer.ends_with(&BOARD) && cable.last_frame[30..34] == HOST);

    for (order, complaint) in [
        ("name a.local", "a name is"),
        ("address 10.0.2.255/24", "expected `dhcp`"),
        ("address 10.0.2.20", "expected `dhcp`"),
        ("address 10.0.2.20/24 10.0.3.1", "the gateway"),
    ] {
        let said = board.ask(order, "=> Err");
        assert!(said.contains(complaint) && said.ends_with(state), "{said}");
    }

    // A new name, which another host turns out to have.
    board.ask("name \u{feff}pump ", "=> Ok");
    expect_record(cable, &record("meter", 0, BOARD));
    serve_dhcp(cable, "pump");
    let defence =
        [&[0, 0, 0x84, 0, 0, 0, 0, 1, 0, 0, 0, 0][..], &record("pump", 120, HOST)].concat();
    // If the first comes after the probes, it starts them again.
    (0..2).for_each(|_| tell_group(cable, MDNS, &defence));
    expect_record(cable, &record("pump-2", 120, BOARD));

    let state = board.ask("address 10.0.2.20/24 10.0.2.2 9.9.9.9", "=> Ok(())");
    assert_eq!(state, r#"Some("pump-2") Some(10.0.2.20) Some(10.0.2.2) Some(9.9.9.9)"#);
    expect_record(cable, &record("pump-2", 120, [10, 0, 2, 20]));
    assert_eq!(cable.last_frame[26..30], [10, 0, 2, 20]);
}

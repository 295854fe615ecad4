//! The requests that each chip gets. The numbers are those that Linux's drivers send.

use super::*;
use crate::usb::{Direction, descriptor};
use proptest::prelude::*;
use std::cell::RefCell;

/// Notes each request as "kind code value index data", and stalls a question that it has no answer for.
#[derive(Default)]
struct Adapter {
    answers: Vec<((u8, u16), Vec<u8>)>,
    stalls: Vec<u8>,
    log: RefCell<Vec<String>>,
}

impl Adapter {
    fn answering(answers: &[(u8, u16, &[u8])]) -> Self {
        let answers = answers.iter().map(|&(code, value, bytes)| ((code, value), bytes.into()));
        Self { answers: answers.collect(), ..Self::default() }
    }

    fn note(&self, request: Request, direction: Direction, data: &[u8]) {
        let (Request { code, value, index, .. }, [kind, ..]) =
            (request, request.packet(direction, 0));
        let data: String = data.iter().map(|byte| format!("{byte:02x}")).collect();
        let line = format!("{kind:02x} {code:02x} {value:04x} {index:04x} {data}");
        self.log.borrow_mut().push(line.trim_end().into());
    }

    #[track_caller]
    fn got(&self, requests: &[&str]) {
        assert_eq!(self.log.take(), requests);
    }
}

impl Control for Adapter {
    fn send(&self, request: Request, data: &[u8]) -> Result {
        self.note(request, Direction::Out, data);
        if self.stalls.contains(&request.code) { Err(Failure::Refused) } else { Ok(()) }
    }

    fn ask(&self, request: Request, answer: &mut [u8]) -> Result {
        self.note(request, Direction::In, &[]);
        let found = self.answers.iter().find(|it| it.0 == (request.code, request.value));
        found.map(|it| answer.copy_from_slice(&it.1)).ok_or(Failure::Refused)
    }
}

fn identity(vendor: u16, product: u16, release: u16, interface: u8) -> Identity {
    Identity { vendor, product, release, interface, class: [0xff; 3] }
}

fn probed(identity: Identity, adapter: &Adapter) -> Model {
    let mut model = Model::of(identity).expect("a known chip");
    model.chip().probe(adapter).unwrap();
    model
}

fn ftdi(release: u16, interface: u8) -> Model {
    probed(identity(0x0403, 0x6001, release, interface), &Adapter::default())
}

fn ch341(version: u8, is_limited: bool) -> Model {
    let answers: [(_, _, &[u8]); 2] = [(0x5f, 0, &[version, 0]), (0x95, 5, &[0; 2])];
    let adapter = Adapter::answering(&answers[..if is_limited { 1 } else { 2 }]);
    probed(identity(0x1a86, 0x7523, 0x0264, 0), &adapter)
}

fn cp210x(part: u8, interface: u8) -> Model {
    let adapter = Adapter::answering(&[(0xff, 0x370b, &[part])]);
    probed(identity(0x10c4, 0xea60, 0x0100, interface), &adapter)
}

const PLAIN: Format = Format { data_bits: 8, parity: Parity::None, stop_bits: 1 };
const SEVEN_EVEN_TWO: Format = Format { data_bits: 7, parity: Parity::Even, stop_bits: 2 };
const EIGHT_ODD_ONE: Format = Format { parity: Parity::Odd, ..PLAIN };

/// The one of the requests for each rate that starts with `start` goes on as given.
#[track_caller]
fn check_rates(mut model: Model, start: &str, rates: &[(u32, &str)], refused: &[u32]) {
    let adapter = Adapter::default();
    for &(baud, rest) in rates {
        model.chip().set_line(&adapter, baud, PLAIN).unwrap();
        let log = adapter.log.take();
        assert_eq!(log.iter().find_map(|it| it.strip_prefix(start)), Some(rest), "{baud}");
    }
    for &baud in refused {
        assert_eq!(model.chip().set_line(&adapter, baud, PLAIN), Err(Failure::Rate), "{baud}");
        adapter.got(&[]);
    }
}

#[test]
fn only_serial_interfaces_are_taken() {
    let of_class = |class| Model::of(Identity { class, ..identity(0x2341, 0x0043, 1, 0) });
    assert!(of_class([2, 2, 0]).is_some() && of_class([2, 2, 1]).is_some());
    // RNDIS, Ethernet, the data interface, and something of Arduino's own.
    for class in [[2, 2, 0xff], [2, 6, 0], [0x0a, 0, 0], [0xff; 3]] {
        assert!(of_class(class).is_none());
    }
    // A CH341 as a programmer, FTDI's first chip, and its numbers from another vendor.
    for (vendor, product, release) in [(0x1a86, 0x5512, 0), (0x0403, 0x6001, 1), (1, 0x6001, 0x600)]
    {
        assert!(Model::of(identity(vendor, product, release, 0)).is_none());
    }
}

#[test]
fn an_ftdi_is_set_up() {
    let adapter = Adapter::answering(&[(5, 0, &[0x91, 0x60])]);
    let mut model = probed(identity(0x0403, 0x6010, 0x0700, 1), &adapter);
    let chip = model.chip();
    chip.open(&adapter).unwrap();
    adapter.got(&["40 09 0004 0002", "40 00 0000 0002", "40 02 0000 0002"]);
    chip.set_line(&adapter, 9600, SEVEN_EVEN_TWO).unwrap();
    adapter.got(&["40 04 1207 0002", "40 03 04e2 0202"]);
    chip.set_line(&adapter, 9600, EIGHT_ODD_ONE).unwrap();
    adapter.got(&["40 04 0108 0002", "40 03 04e2 0202"]);
    assert_eq!(
        chip.set_line(&adapter, 9600, Format { data_bits: 6, ..PLAIN }),
        Err(Failure::Format)
    );
    chip.set_outputs(&adapter, Lines::DTR).unwrap();
    assert_eq!(chip.inputs(&adapter), Ok(Lines::CTS | Lines::CARRIER));
    adapter.got(&["40 01 0301 0002", "c0 05 0000 0002"]);
}

#[test]
fn each_generation_of_ftdi_has_its_divisors() {
    let usual = [
        (300, "2710 0000"),
        (9600, "4138 0000"),
        (14_400, "00d0 0001"),
        (19_200, "809c 0000"),
        (57_600, "c034 0000"),
        (115_200, "001a 0000"),
        (921_600, "8003 0000"),
        (2_000_000, "0001 0000"),
        (3_000_000, "0000 0000"),
    ];
    check_rates(ftdi(0x0600, 0), "40 03 ", &usual, &[1, 110, 1_750_000, 2_500_000, 4_000_000]);
    check_rates(ftdi(0x1000, 0), "40 03 ", &[(9600, "4138 0001"), (14_400, "00d0 0101")], &[]);
    let fast = [
        (600, "1388 0001"),
        (1200, "2710 0201"),
        (57_600, "00d0 0301"),
        (115_200, "c068 0201"),
        (12_000_000, "0000 0201"),
    ];
    check_rates(ftdi(0x0900, 0), "40 03 ", &fast, &[10_000_000, 13_000_000]);
    let first = [(14_400, "80d0 0000"), (38_400, "c04e 0000"), (3_000_000, "0000 0000")];
    check_rates(ftdi(0x0200, 0), "40 03 ", &first, &[2_000_000]);
    let with_latency = Adapter::answering(&[(10, 0, &[16])]);
    check_rates(probed(identity(0x0403, 0x6001, 0x0200, 0), &with_latency), "40 03 ", &usual, &[]);
}

#[test]
fn an_ftdis_packet_starts_with_its_status() {
    let mut model = ftdi(0x0600, 0);
    for (packet, bytes, overrun, damaged) in [
        (&b"\x01\x60hi"[..], &b"hi"[..], false, 0),
        (b"\x01\x62hi", b"hi", true, 0),
        (b"\x01\x64hi", b"", false, 2),
        (b"\x01\x68hi", b"", false, 2),
        (b"\x01\x70hi\0", b"hi", false, 1),
        (b"\x01\x70hi", b"hi", false, 0),
        (b"\x01\x7e", b"", false, 0),
        (b"\x01", b"", false, 0),
    ] {
        assert_eq!(model.chip().unpack(packet), Packet { bytes, overrun, damaged });
    }
}

#[test]
fn a_ch341_is_set_up() {
    let adapter = Adapter::answering(&[(0x5f, 0, &[0x31, 0]), (0x95, 0x0706, &[0xf5, 0xee])]);
    let mut model = probed(identity(0x1a86, 0x7523, 0x0264, 0), &adapter);
    adapter.got(&[
        "c0 5f 0000 0000",
        "40 a1 0000 0000",
        "40 9a 1312 b282",
        "40 9a 2518 00c3",
        "40 a4 ffff 0000",
        "c0 95 0005 0000",
    ]);
    let chip = model.chip();
    chip.set_line(&adapter, 115_200, SEVEN_EVEN_TWO).unwrap();
    adapter.got(&["40 9a 1312 cc83", "40 9a 2518 00de"]);
    chip.set_line(&adapter, 115_200, EIGHT_ODD_ONE).unwrap();
    adapter.got(&["40 9a 1312 cc83", "40 9a 2518 00cb"]);
    chip.set_outputs(&adapter, Lines::RTS).unwrap();
    assert_eq!(chip.inputs(&adapter), Ok(Lines::DSR | Lines::CARRIER));
    adapter.got(&["40 a4 ffbf 0000", "c0 95 0706 0000"]);

    let mut old = ch341(0x27, false);
    assert_eq!(old.chip().set_line(&adapter, 9600, EIGHT_ODD_ONE), Err(Failure::Format));
    old.chip().set_line(&adapter, 9600, PLAIN).unwrap();
    adapter.got(&["40 9a 1312 b202"]);
}

#[test]
fn a_ch341_has_prescalers() {
    let rates = [
        (46, "0180"),
        (50, "1680"),
        (110, "2b84"),
        (300, "d980"),
        (1200, "b281"),
        (4800, "6482"),
        (31_250, "4083"),
        (57_600, "9883"),
        (250_000, "e883"),
        (460_800, "f383"),
        (921_600, "f387"),
        (2_000_000, "fd83"),
        (3_000_000, "fe83"),
    ];
    check_rates(ch341(0x31, false), "40 9a 1312 ", &rates, &[1, 45, 2_500_000, 4_000_000]);
    check_rates(ch341(0x31, true), "40 9a 1312 ", &[(110, "9580"), (921_600, "f387")], &[]);
}

#[test]
fn a_cp210x_is_set_up() {
    let mut adapter =
        Adapter::answering(&[(0xff, 0x370b, &[5]), (0x14, 0, &[0xff; 16]), (8, 0, &[0x63])]);
    let mut model = probed(identity(0x10c4, 0xea70, 0x0100, 1), &adapter);
    let chip = model.chip();
    chip.open(&adapter).unwrap();
    let flow = "41 13 0000 0001 84ffffff3cffffffffffffffffffffff";
    adapter.got(&["c0 ff 370b 0001", "41 00 0001 0001", "c1 14 0000 0001", flow]);
    chip.set_line(&adapter, 115_200, SEVEN_EVEN_TWO).unwrap();
    adapter.got(&["41 03 0722 0001", "41 1e 0000 0001 00c20100"]);
    chip.set_outputs(&adapter, Lines::OUTPUTS).unwrap();
    assert_eq!(chip.inputs(&adapter), Ok(Lines::DSR | Lines::RING));
    chip.close(&adapter).unwrap();
    adapter.got(&["41 07 0303 0001", "c1 08 0000 0001", "41 12 000f 0001", "41 00 0000 0001"]);
    adapter.stalls.push(3);
    assert_eq!(chip.set_line(&adapter, 9600, EIGHT_ODD_ONE), Err(Failure::Format));
    adapter.got(&["41 03 0810 0001"]);
}

#[test]
fn each_cp210x_has_its_rates() {
    let check = |part, interface, rates: &[(u32, u32)], refused: &[u32]| {
        let start = format!("41 1e 0000 {interface:04x} ");
        for &(baud, sent) in rates {
            let sent = format!("{:08x}", sent.swap_bytes());
            check_rates(cp210x(part, interface), &start, &[(baud, &sent)], refused);
        }
    };
    check(2, 0, &[(250_000, 250_000), (74_880, 76_800)], &[110, 31_250, 1_500_000]);
    check(4, 0, &[(31_250, 31_250), (115_200, 115_384)], &[3_000_000]);
    check(5, 1, &[(2400, 2400)], &[1200, 1_000_000]);
    check(0x20, 0, &[(921_600, 923_076), (3_000_000, 3_000_000)], &[2_800_000, 4_000_000]);
}

#[test]
fn an_acm_is_set_up_even_if_it_stalls() {
    for stalls in [vec![], vec![0x20, 0x22]] {
        let adapter = Adapter { stalls, ..Adapter::default() };
        let mut model = probed(Identity { class: [2, 2, 1], ..identity(1, 1, 1, 2) }, &adapter);
        model.chip().set_line(&adapter, 115_200, SEVEN_EVEN_TWO).unwrap();
        model.chip().set_outputs(&adapter, Lines::RTS).unwrap();
        adapter.got(&["21 20 0000 0002 00c20100020207", "21 22 0002 0002"]);
    }
}

#[test]
fn an_acms_data_interface_is_found() {
    let data_of = |functional: &[u8], others: &[[u8; 2]]| {
        let mut bytes = [&[9, 4, 2, 0, 1, 2, 2, 1, 0], functional].concat();
        bytes.extend(
            others.iter().flat_map(|&[number, class]| [9, 4, number, 0, 2, class, 0, 0, 0]),
        );
        let own = descriptor::interfaces(&bytes).next().unwrap();
        acm::data_interface(&own, descriptor::interfaces(&bytes)).number
    };
    let three = [[0, 0x0a], [1, 0x0a], [3, 0x0a]];
    assert_eq!(data_of(&[5, 0x24, 1, 0, 0, 5, 0x24, 6, 2, 1], &three), 1);
    assert_eq!(data_of(&[5, 0x24, 1, 0, 0], &three), 0);
    assert_eq!(data_of(&[4, 0x24, 6, 2], &three), 3);
    // It must not take a stick's endpoints, nor fail on a number that no interface has.
    assert_eq!(data_of(&[5, 0x24, 6, 2, 1], &[[1, 8]]), 2);
    assert_eq!(data_of(&[5, 0x24, 6, 2, 9], &three), 2);
}

proptest! {
    /// What the chips make of the numbers, by their data sheets.
    #[test]
    fn any_rate_is_near_or_refused(bits: u32, shift in 0..32u32, is_limited: bool) {
        let baud = (bits >> shift).max(1);
        let sent = |mut model: Model, start: &str| {
            let adapter = Adapter::default();
            model.chip().set_line(&adapter, baud, PLAIN).ok()?;
            let log = adapter.log.take();
            let digits = log.iter().find_map(|it| it.strip_prefix(start)).unwrap().replace(' ', "");
            Some(u32::from_str_radix(&digits, 16).unwrap())
        };
        let by_ch341 = sent(ch341(0x31, is_limited), "40 9a 1312 ").map(|it| {
            48e6 / f64::from((256 - (it >> 8)) << (12 - 3 * (it & 3) - (it >> 2 & 1)))
        });
        let by_ftdi = sent(ftdi(0x0600, 0), "40 03 ").map(|it| match it.rotate_left(16) {
            0 => 3e6,
            1 => 2e6,
            code => {
                let eighths = [0, 4, 2, 1, 3, 5, 6, 7][code as usize >> 14];
                24e6 / f64::from((code & 0x3fff) * 8 + eighths)
            }
        });
        let by_cp210x = sent(cp210x(0x20, 0), "41 1e 0000 0000 ").map(|it| it.swap_bytes().into());
        for rate in [by_ch341, by_ftdi, by_cp210x] {
            prop_assert!(rate.is_some() || !(300..=300_000).contains(&baud));
            prop_assert!(rate.is_none_or(|rate| (rate / f64::from(baud) - 1.0).abs() <= 0.0301));
        }
    }
}

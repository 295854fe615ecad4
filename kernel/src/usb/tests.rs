//! The parsers and the enumeration, against devices that lie, misbehave or vanish.

use super::descriptor::{self, DeviceDescriptor, HubDescriptor};
use super::enumeration::{Identity, Wire, enumerate};
use super::request::{GET_DESCRIPTOR, SET_ADDRESS, SET_CONFIGURATION};
use super::{Direction, EndpointKind, Error, Request, Result};
use core::time::Duration;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ADDRESS: u8 = 7;
const DEVICE: [u8; 18] = [18, 1, 0, 2, 0, 0, 0, 16, 0x34, 0x12, 0x78, 0x56, 0, 1, 0, 2, 0, 1];
const NAME: [u8; 12] = [12, 3, b' ', 0, b'K', 0, 0xf1, 0, 0x1b, 0, 0x00, 0xd8];
const HUB: [u8; 9] = [9, 0x29, 4, 0, 0, 50, 100, 0, 0xff];

/// A keyboard, a second setting of it, and a stick with its sizes for high speed.
fn configuration() -> Vec<u8> {
    let parts: [&[u8]; 9] = [
        &[9, 2, 73, 0, 2, 3, 0, 0x80, 50],
        &[9, 4, 0, 0, 1, 3, 1, 1, 0],
        &[9, 0x21, 0x11, 1, 0, 1, 0x22, 63, 0],
        &[7, 5, 0x81, 3, 8, 0, 0],
        &[9, 4, 0, 1, 1, 3, 1, 1, 0],
        &[7, 5, 0x04, 3, 8, 0, 1],
        &[9, 4, 1, 0, 2, 8, 6, 0x50, 0],
        &[7, 5, 0x82, 2, 0, 2, 0],
        &[7, 5, 0x03, 2, 0, 2, 0],
    ];
    parts.concat()
}

/// Answers as a device does, and fails the test if the host breaks a rule.
#[derive(Default)]
struct Fake {
    device: Vec<u8>,
    configuration: Vec<u8>,
    name: Vec<u8>,
    is_low_speed: bool,
    is_mute_without_address: bool,
    /// The steps that fail, counting resets and requests.
    faults: Vec<(usize, Error)>,
    leaves_at: Option<usize>,

    steps: usize,
    resets: usize,
    /// `None` before its first reset.
    address: Option<u8>,
    is_taking_address: bool,
    configured: Option<u16>,
    aimed: (u8, u8),
    waited: Duration,
}

impl Fake {
    fn new() -> Self {
        let (device, name) = (DEVICE.into(), NAME.into());
        Self { device, configuration: configuration(), name, ..Self::default() }
    }

    fn step(&mut self) -> Result {
        self.steps += 1;
        assert!(self.steps < 100, "the enumeration does not end");
        if self.leaves_at.is_some_and(|step| self.steps > step) {
            return Err(Error::Gone);
        }
        let fault = self.faults.iter().find(|(step, _)| step + 1 == self.steps);
        fault.map_or(Ok(()), |&(_, error)| Err(error))
    }

    fn enumerate(&mut self) -> Result<Identity> {
        enumerate(self, ADDRESS)
    }
}

impl Wire for Fake {
    fn reset(&mut self) -> Result<bool> {
        self.step()?;
        (self.resets, self.address, self.configured) = (self.resets + 1, Some(0), None);
        Ok(self.is_low_speed)
    }

    fn aim(&mut self, address: u8, max_packet: u8, is_low_speed: bool) -> Result {
        assert_eq!(is_low_speed, self.is_low_speed);
        assert!(matches!((max_packet, is_low_speed), (8, _) | (16 | 32 | 64, false)));
        self.aimed = (address, max_packet);
        Ok(())
    }

    fn ask(&mut self, request: Request, answer: &mut [u8], patience: Duration) -> Result<usize> {
        assert_eq!(Some(self.aimed.0), self.address);
        assert!(!self.is_taking_address && answer.len() <= 4096);
        self.waited += patience;
        self.step()?;
        let bytes: &[u8] = match (request.code, request.value.to_be_bytes()) {
            (SET_ADDRESS, [0, address]) => {
                (self.address, self.is_taking_address) = (Some(address), true);
                &[]
            }
            _ if self.is_mute_without_address && self.address == Some(0) => {
                return Err(Error::TimedOut);
            }
            (SET_CONFIGURATION, _) => {
                self.configured = Some(request.value);
                &[]
            }
            (GET_DESCRIPTOR, [descriptor::DEVICE, 0]) => &self.device,
            (GET_DESCRIPTOR, [descriptor::CONFIGURATION, 0]) => &self.configuration,
            (GET_DESCRIPTOR, [descriptor::STRING, 0]) => &[4, 3, 0x0a, 0x0c],
            (GET_DESCRIPTOR, [descriptor::STRING, 2]) if request.index == 0x0c0a => &self.name,
            _ => return Err(Error::Stall),
        };
        let packet = if self.is_low_speed { 8 } else { usize::from(DEVICE[7]) };
        let length = bytes.len().min(answer.len());
        let length = match packet.cmp(&self.aimed.1.into()) {
            core::cmp::Ordering::Less => length.min(packet),
            core::cmp::Ordering::Greater if length > self.aimed.1.into() => {
                return Err(Error::Overrun);
            }
            _ => length,
        };
        answer[..length].copy_from_slice(&bytes[..length]);
        Ok(length)
    }

    fn pause(&mut self, duration: Duration) {
        self.is_taking_address &= duration < Duration::from_millis(2);
        self.waited += duration;
    }
}

fn steps_of_a_sound_device() -> usize {
    let mut fake = Fake::new();
    fake.enumerate().unwrap();
    fake.steps
}

#[test]
fn a_sound_device_is_configured_at_either_speed() {
    for is_low_speed in [false, true] {
        let mut fake = Fake { is_low_speed, ..Fake::new() };
        let found = fake.enumerate().unwrap();
        assert_eq!((found.descriptor.vendor, found.descriptor.product), (0x1234, 0x5678));
        assert_eq!((&*found.name, found.is_low_speed), ("Kñ??", is_low_speed));
        assert_eq!(found.configuration, configuration());
        assert_eq!((fake.address, fake.configured, fake.resets), (Some(ADDRESS), Some(3), 2));
    }
}

#[test]
fn a_device_that_fails_at_any_step_gets_another_reset() {
    for step in 0..steps_of_a_sound_device() {
        let mut fake = Fake { faults: vec![(step, Error::Garbled)], ..Fake::new() };
        let found = fake.enumerate().unwrap();
        assert_eq!(fake.configured, Some(3));
        // Only its name is not worth another try.
        assert!(fake.steps > steps_of_a_sound_device() || step == 0 || found.name.is_empty());
    }
}

#[test]
fn a_device_that_wants_its_address_first_gets_it() {
    let mut fake = Fake { is_mute_without_address: true, ..Fake::new() };
    assert_eq!(fake.enumerate().unwrap().configuration, configuration());
}

#[test]
fn a_device_that_leaves_at_any_step_is_not_tried_again() {
    for step in 0..steps_of_a_sound_device() {
        let mut fake = Fake { leaves_at: Some(step), ..Fake::new() };
        assert_eq!(fake.enumerate(), Err(Error::Gone));
        assert!(fake.steps <= step + 2);
    }
}

#[test]
fn a_device_that_never_works_is_given_up_with_the_cause() {
    let mut fake = Fake::new();
    fake.device[7] = 0;
    assert_eq!(fake.enumerate(), Err(Error::Unusable("its device descriptor is invalid")));
    assert!(fake.resets >= 4 && fake.configured.is_none());
}

#[test]
fn interfaces_have_only_their_own_endpoints() {
    let bytes = configuration();
    let [keyboard, stick] = Vec::from_iter(descriptor::interfaces(&bytes))[..] else { panic!() };
    assert_eq!((keyboard.class, keyboard.descriptors().count(), stick.protocol), (3, 2, 0x50));
    let keys = keyboard.endpoint(EndpointKind::Interrupt, Direction::In).unwrap();
    assert_eq!((keys.number, keys.max_packet, keys.interval), (1, 8, 10));
    assert!(keyboard.endpoint(EndpointKind::Interrupt, Direction::Out).is_err());
    let out = stick.endpoint(EndpointKind::Bulk, Direction::Out).unwrap();
    assert_eq!((out.number, out.max_packet), (3, 64));
}

/// `sound` with some bytes changed and perhaps its end cut off, or else noise.
fn damaged(sound: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let length = sound.len();
    let changes = prop::collection::vec((0..length, prop_oneof![0..10u8, any::<u8>()]), 0..5);
    let near = (changes, 0..4 * length).prop_map(move |(changes, end)| {
        let mut bytes = sound.clone();
        changes.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes.truncate(end);
        bytes
    });
    prop_oneof![9 => near, 1 => prop::collection::vec(any::<u8>(), 0..300)]
}

fn check_interfaces(bytes: &[u8]) {
    let interfaces = Vec::from_iter(descriptor::interfaces(bytes).take(bytes.len()));
    assert!(interfaces.len() <= bytes.len() / 9);
    for interface in interfaces {
        let descriptors = Vec::from_iter(interface.descriptors().take(bytes.len()));
        assert!(descriptors.iter().all(|it| it.len() >= 2 && it.len() == usize::from(it[0])));
        let sorts = [EndpointKind::Bulk, EndpointKind::Interrupt]
            .map(|kind| [Direction::In, Direction::Out].map(|way| interface.endpoint(kind, way)));
        for endpoint in sorts.as_flattened().iter().flatten() {
            assert!(matches!(endpoint.number, 1..=15) && matches!(endpoint.max_packet, 1..=64));
            assert_ne!(endpoint.interval, 0);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 5000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_descriptors_give_only_what_is_safe(
        device in damaged(DEVICE.into()),
        configuration in damaged(configuration()),
        hub in damaged(HUB.into()),
        name in damaged(NAME.into()),
    ) {
        check_interfaces(&configuration);
        prop_assert!(DeviceDescriptor::parse(&device).is_err() || device.len() >= 18);
        if let Ok(hub) = HubDescriptor::parse(&hub) {
            prop_assert!(matches!(hub.ports, 1..=31) && hub.power_delay < Duration::from_secs(1));
        }
        let name = descriptor::name(&name);
        prop_assert!(name.chars().count() <= 48 && !name.contains(char::is_control));
    }

    #[test]
    fn the_enumeration_of_a_liar_ends(
        device in damaged(DEVICE.into()),
        configuration in damaged(configuration()),
        name in damaged(NAME.into()),
        is_low_speed: bool,
        faults in prop::collection::vec(0..30usize, 0..4),
    ) {
        let faults = faults.into_iter().map(|step| (step, Error::TimedOut)).collect();
        let mut fake = Fake { device, configuration, name, is_low_speed, faults, ..Fake::new() };
        if let Ok(found) = fake.enumerate() {
            check_interfaces(&found.configuration);
            prop_assert!(fake.configured.is_some() && fake.address == Some(ADDRESS));
        }
        prop_assert!(fake.waited < Duration::from_secs(100));
    }
}

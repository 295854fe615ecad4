//! Tests the 1-Wire thermometer.

use super::super::ds18b20::Ds18b20;
use super::*;

struct Master {
    chip: Ds18b20,
    now: u64,
}

impl Master {
    /// Times are microseconds from the fall. Gives the line's level at `sample`.
    fn pulse(&mut self, low: u64, sample: u64, end: u64) -> Result<bool, Refusal> {
        let fall = self.now;
        self.now += end * MICROSECOND;
        self.chip.set_master(fall, true)?;
        self.chip.set_master(fall + low * MICROSECOND, false)?;
        Ok(!self.chip.pulls_low.contains(&(fall + sample * MICROSECOND)))
    }

    fn command(&mut self, bytes: &[u8]) {
        assert_eq!(self.pulse(480, 550, 960), Ok(false), "no presence pulse");
        for bit in bytes.iter().flat_map(|byte| (0..8).map(move |place| byte >> place & 1)) {
            self.pulse(if bit == 1 { 6 } else { 60 }, 15, 70).unwrap();
        }
    }

    fn read<const N: usize>(&mut self) -> [u8; N] {
        let mut bit = || u8::from(self.pulse(6, 14, 70).unwrap());
        [(); N].map(|()| (0..8).map(|place| bit() << place).sum())
    }
}

#[test]
fn it_reads_85_degrees_until_a_conversion_has_ended() {
    let mut master = Master { chip: Ds18b20::new(1, -10.125), now: 0 };
    master.command(&[0xCC, 0xBE]);
    assert_eq!(master.read(), [0x50, 0x05, 0x4B, 0x46, 0x7F, 0xFF, 0x0C, 0x10, 0x1C]);
    master.command(&[0xCC, 0x44]);
    master.now += 740 * MILLISECOND;
    assert_eq!(master.read(), [0]);
    master.now += 10 * MILLISECOND;
    assert_eq!(master.read(), [0xFF]);
    master.command(&[0xCC, 0xBE]);
    assert_eq!(master.read(), [0x5E, 0xFF]);
}

#[test]
fn only_its_own_rom_code_selects_it() {
    let mut master = Master { chip: Ds18b20::new(0x1234, 20.0), now: 0 };
    master.command(&[0x33]);
    let mut rom = master.read::<8>();
    assert_eq!(rom[..3], [0x28, 0x34, 0x12]);
    for answer in [0x50, 0xFF] {
        master.command(&[&[0x55], &rom[..], &[0xBE]].concat());
        assert_eq!(master.read(), [answer]);
        rom[6] ^= 1;
    }
}

#[test]
fn pulses_outside_the_limits_are_refused() {
    let mut master = Master { chip: Ds18b20::new(1, 20.0), now: 0 };
    assert_refused(master.pulse(300, 0, 960), "300 us");
    master.command(&[]);
    master.pulse(40, 0, 70).unwrap();
    assert_refused(master.pulse(6, 0, 70), "40 us");
    master.command(&[]);
    master.pulse(6, 0, 30).unwrap();
    assert_refused(master.pulse(6, 0, 30), "too early");
}

#[test]
fn a_reset_makes_up_for_a_stretched_pulse() {
    let mut master = Master { chip: Ds18b20::new(1, 20.0), now: 0 };
    master.command(&[0xCC]);
    master.pulse(200, 0, 210).unwrap();
    master.command(&[0xCC, 0xBE]);
    assert_eq!(master.read(), [0x50, 0x05]);
}

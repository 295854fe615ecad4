//! The pins, PWM and the watchdog, the simple parts, and the configuration.

use super::time::{MICROSECOND, MILLISECOND, SECOND};
use super::{Bench, Plan, View};
use crate::document::Document;
use crate::host::files;
use std::path::Path;

const PA_FUNCTIONS: u32 = 0x01c2_0800;
const PA_DATA: u32 = 0x01c2_0810;
const PA_PULLS: u32 = 0x01c2_081c;
const PA_ENABLED: u32 = 0x01c2_0a10;
const PA_PENDING: u32 = 0x01c2_0a14;
const PA_FILTER: u32 = 0x01c2_0a18;
const PL_FUNCTIONS: u32 = 0x01f0_2c04;
const PL_DATA: u32 = 0x01f0_2c10;
const APB0_GATES: u32 = 0x01f0_1428;
const PWM: u32 = 0x01c2_1400;
const WATCHDOG_FEED: u32 = 0x01c2_0cb0;
const WATCHDOG_MODE: u32 = 0x01c2_0cb8;

pub(super) fn plan(config: &str) -> anyhow::Result<Plan> {
    Plan::read(&Document::new(Path::new("config.toml"), config))
}

fn bench(config: &str) -> Bench {
    plan(config).unwrap().build().unwrap()
}

/// Makes `writes`, and gives the lines printed since the last call.
fn after(bench: &mut Bench, writes: &[(u32, u32)]) -> String {
    writes.iter().for_each(|&(address, value)| bench.write(address, 4, value));
    std::mem::take(&mut bench.cx.lines).join("\n")
}

#[track_caller]
fn complains(bench: &mut Bench, writes: &[(u32, u32)], words: &str) {
    let lines = after(bench, writes);
    assert!(
        lines.starts_with("[workbench]") && lines.contains(words) && !lines.contains('\n'),
        "{lines}"
    );
}

/// The first functions of port A, with PA0's as given.
fn pa0(function: u32) -> (u32, u32) {
    (PA_FUNCTIONS, 0x7722_7770 | function)
}

#[test]
fn an_led_needs_the_gate_and_the_function() {
    let bench = &mut bench("");
    let (output, high, low) = ((PL_FUNCTIONS, 0x7177), (PL_DATA, 1 << 10), (PL_DATA, 0));
    complains(bench, &[output, high], "r_pio: its clock is gated");
    assert_eq!(after(bench, &[(APB0_GATES, 1), high, low]), "");
    complains(bench, &[high], "does not reach PL10");
    assert_eq!(after(bench, &[output, low]), "[led] green on\n[led] green off");
}

#[test]
fn an_input_follows_pulls_and_jumpers() {
    let bench = &mut bench("part.wire = { kind = 'jumper', pins = [13, 'pd14'] }");
    let mut reads = |writes: &[(u32, u32)], command| {
        assert_eq!(after(bench, writes), "");
        bench.command(command).unwrap();
        bench.read(PA_DATA, 4) & 1
    };
    assert_eq!(reads(&[pa0(0), (PA_PULLS, 1)], "pin 12 release"), 1);
    assert_eq!(reads(&[], "pin 12 low"), 0);
    assert_eq!(reads(&[(PA_PULLS, 2)], "pin 12 high"), 1);
    assert_eq!(reads(&[pa0(6)], "pin 12 high"), 0);
    complains(bench, &[pa0(1)], "pin 13 (PA0) is driven high and low");
}

#[test]
fn careless_writes_are_named() {
    complains(&mut bench(""), &[(PA_FUNCTIONS, 1)], "PA4 was taken from the console");
    complains(&mut bench(""), &[(0x01c2_006c, 1)], "stopped the console's UART");
    let bench = &mut bench("");
    bench.write(PA_PULLS, 1, 1);
    complains(bench, &[], "8 bits");
    assert_eq!(bench.read(PA_PULLS, 4), 0);
}

#[test]
fn a_short_pulse_needs_the_fast_filter_and_is_cleared_by_a_one() {
    let bench = &mut bench(
        "workbench.script = ['1ms pin 13 pulse high 5us', '+1ms pin 13 pulse high 5us']",
    );
    assert_eq!(after(bench, &[pa0(6), (PA_ENABLED, 1)]), "");
    bench.advance(1500 * MICROSECOND);
    complains(bench, &[(PA_FILTER, 1)], "32 kHz");
    bench.advance(2 * MILLISECOND);
    assert!(bench.cx.interrupts.is_empty());
    bench.advance(2 * MILLISECOND + 100);
    assert_eq!(bench.read(PA_PENDING, 4), 1);
    complains(bench, &[(PA_PENDING, 0)], "write 1");
    assert!(bench.cx.interrupts.contains(&43));
    after(bench, &[(PA_PENDING, 1)]);
    bench.advance(SECOND);
    assert!(bench.cx.interrupts.is_empty());
}

#[test]
fn pwm_needs_its_pin_and_a_stopped_clock() {
    let bench = &mut bench("part.out = { kind = 'probe', pin = 'PA5' }");
    complains(bench, &[(PWM + 4, 199 << 16 | 50), (PWM, 0x70)], "does not reach PA5");
    let started = after(bench, &[(PA_FUNCTIONS, 0x7732_7777)]);
    assert_eq!(started, "[pwm] 1000 Hz, 25.0% high\n[probe] out high at 0.000 ms");
    complains(bench, &[(PWM, 0x72)], "clear bit 6 first");
    bench.advance(MILLISECOND);
    assert_eq!(after(bench, &[]), "[probe] out low at 0.250 ms\n[probe] out high at 1.000 ms");
}

#[test]
fn only_the_key_feeds_the_watchdog() {
    let bench = &mut bench("");
    after(bench, &[(WATCHDOG_MODE, 0x11)]);
    bench.advance(SECOND - 1);
    after(bench, &[(WATCHDOG_FEED, 0x14af)]);
    bench.advance(2 * SECOND - 2);
    complains(bench, &[(WATCHDOG_FEED, 1)], "does not feed");
    assert!(!bench.cx.board_was_reset);
    bench.advance(2 * SECOND);
    assert!(bench.cx.board_was_reset);
    assert_eq!(after(bench, &[]), "[watchdog] reset");
}

#[test]
fn a_dump_has_each_change_at_its_time() {
    let scratch = files::test_dir();
    let mut plan = plan("workbench.script = ['1ms button click']").unwrap();
    plan.vcd = Some(scratch.dir.join("pins.vcd"));
    let mut bench = plan.build().unwrap();
    bench.advance(SECOND);
    bench.finish();
    let text = std::fs::read_to_string(plan.vcd.unwrap()).unwrap();
    assert!(text.contains("$var wire 1 PL3 button_PL3 $end\n") && text.contains("\nzPD14\n"));
    assert!(text.ends_with("\n#1000000\n0PL3\n#101000000\n1PL3\n#1000000000\n"), "{text}");
}

#[test]
fn every_key_of_the_panel_is_a_command_and_rows_fit() {
    let mut bench = bench("");
    let view = View::of(&bench);
    assert_eq!(view.keys[0], ('1', "button click".into()));
    view.keys.iter().for_each(|(_, command)| bench.command(command).unwrap());
    assert!(view.rows(60, 19).iter().all(|row| row.chars().count() <= 60));
}

#[test]
fn a_low_terminal_keeps_the_tallest_display_and_the_keys() {
    let view = View::of(&bench("part.oled.kind = 'ssd1306'"));
    let (low, high) = (view.rows(80, 19), view.rows(80, 40));
    assert!(low.len() <= 19 && low.concat().contains("[1] click"), "{low:#?}");
    assert_eq!(low[15], format!("│{}│", "\u{2800}".repeat(64)));
    assert_eq!(high.len(), low.len() + 4, "the LCD too");
}

#[test]
fn a_mistake_is_shown_at_its_line() {
    for (line, words) in [
        ("part.a = { kind = 'buton', pin = 12 }", "did you mean `button`?"),
        ("part.a = { kind = 'led', pin = 6 }", "not a GPIO pin"),
        ("part.a = { kind = 'led', pins = 7 }", "did you mean `pin`?"),
        ("part.a = { kind = 'led' }", "`a` has no `pin`"),
        ("part.a = { pin = 12 }", "`a` has no `kind`"),
        ("part.a = { kind = 'jumper', pins = [12, 'PD14'] }", "two pins"),
        ("part.a = 1", "expected a section"),
        ("part.green.active = 'hihg'", "did you mean `high`?"),
        ("part.gren.kind = 'none'", "did you mean `green`?"),
        ("part.pin = { kind = 'led', pin = 12 }", "already has"),
        ("workbench.lcd.size = '20x4'", "[part.lcd]"),
        ("workbench.script = ['5 button press']", "`5` is not a time"),
        ("workbench.script = ['-1s button press']", "not a time"),
        ("workbench.script = ['1s buton press']", "did you mean `button`?"),
        ("workbench.script = ['1s button push']", "use `press`"),
        ("workbench.script = ['1s pin 12 pulse low 5']", "not a time"),
        ("workbench.script = ['1s pin']", "give a GPIO pin"),
    ] {
        let error = plan(&format!("\n{line}")).unwrap_err().to_string();
        assert!(error.contains("config.toml:2:") && error.contains(words), "{line}\n{error}");
    }
}

//! The orders that USB parts leave, and what their keys and commands refuse.

use crate::workbench::tests::plan;
use crate::workbench::time::SECOND;
use crate::workbench::usb::Order;
use crate::workbench::{Bench, Plan};

const TREE: &str = "[usb]\nlayout = 'es'\n\
                    [part.hub]\nkind = 'usb-hub'\nsocket = 2\nports = 2\n\
                    [part.keys]\nkind = 'usb-keyboard'\nhub = 'hub'\nport = 2\n\
                    [part.mouse]\nkind = 'usb-mouse'\n";

/// Runs `commands`, and describes the orders since the last call.
fn orders(bench: &mut Bench, commands: &[&str]) -> String {
    commands.iter().for_each(|command| bench.command(command).unwrap());
    bench.advance(bench.cx.now + 10 * SECOND);
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let describe = |order| match order {
        Order::Plug(it) => {
            format!("{}@{}/{}", text(&it["id"]), text(&it["bus"]), text(&it["port"]))
        }
        Order::Unplug(id) => format!("no-{id}"),
        Order::Input(events) => {
            let data = &events[0]["data"];
            format!(
                "{}{}",
                if data["down"] == true { "+" } else { "-" },
                text(&data["key"]["data"])
            )
        }
        Order::Deliver => "deliver".into(),
    };
    Vec::from_iter(bench.usb.borrow_mut().orders.drain(..).map(describe)).join(" ")
}

#[test]
fn a_hub_takes_its_devices_with_it_and_a_reset_plugs_all_in_again() {
    let bench = &mut plan(TREE).unwrap().build().unwrap();
    let (hub, mouse) = ("part0@usb-bus.6/2 part1@usb-bus.6/2.2", "part2@usb-bus.5/1");
    assert_eq!(orders(bench, &[]), format!("{hub} {mouse}"));
    assert_eq!(orders(bench, &["hub unplug", "keys type a", "keys plug"]), "no-part1 no-part0");
    assert_eq!(orders(bench, &["hub plug", "hub plug"]), hub);
    bench.reset_chip(&bench.cx.clocks.clone());
    assert_eq!(orders(bench, &[]), format!("{mouse} {hub}"));
}

#[test]
fn a_script_s_line_can_repeat() {
    let script = "['1s every 2s 2 mouse unplug', '+1s every 2s 2 mouse plug']";
    let bench =
        &mut plan(&format!("{TREE}[workbench]\nscript = {script}")).unwrap().build().unwrap();
    bench.usb.borrow_mut().orders.clear();
    assert_eq!(orders(bench, &[]), ["no-part2 part2@usb-bus.5/1"; 2].join(" "));
}

#[test]
fn a_script_can_name_the_stick_that_the_run_adds() {
    let mut plan = plan("[usb]\n[workbench]\nscript = ['1s stick unplug']").unwrap();
    assert_eq!(orders(&mut plan.build().unwrap(), &[]), "");
    let image = tempfile::NamedTempFile::new().unwrap();
    plan.add_stick(image.path()).unwrap();
    assert_eq!(orders(&mut plan.build().unwrap(), &[]), "part0@usb-bus.5/1 no-part0");
}

#[test]
fn text_is_typed_as_a_person_would_on_the_layout() {
    let bench = &mut plan(TREE).unwrap().build().unwrap();
    orders(bench, &[]);
    for (command, moves) in [
        ("type ñ\\n", "+semicolon -semicolon +ret -ret"),
        ("type É", "+apostrophe -apostrophe +shift +e -e -shift"),
        ("type ^", "+shift +bracket_left -bracket_left -shift +spc -spc"),
        ("type €}", "+alt_r +e -e -alt_r +alt_r +backslash -backslash -alt_r"),
        ("type \\x1b\\x03\\x7f", "+esc -esc +ctrl +c -c -ctrl +backspace -backspace"),
        ("press ctrl++ up", "+ctrl +bracket_right -bracket_right -ctrl +up -up"),
        ("hold shift+a", "+shift +a"),
    ] {
        assert_eq!(orders(bench, &[&format!("keys {command}")]), moves);
    }
}

#[test]
fn input_that_qemu_would_give_to_another_keyboard_is_a_complaint() {
    let config = format!("{TREE}[part.second]\nkind = 'usb-keyboard'");
    let bench = &mut plan(&config).unwrap().build().unwrap();
    orders(bench, &[]);
    assert_eq!(orders(bench, &["keys press a"]), "");
    assert!(bench.cx.lines.concat().contains("QEMU gives all to `second`"));
}

#[test]
fn mistakes_are_named() {
    let part = |keys: &str| format!("{TREE}[part.x]\nkind = 'usb-stick'\n{keys}");
    let script = |line: &str| format!("{TREE}[workbench]\nscript = ['1s {line}']");
    for (config, message) in [
        ("[part.x]\nkind = 'usb-mouse'".into(), "add the section [usb]"),
        (part("socket = 1"), "`mouse` has socket 1 already"),
        (part("socket = 4"), "1 to 3"),
        (part("hub = 'hub'\nport = 3"), "1 to 2"),
        (part("hub = 'hbu'"), "did you mean `hub`?"),
        (part("hub = 'hub'\nsocket = 3"), "only one plug"),
        (part("port = 1"), "a port is a hub's"),
        (part("[part.y]\nkind = 'usb-serial'"), "every socket is taken"),
        (script("every 1s keys plug"), "`keys` is not a count"),
        (script("keys type ß"), "no keys for `ß`"),
        (script("keys press ctrl+entr"), "did you mean `enter`?"),
        (script("mouse click both"), "`left`, `right` or `middle`"),
    ] {
        let error = format!("{:#}", plan(&config).unwrap_err());
        assert!(error.contains(message), "{error}");
    }
    let error = |plan: Plan| format!("{:#}", plan.build().err().unwrap());
    assert!(error(plan(&part("file = 'no-such.img'")).unwrap()).contains("does not exist"));
}

#[test]
fn a_controller_needs_its_clocks_and_its_phy() {
    const HCCA: u32 = 0x01c1_c418;
    let steps = [
        (0x01c2_0060, 0x4402_0100, "clock is gated"),
        (0x01c2_02c0, 0x4402_0100, "held in reset"),
        (0x01c2_00cc, 0x0004_0404, "PHY's clock is off"),
        (0x01c1_c810, 0, "PHY has no power"),
        (0x01c1_c800, 0x701, "before 0x701 is set"),
    ];
    for left_out in 0..=steps.len() {
        let bench = &mut plan("[usb]").unwrap().build().unwrap();
        for (_, (address, value, _)) in steps.iter().enumerate().filter(|it| it.0 != left_out) {
            bench.write(*address, 4, *value);
        }
        bench.write(HCCA, 4, 0x4100_0000);
        let said = bench.cx.lines.concat();
        assert!(steps.get(left_out).map_or(said.is_empty(), |it| said.contains(it.2)), "{said}");
        assert_eq!(bench.cx.for_qemu, [(HCCA, 0x4100_0000)]);
    }
}

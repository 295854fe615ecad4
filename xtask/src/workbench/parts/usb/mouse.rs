//! A USB mouse with three buttons and a wheel.

use super::Plug;
use crate::workbench::{Assembly, Context, Device, Keys, Kind};
use anyhow::Result;
use serde_json::{Value, json};

pub const KIND: Kind = Kind { name: "usb-mouse", keys: &["socket", "hub", "port", "plugged"], add };

const COMMANDS: &str =
    "`move RIGHT DOWN`, `scroll STEPS`, `click [BUTTON]`, `hold [BUTTON]`, `release [BUTTON]`, ";

struct Mouse(Plug);

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let plug = Plug::new(assembly, keys, "usb-mouse", Some(json!({})))?;
    assembly.bench.add(keys.name, Mouse(plug));
    Ok(())
}

fn button(name: &str, down: bool) -> Value {
    json!({ "type": "btn", "data": { "button": name, "down": down } })
}

fn motion(axis: &str, distance: &str) -> Result<Value, String> {
    let distance: i16 = distance.parse().or(Err("a distance is from -32768 to 32767"))?;
    Ok(json!({ "type": "rel", "data": { "axis": axis, "value": distance } }))
}

impl Device for Mouse {
    fn command(&mut self, cx: &mut Context, words: &[&str]) -> Result<(), String> {
        match *words {
            ["move", right, down] => {
                self.0.input(cx, vec![motion("x", right)?, motion("y", down)?])
            }
            ["scroll", steps] => {
                let steps: i8 = steps.parse().or(Err("the steps are from -128 to 127"))?;
                let wheel = if steps > 0 { "wheel-up" } else { "wheel-down" };
                let step = |_| [button(wheel, true), button(wheel, false)];
                self.0.input(cx, (0..steps.unsigned_abs()).flat_map(step).collect());
            }
            [verb @ ("click" | "hold" | "release"), ref which @ ..] => {
                let name = match *which {
                    [] => "left",
                    [name @ ("left" | "right" | "middle")] => name,
                    _ => return Err("a button is `left`, `right` or `middle`".into()),
                };
                if verb != "release" {
                    self.0.input(cx, vec![button(name, true)]);
                }
                if verb != "hold" {
                    self.0.input(cx, vec![button(name, false)]);
                }
            }
            _ => self.0.obey(words, COMMANDS)?,
        }
        Ok(())
    }
}

//! Writes the C file that gives an application its name, arguments and wiring.
//!
//! They are here and not in the generated crate, so that going from one C
//! program to another compiles no Rust.

use crate::config::{App, CDevices};
use std::fmt::Write;

/// The one name that the image's `index`th application shows to the kernel.
pub fn symbol(index: usize) -> String {
    format!("__pepita_program_{index}")
}

pub fn describe(app: &App, index: usize) -> String {
    let arguments = [&app.name].into_iter().chain(&app.args);
    // Arrays, since a program may write to its arguments.
    let argv: String = arguments.map(|text| format!("(char[]){{{}}}, ", literal(text))).collect();
    format!(
        "#include \"runtime.h\"\n\
         const int __pepita_argc = {};\n\
         char *__pepita_argv[] = {{ {argv}NULL }};\n\
         const struct program {} = {{ {}, __pepita_start, exit, &__pepita_process }};\n",
        app.args.len() + 1,
        symbol(index),
        literal(&app.name)
    )
}

/// The same for the C of crates, to which each Rust application is a program.
pub fn describe_rust(apps: &[App]) -> String {
    let program = |(index, app): (usize, &App)| {
        format!("{{ {}, abort, exit, &processes[{index}] }},\n", literal(&app.name))
    };
    format!(
        "#include \"runtime.h\"\n\
         const int __pepita_argc = 1;\n\
         char *__pepita_argv[] = {{ (char[]){{\"\"}}, NULL }};\n\
         static struct process processes[{}];\n\
         static const struct program programs[] = {{\n{}}};\n\
         const struct crates __pepita_crates = {{ __pepita_construct, __pepita_flush, programs }};\n",
        apps.len(),
        String::from_iter(apps.iter().enumerate().map(program))
    )
}

/// The constants of `devices.h`. The link drops those that no call uses.
pub fn wiring(devices: &CDevices) -> String {
    let CDevices { uart, spi, i2c, microwire, lcd, timer } = devices;
    let list = |numbers: &[u32]| numbers.iter().map(|it| format!("{it}u,")).collect::<String>();
    let (driver, pins) = lcd.pins.as_deref().map_or(("i2c", &[0][..]), |pins| ("pins", pins));
    let backpack = list(&[lcd.backpack.bus, lcd.backpack.rate, lcd.backpack.address]);
    let constants = [
        ("uart", "uart1", list(&[uart.port, uart.baud]) + &literal(&uart.format)),
        ("spi", "spi1", list(&[spi.bus, spi.select, spi.mode, spi.rate])),
        ("i2c", "i2c1", list(&[i2c.bus, i2c.rate, i2c.address])),
        (
            "microwire",
            "microwire",
            format!("{}, {}, {{{}}}", microwire.model, microwire.width, list(&microwire.pins)),
        ),
        (
            "lcd",
            "lcd",
            format!("__pepita_lcd_on_{driver}, {}, {{{backpack}}}, {{{}}}", lcd.rows, list(pins)),
        ),
        ("timer", "timer1", list(&[timer.period_us, timer.priority])),
    ];
    let lines = constants.map(|(kind, name, fields)| {
        format!("const struct {kind}_wiring __pepita_{name} = {{ {fields} }};\n")
    });
    format!("#include \"devices.h\"\n{}", lines.concat())
}

fn literal(text: &str) -> String {
    let mut literal = String::from('"');
    for byte in text.bytes() {
        let _ = match byte.is_ascii_alphanumeric() {
            true => write!(literal, "{}", char::from(byte)),
            false => write!(literal, "\\{byte:03o}"),
        };
    }
    literal + "\""
}

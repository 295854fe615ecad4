//! Writes the C file that gives an application its name and arguments.
//!
//! They are here and not in the generated crate, so that going from one C
//! program to another compiles no Rust.

use crate::config::App;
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
         const struct program {} = {{ {}, __pepita_start }};\n",
        app.args.len() + 1,
        symbol(index),
        literal(&app.name)
    )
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

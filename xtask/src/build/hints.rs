//! Advice for habits from a PC, where rustc gives none or the wrong one.

const NO_STD: &str = "the board has no `std`: `thread`, `sync`, `time` and `io` are in `pepita`, \
                      and most of the rest is in `core` or `alloc`";

/// The fix for the error that rustc words as `message`, if it is such a habit.
pub fn for_error(message: &str) -> Option<String> {
    let name = message.split('`').nth(1)?;
    if message.contains("lang item") && message.contains("`panic_impl`") {
        return Some(
            "the kernel reports panics itself: remove the `#[panic_handler]`, \
             or the dependency that brings one, such as `panic-halt`"
                .into(),
        );
    }
    let is_of = |module| {
        name == format!("pepita::{module}") || name == module && message.ends_with(" in `pepita`")
    };
    if is_of("tls") {
        return Some("give `pepita` `features = [\"tls\"]` in the application's Cargo.toml".into());
    }
    if ["hdmi", "embedded_graphics"].into_iter().any(is_of) {
        return Some("add an empty [hdmi] section to config.toml".into());
    }
    let is_adapters = ["open_usb", "open_usb_with_format", "set_dtr", "set_rts"].contains(&name);
    if is_of("usb") || is_adapters && message.contains("Uart`") {
        return Some("add an empty [usb] section to config.toml".into());
    }
    if message.starts_with("no method named") {
        return match name {
            "to_string" => Some(from_alloc("string::ToString")),
            "to_owned" => Some(from_alloc("borrow::ToOwned")),
            _ => None,
        };
    }
    // Tests have a `std`, with only a part of it.
    if message.starts_with("unresolved import") && name.starts_with("std::")
        || message.contains("find") && message.ends_with(" `std`") && name != "std"
    {
        return Some(NO_STD.into());
    }
    let missing = ["cannot find", "unresolved import", "failed to resolve"];
    // In "cannot find X in `module`", the path is at fault, and rustc says so.
    let in_a_module = message.matches('`').count() > 2 && message.contains(" in ");
    if !missing.iter().any(|words| message.starts_with(words)) || in_a_module {
        return None;
    }
    Some(match name {
        "std" => NO_STD.into(),
        "pepita" => "add `pepita = \"0.1\"` under [dependencies] in the crate's Cargo.toml".into(),
        "print" | "println" => format!("add `use pepita::{name};`"),
        "eprint" | "eprintln" | "dbg" => "the board has one console: use `pepita::println!`".into(),
        "vec" | "format" => from_alloc(name),
        "Vec" => from_alloc("vec::Vec"),
        "String" => from_alloc("string::String"),
        "Box" => from_alloc("boxed::Box"),
        _ => return None,
    })
}

fn from_alloc(path: &str) -> String {
    format!("add `extern crate alloc;` and `use alloc::{path};`")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapters_call_names_the_section() {
        let missing = |owner| {
            for_error(&format!(
                "no function or associated item named `open_usb` found for struct `{owner}` in the current scope"
            ))
        };
        assert!(missing("Uart").is_some_and(|hint| hint.contains("[usb]")));
        assert_eq!(missing("Printer"), None);
    }

    #[test]
    fn other_errors_get_no_advice() {
        for message in [
            "mismatched types",
            "cannot find macro `printn` in this scope",
            "cannot find type `Vec` in crate `pepita`",
            "the name `println` is defined multiple times",
            "no method named `print` found for type `u8` in the current scope",
        ] {
            assert_eq!(for_error(message), None, "{message}");
        }
    }
}

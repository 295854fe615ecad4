//! Finds, among GCC's warnings, the formats that would print or scan a wrong number.
//!
//! GCC warns alike of `%lu` with a `size_t`, which does no harm here, and of `%ld` with a
//! `time_t`, which a PC forgives and this board does not.

/// In `cflags`, it leaves them as warnings.
pub const ONLY_WARN: &str = "-Wno-error=format";

/// GCC's `output` with advice on each wrong format, or `None` if there is none.
pub fn explain(output: &str, is_error: bool) -> Option<String> {
    let (mut explained, mut found) = (String::new(), false);
    let mut due = None;
    for line in output.lines() {
        // The lines that quote the source are indented, and the advice follows them.
        if line.starts_with(' ') {
            explained += &format!("{line}\n");
            continue;
        }
        explained.extend(due.take());
        due = fix(line).map(|fix| format!("  = help: {fix}\n"));
        found |= due.is_some();
        let is_raised = due.is_some() && is_error;
        explained += &line.replacen(": warning: ", ": error: ", is_raised.into());
        explained += "\n";
    }
    explained.extend(due);
    if is_error {
        explained += &format!(
            "  = note: a format that would give a wrong number is an error; \"{ONLY_WARN}\" in the \
             application's `cflags` makes it a warning\n"
        );
    }
    found.then_some(explained)
}

/// What to write instead, if `line` is about a harmful format.
fn fix(line: &str) -> Option<String> {
    let line = line.replace(['‘', '’'], "'");
    let (_, complaint) = line.split_once("' expects ")?;
    if complaint.starts_with("a matching ") {
        return Some("the call has too few arguments for its format; add the missing one".into());
    }
    let (wanted, given) = complaint.strip_prefix("argument of type ")?.split_once(", but ")?;
    let (wanted, given) = (Type::quoted_in(wanted)?, Type::quoted_in(given)?);
    match (wanted, given) {
        (Type::Pointer(wanted), Type::Pointer(given)) => fix_target(&wanted, &given),
        (Type::Pointer(wanted), Type::Integer(WORD)) if *wanted == Type::Other => None,
        (Type::Pointer(wanted), given) if *wanted != Type::Other => Some(format!(
            "this format takes an address; to scan into a variable, put `&` before it{}",
            given
                .printed_with()
                .map(|it| format!(", and to print it, use `{it}`"))
                .unwrap_or_default()
        )),
        (Type::Integer(WORD), Type::Pointer(_)) => None,
        (wanted, given) if wanted == given => None,
        (Type::Integer(_), Type::Integer(8)) => Some(
            "`long` has 32 bits on Pepita, and `time_t` and `int64_t` have 64. Write \
             `printf(\"%lld\", (long long)now.tv_sec)`, which is right on a PC too"
                .into(),
        ),
        (Type::Integer(8), Type::Integer(_)) => Some(
            "the format takes 64 bits and the argument has 32; use `%lld` and put `(long long)` \
             before the argument"
                .into(),
        ),
        (_, given) => Some(match given.printed_with() {
            Some(format) => format!("use `{format}`, or cast the argument to the expected type"),
            None => "the argument is not a number; give one of its members".into(),
        }),
    }
}

/// The same, where the call reads or writes through a pointer.
fn fix_target(wanted: &Type, given: &Type) -> Option<String> {
    let format = match given {
        _ if wanted.in_memory() == given.in_memory() || *wanted == Type::Other => return None,
        // It may well start with what is wanted.
        Type::Other => return None,
        Type::Pointer(_) => return Some("the argument is an address already; drop the `&`".into()),
        Type::Integer(8) => {
            let fix = "`long` has 32 bits on Pepita, and `time_t` and `int64_t` have 64. Scan into \
                       a `long long` with `%lld`, which is right on a PC too";
            return Some(fix.into());
        }
        Type::Integer(1) => "%hhd",
        Type::Integer(2) => "%hd",
        Type::Integer(_) => "%d",
        Type::Float(WORD) => "%f",
        Type::Float(_) => "%lf",
    };
    Some(format!("scan into this variable with `{format}`, or give it the expected type"))
}

/// The bytes of an `int`, a `long` and a pointer.
const WORD: u8 = 4;

/// As much of a C type as a format depends on. Sizes are in bytes.
#[derive(Debug, PartialEq)]
enum Type {
    Integer(u8),
    Float(u8),
    Pointer(Box<Type>),
    /// `void`, a structure, or the like.
    Other,
}

impl Type {
    /// The last one, as in `'time_t' {aka 'long long int'}`.
    fn quoted_in(text: &str) -> Option<Type> {
        text.rsplit('\'').nth(1).map(Type::named)
    }

    fn named(name: &str) -> Type {
        if let Some((element, rest)) = name.split_once('(') {
            // A pointer to an array is one to its first element.
            let is_array = rest.starts_with("*)[");
            return Type::Pointer(if is_array { Type::named(element) } else { Type::Other }.into());
        }
        if let Some((target, _)) = name.rsplit_once('*') {
            return Type::Pointer(Type::named(target).into());
        }
        // A bit-field's width follows a colon.
        let words: Vec<_> = name.split([' ', ':']).collect();
        let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
        match () {
            _ if has(&["struct", "union", "complex"]) => Type::Other,
            _ if has(&["float"]) => Type::Float(WORD),
            _ if has(&["double"]) => Type::Float(8),
            _ if name.contains("long long") || has(&["intmax_t", "uintmax_t"]) => Type::Integer(8),
            _ if has(&["short"]) => Type::Integer(2),
            _ if has(&["char", "_Bool", "bool"]) => Type::Integer(1),
            _ if has(&["int", "enum", "size_t", "ptrdiff_t", "wchar_t", "wint_t"]) => {
                Type::Integer(WORD)
            }
            _ => Type::Other,
        }
    }

    fn in_memory(&self) -> &Type {
        if matches!(self, Type::Pointer(_)) { &Type::Integer(WORD) } else { self }
    }

    fn printed_with(&self) -> Option<&'static str> {
        match self {
            Type::Integer(8) => Some("%lld"),
            Type::Integer(_) => Some("%d"),
            Type::Float(_) => Some("%f"),
            Type::Pointer(_) => Some("%p"),
            Type::Other => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOO_NARROW: &str = "a.c:3:5: warning: format ‘%ld’ expects argument of type ‘long int’, \
                              but argument 2 has type ‘time_t’ {aka ‘long long int’} [-Wformat=]\n";

    #[test]
    fn advice_follows_the_quoted_source() {
        let output = format!("{TOO_NARROW}    3 | source\na.c:4:1: warning: unused\n");
        let explained = explain(&output, true).unwrap();
        assert!(explained.starts_with("a.c:3:5: error: format"), "{explained}");
        assert!(explained.contains("source\n  = help: `long` has 32 bits"), "{explained}");
        assert!(explained.contains("PC too\na.c:4:1: warning: unused\n"), "{explained}");
        assert!(!explain(&output, false).unwrap().contains("error"));
    }

    #[test]
    fn source_that_quotes_a_warning_is_not_one() {
        assert_eq!(explain(&format!("    3 | // {TOO_NARROW}"), true), None);
    }
}

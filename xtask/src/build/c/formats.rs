//! Explains a warning that a PC would not give: there, `%ld` is right for 64 bits.

const HELP: &str = "  = help: `long` has 32 bits on Pepita, and `time_t` and `int64_t` have 64, so \
                    these numbers will be wrong.\n          \
                    Write `printf(\"%lld\", (long long)now.tv_sec)`, which is right on a PC too.\n";

/// Lines to add to the compiler's `output`, if a 64-bit number met a narrower format.
pub fn explain(output: &str) -> Option<&'static str> {
    let is_too_narrow = |line: &str| {
        let types = line.split_once("expects argument of type");
        types.and_then(|(_, types)| types.split_once("has type")).is_some_and(|(wanted, given)| {
            wanted.contains("int") && !wanted.contains("long long") && given.contains("long long")
        })
    };
    output.lines().any(is_too_narrow).then_some(HELP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_format_that_is_too_narrow_is_explained() {
        for (wanted, given, explained) in [
            ("'long int'", "'time_t' {aka 'long long int'}", true),
            ("‘long unsigned int’", "‘long long unsigned int’", true),
            ("'long int'", "'size_t' {aka 'unsigned int'}", false),
            ("'long long int'", "'long long int *'", false),
            ("'double'", "'long long int'", false),
        ] {
            let warning = format!("expects argument of type {wanted}, but it has type {given}");
            assert_eq!(explain(&warning).is_some(), explained, "{warning}");
        }
    }
}

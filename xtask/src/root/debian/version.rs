//! Orders versions as section 5.6.12 of Debian's policy does.

use std::cmp::Ordering;

pub fn compare(left: &str, right: &str) -> Ordering {
    let pairs = parts(left).into_iter().zip(parts(right));
    pairs
        .fold(Ordering::Equal, |order, (left, right)| order.then_with(|| compare_part(left, right)))
}

/// The epoch, the upstream version and Debian's revision.
fn parts(version: &str) -> [&str; 3] {
    let (epoch, rest) = version.split_once(':').unwrap_or(("", version));
    let (upstream, revision) = rest.rsplit_once('-').unwrap_or((rest, ""));
    [epoch, upstream, revision]
}

fn compare_part(mut left: &str, mut right: &str) -> Ordering {
    while !left.is_empty() || !right.is_empty() {
        let order = take_piece(&mut left).cmp(&take_piece(&mut right));
        if order.is_ne() {
            return order;
        }
    }
    Ordering::Equal
}

/// Takes some text and the number after it off `part`, as a key to sort by.
fn take_piece<'a>(part: &mut &'a str) -> (Vec<(u8, char)>, usize, &'a str) {
    const END: (u8, char) = (1, ' ');
    let weight = |it: char| match it {
        '~' => (0, it),
        _ if it.is_ascii_alphabetic() => (2, it),
        _ => (3, it),
    };
    let (text, rest) =
        part.split_at(part.find(|it: char| it.is_ascii_digit()).unwrap_or(part.len()));
    *part = rest.trim_start_matches(|it: char| it.is_ascii_digit());
    let number = rest[..rest.len() - part.len()].trim_start_matches('0');
    (text.chars().map(weight).chain([END]).collect(), number.len(), number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_are_in_debians_order() {
        let rising = "1.0~~ 1.0~~a 1.0~ 1.0~rc1 1.0 1.0-1~bpo1 1.0-1 1.0-1+b2 1.0-1+b10 1.0-2 1.0a \
                      1.0+dfsg 1.0-a-1 1.0.1 1.9 1.10 99999999999999999999999 1:0.1 10:0";
        let rising: Vec<_> = rising.split(' ').collect();
        for (i, left) in rising.iter().enumerate() {
            for (j, right) in rising.iter().enumerate() {
                assert_eq!(compare(left, right), i.cmp(&j), "{left} and {right}");
            }
        }
        assert!(compare("0:1.01-0", "1.1").is_eq());
    }
}

pub fn add(a: u8, b: u8) -> u8 {
    a + b
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;

    macro_rules! cases {
        ($($(#[$attribute:meta])* $name:ident: $a:literal, $b:literal;)*) => {$(
            #[test]
            $(#[$attribute])*
            fn $name() {
                assert!(add($a, $b) >= $a);
            }
        )*};
    }

    cases! {
        small: 1, 2;
        #[should_panic(expected = "overflow")]
        too_large: 200, 100;
    }

    #[test]
    fn has_its_dev_dependency_and_its_files() {
        let text = std::format!("{}", helper::SEVEN);
        assert!(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/seven")) == text);
    }
}

#[test]
fn fails_in_a_module() {
    assert_eq!(demo::sums::add(1, 1), 3);
}

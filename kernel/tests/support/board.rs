//! For the few facts that a test must know of its board.

/// The value for the board that the test is built for.
pub const fn pick<T: Copy>(orangepi_pc: T, raspi2b: T, virt: T) -> T {
    match pepita::board::NAME.as_bytes() {
        b"orangepi-pc" => orangepi_pc,
        b"raspi2b" => raspi2b,
        b"virt" => virt,
        _ => panic!("add the new board to `pick`"),
    }
}

//! What every pin controller can be asked for. The numbers are Allwinner's.

/// What a pin is connected to inside the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Input = 0,
    Output = 1,
    /// The controller that the manual lists second for the pin.
    Mux2 = 2,
    Mux3 = 3,
    Interrupt = 6,
    Off = 7,
}

/// The chip's own resistor on a pin, of 50 to 100 kΩ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pull {
    /// An open pin floats, and reads at random.
    None = 0,
    /// An open pin reads high.
    Up = 1,
    /// An open pin reads low.
    Down = 2,
}

/// A change of a pin's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// From low to high.
    Rising,
    /// From high to low.
    Falling,
    /// Either.
    Both,
}

/// What makes a pin interrupt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trigger {
    // From 1, so that `None` is zero and tables of it take no room in the image.
    Rising = 1,
    Falling,
    High,
    Low,
    BothEdges,
}

impl From<Edge> for Trigger {
    fn from(edge: Edge) -> Self {
        match edge {
            Edge::Rising => Self::Rising,
            Edge::Falling => Self::Falling,
            Edge::Both => Self::BothEdges,
        }
    }
}

//! One module a controller. A driver is given its address and its clock, and
//! knows no board.

pub mod ccu;
pub mod gic;
pub mod pio;
pub mod spi;
pub mod twi;
pub mod uart;

use core::marker::PhantomData;
use core::ops::Deref;

/// The address of a block of registers: the one place where a number becomes a
/// reference to a device.
pub struct Mmio<Registers> {
    address: usize,
    registers: PhantomData<fn() -> Registers>,
}

impl<Registers> Mmio<Registers> {
    /// # Safety
    /// The board has these registers at `address`, inside its mapped devices.
    pub const unsafe fn at(address: usize) -> Self {
        Self { address, registers: PhantomData }
    }
}

impl<Registers> Deref for Mmio<Registers> {
    type Target = Registers;

    #[inline(always)]
    fn deref(&self) -> &Registers {
        // SAFETY: `at` was promised a device here, and its fields are accessed volatilely.
        unsafe { &*(self.address as *const Registers) }
    }
}

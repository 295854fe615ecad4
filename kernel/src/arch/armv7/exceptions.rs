//! Turns the fault registers into a [`Fault`].

use crate::arch::Fault;
use aarch32_cpu::register::{Dfar, Dfsr, Ifsr, SysRegRead};
use tock_registers::{LocalRegisterCopy, register_bitfields};

/// Which entry of the vector table was taken.
#[repr(u32)]
pub enum Vector {
    Undefined,
    PrefetchAbort,
    DataAbort,
    Unexpected,
    // Only USER mode is left through these.
    SystemCall,
    Interrupt,
}

register_bitfields![u32,
    FaultStatus [
        KIND OFFSET(0) NUMBITS(4) [Alignment = 0b0001, Debug = 0b0010, External = 0b1000],
        /// With short descriptors, set only by asynchronous and parity errors.
        BUS_ERROR OFFSET(10) NUMBITS(1) [],
        WRITE OFFSET(11) NUMBITS(1) [],
    ],
];

type Status = LocalRegisterCopy<u32, FaultStatus::Register>;

#[inline(always)]
pub fn fault_of(vector: Vector) -> Fault {
    match vector {
        Vector::Undefined => Fault::UndefinedInstruction,
        Vector::PrefetchAbort => prefetch_abort(Status::new(Ifsr::read_raw())),
        Vector::DataAbort => data_abort(Status::new(Dfsr::read_raw()), Dfar::read_raw() as usize),
        _ => Fault::UnexpectedException,
    }
}

fn prefetch_abort(status: Status) -> Fault {
    if status.matches_all(FaultStatus::KIND::Debug) { Fault::Breakpoint } else { Fault::Execute }
}

fn data_abort(status: Status, address: usize) -> Fault {
    if status.is_set(FaultStatus::BUS_ERROR) || status.matches_all(FaultStatus::KIND::External) {
        Fault::Bus
    } else if status.matches_all(FaultStatus::KIND::Alignment) {
        Fault::Unaligned(address)
    } else if status.is_set(FaultStatus::WRITE) {
        Fault::Write(address)
    } else {
        Fault::Read(address)
    }
}

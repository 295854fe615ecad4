//! What is said of a fault that kills a process.

use super::signal::Fault;
use super::task::Task;

pub fn fatal_fault(task: &Task, fault: &Fault) {
    let (name, pc) = (fault.signal.name().unwrap_or_default(), task.registers.r[15]);
    crate::println!("process {}: {name} at {:#x}, pc {pc:#x}", task.process.pid, fault.address);
}

//! Stands in for the Raspberry Pi's firmware in tests.

#![no_std]

core::arch::global_asm!(include_str!("raspi_firmware.S"), options(raw));

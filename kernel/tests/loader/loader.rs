//! Stands in for a boot loader in tests with `dirty` or `entry = "non-secure-svc"`.

#![no_std]

core::arch::global_asm!(include_str!("loader.S"), options(raw));

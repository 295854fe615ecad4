//! Pepita, a small real-time kernel.
#![no_std]

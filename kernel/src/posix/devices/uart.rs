//! The serial ports on the header, and USB adapters.

use super::shelf::{Shelf, Ticket};
use super::{Failure, Result, await_input, forbidden, in_thread, invalid};
use crate::board::buses::{self, FIRST_UART};
#[cfg(feature = "usb")]
use crate::devices::uart::NO_SUCH_ADAPTER;
use crate::devices::uart::{Format, Parity, Uart};
use crate::devices::{Error, ErrorKind};
use crate::posix::{CText, bytes, bytes_mut};
use crate::threads::sync::KernelMutex;
use core::ffi::{c_int, c_uint};
use core::mem::ManuallyDrop;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const NAME: &str = "UART";
const NOT_OPEN: Error = forbidden(NAME, "this application has not opened the port: use uart_open");

/// `struct uart_wiring`.
#[repr(C)]
struct Wiring {
    port: c_uint,
    baud: c_uint,
    format: CText,
}

// SAFETY: its buffers are static, and each use checks its `Claim` or its `Lease`.
unsafe impl Ticket for Uart {}

static PORTS: [Shelf<Uart>; buses::UART.len()] = [const { Shelf::new() }; _];
#[cfg(feature = "usb")]
static ADAPTERS: [Shelf<Uart>; crate::usb::serial::COUNT] = [const { Shelf::new() }; _];
static OPENING: KernelMutex<()> = KernelMutex::new(());

/// The port that C knows the first adapter by.
#[cfg(feature = "usb")]
const FIRST_ADAPTER: c_uint = 0x1000;

#[cfg(feature = "usb")]
#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_usb(number: c_int) -> c_int {
    // No negative number may become one of the header's.
    if number < 0 { c_int::MAX } else { number.saturating_add_unsigned(FIRST_ADAPTER) }
}

fn shelf(port: c_uint) -> Result<&'static Shelf<Uart>> {
    #[cfg(feature = "usb")]
    if let Some(number) = port.checked_sub(FIRST_ADAPTER) {
        return ADAPTERS.get(number as usize).ok_or(NO_SUCH_ADAPTER);
    }
    PORTS.get(port.wrapping_sub(FIRST_UART) as usize).ok_or(invalid(NAME, buses::NO_SUCH_UART))
}

fn opened(port: c_uint) -> Result<ManuallyDrop<Uart>> {
    shelf(port)?.get().ok_or(NOT_OPEN)
}

fn format(text: &[u8]) -> Result<Format> {
    const PROBLEM: &str = "no such format: give data bits, parity and stop bits, as in \"8N1\"";
    let (data, parity, stop) = match *text {
        [] => return Ok(Format::default()),
        [data, b'N' | b'n', stop] => (data, Parity::None, stop),
        [data, b'E' | b'e', stop] => (data, Parity::Even, stop),
        [data, b'O' | b'o', stop] => (data, Parity::Odd, stop),
        _ => return Err(invalid(NAME, PROBLEM)),
    };
    Ok(Format { data_bits: data.wrapping_sub(b'0'), parity, stop_bits: stop.wrapping_sub(b'0') })
}

/// With `reuse`, a port that the application has already will do.
#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_open(failure: &mut Failure, wiring: &Wiring, reuse: bool) -> c_int {
    failure.status(|| {
        let (app, shelf) = (in_thread(NAME)?, shelf(wiring.port)?);
        let _turn = OPENING.lock_forever();
        if !reuse || shelf.get().is_none() {
            let format = format(wiring.format.bytes())?;
            #[cfg(feature = "usb")]
            if let Some(number) = wiring.port.checked_sub(FIRST_ADAPTER) {
                let opened = Uart::open_usb_with_format(number, wiring.baud, format);
                return opened.map(|uart| shelf.put(app, uart));
            }
            shelf.put(app, Uart::with_format(wiring.port, wiring.baud, format)?);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_close(failure: &mut Failure, port: c_uint) -> c_int {
    failure.status(|| {
        in_thread(NAME)?;
        shelf(port)?.take().map(drop).ok_or(NOT_OPEN)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_uart_write(
    failure: &mut Failure,
    port: c_uint,
    start: *const u8,
    length: usize,
) -> c_int {
    failure.status(|| {
        in_thread(NAME)?;
        // SAFETY: the caller's buffer.
        opened(port)?.write(unsafe { bytes(start, length) })
    })
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_flush(failure: &mut Failure, port: c_uint) -> c_int {
    failure.status(|| {
        in_thread(NAME)?;
        opened(port)?.flush()
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __pepita_uart_read(
    failure: &mut Failure,
    port: c_uint,
    start: *mut u8,
    size: usize,
    millis: c_int,
) -> c_int {
    failure.value(|| {
        // SAFETY: the caller's buffer.
        let (uart, buffer) = (opened(port)?, unsafe { bytes_mut(start, size) });
        let length = if millis == 0 {
            uart.try_read(buffer)?
        } else {
            in_thread(NAME)?;
            await_input(millis, |limit| uart.read_within(buffer, limit))?
        };
        Ok(length as c_int)
    })
}

fn losses(port: c_uint) -> Result<usize> {
    opened(port).map(|uart| uart.overruns().saturating_add(uart.damaged_bytes()))
}

#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_losses(failure: &mut Failure, port: c_uint) -> c_int {
    failure.value(|| Ok(losses(port)?.try_into().unwrap_or(c_int::MAX)))
}

/// Fails if there have been more losses than were `seen`.
#[unsafe(no_mangle)]
extern "C" fn __pepita_uart_check(
    failure: &mut Failure,
    port: c_uint,
    seen: &AtomicUsize,
) -> c_int {
    const LOST: &str = "input was lost: read it sooner, and check the rate and the format";
    failure.status(|| {
        let losses = losses(port)?;
        if seen.swap(losses, Relaxed) < losses {
            return Err(Error::new(ErrorKind::Overrun, NAME, LOST));
        }
        Ok(())
    })
}

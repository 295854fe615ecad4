//! Taking a port, and setting its rate and format.

use super::port::{Line, Port};
use super::{Format, Right, Uart, clock, error};
use crate::board::buses::{self, SPEEDUP};
use crate::devices::{Claim, Error, ErrorKind, User, bus_clock};
use crate::drivers::pin::Pull;
use crate::drivers::uart::Settings;
use crate::sched::{self, Forever, Interruptible, Locked, Shield, locked};
use crate::threads::sync::KernelMutex;
use crate::threads::thread::sleep;
use crate::threads::time::Duration;

/// A busy UART is tried again after pauses that double, from the first up to the last.
const FIRST_PAUSE: Duration = Duration::from_micros(100);
const LAST_PAUSE: Duration = Duration::from_millis(500);

/// One port is set up at a time, since that may change the clock of all.
static SETTING_UP: KernelMutex<()> = KernelMutex::new(());

impl Uart {
    /// Opens a port with eight data bits, no parity and one stop bit.
    ///
    /// | `number` | TX | RX |
    /// |---|---|---|
    /// | 1 | header pin 38 | header pin 40 |
    /// | 2 | header pin 13 | header pin 11 |
    /// | 3 | header pin 8 | header pin 10 |
    ///
    /// The usual rates up to 921,600 work, as does any within 3% of 7,500,000 divided by a whole
    /// number, up to 3,750,000. Some, such as 230,400, need a faster clock. From then on, no
    /// port can be under 115 baud, and no I2C bus under 5.9 kHz.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for another number or rate. [`ErrorKind::InUse`] if the port
    /// or a pin is taken, or another device keeps the clock from changing.
    #[track_caller]
    pub fn open(number: u32, baud: u32) -> Result<Self, Error> {
        Self::with_format(number, baud, Format::default())
    }

    /// Like [`open`](Self::open), for another format.
    ///
    /// ```
    /// use pepita::uart::{Format, Parity, Uart};
    ///
    /// let modbus = Uart::with_format(2, 19_200, Format { parity: Parity::Even, ..Format::default() })?;
    /// modbus.write(&[0x01, 0x07, 0x41, 0xe2])?;
    /// # Ok::<(), pepita::device::Error>(())
    /// ```
    #[track_caller]
    pub fn with_format(number: u32, baud: u32, format: Format) -> Result<Self, Error> {
        const TAKEN: &str = "an application has a handler on its interrupt: detach that first";
        let unknown = Error::new(ErrorKind::InvalidInput, "UART", buses::NO_SUCH_UART);
        let port = Port::numbered(number).ok_or(unknown)?;
        let (wiring, line) = (port.wiring(), Line { baud, format });
        locked(|kernel| kernel.assert_thread());
        let _shield = Shield::raise();
        let _turn = SETTING_UP.lock(Forever)?;
        let (settings, speedup) = plan(port, line)?;
        let reserve =
            |at: usize| Claim::reserve(wiring.pins[at], User::application(wiring.roles[at]));
        let claims = [reserve(0)?, reserve(1)?];
        if speedup != bus_clock::speedup() {
            clock::speed_up(port)?;
        }
        wiring.gate.close();
        wiring.gate.open();
        set_up(port, settings, |_| true)?;
        for claim in &claims {
            // An open line then rests, and brings no noise.
            claim.set_pull(Pull::Up);
            claim.set_function(wiring.function);
            claim.on_release(Port::stop);
        }
        let started = locked(|kernel| port.start(kernel, sched::current().app.get(), line));
        started.map_err(|_| error(port, ErrorKind::InUse, TAKEN))?;
        Ok(Self { port, right: Right::Pins(claims) })
    }

    /// Changes the rate and the format, once what was written has left. What has arrived can
    /// still be read.
    ///
    /// # Errors
    /// As for [`open`](Self::open) and [`flush`](Self::flush). A refused line leaves the old one.
    #[track_caller]
    pub fn set_line(&self, baud: u32, format: Format) -> Result<(), Error> {
        let (port, line) = (self.port, Line { baud, format });
        #[cfg(feature = "usb")]
        if self.is_adapter() {
            return self.set_adapters_line(line);
        }
        let _turn = SETTING_UP.lock(Interruptible(Forever))?;
        let old = self.with_state(|kernel, _| port.line(kernel))?.unwrap_or(line);
        // Setting it up would cost a byte that is on its way in.
        if old == line {
            return Ok(());
        }
        let (settings, speedup) = plan(port, line)?;
        let writer = port.shared().writer.lock(Interruptible(Forever))?;
        self.flush()?;
        port.collect_input();
        self.with_state(|kernel, _| port.mute(kernel))?;
        drop(writer);

        let sped_up = if speedup == bus_clock::speedup() { Ok(()) } else { clock::speed_up(port) };
        // Even the old line is set up again, which drops a byte that muting has cut.
        let (line, settings) =
            if sped_up.is_ok() { (line, settings) } else { (old, plan(port, old)?.0) };
        // Its application may have ended meanwhile, and taken its clock away.
        let outcome = set_up(port, settings, |kernel| port.line(kernel).is_some());
        self.with_state(|kernel, _| port.unmute(kernel, line)).and(outcome).and(sped_up)
    }
}

/// The settings for `line`, and how fast the clock must be for them.
fn plan(port: Port, line: Line) -> Result<(Settings, u32), Error> {
    const RATE: &str = "the clock cannot make this rate: use a usual one from 150 to 921600, \
                        or 250000, 500000, 750000 or 1500000";
    const FORMAT: &str = "no such format: use 5 to 8 data bits, and 1 or 2 stop bits";
    let invalid = |problem| error(port, ErrorKind::InvalidInput, problem);
    let at = |speedup| Some((line.divisor(speedup)?, speedup));
    let (divisor, speedup) =
        at(bus_clock::speedup()).or_else(|| at(SPEEDUP)).ok_or_else(|| invalid(RATE))?;
    let line_control = line.format.line_control().ok_or_else(|| invalid(FORMAT))?;
    Ok((Settings { divisor, line_control }, speedup))
}

fn set_up(
    port: Port,
    settings: Settings,
    is_running: impl Fn(Locked) -> bool,
) -> Result<(), Error> {
    const BUSY: &str = "the controller stays busy: check that nothing holds RX low";
    let mut pause = FIRST_PAUSE;
    while locked(|kernel| is_running(kernel) && !port.uart().try_set_up(settings)) {
        if pause > LAST_PAUSE {
            return Err(error(port, ErrorKind::TimedOut, BUSY));
        }
        sleep(pause);
        pause *= 2;
    }
    Ok(())
}

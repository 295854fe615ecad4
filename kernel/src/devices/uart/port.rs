//! A port's buffers, and the interrupt handler that fills and empties them.

#[cfg(feature = "usb")]
use super::adapter::{ENDS, End};
use super::ring::{CAPACITY, Ring};
use crate::board::Pin;
use crate::board::buses::{self, Bus};
use crate::drivers::uart::{BURST, FIFO_DEPTH, Format, Parity, Status, Uart};
use crate::sched::{Broadcast, Hold, Locked, Protected, WaitQueue, locked};
use crate::system::irq;
use crate::threads::sync::KernelMutex;
#[cfg(feature = "async")]
use crate::threads::task::Wakers;
use crate::threads::thread::sleep;
use crate::threads::time::{Duration, Instant};
use core::cell::Cell;

/// How much later than its rate allows a byte may leave, before the port counts as stalled.
pub const MARGIN: Duration = Duration::from_secs(1);

/// On the header. USB adapters come after them.
const COUNT: usize = buses::UART.len();
#[cfg(feature = "usb")]
const WITH_ADAPTERS: usize = COUNT + crate::usb::serial::COUNT;
#[cfg(not(feature = "usb"))]
const WITH_ADAPTERS: usize = COUNT;

/// The most bytes that are received, or go to an adapter, in one hold of the kernel lock.
pub const PIECE: usize = 4;

/// Behind another thread's bytes the port never rests, but ours have left once this many more
/// have gone in.
const PUSHED_OUT: usize = 2 * BURST;

/// A writer is woken for no less.
pub const ENOUGH_ROOM: usize = CAPACITY / 2;

#[derive(Clone, Copy, PartialEq)]
pub struct Line {
    pub baud: u32,
    pub format: Format,
}

impl Line {
    /// With the clock so many times faster than at boot. It is the same for every port.
    pub fn divisor(self, speedup: u32) -> Option<u16> {
        buses::UART[0].controller.divisor(self.baud, speedup)
    }
}

pub struct State {
    pub received: Ring,
    pub to_send: Ring,
    pub overruns: Cell<usize>,
    pub damaged: Cell<usize>,
    /// The application that has the port open.
    pub user: Cell<Option<u16>>,
    pub line: Cell<Line>,
    /// The byte that is read next was reported as damaged.
    next_is_damaged: Cell<bool>,
    /// The handler is to come when there is room to send.
    sending: Cell<bool>,
    /// Its line is being changed, so no byte passes between the buffers and the controller.
    is_muted: Cell<bool>,
}

pub struct Shared {
    pub state: Protected<State>,
    pub arrived: Broadcast,
    /// Keeps each write in one piece.
    pub writer: KernelMutex<()>,
    pub room: WaitQueue,
    /// The tasks that wait for input, and for room.
    #[cfg(feature = "async")]
    pub readers: Wakers,
    #[cfg(feature = "async")]
    pub writers: Wakers,
}

static SHARED: [Shared; WITH_ADAPTERS] = [const {
    Shared {
        state: Protected::new(State {
            received: Ring::new(),
            to_send: Ring::new(),
            overruns: Cell::new(0),
            damaged: Cell::new(0),
            user: Cell::new(None),
            // All zeros, so that the buffers take no room in the image.
            line: Cell::new(Line {
                baud: 0,
                format: Format { data_bits: 0, parity: Parity::None, stop_bits: 0 },
            }),
            next_is_damaged: Cell::new(false),
            sending: Cell::new(false),
            is_muted: Cell::new(false),
        }),
        arrived: Broadcast::new(),
        writer: KernelMutex::new(()),
        room: WaitQueue::new(),
        #[cfg(feature = "async")]
        readers: Wakers::new(),
        #[cfg(feature = "async")]
        writers: Wakers::new(),
    }
}; _];

/// Set by the first port, so that other images lack this file's code.
static DRAIN: Protected<Cell<Option<Drain>>> = Protected::new(Cell::new(None));
type Drain = fn();

static NEWS: spin::Once<fn()> = spin::Once::new();

/// Has the interrupt handler call `ring` from now on, with no lock held, when bytes have arrived
/// at any port or it has [`ENOUGH_ROOM`] again.
pub fn on_news(ring: fn()) {
    locked(|_| NEWS.call_once(|| ring));
}

pub fn tell_news() {
    NEWS.get().inspect(|ring| ring());
}

#[inline(always)]
pub fn drain_at_exit(kernel: Locked) {
    // Hidden, as in `ending::set_safe_levels`.
    DRAIN.get(kernel).set(Some(core::hint::black_box(drain)));
}

/// Lets what applications wrote before their end leave: an end runs no destructors.
#[inline(always)]
pub fn drain_before_exit() {
    if let Some(drain) = locked(|kernel| DRAIN.get(kernel).get()) {
        drain();
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Port(usize);

impl Port {
    pub fn numbered(number: u32) -> Option<Self> {
        let index = number.checked_sub(buses::FIRST_UART)? as usize;
        (index < COUNT).then_some(Self(index))
    }

    #[cfg(feature = "usb")]
    pub fn of_adapter(number: usize) -> Self {
        Self(COUNT + number)
    }

    /// `None` on the header.
    #[cfg(feature = "usb")]
    #[inline(always)]
    pub fn end(self) -> Option<&'static End> {
        ENDS.get(self.0.wrapping_sub(COUNT))
    }

    /// Comes after bytes were queued or taken, since an adapter has no interrupt that would see to it.
    #[inline(always)]
    pub fn nudge(self, _goes_on: bool) {
        #[cfg(feature = "usb")]
        self.end().inspect(|end| end.nudge(_goes_on));
    }

    /// Those on the header.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..COUNT).map(Self)
    }

    pub fn wiring(self) -> &'static Bus<Uart, 2> {
        &buses::UART[self.0 % COUNT]
    }

    pub fn shared(self) -> &'static Shared {
        &SHARED[self.0 % WITH_ADAPTERS]
    }

    pub fn uart(self) -> &'static Uart {
        &self.wiring().controller
    }

    /// Starts to receive, on a controller that is set up.
    pub fn start(self, kernel: Locked, app: u16, line: Line) -> Result<(), crate::Error> {
        let run = |index| Self(index).on_interrupt();
        irq::attach_driver(kernel, self.wiring().interrupt, run, self.0)?;
        self.reset(kernel, app, line);
        self.uart().listen(false);
        drain_at_exit(kernel);
        Ok(())
    }

    #[inline(always)]
    pub fn reset(self, kernel: Locked, app: u16, line: Line) {
        let state = self.shared().state.get(kernel);
        state.received.clear();
        state.to_send.clear();
        state.overruns.set(0);
        state.damaged.set(0);
        state.next_is_damaged.set(false);
        state.sending.set(false);
        state.is_muted.set(false);
        state.user.set(Some(app));
        state.line.set(line);
    }

    /// Stops the port that `pin` belongs to.
    pub fn stop(kernel: Locked, pin: Pin) {
        for port in Self::all().filter(|port| port.wiring().pins.contains(&pin)) {
            if port.shared().state.get(kernel).user.take().is_some() {
                irq::detach_driver(kernel, port.wiring().interrupt);
                port.wiring().gate.close();
            }
        }
    }

    /// `None` unless it is open.
    pub fn line(self, kernel: Locked) -> Option<Line> {
        let state = self.shared().state.get(kernel);
        state.user.get().map(|_| state.line.get())
    }

    /// It must be open, as for `unmute`.
    pub fn mute(self, kernel: Locked) {
        self.shared().state.get(kernel).is_muted.set(true);
        self.uart().deafen();
    }

    pub fn unmute(self, kernel: Locked, line: Line) {
        let state = self.shared().state.get(kernel);
        state.line.set(line);
        state.is_muted.set(false);
        state.next_is_damaged.set(false);
        self.uart().unlatch();
        self.uart().listen(state.sending.get());
    }

    /// A number that changes with each byte that it moves. `None` while the controller is busy.
    pub fn traffic(self, kernel: Locked) -> Option<usize> {
        let State { received, to_send, overruns, damaged, user, .. } =
            self.shared().state.get(kernel);
        let counts =
            [received.taken(), received.len(), to_send.taken(), overruns.get(), damaged.get()];
        let is_busy = user.get().is_some() && self.uart().is_busy();
        (!is_busy).then(|| counts.into_iter().fold(0, usize::wrapping_add))
    }

    pub fn byte_time(self, kernel: Locked) -> Duration {
        let micros = |Line { baud, format }| (format.bits() * 1_000_000).div_ceil(baud);
        Duration::from_micros(self.line(kernel).map_or(0, micros).into())
    }

    /// Moves what has arrived from the controller to the buffer, without waiting for the handler.
    pub fn collect_input(self) {
        (0..FIFO_DEPTH / BURST).for_each(|_| _ = self.receive_burst());
    }

    /// Has the handler send what is queued.
    pub fn set_sending(self, kernel: Locked, sending: bool) {
        #[cfg(feature = "usb")]
        if self.end().is_some() {
            return;
        }
        let state = self.shared().state.get(kernel);
        if state.sending.replace(sending) != sending && !state.is_muted.get() {
            self.uart().listen(sending);
        }
    }

    /// Waits until what is queued now is on the wire. Returns whether that happened.
    pub fn flush(self) -> bool {
        let (start, queued, byte_time, deadline) = self.begin_flush();
        loop {
            let late = Instant::now() > deadline;
            match self.left_to_flush(start, queued) {
                None => return true,
                Some(_) if late => return false,
                Some(left) => sleep(byte_time * (left as u32 + 1)),
            }
        }
    }

    /// Where the queued bytes start, their number, the time of each, and when all must have left.
    #[inline(always)]
    pub fn begin_flush(self) -> (usize, usize, Duration, Instant) {
        let (start, queued, byte_time) = locked(|kernel| {
            let ring = &self.shared().state.get(kernel).to_send;
            (ring.taken(), ring.len(), self.byte_time(kernel))
        });
        #[cfg(not(feature = "usb"))]
        let pushed_out = PUSHED_OUT;
        #[cfg(feature = "usb")]
        let pushed_out = self.end().map_or(PUSHED_OUT, End::pushed_out);
        let deadline = Instant::now() + byte_time * 2 * (queued + pushed_out) as u32 + MARGIN;
        (start, queued, byte_time, deadline)
    }

    /// How many of those are still in the buffer. `None` once all are on the wire.
    #[inline(always)]
    pub fn left_to_flush(self, start: usize, queued: usize) -> Option<usize> {
        #[cfg(feature = "usb")]
        if let Some(end) = self.end() {
            return end.left_to_flush(start, queued);
        }
        locked(|kernel| {
            let state = self.shared().state.get(kernel);
            state.user.get()?;
            let taken = state.to_send.taken().wrapping_sub(start);
            let done = taken >= queued + PUSHED_OUT
                || (taken >= queued && note(state, self.uart().status()).all_sent);
            (!done).then_some(queued.saturating_sub(taken))
        })
    }

    /// A burst each way. If more has arrived, the interrupt comes again.
    fn on_interrupt(self) {
        if self.receive_burst() && locked(|kernel| self.send_burst(kernel)) {
            tell_news();
            #[cfg(feature = "async")]
            self.shared().writers.wake_all();
        }
    }

    /// Returns whether the controller has room to send.
    fn receive_burst(self) -> bool {
        let (mut arrived, mut can_send) = (false, false);
        for _ in 0..BURST / PIECE {
            let Some((any, status)) = self.receive_piece() else { break };
            (arrived, can_send) = (arrived || any, status.can_send);
            if !status.received {
                break;
            }
        }
        if arrived {
            tell_news();
            #[cfg(feature = "async")]
            self.shared().readers.wake_all();
        }
        can_send
    }

    /// Returns whether anything had arrived, and the status after it. `None` if it does not listen.
    fn receive_piece(self) -> Option<(bool, Status)> {
        let (shared, uart) = (self.shared(), self.uart());
        let hold = Hold::take();
        let kernel = hold.kernel();
        let state = shared.state.get(kernel);
        state.user.get()?;
        let mut status = note(state, uart.acknowledge_with_status());
        if state.is_muted.get() {
            return None;
        }
        let arrived = status.received;
        for _ in 0..PIECE {
            if !status.received {
                break;
            }
            let byte = uart.take_byte();
            if state.next_is_damaged.take() {
                count(&state.damaged);
            } else if !state.received.push(byte) {
                count(&state.overruns);
            }
            status = note(state, uart.status());
        }
        if arrived && kernel.first_waiter(shared.arrived.queue(kernel)).is_some() {
            shared.arrived.announce(hold);
        }
        Some((arrived, status))
    }

    /// Returns whether that has made enough room.
    fn send_burst(self, kernel: Locked) -> bool {
        let (shared, uart) = (self.shared(), self.uart());
        let state = shared.state.get(kernel);
        let had_room = state.to_send.room() >= ENOUGH_ROOM;
        if state.user.get().is_none() || !state.sending.get() || state.is_muted.get() {
            return false;
        }
        for _ in 0..BURST {
            let Some(byte) = state.to_send.pop() else { break };
            uart.send(byte);
        }
        self.set_sending(kernel, state.to_send.len() > 0);
        let has_room = state.to_send.room() >= ENOUGH_ROOM;
        if has_room {
            kernel.wake_one(&shared.room);
        }
        has_room && !had_room
    }
}

/// Keeps what reading the status has cleared.
#[inline(always)]
fn note(state: &State, status: Status) -> Status {
    if status.overrun {
        count(&state.overruns);
    }
    if status.damaged && status.received {
        state.next_is_damaged.set(true);
    }
    status
}

fn count(counter: &Cell<usize>) {
    counter.update(|count| count.wrapping_add(1));
}

/// The last application must not halt the system while an earlier one still waits here.
fn drain() {
    for port in (0..WITH_ADAPTERS).map(Port) {
        let has_ended = locked(|kernel| {
            let user = port.shared().state.get(kernel).user.get();
            user.is_some_and(|app| kernel.has_ended(app))
        });
        if has_ended {
            port.flush();
        }
    }
}

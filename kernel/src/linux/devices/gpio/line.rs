//! One pin that a process has: its settings, its value, and its debouncing.

use super::abi::{self, Config, Event, LineFlags};
use crate::board::Pin;
use crate::devices::gpio::recorder;
use crate::devices::{Claim, User};
use crate::drivers::pin::{Function, Pull};
use crate::sched::{Watchers, clock};
use crate::system::SystemTime;
use crate::threads::thread::sleep;
use crate::unix::{Errno, Result};
use core::time::Duration;

/// The weak resistor has to charge the wire.
const PULL_SETTLING: Duration = Duration::from_micros(20);
const PULLS: [(LineFlags, Pull); 3] = [
    (LineFlags::PULL_UP, Pull::Up),
    (LineFlags::PULL_DOWN, Pull::Down),
    (LineFlags::NO_PULL, Pull::None),
];

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub flags: LineFlags,
    pub debounce_us: u32,
    /// What an output starts as.
    is_active: bool,
}

impl Settings {
    /// What `config` says of the `index`th line of its request, which is `pin`.
    pub fn read(config: &Config, index: usize, pin: Pin) -> Result<Self> {
        abi::check_padding(&config.padding)?;
        let overrides = config.overrides.get(..config.count as usize).ok_or(Errno::EINVAL)?;
        let find = |kind| {
            let mut own = overrides.iter().filter(|it| it.mask >> index & 1 != 0);
            own.find(|it| it.attribute.kind == kind).map(|it| it.attribute.value)
        };
        let flags = checked(find(abi::FLAGS).unwrap_or(config.flags))?;
        let debounce = find(abi::DEBOUNCE_US).filter(|_| flags.contains(LineFlags::INPUT));
        let is_active = find(abi::OUTPUT_VALUES).is_some_and(|values| values >> index & 1 != 0);
        let settings = Self { flags, debounce_us: debounce.unwrap_or(0) as u32, is_active };
        if settings.listens() && !recorder::can_record(pin) {
            return Err(Errno::ENXIO);
        }
        Ok(settings)
    }

    pub fn listens(&self) -> bool {
        self.flags.intersects(LineFlags::EDGES) || self.debounce_us > 0
    }
}

fn checked(bits: u64) -> Result<LineFlags> {
    use LineFlags as Flag;
    let flags = Flag::from_bits(bits).filter(|it| !it.contains(Flag::USED)).ok_or(Errno::EINVAL)?;
    let clashes = |choices: Flag| (flags & choices).bits().count_ones() > 1;
    let lacks = |(dependants, needed)| flags.intersects(dependants) && !flags.intersects(needed);
    let needs =
        [(Flag::EDGES, Flag::INPUT), (Flag::DRIVES, Flag::OUTPUT), (Flag::PULLS, Flag::DIRECTIONS)];
    if flags.contains(Flag::STAMPS_IN_HARDWARE) {
        Err(Errno::EOPNOTSUPP)
    } else if [Flag::DIRECTIONS, Flag::DRIVES, Flag::PULLS].into_iter().any(clashes)
        || needs.into_iter().any(lacks)
    {
        Err(Errno::EINVAL)
    } else {
        Ok(flags)
    }
}

pub struct Line {
    claim: Claim,
    offset: u32,
    pub settings: Settings,
    /// While it listens: the last level that lasted, and since when the pin has had the other.
    is_high: bool,
    differs_since: Option<u64>,
    events: u32,
}

impl Line {
    /// It leaves the pin as it is.
    pub fn reserve(pin: Pin, offset: u32) -> Result<Self> {
        let claim = Claim::reserve(pin, User::application("a GPIO line"))?;
        let settings = Settings::default();
        Ok(Self { claim, offset, settings, is_high: false, differs_since: None, events: 0 })
    }

    pub fn pin(&self) -> Pin {
        self.claim.pin()
    }

    pub fn has(&self, flag: LineFlags) -> bool {
        self.settings.flags.contains(flag)
    }

    /// With no direction, it stays as it is; a new line is then an input. `news` is of its changes.
    pub fn configure(&mut self, mut new: Settings, news: &'static Watchers) -> Result {
        if !new.flags.intersects(LineFlags::DIRECTIONS) {
            if self.settings.flags.intersects(LineFlags::DIRECTIONS) {
                return Ok(());
            }
            new.flags |= LineFlags::INPUT;
        }
        if core::mem::replace(&mut self.settings, new).listens() {
            recorder::stop(&self.claim);
        }
        let pull = PULLS.into_iter().find(|(flag, _)| self.has(*flag));
        pull.inspect(|(_, pull)| self.claim.set_pull(*pull));
        if self.has(LineFlags::OUTPUT) {
            self.set(new.is_active);
        } else {
            self.claim.set_function(Function::Input);
        }
        pull.inspect(|_| sleep(PULL_SETTLING));
        if new.listens() {
            (self.is_high, self.differs_since) = (recorder::start(&self.claim, news)?, None);
        }
        Ok(())
    }

    /// For an output. The chip has no open drain or source, so such a line lets go as an input.
    pub fn set(&self, is_active: bool) {
        let is_high = is_active != self.has(LineFlags::ACTIVE_LOW);
        if self.has(if is_high { LineFlags::OPEN_DRAIN } else { LineFlags::OPEN_SOURCE }) {
            self.claim.set_function(Function::Input);
        } else {
            self.claim.set_latch(is_high);
            self.claim.set_function(Function::Output);
        }
    }

    pub fn is_active(&self) -> bool {
        let is_high =
            if self.settings.debounce_us > 0 { self.is_high } else { self.claim.sample() };
        is_high != self.has(LineFlags::ACTIVE_LOW)
    }

    fn settles_at(&self) -> Option<u64> {
        let patience = clock::nanos(Duration::from_micros(self.settings.debounce_us.into()));
        self.differs_since.map(|since| since + patience)
    }

    /// The time of its next [`step`](Self::step), which may be past or to come.
    pub fn due(&self) -> Option<u64> {
        let due = || self.settles_at().into_iter().chain(recorder::oldest(&self.claim)).min();
        self.settings.listens().then(due)?
    }

    /// Takes in a change, or finds that one has lasted. The event lacks its number in the request.
    pub fn step(&mut self, due: u64) -> Option<Event> {
        if self.settles_at() != Some(due) {
            recorder::forget_oldest(&self.claim);
            self.differs_since = self.differs_since.xor(Some(due));
            return None;
        }
        (self.is_high, self.differs_since) = (!self.is_high, None);
        let (wanted, kind) = match self.is_high != self.has(LineFlags::ACTIVE_LOW) {
            true => (LineFlags::RISING, abi::ROSE),
            false => (LineFlags::FALLING, abi::FELL),
        };
        self.has(wanted).then(|| {
            self.events = self.events.wrapping_add(1);
            let time = match self.has(LineFlags::STAMPS_DATE) {
                true => SystemTime::now().nanos().saturating_sub(clock::now() - due),
                false => due,
            };
            let (offset, in_line) = (self.offset, self.events);
            Event { time, kind, offset, in_request: 0, in_line, padding: [0; _] }
        })
    }

    pub fn resume(&self) {
        if self.settings.listens() {
            // What can fail did so at the start.
            let _ = recorder::resume(&self.claim);
        }
    }
}

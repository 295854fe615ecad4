//! The file that has some lines, and the queue of their events.

use super::abi::{self, Attribute, Config, Event, LineFlags, LineInfo, LineRequest, Values};
use super::line::{Line, Settings};
use super::service;
use crate::board::Pin;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::devices::Device;
use crate::linux::policy;
use crate::linux::task::Task;
use crate::sched::{Priority, Watchers};
use crate::threads::sync::Mutex;
use crate::unix::wait::{Wait, Waiter};
use crate::unix::{Errno, Events, Result, fallible};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use linux_raw_sys::ioctl::{
    GPIO_V2_LINE_GET_VALUES_IOCTL, GPIO_V2_LINE_SET_CONFIG_IOCTL, GPIO_V2_LINE_SET_VALUES_IOCTL,
};
use triomphe::Arc;

/// The usual length of a queue, and the longest, as on Linux.
const EVENTS_PER_LINE: usize = 16;
const MOST_EVENTS: usize = EVENTS_PER_LINE * abi::MOST_LINES;

/// No more than there are pins. It is locked before any one of them.
static REQUESTS: Mutex<Vec<Arc<Request>>> = Mutex::new(Vec::new());

struct Request {
    consumer: abi::Name,
    /// Of the thread that serves it.
    priority: Priority,
    state: Mutex<State>,
    readers: Watchers,
}

#[derive(Default)]
struct State {
    lines: Vec<Line>,
    queue: VecDeque<Event>,
    queue_length: usize,
    events: u32,
}

/// A request, for as long as it is open.
pub struct Lines(Arc<Request>);

impl Lines {
    pub fn take(
        task: &Task,
        asked: &LineRequest,
        pin_at: impl Fn(u32) -> Result<Option<Pin>>,
    ) -> Result<Self> {
        abi::check_padding(&asked.padding)?;
        let offsets = asked.offsets.get(..asked.count as usize).filter(|it| !it.is_empty());
        let (offsets, mut state) = (offsets.ok_or(Errno::EINVAL)?, State::default());
        state.lines.try_reserve_exact(offsets.len())?;
        for &offset in offsets {
            state.lines.push(Line::reserve(pin_at(offset)?.ok_or(Errno::EBUSY)?, offset)?);
        }
        state.queue_length = match asked.queue_length as usize {
            0 => EVENTS_PER_LINE * offsets.len(),
            length => length.min(MOST_EVENTS).next_power_of_two(),
        };
        let request = Request {
            consumer: abi::name(asked.consumer),
            priority: task.member.share.placement().0.max(policy::above_processes()),
            state: Mutex::new(state),
            readers: Watchers::new(),
        };
        let lines = Self(fallible::shared(request)?);
        {
            let mut all = REQUESTS.lock();
            all.try_reserve(1)?;
            all.push(lines.0.clone());
        }
        lines.configure(&asked.config).and(Ok(lines))
    }

    /// Settings that are refused change no line.
    fn configure(&self, config: &Config) -> Result {
        let State { lines, queue, queue_length, .. } = &mut *self.0.state.lock();
        for (index, line) in lines.iter().enumerate() {
            if Settings::read(config, index, line.pin())?.listens() {
                queue.try_reserve_exact(*queue_length - queue.len())?;
                service::start(self.0.priority)?;
            }
        }
        let news = service::news(self.0.priority);
        lines.iter_mut().enumerate().try_for_each(|(index, line)| {
            line.configure(Settings::read(config, index, line.pin())?, news)
        })
    }

    fn get(&self, mask: u64) -> Result<Values> {
        let state = self.0.state.lock();
        let active = chosen(&state.lines, mask)?.filter(|(_, line)| line.is_active());
        Ok(Values { bits: active.fold(0, |bits, (bit, _)| bits | bit), mask })
    }

    fn set(&self, Values { bits, mask }: Values) -> Result {
        let state = self.0.state.lock();
        if !chosen(&state.lines, mask)?.all(|(_, line)| line.has(LineFlags::OUTPUT)) {
            return Err(Errno::EPERM);
        }
        chosen(&state.lines, mask)?.for_each(|(bit, line)| line.set(bits & bit != 0));
        Ok(())
    }

    fn watch(&self, waiter: &Waiter) {
        waiter.watch(&self.0.readers, "a pin");
        waiter.expect_outside();
    }
}

/// The lines that `mask` names, each with its bit. There must be some.
fn chosen(lines: &[Line], mask: u64) -> Result<impl Iterator<Item = (u64, &Line)>> {
    let all = lines.iter().enumerate().map(|(index, line)| (1 << index, line));
    let chosen = all.filter(move |(bit, _)| mask & bit != 0);
    chosen.clone().next().and(Some(chosen)).ok_or(Errno::EINVAL)
}

impl Drop for Lines {
    fn drop(&mut self) {
        REQUESTS.lock().retain(|other| !Arc::ptr_eq(other, &self.0));
    }
}

impl Device for Lines {
    fn ioctl(&self, task: &Task, command: u32, argument: Pointer) -> Result<usize> {
        let values = argument.cast::<Values>();
        match command {
            GPIO_V2_LINE_GET_VALUES_IOCTL => {
                values.write(task, &self.get(values.read(task)?.mask)?)?;
            }
            GPIO_V2_LINE_SET_VALUES_IOCTL => self.set(values.read(task)?)?,
            GPIO_V2_LINE_SET_CONFIG_IOCTL => self.configure(&argument.cast().read(task)?)?,
            _ => return Err(Errno::EINVAL),
        }
        Ok(0)
    }

    fn read(&self, buffer: &mut [u8], wait: &Wait) -> Result<usize> {
        let (places, _) = buffer.as_chunks_mut::<{ size_of::<Event>() }>();
        if places.is_empty() {
            return Err(Errno::EINVAL);
        }
        wait.repeat(&mut |waiter| {
            self.watch(waiter);
            let queue = &mut self.0.state.lock().queue;
            let count = queue.len().min(places.len());
            for (place, event) in places.iter_mut().zip(queue.drain(..count)) {
                place.copy_from_slice(event.as_bytes());
            }
            if count == 0 { Err(Errno::EAGAIN) } else { Ok(count * size_of::<Event>()) }
        })
    }

    fn readiness(&self, waiter: &Waiter) -> Events {
        self.watch(waiter);
        if self.0.state.lock().queue.is_empty() { Events::empty() } else { Events::READ }
    }
}

/// Fills in `info` and returns true, if a request has `pin`.
pub fn describe(pin: Pin, info: &mut LineInfo) -> bool {
    let settings_in = |request: &Arc<Request>| {
        let state = request.state.lock();
        Some((request.consumer, state.lines.iter().find(|line| line.pin() == pin)?.settings))
    };
    let Some((consumer, settings)) = REQUESTS.lock().iter().find_map(settings_in) else {
        return false;
    };
    (info.consumer, info.flags) = (consumer, (settings.flags | LineFlags::USED).bits());
    if settings.debounce_us > 0 {
        let value = settings.debounce_us.into();
        info.attributes[0] = Attribute { kind: abi::DEBOUNCE_US, padding: 0, value };
        info.count = 1;
    }
    true
}

/// Queues the events up to `now` of the requests of one `priority`. Returns when more are due.
pub fn collect(priority: Priority, now: u64) -> Option<u64> {
    let all = REQUESTS.lock();
    all.iter().filter(|it| it.priority == priority).filter_map(|it| it.collect(now)).min()
}

impl Request {
    /// The earliest step comes first, so that the events of different lines are in order.
    fn collect(&self, now: u64) -> Option<u64> {
        let State { lines, queue, queue_length, events } = &mut *self.state.lock();
        let before = *events;
        let next = loop {
            let pending = lines.iter_mut().filter_map(|line| Some((line.due()?, line)));
            let event = match pending.min_by_key(|(due, _)| *due) {
                Some((due, line)) if due <= now => line.step(due),
                later => break later.map(|(due, _)| due),
            };
            if let Some(event) = event {
                if queue.len() == *queue_length {
                    queue.pop_front();
                }
                *events = events.wrapping_add(1);
                queue.push_back(Event { in_request: *events, ..event });
            }
        };
        lines.iter().for_each(Line::resume);
        if *events != before {
            self.readers.wake_all();
        }
        next
    }
}

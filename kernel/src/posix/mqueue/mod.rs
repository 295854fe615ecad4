//! C's calls on message queues.

mod assembly;
mod descriptors;
mod transfer;

use super::errno::{self, Errno, Result};
use super::names::{O_CREAT, O_EXCL};
use super::notice::{Notice, Request};
use super::record::Record;
use super::signal::Origin;
use super::{CText, store};
use crate::sched::{Shield, locked};
use crate::unix::mqueue::{self, Listener, USUAL_SIZES, User};
use crate::unix::{self, Flags, fallible};
use alloc::boxed::Box;
use core::ffi::{c_int, c_long, c_uint};
use descriptors::{Access, Number, find};

const O_ACCMODE: c_int = 3;
const O_RDONLY: c_int = 0;
const O_WRONLY: c_int = 1;
const O_RDWR: c_int = 2;
const O_NONBLOCK: c_int = 0x4000;

/// `struct mq_attr`.
#[repr(C)]
struct Attributes {
    flags: c_long,
    capacity: c_long,
    message_size: c_long,
    messages: c_long,
}

impl Attributes {
    fn of(number: Number) -> Result<Self> {
        locked(|kernel| {
            let descriptor = find(kernel, number, Access::empty())?;
            let queue = descriptor.queue;
            Ok(Self {
                flags: if descriptor.access.contains(Access::NO_WAIT) { O_NONBLOCK } else { 0 },
                capacity: queue.capacity as c_long,
                message_size: queue.message_size as c_long,
                messages: queue.messages.count(kernel) as c_long,
            })
        })
    }
}

/// C passes the last two only with `O_CREAT`, and in the same registers as if it always did.
#[unsafe(no_mangle)]
unsafe extern "C" fn mq_open(
    name: CText,
    flags: c_int,
    _permissions: c_uint,
    attributes: *const Attributes,
) -> Number {
    errno::value(|| {
        let mut access = match flags & O_ACCMODE {
            O_RDONLY => Access::RECEIVE,
            O_WRONLY => Access::SEND,
            O_RDWR => Access::RECEIVE | Access::SEND,
            _ => return Err(Errno::EINVAL),
        };
        access.set(Access::NO_WAIT, flags & O_NONBLOCK != 0);
        let mut wishes = Flags::empty();
        wishes.set(Flags::CREATE, flags & O_CREAT != 0);
        wishes.set(Flags::EXCLUSIVE, flags & O_EXCL != 0);
        // SAFETY: the caller's, or null.
        let create = || match unsafe { attributes.as_ref() } {
            None => User::create(USUAL_SIZES[0], USUAL_SIZES[1]),
            Some(&Attributes { capacity: capacity @ 1.., message_size: size @ 1.., .. }) => {
                User::create(capacity as usize, size as usize)
            }
            Some(_) => Err(unix::Errno::EINVAL),
        };
        descriptors::open(access, || Ok(mqueue::open(name.bytes(), wishes, create)?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn mq_close(number: Number) -> c_int {
    errno::status(|| descriptors::close(number))
}

#[unsafe(no_mangle)]
extern "C" fn mq_unlink(name: CText) -> c_int {
    errno::status(|| Ok(mqueue::unlink(name.bytes())?))
}

#[unsafe(no_mangle)]
extern "C" fn mq_getattr(number: Number, result: Option<&mut Attributes>) -> c_int {
    errno::status(|| {
        *result.ok_or(Errno::EFAULT)? = Attributes::of(number)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mq_setattr(
    number: Number,
    new: *const Attributes,
    old: *mut Attributes,
) -> c_int {
    errno::status(|| {
        let before = Attributes::of(number)?;
        // SAFETY: the caller's, or null. It is read first, as the two may be the same.
        if let Some(new) = unsafe { new.as_ref() } {
            descriptors::set_no_wait(number, new.flags & O_NONBLOCK != 0)?;
        }
        // SAFETY: the caller's, or null.
        store(unsafe { old.as_mut() }, before);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mq_notify(number: Number, request: Option<&Request>) -> c_int {
    errno::status(|| {
        let listener = Listener::Application(Record::own().process().app.get());
        let notice = request.map(|request| Notice::new(request, Origin::MessageQueue, 0));
        let _shield = Shield::raise();
        let queue = locked(|kernel| {
            find(kernel, number, Access::empty()).map(|it| User::of(kernel, it.queue))
        })?;
        let Some(notice) = notice else {
            queue.stop_listening(listener);
            return Ok(());
        };
        Ok(queue.listen(listener, fallible::boxed(Wish::new(notice?))?)?)
    })
}

struct Wish {
    notice: Notice,
    /// That of the thread that asked, or of the one to be started if that is higher.
    #[cfg(feature = "linux")]
    urgency: crate::sched::Priority,
}

impl Wish {
    fn new(notice: Notice) -> Self {
        #[cfg(feature = "linux")]
        let urgency = {
            let own = crate::sched::current().base_priority();
            let schedule = match notice {
                Notice::Thread(call) => call.attributes.schedule().ok().flatten(),
                _ => None,
            };
            schedule.map_or(own, |(_, priority)| priority.max(own))
        };
        Self {
            notice,
            #[cfg(feature = "linux")]
            urgency,
        }
    }
}

impl mqueue::Notice for Wish {
    fn give(self: Box<Self>, _: i32) {
        // The sender may be a process, whose full heap must not cost the listener its thread.
        #[cfg(feature = "linux")]
        let _spare = crate::memory::Overdraft::allow();
        let _ = self.notice.give();
    }

    #[cfg(feature = "linux")]
    fn urgency(&self) -> crate::sched::Priority {
        self.urgency
    }
}

//! Options of sockets, as a process gives and gets them.

use super::address::give_cut;
use super::family::Key;
use super::with;
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::process::users::ROOT;
use crate::linux::task::Task;
use crate::unix::socket::Value;
use crate::unix::{Errno, Result};
use core::time::Duration;
use linux_raw_sys::net::*;

/// The user and the group of a peer that is not there.
const NO_ONE: u32 = u32::MAX;
const MICROSECONDS: i64 = 1_000_000;

/// The name that the families know, and whether a timeout has two fields of 64 bits.
fn usual(key: Key) -> (Key, bool) {
    match key {
        (SOL_SOCKET, SO_RCVTIMEO_NEW) => ((SOL_SOCKET, SO_RCVTIMEO_OLD), true),
        (SOL_SOCKET, SO_SNDTIMEO_NEW) => ((SOL_SOCKET, SO_SNDTIMEO_OLD), true),
        (SOL_SOCKET, SO_RCVBUFFORCE) => ((SOL_SOCKET, SO_RCVBUF), false),
        (SOL_SOCKET, SO_SNDBUFFORCE) => ((SOL_SOCKET, SO_SNDBUF), false),
        _ => (key, false),
    }
}

fn take<T: Plain>(task: &Task, at: Pointer, length: i32) -> Result<T> {
    if length < size_of::<T>() as i32 { Err(Errno::EINVAL) } else { at.cast().read(task) }
}

fn timeout([seconds, microseconds]: [i64; 2]) -> Result<Option<Duration>> {
    match (u64::try_from(seconds), microseconds) {
        (Ok(0), 0) => Ok(None),
        (Ok(seconds), 0..MICROSECONDS) => {
            Ok(Some(Duration::new(seconds, microseconds as u32 * 1000)))
        }
        (Err(_), 0..MICROSECONDS) => Ok(Some(Duration::ZERO)),
        _ => Err(Errno::EDOM),
    }
}

pub fn setsockopt(
    task: &mut Task,
    socket: i32,
    level: u32,
    name: u32,
    at: Pointer,
    length: i32,
) -> Result {
    with(task, socket, |socket, _| {
        let (key, is_wide) = usual((level, name));
        let value = match key {
            (SOL_SOCKET, SO_RCVTIMEO_OLD | SO_SNDTIMEO_OLD) => {
                Value::Time(timeout(match is_wide {
                    true => take(task, at, length)?,
                    false => take::<[i32; 2]>(task, at, length)?.map(i64::from),
                })?)
            }
            (SOL_SOCKET, SO_LINGER) => {
                let [is_on, seconds] = take::<[u32; 2]>(task, at, length)?;
                Value::Time((is_on != 0).then(|| Duration::from_secs(seconds.into())))
            }
            (SOL_IP, _) if length < size_of::<i32>() as i32 => {
                Value::Number(take::<u8>(task, at, length)?.into())
            }
            _ => Value::Number(take(task, at, length)?),
        };
        socket.set_option(key, value)
    })
}

pub fn getsockopt(
    task: &mut Task,
    socket: i32,
    level: u32,
    name: u32,
    at: Pointer,
    length: Pointer<i32>,
) -> Result {
    with(task, socket, |socket, _| {
        let give = |bytes: &[u8]| length.write(task, &(give_cut(task, at, length, bytes)? as i32));
        let (key, is_wide) = usual((level, name));
        let value = match key {
            (SOL_SOCKET, SO_DOMAIN) => return give(socket.identity().domain.as_bytes()),
            (SOL_SOCKET, SO_TYPE) => return give(socket.identity().style.as_bytes()),
            (SOL_SOCKET, SO_PROTOCOL) => return give(socket.identity().protocol.as_bytes()),
            (SOL_SOCKET, SO_RCVLOWAT | SO_SNDLOWAT) => Value::Number(1),
            _ => socket.option(key)?,
        };
        match value {
            Value::Number(pid) if key == (SOL_SOCKET, SO_PEERCRED) => {
                let user = if pid == 0 { NO_ONE } else { ROOT };
                give([pid as u32, user, user].as_bytes())
            }
            Value::Number(number) => give(number.as_bytes()),
            Value::Error(errno) => give(errno.map_or(0, |it| it as i32).as_bytes()),
            Value::Time(time) => {
                let span = time.unwrap_or_default();
                let (seconds, microseconds) = (span.as_secs(), span.subsec_micros());
                match name {
                    SO_LINGER => give([time.is_some().into(), seconds as u32].as_bytes()),
                    _ if is_wide => give([seconds, microseconds.into()].as_bytes()),
                    _ => give([seconds as u32, microseconds].as_bytes()),
                }
            }
        }
    })
}

//! Options of sockets.

use super::{Family, give_cut, with};
use crate::linux::arguments::{Plain, Pointer};
use crate::linux::process::users::ROOT;
use crate::linux::task::Task;
use crate::unix::socket::{Setting, Style, Value};
use crate::unix::{Errno, Result};
use core::time::Duration;
use linux_raw_sys::net::*;

/// The process, the user and the group of a peer that is not there.
const NO_ONE: [i32; 3] = [0, -1, -1];
const MICROSECONDS: i64 = 1_000_000;

/// Also returns whether a timeout has two fields of 64 bits.
fn setting(level: i32, name: u32) -> Result<(Setting, bool)> {
    Ok(match (level as u32, name) {
        (SOL_SOCKET, SO_RCVTIMEO_NEW) => (Setting::ReadTimeout, true),
        (SOL_SOCKET, SO_SNDTIMEO_NEW) => (Setting::WriteTimeout, true),
        _ => (Setting::named(level, name as i32)?, false),
    })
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
    level: i32,
    name: u32,
    at: Pointer,
    length: i32,
) -> Result {
    with(task, socket, |socket, _| {
        // glibc looks up no name without it. The queue that it turns on stays empty.
        if matches!(socket, Family::Internet(_)) && (level, name) == (IPPROTO_IP as i32, IP_RECVERR)
        {
            return take::<u8>(task, at, length).map(drop);
        }
        let (socket, (setting, is_wide)) = (socket.socket(), setting(level, name)?);
        let value = match setting {
            Setting::ReadTimeout | Setting::WriteTimeout => Value::Time(timeout(match is_wide {
                true => take(task, at, length)?,
                false => take::<[i32; 2]>(task, at, length)?.map(i64::from),
            })?),
            Setting::Linger => {
                let [is_on, seconds] = take::<[u32; 2]>(task, at, length)?;
                Value::Time((is_on != 0).then(|| Duration::from_secs(seconds.into())))
            }
            Setting::TypeOfService if length == 1 => {
                Value::Number(take::<u8>(task, at, length)?.into())
            }
            _ => Value::Number(take(task, at, length)?),
        };
        socket.set(setting, value)
    })
}

pub fn getsockopt(
    task: &mut Task,
    socket: i32,
    level: i32,
    name: u32,
    at: Pointer,
    length: Pointer<i32>,
) -> Result {
    with(task, socket, |socket, _| {
        let give = |bytes: &[u8]| length.write(task, &(give_cut(task, at, length, bytes)? as i32));
        let is_datagram = matches!(socket.socket().get(Setting::Style)?, Value::Number(it) if it == Style::Datagram as i32);
        match (&socket, name) {
            _ if level != SOL_SOCKET as i32 => {}
            (Family::Unix(_), SO_DOMAIN) => return give(AF_UNIX.as_bytes()),
            (Family::Unix(_), SO_PROTOCOL) => return give(0_u32.as_bytes()),
            (Family::Unix(it), SO_ACCEPTCONN) => {
                return give(u32::from(it.is_listening()).as_bytes());
            }
            (Family::Unix(it), SO_PEERCRED) => {
                return give(
                    it.peers_pid().map_or(NO_ONE, |pid| [pid, ROOT as i32, ROOT as i32]).as_bytes(),
                );
            }
            (Family::Internet(_), SO_DOMAIN) => return give(AF_INET.as_bytes()),
            (Family::Internet(_), SO_PROTOCOL) => {
                return give(
                    (if is_datagram { IPPROTO_UDP } else { IPPROTO_TCP } as u32).as_bytes(),
                );
            }
            _ => {}
        }
        let (setting, is_wide) = setting(level, name)?;
        match socket.socket().get(setting)? {
            Value::Number(number) => give(number.as_bytes()),
            Value::Error(errno) => give(errno.map_or(0, |it| it as i32).as_bytes()),
            Value::Time(time) => {
                let span = time.unwrap_or_default();
                let (seconds, microseconds) = (span.as_secs(), span.subsec_micros());
                match setting {
                    Setting::Linger => give([time.is_some().into(), seconds as u32].as_bytes()),
                    _ if is_wide => give([seconds, microseconds.into()].as_bytes()),
                    _ => give([seconds as u32, microseconds].as_bytes()),
                }
            }
        }
    })
}

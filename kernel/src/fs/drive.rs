//! The card and the stick, and which of them a path leads to.

use super::service::{self, Volume};
use super::{Error, Metadata, OpenOptions, Opener, Result, Space};

/// Where the stick's files are.
#[cfg(any(feature = "usb", test))]
const STICK_AT: &str = "/usb";

/// Each has its own volume, lock and keepers. Without `[usb]` it takes no room.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    Card,
    #[cfg(feature = "usb")]
    Stick,
}

impl Drive {
    pub const COUNT: usize = if cfg!(feature = "usb") { 2 } else { 1 };
    pub const ALL: [Self; Self::COUNT] = [
        Self::Card,
        #[cfg(feature = "usb")]
        Self::Stick,
    ];

    /// The one that a linked program's path leads to, and the path there.
    #[inline(always)]
    pub fn of(path: &str) -> (Self, &str) {
        #[cfg(feature = "usb")]
        if let Some(rest) = on_stick(path) {
            return (Self::Stick, rest);
        }
        (Self::Card, path)
    }

    /// The same for a rename, which cannot leave its drive.
    #[inline(always)]
    pub fn of_both<'call>(from: &'call str, to: &'call str) -> Result<(Self, [&'call str; 2])> {
        match (Self::of(from), Self::of(to)) {
            #[cfg(feature = "usb")]
            ((one, _), (other, _)) if one != other => Err(Error::CROSSES),
            ((drive, from), (_, to)) => Ok((drive, [from, to])),
        }
    }

    #[inline(always)]
    pub fn is_stick(self) -> bool {
        self != Self::Card
    }

    /// What linked programs put before its paths.
    #[inline(always)]
    pub fn prefix(self) -> Option<&'static str> {
        match self {
            Self::Card => None,
            #[cfg(feature = "usb")]
            Self::Stick => Some(STICK_AT),
        }
    }

    /// A volume words each error as for the card.
    #[inline(always)]
    pub fn reword(self, error: Error) -> Error {
        match self {
            Self::Card => error,
            #[cfg(feature = "usb")]
            Self::Stick => error.for_stick(),
        }
    }

    /// Runs `work` with the drive to itself.
    #[inline(always)]
    pub fn with<T>(self, work: impl FnOnce(&mut Volume) -> Result<T>) -> Result<T> {
        service::with(self, work)
    }

    pub fn metadata(self, path: impl AsRef<str>) -> Result<Metadata> {
        let path = path.as_ref();
        self.with(|volume| volume.metadata(path))
    }

    /// Replaces a file with at most `TURN` bytes. That is one turn, so other threads too find
    /// the old or the new.
    #[inline(always)]
    pub fn replace(self, path: &str, contents: &[u8]) -> Result<()> {
        self.with(|volume| {
            let file = volume.open(path, &OpenOptions::REPLACE, Opener::current())?;
            let synced = volume.write(file, contents).and_then(|_| volume.sync(file));
            synced.and(volume.close(file))
        })
    }

    pub fn space(self) -> Result<Space> {
        loop {
            if let Some(space) = self.with(|volume| volume.space())? {
                return Ok(space);
            }
        }
    }
}

/// What follows the stick's name, if that is the first of the names that no `..` takes back.
#[cfg(any(feature = "usb", test))]
fn on_stick(path: &str) -> Option<&str> {
    let (mut depth, mut start, mut rest) = (0_usize, 0, None);
    for name in path.split('/') {
        match name {
            "" | "." => {}
            ".." => depth = depth.saturating_sub(1),
            _ => {
                if depth == 0 {
                    let is_stick = name.eq_ignore_ascii_case(&STICK_AT[1..]);
                    rest = path.get(start + name.len()..).filter(|_| is_stick);
                }
                depth += 1;
            }
        }
        start += name.len() + 1;
    }
    rest.filter(|_| depth > 0).map(|rest| if rest.is_empty() { "/" } else { rest })
}

#[cfg(test)]
mod tests {
    use super::on_stick;

    #[test]
    fn a_path_leads_to_the_stick_however_it_is_spelt() {
        for (path, rest) in [
            ("/usb", "/"),
            ("usb/", "/"),
            ("//./USB//a/", "//a/"),
            ("/../Usb/a/../é", "/a/../é"),
            ("logs/../usb/usb", "/usb"),
            ("usb/a/../../usb/b", "/b"),
        ] {
            assert_eq!(on_stick(path), Some(rest), "{path}");
        }
    }

    #[test]
    fn other_paths_stay_on_the_card() {
        for path in ["", "/", "usb0", "/usb.txt", "a/usb/b", "usb/..", "/usb/a/../../b", "us/b"] {
            assert_eq!(on_stick(path), None, "{path}");
        }
    }
}

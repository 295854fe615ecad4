//! Checks an update, and writes it to the spare slot. No file of the running slot is touched.

use super::format::{HEADER, Header, KERNELS, Part, ROOTS, SIGNATURE};
use super::{Error, Result, slots, trial};
use crate::board::BOARD_NAME;
use crate::config::settings;
use crate::fs::{self, File, OpenOptions, TURN};
use crate::sched::{Protected, locked};
use crate::threads::{app, thread};
use alloc::vec::Vec;
use core::cell::Cell;
use ed25519_compact::{PublicKey, Signature};
use hmac_sha256::Hash;

/// What [`verify`] needs.
pub const STACK_SIZE: usize = 32 * 1024;

pub type Signed = [u8; HEADER + SIGNATURE];
/// Fills a buffer with the update's next bytes.
pub type Source<'a> = &'a mut dyn FnMut(&mut [u8]) -> Result;

pub fn from_file(source: Source) -> Result {
    let mut signed = [0; _];
    source(&mut signed)?;
    let header = thread::scope(|scope| {
        let builder = thread::Builder::new().name("update").stack_size(STACK_SIZE);
        builder.spawn_scoped(scope, || verify(&signed)).map_err(|_| Error::NO_MEMORY)?.join()
    })?;
    if header.challenge != 0 {
        return Err(Error::REPLAYED);
    }
    let mut job = Job::plan(header)?;
    if !job.needs_root {
        hash_of(job.header.root.length, &mut job.buffer, source)?;
    }
    job.run(source)
}

pub fn verify(signed: &Signed) -> Result<Header> {
    let (bytes, signature) = signed.split_at(HEADER);
    let header = Header::parse(bytes).ok_or(Error::NO_UPDATE)?;
    Signature::from_slice(signature)
        .and_then(|signature| PublicKey::new(settings().update.key).verify(bytes, &signature))
        .map_err(|_| Error::WRONG_KEY)?;
    if header.board == Header::pad(BOARD_NAME) { Ok(header) } else { Err(Error::WRONG_BOARD) }
}

/// The right to the spare slot. It is no mutex, since an application may end while it waits for
/// its source.
struct Claim;

static CLAIMANT: Protected<Cell<Option<u16>>> = Protected::new(Cell::new(None));

impl Claim {
    fn take() -> Result<Self> {
        locked(|kernel| match CLAIMANT.get(kernel).get() {
            Some(app) if !kernel.has_ended(app) => Err(Error::BUSY),
            _ => {
                CLAIMANT.get(kernel).set(Some(app::calling_app()));
                Ok(Self)
            }
        })
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let caller = Some(app::calling_app());
        locked(|kernel| CLAIMANT.get(kernel).update(|app| app.filter(|_| app != caller)));
    }
}

/// An update that will be taken, if its parts are those of its header.
pub struct Job {
    header: Header,
    /// It has a root, and that is not the running one.
    pub needs_root: bool,
    slot: usize,
    root: usize,
    buffer: Vec<u8>,
    _claim: Claim,
}

impl Job {
    pub fn plan(header: Header) -> Result<Self> {
        let (running, _claim) = (slots::running()?, Claim::take()?);
        if trial::is_on() {
            return Err(Error::ON_TRIAL);
        }
        // The service may not have had its turn yet.
        trial::note_failure();
        let record = slots::record()?;
        // A challenge shows that it is fresh, whatever the sender's clock says.
        if header.challenge == 0 && header.version <= record.newest {
            return Err(Error::NOT_NEWER);
        }
        let mut buffer = Vec::new();
        buffer.try_reserve_exact(TURN).map_err(|_| Error::NO_MEMORY)?;
        buffer.resize(TURN, 0);
        #[cfg(feature = "linux")]
        let old_root = super::root::in_use()?;
        #[cfg(not(feature = "linux"))]
        let old_root = record.roots[running];
        let needs_root =
            header.root.length > 0 && !holds(ROOTS[old_root], &header.root, &mut buffer)?;
        let root = if needs_root { 1 - old_root } else { old_root };
        let job = Self { header, needs_root, slot: 1 - running, root, buffer, _claim };
        job.check_room().and(Ok(job))
    }

    fn files(&self) -> impl Iterator<Item = (&'static str, Part)> + use<> {
        let root = self.needs_root.then_some((ROOTS[self.root], self.header.root));
        root.into_iter().chain([(KERNELS[self.slot], self.header.kernel)])
    }

    fn check_room(&self) -> Result {
        let space = fs::space()?;
        let rounded = |length: u64| length.next_multiple_of(space.block.into());
        // One cluster is for the record.
        let (mut needed, mut room) = (u64::from(space.block), space.free);
        for (name, part) in self.files() {
            needed += rounded(part.length);
            room += fs::metadata(name).map_or(0, |old| rounded(old.len()));
        }
        if needed <= room { Ok(()) } else { Err(Error::FULL) }
    }

    pub fn run(mut self, source: Source) -> Result {
        slots::set_trial_due(false);
        // The script falls back on the spare kernel, so that goes before its root does.
        remove(KERNELS[self.slot])?;
        self.files().try_for_each(|(name, _)| remove(name))?;
        slots::change_record(|record| {
            // It differs only if the script has had to fall back.
            record.slot = 1 - self.slot;
            record.roots[record.slot] = if self.needs_root { 1 - self.root } else { self.root };
            record.roots[self.slot] = self.root;
            record.versions[self.slot] = self.header.version;
            record.expects_call = self.header.challenge != 0;
        })?;
        for (name, part) in self.files() {
            store(name, &part, &mut self.buffer, source)?;
        }
        slots::set_trial_due(true);
        Ok(())
    }
}

fn remove(name: &str) -> Result {
    match fs::remove_file(name) {
        Err(fs::Error::NOT_FOUND) => Ok(()),
        removed => Ok(removed?),
    }
}

/// The file appears only once all of it has come, and is what was signed.
fn store(name: &str, part: &Part, buffer: &mut [u8], source: Source) -> Result {
    let mut file = OpenOptions::REPLACE.open(name)?;
    let mut copy = |piece: &mut [u8]| source(piece).and_then(|()| Ok(file.write_all(piece)?));
    if hash_of(part.length, buffer, &mut copy)? != part.hash {
        return Err(Error::ALTERED);
    }
    file.sync_all()?;
    drop(file);
    if holds(name, part, buffer)? { Ok(()) } else { remove(name).and(Err(Error::NOT_KEPT)) }
}

/// It reads the file, which a PC may have replaced.
fn holds(name: &str, part: &Part, buffer: &mut [u8]) -> Result<bool> {
    let mut file = match File::open(name) {
        Err(fs::Error::NOT_FOUND) => return Ok(false),
        file => file?,
    };
    Ok(file.metadata()?.len() == part.length
        && hash_of(part.length, buffer, &mut |piece| Ok(file.read_exact(piece)?))? == part.hash)
}

fn hash_of(mut length: u64, buffer: &mut [u8], source: Source) -> Result<[u8; 32]> {
    let mut hash = Hash::new();
    while length > 0 {
        let count = length.min(buffer.len() as u64);
        let piece = &mut buffer[..count as usize];
        source(piece)?;
        hash.update(&*piece);
        length -= count;
    }
    Ok(hash.finalize())
}

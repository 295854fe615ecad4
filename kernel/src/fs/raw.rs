//! The card's sectors, for what the kernel keeps outside the file system.

use super::Result;
use super::disk::Disk;

/// Runs `work` with the card to itself.
#[cfg(feature = "files")]
pub fn with_sectors<T>(work: impl FnOnce(&mut dyn Disk) -> Result<T>) -> Result<T> {
    super::service::for_the_kernel(super::Drive::Card, |volume| volume.with_disk(|card| work(card)))
}

/// Likewise in an image without files, which so has none of their code.
#[cfg(not(feature = "files"))]
pub fn with_sectors<T>(work: impl FnOnce(&mut dyn Disk) -> Result<T>) -> Result<T> {
    use super::sd::Card;
    use crate::threads::sync::KernelMutex;
    static CARD: KernelMutex<Option<Card>> = KernelMutex::new(None);
    let mut card = CARD.lock_forever();
    let card = match &mut *card {
        Some(card) => card,
        none => none.insert(Card::new()?),
    };
    card.start()?;
    work(card)
}

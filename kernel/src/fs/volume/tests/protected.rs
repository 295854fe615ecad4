//! A write-protected disk.

use super::{APPEND, BYSTANDERS, KINDS, ME, Memory, Volume, pattern, populated};
use crate::fs::disk::Disk;
use crate::fs::{Error, OpenOptions, Result};

struct Protected(Memory);

impl Disk for Protected {
    fn start(&mut self) -> Result<u32> {
        self.0.start()
    }

    fn read(&mut self, first: u32, buffer: &mut [u8]) -> Result<()> {
        self.0.read(first, buffer)
    }

    fn write(&mut self, _: u32, _: &[u8]) -> Result<()> {
        panic!("it is written to")
    }

    fn is_protected(&self) -> bool {
        true
    }
}

#[test]
fn it_is_read_and_never_written_even_after_a_cut() {
    for kind in KINDS {
        let cut = populated(kind);
        let whole = cut.copy();
        whole.volume().rename(BYSTANDERS[1], "moved").unwrap();
        for (number, sector) in whole.0.borrow().writes.iter() {
            cut.patch(*number, 0, sector);
            let mut volume = Volume::new(Protected(cut.copy()), &hadris_fs::NoClock, || 0);
            let refusals = [
                volume.open("new", &APPEND, ME).map(drop),
                volume.create_dir("new"),
                volume.rename(BYSTANDERS[0], "new"),
                volume.remove_file(BYSTANDERS[0]),
                volume.set_modified(BYSTANDERS[0], 0),
            ];
            assert_eq!(refusals, [Err(Error::PROTECTED); 5]);
            let (file, mut bytes) = (volume.open(BYSTANDERS[0], &OpenOptions::READ, ME), [0; 1800]);
            assert_eq!(volume.read(file.unwrap(), &mut bytes), Ok(bytes.len()));
            assert!(bytes[..] == pattern(1800) && volume.space().unwrap().is_some());
            let ends = [volume.sync(file.unwrap()), volume.sync_everything()];
            assert_eq!((ends, volume.close(file.unwrap())), ([Ok(()); 2], Ok(())));
        }
    }
}

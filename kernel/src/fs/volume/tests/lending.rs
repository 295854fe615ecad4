//! A fixed file reads rightly however it is scattered, and no one can write to it.

use super::*;

#[test]
fn a_fixed_file_keeps_its_bytes() {
    const RUNS: usize = 300;
    for kind in KINDS {
        let disk = populated(kind);
        let (mut volume, bytes) = (disk.volume(), pattern(RUNS * SECTOR - 3));
        for piece in bytes.chunks(SECTOR) {
            append(&mut volume, "root", piece).unwrap();
            append(&mut volume, "between", piece).unwrap();
        }
        let fixed = volume.open_fixed("root", ME).unwrap();
        assert_eq!(append(&mut volume, "ROOT", b"x"), Err(Error::IN_USE));
        assert_eq!(volume.truncate("root", 0, ME), Err(Error::IN_USE));
        assert_eq!(disk.faults(), [""; 0]);

        volume.rename("between", "root").unwrap();
        fill(&mut volume);
        let mut random = random(1);
        for _ in 0..200 {
            let at = random(bytes.len());
            let mut buffer = vec![0; random(3000).min(bytes.len() - at)];
            volume.read_fixed(&fixed, at as u64, &mut buffer).unwrap();
            assert_eq!(buffer, bytes[at..][..buffer.len()]);
        }
        assert_eq!(volume.read_fixed(&fixed, fixed.length, &mut [0]), Err(Error::EARLY_END));
    }
}

#[test]
fn a_reader_learns_of_each_writer() {
    for kind in SMALL {
        let mut volume = populated(kind).volume();
        let reader = volume.open("uImage", &OpenOptions::READ, ME).unwrap();
        assert_eq!(volume.may_have_changed(reader), Ok(false));
        let writer = volume.open("uImage", &CREATE, ME).unwrap();
        assert_eq!(volume.open_fixed("uImage", ME).err(), Some(Error::IN_USE));
        assert_eq!(volume.may_have_changed(reader), Ok(true));
        volume.close(writer).unwrap();
        assert_eq!([(); 2].map(|()| volume.may_have_changed(reader)), [Ok(true), Ok(false)]);
    }
}

#[test]
fn a_program_is_run_or_written_but_never_both() {
    for kind in SMALL {
        let mut volume = populated(kind).volume();
        let runner = volume.open("uImage", &OpenOptions::READ, ME).unwrap();
        let length = volume.metadata_of(runner).unwrap().length;
        volume.bar_linked_writers(runner, true).unwrap();
        assert_eq!(volume.may_have_changed(runner), Ok(false));
        assert_eq!(volume.open("uImage", &CREATE, ME).err(), Some(Error::IN_USE));
        assert_eq!(volume.metadata_of(runner).unwrap().length, length);
        volume.bar_linked_writers(runner, false).unwrap();
        append(&mut volume, "uImage", b"x").unwrap();
        assert_eq!(volume.bar_linked_writers(runner, true), Err(Error::IN_USE));
    }
}

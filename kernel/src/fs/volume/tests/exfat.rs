//! What only exFAT has. The other tests run on it too.

use super::healing::{heal, mark, work, wounded};
use super::opinion::{Other, reads_of};
use super::pc::{fsck, mkfs, place_of};
use super::*;
use crate::fs::volume::{Geometry, Notice, Progress};
use hadris_fat::exfat::ExFatOptions;
use hadris_fat_raw::exfat::{RawEntry, seal};
use hadris_storage::sync::BlockDevice;

const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const BOTH: OpenOptions = OpenOptions { write: true, create: true, ..OpenOptions::READ };
/// In the second entry of a set.
const FLAGS: usize = 1;
const WRITTEN: usize = 8;
const FIRST: usize = 20;
const LENGTH: usize = 24;
const IN_A_ROW: u8 = 3;

fn geometry(disk: &Memory) -> Geometry {
    disk.copy().volume().on_disk(|it| Ok(*it.fat()?.geometry())).unwrap()
}

fn bitmap(disk: &Memory) -> u64 {
    disk.copy().volume().on_disk(|it| Ok(it.fat()?.bitmap_sectors().start)).unwrap() * SECTOR as u64
}

fn entry_at(disk: &Memory, place: u64) -> RawEntry {
    let sector = disk.0.borrow().sectors[&(MARGIN + (place / SECTOR as u64) as u32)];
    sector.as_chunks().0[place as usize % SECTOR / 32]
}

/// Changes the set of `path`, which lies in one sector, and gives it its checksum.
fn edit<T>(disk: &Memory, path: &str, change: impl FnOnce(&mut Vec<RawEntry>) -> T) -> T {
    let place = place_of(disk, path);
    let slots = 0..=u64::from(entry_at(disk, place)[1]);
    let mut set = Vec::from_iter(slots.map(|slot| entry_at(disk, place + 32 * slot)));
    let outcome = change(&mut set);
    set[0][1] = set.len() as u8 - 1;
    seal(&mut set);
    patch_at(disk, place, set.as_flattened());
    outcome
}

fn set_field(entry: &mut RawEntry, at: usize, bytes: &[u8]) {
    entry[at..][..bytes.len()].copy_from_slice(bytes);
}

fn read_at(volume: &mut Volume<Memory>, path: &str, at: u64, length: usize) -> Vec<u8> {
    let (file, mut bytes) = (volume.open(path, &OpenOptions::READ, ME).unwrap(), vec![9; length]);
    let count = volume.read_at(file, &mut bytes, Some(at)).unwrap();
    volume.close(file).map(|()| bytes[..count].into()).unwrap()
}

fn write_at(volume: &mut Volume<Memory>, path: &str, at: u64, bytes: &[u8]) {
    let file = volume.open(path, &BOTH, ME).unwrap();
    assert_eq!(volume.write_at(file, bytes, Some(at)), Ok(bytes.len()));
    volume.close(file).unwrap();
}

#[track_caller]
fn assert_clean(disk: &Memory) {
    assert_eq!((fsck(disk), disk.faults()), (None, vec![]));
}

fn use_it(disk: &Memory) {
    let mut volume = disk.volume();
    volume.create_dir("dir").and(volume.create_dir("dir/sub")).unwrap();
    BYSTANDERS.iter().for_each(|path| append(&mut volume, path, &pattern(1800)).unwrap());
    work(&mut volume);
    assert!(read(&mut disk.copy().volume(), "dir/new/moved/b") == Ok(pattern(1800)));
}

#[test]
fn fsck_finds_clean_what_is_written_to_what_mkfs_has_made() {
    for (length, size) in [(8 * MIB, 512), (GIB, 32 << 10), (64 * GIB, 128 << 10)] {
        let disk = mkfs(length, size);
        use_it(&disk);
        assert_eq!(fsck(&disk), None, "{length}");
        let place = place_of(&disk, "log");
        patch_at(&disk, place + 64 + 2, b"L");
        assert!(fsck(&disk).is_some());
    }
}

#[test]
fn clusters_may_have_32_megabytes() {
    let disk = mkfs(512 * GIB, 32 << 20);
    write_at(&mut disk.volume(), "a", 5, b"a");
    disk.volume().truncate("a", 70 * MIB, ME).and(disk.volume().rename("a", "b")).unwrap();
    assert_eq!((read_at(&mut disk.volume(), "b", 4, 3), fsck(&disk)), (b"\0a\0".into(), None));
}

#[test]
fn fsck_finds_clean_what_has_healed_after_a_cut_at_any_sector() {
    for kind in [Kind::Exfat, Kind::SplitExfat] {
        let mut cuts = cuts_of(&populated(kind), work);
        assert!(cuts.iter().any(|cut| fsck(cut).is_some()));
        for (done, cut) in cuts.drain(..).enumerate() {
            heal(&mut cut.volume());
            assert_eq!(fsck(&cut), None, "{kind:?}, sector {done}");
        }
    }
}

#[test]
fn sectors_may_be_larger_and_the_table_may_be_missing_but_not_double() {
    let formatted = |options: ExFatOptions| {
        let disk = Memory::formatted(Kind::Exfat);
        let mut device = disk.as_device();
        hadris_fat::exfat::sync::format(&mut device, &options.with_volume_guid(None)).unwrap();
        device.flush().map(|()| disk.copy()).unwrap()
    };
    let disk = formatted(ExFatOptions::new().with_sector_size(4096));
    use_it(&disk);
    assert_clean(&disk);

    let bare = disk.copy();
    let sectors = disk.0.take().sectors.split_off(&MARGIN).into_iter();
    bare.0.borrow_mut().sectors = sectors.map(|(number, it)| (number - MARGIN, it)).collect();
    assert_eq!(read(&mut bare.volume(), "log"), Ok(pattern(600)));

    let disk = formatted(ExFatOptions::new().with_fat_count(2));
    assert_eq!(append(&mut disk.volume(), "a", b"a"), Err(Error::RARE_EXFAT));
    assert!(disk.0.borrow().writes.is_empty());
}

#[test]
fn a_wrong_checksum_is_damage_of_the_whole_or_of_one_file() {
    let sound = populated(Kind::Exfat);
    let upcase = geometry(&sound).place_of(5).unwrap();
    for (place, other) in
        [(600, false), (upcase + 300, false), (place_of(&sound, "uImage") + 9, true)]
    {
        let disk = sound.copy();
        patch_at(&disk, place, &[0x5a]);
        assert_eq!(append(&mut disk.volume(), "uImage", b"x"), Err(Error::DAMAGED));
        assert_eq!(read(&mut disk.volume(), BYSTANDERS[2]).is_ok(), other);
    }
}

#[test]
fn a_file_may_pass_four_gigabytes_in_a_row_or_in_a_chain() {
    let disk = mkfs(64 * GIB, 128 << 10);
    write_at(&mut disk.volume(), "film", 0, b"start");
    disk.volume().truncate("film", 5 * GIB, ME).unwrap();
    edit(&disk, "film", |set| set_field(&mut set[1], WRITTEN, &(5 * GIB).to_le_bytes()));
    let mut volume = disk.volume();
    for (round, flags) in [(0, IN_A_ROW), (1, 1)] {
        let (across, end) = (4 * GIB - 700 - round, volume.metadata("film").unwrap().length);
        write_at(&mut volume, "film", across, &pattern(2000));
        append(&mut volume, "film", &pattern(200_000)).unwrap();
        append(&mut volume, &format!("in the way {round}"), b"x").unwrap();
        assert_eq!((edit(&disk, "film", |set| set[1][FLAGS]), fsck(&disk)), (flags, None));

        let mut other = Other::new(&disk.copy());
        let node = other.node("/film", false).unwrap();
        for (at, wanted) in
            [(0, b"start\0".into()), (across, pattern(2000)), (end, pattern(200_000))]
        {
            let mut theirs = vec![9; wanted.len()];
            other.0.read(node, at, &mut theirs).unwrap();
            assert!(
                theirs == wanted && read_at(&mut disk.volume(), "film", at, theirs.len()) == wanted
            );
        }
    }
    let (fixed, mut word) = (volume.open_fixed("film", ME).unwrap(), [0; 4]);
    volume.read_fixed(&fixed, 5 * GIB + 1, &mut word).and(volume.close(fixed.handle)).unwrap();
    assert_eq!(word, [1, 2, 3, 4]);
    let before = free(&mut volume).unwrap();
    volume.truncate("film", 4 * GIB, ME).unwrap();
    assert_eq!((free(&mut volume), fsck(&disk)), (Ok(before + GIB + (512 << 10)), None));

    let mut volume = populated(Kind::Fat32).volume();
    assert_eq!(volume.truncate("uImage", 4 * GIB, ME), Err(Error::TOO_LARGE));
    let file = volume.open("uImage", &BOTH, ME).unwrap();
    assert_eq!(volume.write_at(file, b"x", Some(4 * GIB - 1)), Err(Error::TOO_LARGE));
}

#[test]
fn what_is_not_yet_written_reads_as_zeros_whatever_the_disk_has() {
    let before = populated(Kind::Exfat);
    edit(&before, "uImage", |set| set_field(&mut set[1], WRITTEN, &300_u64.to_le_bytes()));
    let old = [pattern(300), vec![0; 1500]].concat();
    let new = [&old[..1300], b"late", &old[1304..]].concat();
    let cuts = cuts_of(&before, |volume| {
        let (fixed, mut bytes) = (volume.open_fixed("uImage", ME).unwrap(), [9; 1800]);
        volume.read_fixed(&fixed, 0, &mut bytes).and(volume.close(fixed.handle)).unwrap();
        assert!(bytes[..] == old && read(volume, "uImage").unwrap() == old);
        let file = volume.open("uImage", &BOTH, ME).unwrap();
        assert_eq!((volume.gap(file, Some(900)), volume.unwritten(file)), (Ok(600), Ok(1500)));
        assert_eq!((volume.narrow_gap(file, Some(900)), volume.unwritten(file)), (Ok(0), Ok(900)));
        assert_eq!(volume.fills_to_lengthen(file), Ok(false));
        volume.write_at(file, b"late", Some(1300)).and(volume.close(file)).unwrap();
    });
    let mut found = Vec::from_iter(cuts.iter().map(|it| read(&mut it.volume(), "uImage").unwrap()));
    found.dedup();
    assert!(found == [old, new]);
}

#[test]
fn a_directory_in_a_row_or_without_a_cluster_grows_through_any_cut() {
    let before = populated(Kind::Exfat);
    append(&mut before.volume(), "row", &[0; 1024])
        .and(append(&mut before.volume(), "none", b""))
        .unwrap();
    for path in ["row", "none"] {
        edit(&before, path, |set| set[0][4] = 0x10);
    }
    let first = edit(&before, "row", |set| set[1][FIRST]);
    // As a directory in a row may have them.
    patch_at(&before, geometry(&before).table_start(0) + 4 * u64::from(first), &[5, 0, 0, 0, 6]);
    pc::make_split(&before, "row/split", Some(b"old"));
    assert_eq!(edit(&before, "row", |set| set[1][FLAGS]), IN_A_ROW);
    let paths =
        Vec::from_iter((0..8).flat_map(|it| ["row", "none"].map(|dir| format!("{dir}/{it:030}"))));
    let cuts = cuts_of(&before, |volume| {
        let split = volume.open("row/split", &APPEND, ME).unwrap();
        paths.iter().for_each(|path| append(volume, path, b"x").unwrap());
        volume.write(split, b"er").and(volume.close(split)).unwrap();
    });
    for cut in &cuts {
        let mut volume = cut.volume();
        assert!(b"older".starts_with(&read(&mut volume, "row/split").unwrap()));
        paths.iter().rev().for_each(|path| append(&mut volume, path, b"y").unwrap());
        heal(&mut volume);
        assert_eq!((cut.faults(), &volume.notices), (vec![], &vec![]));
    }
    let last = cuts.last().unwrap();
    assert_eq!((edit(last, "row", |set| set[1][FLAGS]), fsck(last)), (1, None));
}

#[test]
fn what_vendors_add_is_kept_until_its_file_goes() {
    let disk = populated(Kind::Exfat);
    disk.volume().create_dir("top").and(append(&mut disk.volume(), "top/a", b"a")).unwrap();
    let room = free(&mut disk.volume()).unwrap();
    // A note, and a cluster that only the vendor knows of.
    let mut extras = [[0; 32]; 2];
    (extras[0][0], extras[0][9], extras[1][0], extras[1][FLAGS]) = (0xe0, 7, 0xe1, IN_A_ROW);
    set_field(&mut extras[1], FIRST, &802_u32.to_le_bytes());
    extras[1][LENGTH] = 1;
    patch_at(&disk, bitmap(&disk) + 100, &[1]);
    edit(&disk, "top/a", |set| set.extend(extras));
    // A primary entry of a kind to come, with a secondary one.
    let mut unknown = [[0; 32]; 2];
    (unknown[0][0], unknown[0][1], unknown[1][0]) = (0xbf, 1, 0xff);
    let place = place_of(&disk, "top/a") + 5 * 32;
    patch_at(&disk, place, unknown.as_flattened());

    mark(&disk, &disk);
    let mut volume = disk.volume();
    heal(&mut volume);
    append(&mut volume, "top/a", b"b")
        .and(volume.rename("top/a", "top/with a longer name"))
        .unwrap();
    assert_eq!(edit(&disk, "top/with a longer name", |set| set[4..].to_vec()), extras);
    assert_eq!([place, place + 32].map(|it| entry_at(&disk, it)), unknown);
    assert_eq!((free(&mut volume), &volume.notices), (Ok(room - 512), &vec![]));
    volume.remove_file("top/with a longer name").and(volume.remove_dir("top")).unwrap();
    assert_eq!(free(&mut volume), Ok(room + 1024));
    assert_clean(&disk);
}

#[test]
fn a_date_counts_in_its_own_zone_and_case_as_the_volume_has_it() {
    const MOMENT: u64 = 1_700_000_000;
    const MODIFIED_ZONE: usize = 23;
    let disk = populated(Kind::Exfat);
    disk.volume().set_modified("uImage", MOMENT).unwrap();
    // From UTC to five hours west of it, in quarters of an hour.
    let zone = edit(&disk, "uImage", |set| std::mem::replace(&mut set[0][MODIFIED_ZONE], 0xec));
    let mut volume = disk.volume();
    assert_eq!((zone, volume.metadata("uImage").unwrap().modified), (0x80, MOMENT + 5 * 3600));

    // Unicode has an upper case for the second, which the usual table lacks.
    ["ÿ", "Ÿ", "ı", "I"].iter().for_each(|it| append(&mut volume, it, it.as_bytes()).unwrap());
    assert_eq!(["ÿ", "i"].map(|it| read(&mut volume, it)), [Ok("ÿŸ".into()), Ok("I".into())]);
    assert_clean(&disk);
}

#[test]
fn the_bitmap_of_two_terabytes_is_read_a_little_at_a_time() {
    const PERCENT_IN_USE: u64 = 112;
    let disk = mkfs(2_000_000_000_000 / MIB * MIB, 128 << 10);
    let (start, clusters) = (bitmap(&disk), geometry(&disk).max_cluster - 1);
    let full = u64::from(clusters / 4096) * 9 / 10;
    (0..full).for_each(|sector| patch_at(&disk, start + sector * SECTOR as u64, &[0xff; SECTOR]));
    patch_at(&disk, PERCENT_IN_USE, &[89]);

    let mut volume = disk.volume();
    assert!(reads_of(&disk, || append(&mut volume, "first", b"x").unwrap()) < 100);
    assert_eq!(entry_at(&disk, PERCENT_IN_USE)[PERCENT_IN_USE as usize % 32], 0xff);
    let mut progress = Progress::More;
    while progress != Progress::Done {
        assert!(reads_of(&disk, || progress = volume.heal().unwrap()) <= 3);
    }
    assert_eq!(entry_at(&disk, PERCENT_IN_USE)[PERCENT_IN_USE as usize % 32], 89);
    // The note has two.
    let room = (u64::from(clusters) - full * 4096 - 3) << 17;
    assert_eq!(volume.space().unwrap().map(|space| space.free), Some(room));
    volume.truncate("first", room + 1, ME).unwrap();
    assert!(
        reads_of(&disk, || assert_eq!(append(&mut volume, "next", b"x"), Err(Error::FULL))) < 20
    );
}

#[test]
fn a_directory_may_have_more_entries_than_one_of_fat() {
    let disk = mkfs(64 * MIB, 32 << 10);
    let path = |number: usize| format!("many/{number:0210}");
    let mut volume = disk.volume();
    volume.create_dir("many").unwrap();
    // Each has a sector.
    (0..4200).for_each(|number| append(&mut volume, &path(number), b"").unwrap());
    for volume in [&mut volume, &mut disk.volume()] {
        assert!((0..4300).step_by(37).all(|it| volume.metadata(&path(it)).is_ok() == (it < 4200)));
    }
    assert_eq!(fsck(&disk), None);
}

#[test]
fn with_any_other_damage_nothing_is_written() {
    type Damage = fn(&Memory);
    let sound = wounded(Kind::Exfat);
    let damages: [(Damage, _); 6] = [
        (|it| edit(it, BYSTANDERS[2], |set| set[1][FIRST] = 2), "a cluster is used twice"),
        (
            |it| edit(it, BYSTANDERS[2], |set| set[1][FIRST + 2] = 1),
            "a chain of clusters is broken",
        ),
        (
            |it| edit(it, "dir/sub", |set| set[1][LENGTH + 1] = 4),
            "a file is longer than its clusters",
        ),
        (
            |it| patch_at(it, place_of(it, "uImage") + 9, &[9]),
            "an entry of a directory makes no sense",
        ),
        // A critical entry of no known kind.
        (
            |it| patch_at(it, place_of(it, "uImage"), &[0x87]),
            "an entry of a directory makes no sense",
        ),
        (|it| patch_at(it, place_of(it, "dir/sub"), &[0]), "a directory has entries after its end"),
    ];
    for (damage, what) in damages {
        let disk = sound.copy();
        damage(&disk);
        let mut volume = disk.volume();
        assert!(free(&mut volume).is_ok() && !volume.is_healing());
        assert_eq!(volume.notices, [Notice::Damage(what)]);
        assert!(disk.0.borrow().writes.is_empty(), "{what}");
    }
}

#[test]
fn healing_leaves_a_bad_cluster_in_use() {
    let disk = wounded(Kind::Exfat);
    patch_at(&disk, bitmap(&disk) + 100, &[0b11]);
    patch_at(&disk, geometry(&disk).table_start(0) + 4 * 802, &0xffff_fff7_u32.to_le_bytes());
    heal(&mut disk.volume());
    assert_eq!(entry_at(&disk, bitmap(&disk) + 96)[4], 0b01);
}

#[test]
fn a_file_whose_clusters_are_marked_as_free_is_not_written_over() {
    let disk = populated(Kind::Exfat);
    let first = u64::from(edit(&disk, "uImage", |set| set[1][FIRST])) - 2;
    patch_at(&disk, bitmap(&disk) + first / 8, &[0, 0]);
    mark(&disk, &disk);
    let mut volume = disk.volume();
    append(&mut volume, "first", &[7; 20_000]).unwrap();
    heal(&mut volume);
    assert_eq!(volume.notices, [Notice::Damage("a cluster in use is marked as free")]);
    append(&mut disk.volume(), "new", &[7; 20_000]).unwrap();
    assert!(BYSTANDERS.iter().all(|path| read(&mut disk.volume(), path) == Ok(pattern(1800))));
}

#[test]
fn only_a_cut_excuses_the_checksum_of_a_split_head() {
    let disk = populated(Kind::SplitExfat);
    patch_at(&disk, place_of(&disk, "uImage") + 2, &[0, 0]);
    assert_eq!(disk.volume().remove_file("uImage"), Err(Error::DAMAGED));
    mark(&disk, &disk);
    heal(&mut disk.volume());
    assert_clean(&disk);
}

#[test]
fn a_long_gap_is_filled_a_turn_at_a_time_and_only_if_all_fits() {
    let disk = populated(Kind::Exfat);
    let mut volume = disk.volume();
    let file = volume.open("uImage", &BOTH, ME).unwrap();
    let end = 2048 + free(&mut volume).unwrap();
    assert_eq!(volume.write_at(file, b"ab", Some(end - 1)), Err(Error::FULL));
    assert_eq!(volume.metadata_of(file).unwrap().length, 1800);
    let counts = [(); 4].map(|()| {
        disk.0.borrow_mut().writes.clear();
        let count = volume.write_at(file, b"ab", Some(110_000)).unwrap();
        assert!(disk.0.borrow().writes.len() < 110);
        count
    });
    assert_eq!((counts, volume.close(file)), ([0, 0, 0, 2], Ok(())));
    let wanted = [pattern(1800), vec![0; 108_200], b"ab".into()].concat();
    assert!(read_at(&mut disk.volume(), "uImage", 0, 120_000) == wanted);
    assert_clean(&disk);
}

#[test]
fn a_name_that_is_no_unicode_hides_no_other() {
    let disk = populated(Kind::Exfat);
    edit(&disk, "dir", |set| set[2][3] = 0xd8);
    assert_eq!(names(&mut disk.volume(), ""), ["/uImage", "/\u{fffd}ir"]);
}

#[test]
fn the_flag_that_asks_for_it_is_cleared_before_any_change() {
    const VOLUME_FLAGS: u64 = 106;
    const DIRTY: u8 = 2;
    const CLEAR_TO_ZERO: u8 = 8;
    for flags in [CLEAR_TO_ZERO, CLEAR_TO_ZERO | DIRTY] {
        let disk = populated(Kind::Exfat);
        patch_at(&disk, VOLUME_FLAGS, &[flags]);
        let cuts = cuts_of(&disk, |volume| append(volume, "new", b"x").unwrap());
        assert_eq!(entry_at(&cuts[0], VOLUME_FLAGS)[VOLUME_FLAGS as usize % 32], DIRTY);
    }
}

#[test]
fn a_chain_that_is_cut_never_leads_to_a_free_cluster() {
    let before = populated(Kind::Exfat);
    for (path, length) in [("chain", 512), ("in the way", 1), ("chain", 1024)] {
        append(&mut before.volume(), path, &pattern(length)).unwrap();
    }
    assert_eq!(
        (before.volume().is_exfat(), edit(&before, "chain", |it| it[1][FLAGS])),
        (Ok(true), 1)
    );
    let word = |disk: &Memory, at: u64| {
        u32::from_le_bytes(entry_at(disk, at).as_chunks().0[at as usize % 32 / 4])
    };
    let first = word(&before, place_of(&before, "chain") + 32 + FIRST as u64);
    let (link, bitmap) = (geometry(&before).table_start(0) + 4 * u64::from(first), bitmap(&before));
    let bit = word(&before, link) - 2;
    let cuts = cuts_of(&before, |volume| volume.truncate("chain", 1, ME).unwrap());
    let mut states = Vec::from_iter(cuts.iter().map(|cut| {
        let is_used = word(cut, bitmap + u64::from(bit / 8)) >> (bit % 32) & 1 != 0;
        (word(cut, link) != u32::MAX, is_used)
    }));
    states.dedup();
    assert_eq!(states, [(true, true), (false, true), (false, false)]);
}

#[test]
fn other_files_reach_the_disk_before_long_work_on_a_huge_one() {
    type Work = fn(&mut Volume<Memory>);
    let mut before = mkfs(64 * GIB, 128 << 10);
    write_at(&mut before.volume(), "film", 0, b"start");
    before.volume().truncate("film", 40 * GIB, ME).unwrap();
    append(&mut before.volume(), "log", b"old ").unwrap();
    let works: [(&str, Work); 4] = [
        ("making a chain", |it| it.truncate("film", 40 * GIB + 1, ME).unwrap()),
        ("seeking", |it| assert_eq!(read_at(it, "film", 30 * GIB, 1), [0])),
        ("shortening", |it| it.truncate("film", 35 * GIB, ME).unwrap()),
        ("removing", |it| it.remove_file("film").unwrap()),
    ];
    for (name, work) in works {
        let (disk, cut) = (before.copy(), before.copy());
        let mut volume = disk.volume();
        let log = volume.open("log", &APPEND, ME).unwrap();
        volume.write(log, name.as_bytes()).unwrap();
        let start = disk.0.borrow().accesses;
        work(&mut volume);
        let state = disk.0.borrow();
        println!("{name}: {} transfers", state.accesses - start);
        assert!(state.accesses - start > 1000, "{name}");
        let early = state.writes.iter().zip(&state.times).filter(|(_, at)| **at < start + 100);
        early.for_each(|((number, sector), _)| cut.patch(*number, 0, sector));
        assert!(read(&mut cut.volume(), "log").unwrap().ends_with(name.as_bytes()), "{name}");
        drop(state);
        volume.close(log).unwrap();
        if name != "removing" {
            let length = volume.metadata("film").unwrap().length;
            edit(&disk, "film", |set| set_field(&mut set[1], WRITTEN, &length.to_le_bytes()));
        }
        before = disk;
    }
    assert_eq!(fsck(&before), None);
}

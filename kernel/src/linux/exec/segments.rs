//! Maps an ELF program, and its loader if it names one, into a new address space.

use super::format::elf::{self, Header, Layout, PAGE, Segment};
use super::stack::{self, Facts};
use super::{Failure, Image, Request, read, read_head};
use crate::arch::user::Registers;
use crate::linux::memory::{
    END, HOLE, LOWEST, MappedFile, Place, Region, Rights, STACK_TOP, Space,
};
use crate::linux::process::Process;
use crate::linux::process::control::READ_IMPLIES_EXEC;
use crate::linux::tree::{Program, Viewer};
use crate::unix::Errno;
use core::ffi::CStr;
use core::ops::Range;
use linux_raw_sys::general::AT_FDCWD;

type Result<T = ()> = core::result::Result<T, Failure>;

/// `head` is the start of `program`.
#[inline(never)]
pub fn load(
    process: &Process,
    viewer: Viewer,
    program: Program,
    head: &[u8],
    request: &Request,
) -> Result<(Image, Registers)> {
    let length = program.pages.length();
    let header = Header::parse(head, length)?;
    let table = read(&program, header.table.clone())?;
    let layout = Layout::parse(&header, &table, length)?;
    if request.arguments.size() + request.environment.size() > stack::room_for_strings(process) {
        return Err(Errno::E2BIG.into());
    }

    let space = Space::new()?;
    space.set_limits(process.limits.of_memory());
    if layout.executes_stack.is_none() || process.personality() & READ_IMPLIES_EXEC != 0 {
        space.let_reading_execute();
    }
    space.map_stack(rights([true, true, layout.executes_stack.unwrap_or(true)]))?;
    let bias = if header.is_movable { layout.bias_above(HOLE.end as u32) } else { 0 };
    map(&space, &program, &layout, bias)?;
    space.start_break(layout.span.end.wrapping_add(bias) as usize);

    let entry = header.entry.wrapping_add(bias);
    let loader = layout.interpreter.clone().map(|name| add_loader(&space, viewer, &program, name));
    let (loader, first) = loader.transpose()?.unwrap_or((0, entry));
    let facts = Facts {
        entry,
        table: layout.table_address.map_or(0, |address| address.wrapping_add(bias)),
        segments: (table.len() / elf::ENTRY_SIZE) as u32,
        loader,
    };
    let stack::Stack { pointer, arguments, environment } =
        stack::build(&space, STACK_TOP, request, &facts)?;
    Ok((Image { space, program, arguments, environment }, Registers::new(first as usize, pointer)))
}

/// `name` is where `program` has its path. Returns how far it is moved, and its first instruction.
#[inline(never)]
fn add_loader(
    space: &Space,
    viewer: Viewer,
    program: &Program,
    name: Range<u32>,
) -> Result<(u32, u32)> {
    const MISSING: &str = "it is linked dynamically, and its loader is not in the root: \
                           link it with -static, or add `--packages libc6`";
    const UNFIT: Failure =
        Failure { errno: Errno::ELIBBAD, flaw: Some("its loader is damaged, or is not for armhf") };
    let path = read(program, name)?;
    let path = CStr::from_bytes_until_nul(&path).map_err(|_| elf::BAD_LOADER_NAME)?;
    let opened = Program::open(viewer, AT_FDCWD, path.to_bytes(), 0);
    let loader = opened.map_err(|errno| Failure::if_missing(errno, MISSING))?;

    let (head, length) = (read_head(&loader)?, loader.pages.length());
    let header = Header::parse(&head, length).map_err(|_| UNFIT)?;
    let table = read(&loader, header.table.clone())?;
    let layout = Layout::parse(&header, &table, length).map_err(|_| UNFIT)?;
    let mut bias = 0;
    if header.is_movable {
        let room = space.map(Place::Near(0), layout.span.len(), Region::zeros(Rights::empty()))?;
        bias = (room as u32).wrapping_sub(layout.span.start);
    }
    map(space, &loader, &layout, bias)?;
    Ok((bias, header.entry.wrapping_add(bias)))
}

fn map(space: &Space, program: &Program, layout: &Layout, bias: u32) -> Result {
    let (allowed, devices) = (LOWEST as u32..END as u32, HOLE.start as u32..HOLE.end as u32);
    let check =
        |spares_zeros| layout.check_place(bias, allowed.clone(), devices.clone(), spares_zeros);
    // Go cannot be linked to move, and its cryptography ends it with 32 MB that only FIPS mode uses.
    let is_go =
        || layout.note_names().any(|name| read(program, name).is_ok_and(|it| it == elf::GO));
    check(false).or_else(|flaw| if is_go() { check(true) } else { Err(flaw) })?;
    layout.segments().try_for_each(|segment| map_segment(space, program, &segment, bias))
}

fn map_segment(space: &Space, program: &Program, segment: &Segment, bias: u32) -> Result {
    let moved = |address: u32| address.wrapping_add(bias) as usize;
    let (stored, rights) = (segment.stored_pages(), rights(segment.access()));
    if !stored.is_empty() {
        let end = segment.memory.start + segment.file.len() as u32;
        let offset = (segment.file.start / PAGE * PAGE).into();
        let file = MappedFile::new(program.pages.clone(), Some(program.place.clone()))?;
        let region = Region::file(rights, file, offset);
        space.map(Place::Over(moved(stored.start)), stored.len(), region)?;
        // The last page goes on with whatever follows in the file.
        if end < segment.memory.end && rights.contains(Rights::WRITE) {
            space.zero(moved(end), (end..stored.end).len())?;
        }
    }
    let (start, end) = (moved(stored.end), moved(segment.pages().end));
    for zeros in [start..end.min(HOLE.start), start.max(HOLE.end)..end] {
        if !zeros.is_empty() {
            space.map(Place::Over(zeros.start), zeros.len(), Region::zeros(rights))?;
        }
    }
    Ok(())
}

fn rights(access: [bool; 3]) -> Rights {
    let all = [Rights::READ, Rights::WRITE, Rights::EXECUTE].into_iter().zip(access);
    all.filter_map(|(right, is_given)| is_given.then_some(right)).collect()
}

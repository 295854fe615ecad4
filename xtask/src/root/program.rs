//! Says on the desk why a file would not run as a process.

use super::tree::{Node, Tree};
use crate::document::nearest;
use crate::host::files;
use anyhow::{Context, Result, anyhow, bail, ensure};
use object::LittleEndian as LE;
use object::elf::{self, FileHeader32};
use object::read::elf::{FileHeader, ProgramHeader};
use std::path::Path;

const HOW_TO_BUILD: &str =
    "build it for 32-bit ARM Linux, as `arm-linux-gnueabihf-gcc -static` does";
const CUT_SHORT: &str = "it is cut short\n  = help: copy or build it again";
/// A process has the addresses below this.
const ADDRESS_LIMIT: u64 = 1 << 30;

/// Checks that the host's `file` is an ARM Linux executable or a `#!` script.
pub fn check_program(file: &Path) -> Result<()> {
    let checked = interpreter(&files::read(file)?);
    checked.map(drop).with_context(|| format!("cannot run {}", files::from_here(file).display()))
}

/// Checks the same of `path` in `tree`, and that what it needs to start is there.
pub fn check_in(tree: &Tree, path: &str) -> Result<()> {
    check_with_interpreter(tree, path.as_ref()).with_context(|| format!("cannot run {path}"))
}

fn check_with_interpreter(tree: &Tree, path: &Path) -> Result<()> {
    let (contents, mode) = match tree.get(path) {
        Some(Node::File { contents, mode }) => (contents, mode),
        Some(_) => bail!("it is a folder"),
        None => return Err(missing(tree, &tree.resolve(path)?)),
    };
    let file = contents.on_host().context("it is not a program")?;
    let shown = files::from_here(file).display();
    ensure!(mode & 0o111 != 0, "it is not executable\n  = help: run `chmod +x {shown}`");
    let Some(needed) = interpreter(&files::read(file)?)? else { return Ok(()) };
    let place = tree.resolve(needed.as_ref())?;
    if tree.get(&place).is_some() || place.starts_with(super::base::CARD) {
        return Ok(());
    }
    let help = match place.file_name().and_then(|name| name.to_str()).unwrap_or_default() {
        "ld-linux-armhf.so.3" => "link it with `-static`, or add `--packages libc6`",
        "ld-musl-armhf.so.1" => "link it with `-static`, or add `--packages musl`",
        name if name.starts_with("ld-") => HOW_TO_BUILD,
        _ => "add its package with `--packages`",
    };
    bail!("it needs {needed}, which is not in the root\n  = help: {help}")
}

fn missing(tree: &Tree, path: &Path) -> anyhow::Error {
    let folder = path.parent().unwrap_or(path);
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match nearest(&name, &tree.names_in(folder).collect::<Vec<_>>()) {
        Some(near) => {
            anyhow!(
                "it is not in the root\n  = help: did you mean `{}`?",
                folder.join(near).display()
            )
        }
        None => anyhow!("it is not in the root"),
    }
}

/// The program that has to start this one, if any does.
fn interpreter(program: &[u8]) -> Result<Option<String>> {
    let kind = match program {
        [b'#', b'!', rest @ ..] => return of_script(rest).map(Some),
        [0x7f, b'E', b'L', b'F', ..] => return of_elf(program),
        [] => bail!("it is empty"),
        [0xef, 0xbb, 0xbf, b'#', b'!', ..] => {
            bail!("it starts with a byte order mark\n  = help: save it as UTF-8 without one")
        }
        [b'M', b'Z', ..] => "a program for Windows",
        [0xce | 0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe, ..] => "a program for macOS",
        _ => bail!("it is neither an ELF executable nor a script that starts with `#!`"),
    };
    bail!("it is {kind}\n  = help: {HOW_TO_BUILD}")
}

fn of_script(after_mark: &[u8]) -> Result<String> {
    let line = after_mark.split(|&byte| byte == b'\n').next().unwrap_or_default();
    ensure!(
        !line.ends_with(b"\r"),
        "its lines end in CR LF\n  = help: save it with Unix line ends"
    );
    let line = String::from_utf8_lossy(line);
    Ok(line.split_whitespace().next().context("its `#!` line names no program")?.into())
}

fn of_elf(program: &[u8]) -> Result<Option<String>> {
    let (header, _) = object::from_bytes::<FileHeader32<LE>>(program).ok().context(CUT_SHORT)?;
    if let Some(kind) = foreign(header) {
        bail!("it is {kind}\n  = help: {HOW_TO_BUILD}");
    }
    let damaged = |what: &str| format!("it is damaged: {what}");
    let table = u64::from(header.e_phnum(LE)) * u64::from(header.e_phentsize(LE));
    ensure!(u64::from(header.e_phoff(LE)) + table <= program.len() as u64, CUT_SHORT);
    let segments = header.program_headers(LE, program).context(damaged("bad program headers"))?;

    let (entry, mut has_entry, mut interpreter) = (u64::from(header.e_entry(LE)), false, None);
    for segment in segments {
        if segment.p_type(LE) == elf::PT_INTERP {
            let name = segment.interpreter(LE, program).ok().flatten().context(CUT_SHORT)?;
            interpreter = Some(String::from_utf8_lossy(name).into());
        } else if segment.p_type(LE) == elf::PT_LOAD {
            ensure!(segment.data(LE, program).is_ok(), CUT_SHORT);
            let (start, size) = (u64::from(segment.p_vaddr(LE)), segment.p_memsz(LE));
            ensure!(segment.p_filesz(LE) <= size, damaged("a segment is larger than its memory"));
            ensure!(
                start + u64::from(size) <= ADDRESS_LIMIT,
                "it loads at {start:#x}, and a process has only the first gigabyte\n  \
                 = help: {HOW_TO_BUILD}"
            );
            has_entry |= (start..start + u64::from(size)).contains(&entry);
        }
    }
    ensure!(entry != 0 || header.e_type(LE) != elf::ET_DYN, "it is a shared library");
    ensure!(has_entry, damaged("its entry point is in none of its segments"));
    Ok(interpreter)
}

/// What it is, unless it is a program of ours. The fields read here are the same in a 64-bit file.
fn foreign(header: &FileHeader32<LE>) -> Option<&'static str> {
    /// The top byte of the flags is the EABI's version.
    const EABI_SHIFT: u32 = 24;
    let is_old_abi = header.e_flags(LE).0 >> EABI_SHIFT == 0;
    Some(match (header.e_machine(LE), header.e_type(LE)) {
        _ if header.e_ident.data == elf::ELFDATA2MSB => "built for a big-endian processor",
        (elf::EM_X86_64, _) => "built for x86-64",
        (elf::EM_386, _) => "built for x86",
        (elf::EM_AARCH64, _) => "built for arm64",
        (elf::EM_RISCV, _) => "built for RISC-V",
        (machine, _) if machine != elf::EM_ARM => "built for another processor",
        _ if !header.is_supported() => "damaged: its header is not that of a 32-bit file",
        (_, elf::ET_REL) => "an object file, which has yet to be linked",
        (_, elf::ET_EXEC | elf::ET_DYN) if is_old_abi => "built for ARM's old ABI (OABI)",
        (_, elf::ET_EXEC | elf::ET_DYN) => return None,
        _ => "an ELF file, but no executable",
    })
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// An executable of one segment, and a second that names `loader` unless that is empty.
    pub fn executable(loader: &str) -> Vec<u8> {
        let (segments, size) = (1 + u32::from(!loader.is_empty()), 117 + loader.len() as u32);
        let words = [
            [0x464c_457f, 0x01_0101, 0, 0].as_slice(),
            &[40 << 16 | 2, 1, 0x1_0000, 52, 0, 0x500_0400, 32 << 16 | 52, segments, 0],
            &[1, 0, 0x1_0000, 0, size, size, 5, 4096],
            &[3, 116, 0, 0, size - 116, size - 116, 4, 1],
        ];
        words
            .concat()
            .iter()
            .flat_map(|it| it.to_le_bytes())
            .chain(loader.bytes())
            .chain([0])
            .collect()
    }

    #[test]
    fn what_is_wrong_with_a_file_is_named() {
        let cause = |bytes: &[u8]| format!("{:#}", interpreter(bytes).unwrap_err());
        assert_eq!(interpreter(&executable("")).unwrap(), None);
        assert_eq!(interpreter(&executable("/lib/ld.so")).unwrap().unwrap(), "/lib/ld.so");
        assert_eq!(interpreter(b"#! /bin/sh -e\n").unwrap().unwrap(), "/bin/sh");
        for (changes, wanted) in [
            (&[(4, 2), (18, 62)][..], "x86-64"),
            (&[(18, 3)], "for x86\n"),
            (&[(4, 2), (18, 183)], "arm64"),
            (&[(18, 8)], "another processor"),
            (&[(5, 2)], "big-endian"),
            (&[(4, 2)], "not that of a 32-bit file"),
            (&[(16, 1)], "object file"),
            (&[(16, 4)], "no executable"),
            (&[(16, 3), (26, 0)], "shared library"),
            (&[(39, 0)], "OABI"),
            (&[(27, 1)], "entry point"),
            (&[(63, 0x40)], "first gigabyte"),
            (&[(72, 1)], "larger than its memory"),
            (&[(42, 8)], "bad program headers"),
        ] {
            let mut bytes = executable("");
            changes.iter().for_each(|&(at, value)| bytes[at] = value);
            assert!(cause(&bytes).contains(wanted), "{wanted}: {}", cause(&bytes));
        }
        for (bytes, wanted) in [
            (&b""[..], "empty"),
            (b"#!/bin/sh\r\n", "CR LF"),
            (b"\xef\xbb\xbf#!/bin/sh\n", "byte order mark"),
            (b"MZ", "Windows"),
            (b"echo hello", "neither"),
        ] {
            assert!(cause(bytes).contains(wanted), "{wanted}: {}", cause(bytes));
        }
        let whole = executable("/lib/ld.so");
        assert!((4..whole.len()).all(|length| cause(&whole[..length]).contains("cut short")));
    }

    #[test]
    fn no_damage_is_too_much() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut is_refused = || {
            let mut bytes = executable("/lib/ld.so");
            (0..3).for_each(|_| bytes[random.usize(4..116)] = random.u8(..));
            interpreter(&bytes).is_err()
        };
        assert!((500..1900).contains(&(0..2000).filter(|_| is_refused()).count()));
    }
}

//! The file formats that hold DWARF. Each reads a stream once, front to back, by naming the part it needs next.

mod compressed;
mod elf;
mod macho;
mod macho_slice;
mod wasm;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use symidx::{Error, Result};

use crate::image::Output;

/// The first part of every file.
pub const MAGIC_SIZE: u64 = 8;

pub enum Next {
    /// The same part, grown to this length.
    Extend(u64),
    /// The same part, grown to the end of the file.
    Rest {
        likely_size: u64,
    },
    /// A new part, further on. It may be empty.
    Part(Range<u64>),
    Nothing,
}

pub trait Container {
    /// Takes the part it asked for, which starts at `offset` in the file.
    fn read(&mut self, offset: u64, part: &mut Vec<u8>, output: &mut Output) -> Result<Next>;
    /// The file ended after `size` bytes, with `part` gathered so far.
    fn finish(self: Box<Self>, size: u64, part: &[u8], output: &mut Output) -> Result<()>;
}

pub fn recognise(magic: &[u8]) -> Result<Box<dyn Container>> {
    let found = match magic {
        [0xce | 0xcf, 0xfa, 0xed, 0xfe, ..] | [0xca, 0xfe, 0xba, 0xbe | 0xbf, 0, 0, 0, 0..=macho::MAX_SLICES] => {
            return Ok(Box::new(macho::MachO::default()));
        }
        [0x7f, b'E', b'L', b'F', _, 1, ..] => return Ok(Box::new(elf::Elf)),
        b"\0asm\x01\0\0\0" => return Ok(Box::new(wasm::Module::default())),
        [0xfe, 0xed, 0xfa, 0xce | 0xcf, ..] | [0x7f, b'E', b'L', b'F', _, 2, ..] => {
            return Err(Error::new("the file is for a big-endian processor, which is not supported"));
        }
        [0, b'a', b's', b'm', ..] => "a WebAssembly component; upload the core module inside it".into(),
        [0xca, 0xfe, 0xba, 0xbe, ..] => "a Java class".into(),
        [b'P', b'K', 3, 4, ..] => "a zip archive; upload the debug file inside it".into(),
        b"!<arch>\n" => "a static library; upload the debug file of the program it was linked into".into(),
        [b'M', b'Z', ..] | b"Microsof" => "a Windows PE or PDB file".into(),
        b"version " => "a Git LFS pointer; run `git lfs pull`".into(),
        b"bplist00" | b"<?xml ve" => {
            "XML or a property list; a dSYM's debug file is in Contents/Resources/DWARF".into()
        }
        _ => format!("something else: it starts with \"{}\"", magic.escape_ascii()),
    };
    Err(Error::new(format!("expected a Mach-O, ELF or WebAssembly file, but found {found}")))
}

pub fn reserve(bytes: &mut Vec<u8>, total: u64) -> Result<()> {
    let added = usize::try_from(total).ok().map(|total| total - bytes.len());
    added
        .and_then(|added| bytes.try_reserve_exact(added).ok())
        .ok_or_else(|| Error::new("the file has a part of over 2 GiB, which is the limit"))
}

fn truncated(format: &str, size: u64, needed: u64) -> Error {
    Error::new(format!("the {format} file is truncated: it has {size} bytes but needs at least {needed}"))
}

fn damaged(format: &str, cause: impl Display) -> Error {
    Error::new(format!("the {format} file is damaged: {cause}"))
}

fn unlinked() -> Error {
    Error::new("this is an object file, which has no addresses yet; upload the linked program's debug file")
}

fn stripped() -> Error {
    Error::new("the file has neither DWARF nor function symbols; build with -g and upload it before it is stripped")
}

/// Dart counts addresses from symbols such as `_kDartIsolateSnapshotInstructions`. They name no function.
fn note_anchor(anchors: &mut BTreeMap<String, u64>, name: &[u8], address: u64) -> bool {
    const MAX_ANCHORS: usize = 16;
    let is_anchor = name.starts_with(b"_kDart") && name.len() < 64 && name.windows(8).any(|word| word == b"Snapshot");
    if is_anchor && anchors.len() < MAX_ANCHORS {
        anchors.insert(String::from_utf8_lossy(name).into_owned(), address);
    }
    is_anchor
}

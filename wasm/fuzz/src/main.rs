//! Fuzzes each compiler, and each index reader on blocks whose checksums hold. `npm run fuzz` runs it.
//!
//! An input is a format byte, a mode byte, a length-prefixed lookup request, then a raw file or blocks.
#![no_main]

use symidx::bytes::Cursor;
use symidx::resident::Resident;
use symidx::{CompileOptions, Format, Index, Input, Result, Writer};

const READ_BLOCKS: u8 = 1;
const SOURCE_CONTEXT: u8 = 2;
const SMALL_CHUNKS: u8 = 4;
const WITH_COMPANION: u8 = 8;

fn compile<F: Format>(mode: u8, request: &[u8], mut files: Cursor) -> Result<()> {
    let companion = if mode & WITH_COMPANION == 0 { &[] } else { files.bytes()? };
    let raw = files.rest();
    let options = CompileOptions {
        raw_size: raw.len() as u64,
        companion_size: companion.len() as u64,
        source_context: mode & SOURCE_CONTEXT != 0,
    };
    let size = if mode & SMALL_CHUNKS == 0 { 1 << 18 } else { 61 };
    let chunks = companion.chunks(size).map(|chunk| (Input::Companion, chunk));
    let chunks = chunks.chain(raw.chunks(size).map(|chunk| (Input::Raw, chunk)));
    Resident::<F>::compile(&options, chunks)?.lookup(request).map(drop)
}

/// Each block is its table, its first key and its length-prefixed bytes.
fn read<F: Format>(request: &[u8], mut input: Cursor) -> Result<()> {
    let mut blocks = std::collections::BTreeMap::new();
    while !input.is_empty() {
        blocks.insert((input.u8()?, input.u64()?), input.bytes()?);
    }
    let mut writer = Writer::new(|_| ());
    for (&(table, first_key), bytes) in &blocks {
        writer.block(table, first_key, bytes)?;
    }
    let mut index = Index::<F::Block>::open(&writer.into_directory())?;
    for (number, bytes) in (0..).zip(blocks.values()) {
        index.supply(number, bytes)?;
    }
    F::lookup(&index, request, &mut Vec::new())
}

fn exercise<F: Format>(mut input: Cursor) -> Result<()> {
    let (mode, request) = (input.u8()?, input.bytes()?);
    // The bytes are also tried as a directory, which must be refused or read without a panic.
    drop(Index::<F::Block>::open(request));
    if mode & READ_BLOCKS == 0 { compile::<F>(mode, request, input) } else { read::<F>(request, input) }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // A refusal is a good outcome; only a panic, a hang or runaway memory is a finding.
    let _ = match data {
        [1, rest @ ..] => exercise::<source_map_wasm::SourceMap>(Cursor::new(rest)),
        [2, rest @ ..] => exercise::<proguard_wasm::Proguard>(Cursor::new(rest)),
        [3, rest @ ..] => exercise::<dwarf_wasm::Dwarf>(Cursor::new(rest)),
        _ => Ok(()),
    };
});

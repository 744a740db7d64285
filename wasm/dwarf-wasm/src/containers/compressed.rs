//! Compressed debug sections.

use std::borrow::Cow;

use symidx::{Error, Result};

use super::reserve;

/// Deflate cannot shrink anything by more, nor Zstandard.
const MAX_ZLIB_RATIO: u64 = 1032;
const MAX_ZSTD_RATIO: u64 = 32768;

fn damaged() -> Error {
    Error::new("the file is damaged: a compressed debug section cannot be unpacked")
}

fn unpack(size: u64, most: u64, fill: impl FnOnce(&mut [u8]) -> Option<usize>) -> Result<Cow<'static, [u8]>> {
    if size > most {
        return Err(damaged());
    }
    let mut bytes = Vec::new();
    reserve(&mut bytes, size)?;
    bytes.resize(size as usize, 0);
    if fill(&mut bytes) == Some(bytes.len()) { Ok(bytes.into()) } else { Err(damaged()) }
}

pub fn zlib(packed: &[u8], size: u64) -> Result<Cow<'static, [u8]>> {
    unpack(size, packed.len() as u64 * MAX_ZLIB_RATIO, |bytes| {
        miniz_oxide::inflate::decompress_slice_iter_to_slice(bytes, std::iter::once(packed), true, false).ok()
    })
}

pub fn zstd(packed: &[u8], size: u64) -> Result<Cow<'static, [u8]>> {
    unpack(size, packed.len() as u64 * MAX_ZSTD_RATIO, |bytes| {
        ruzstd::decoding::FrameDecoder::new().decode_all(packed, bytes).ok()
    })
}

/// A `zdebug` section: `ZLIB`, the size and the stream, unless compressing it did not pay.
pub fn zdebug(section: &[u8]) -> Result<Cow<'_, [u8]>> {
    match section.strip_prefix(b"ZLIB").and_then(<[u8]>::split_first_chunk) {
        Some((size, packed)) => zlib(packed, u64::from_be_bytes(*size)),
        None => Ok(section.into()),
    }
}

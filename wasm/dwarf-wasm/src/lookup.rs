//! The two questions that `src/formats/dwarf.ts` asks. Frames refer to strings by number and the host asks
//! only for those it does not have, so a name is demangled and decoded once.
//!
//! A request is a question, an image number and queries. Numbers are little-endian `u32`, addresses `f64`.

use symidx::bytes::{Cursor, Put};
use symidx::{Error, Found, Index, Result};

use crate::demangle::demangle;
use crate::index::Block;

/// For each address: the number of frames, and unless that is 0, the block's number, how far the address
/// is into its function plus 1 (0 if unknown), 1 if that function is artificial, and each frame's name, file,
/// line and column.
const FRAMES: u32 = 0;
/// For each address, string number and 1 if it is a name: the text and a line feed.
const STRINGS: u32 = 1;

pub fn answer(index: &Index<Block>, request: &[u8], answer: &mut Vec<u8>) -> Result<()> {
    let mut cursor = Cursor::new(request);
    let (question, image) = (cursor.u32()?, cursor.u32()? as u8);
    while !cursor.is_empty() {
        let number = f64::from_bits(cursor.u64()?);
        let address = number as u64;
        let block = match (address as f64 == number).then(|| index.find(image, address)) {
            Some(Found::Block(block)) => Some(block),
            _ => None,
        };
        match question {
            FRAMES => put_frames(block, address, answer),
            STRINGS => {
                let (id, is_name) = (cursor.u32()?, cursor.u32()? != 0);
                put_line(block.map_or(Ok(&[][..]), |block| block.string(id))?, is_name, answer);
            }
            _ => return Err(Error::new("the module was asked a question it does not know")),
        }
    }
    Ok(())
}

fn put_frames(block: Option<&Block>, address: u64, answer: &mut Vec<u8>) {
    let count_at = answer.len();
    answer.put_u32(0);
    let Some((block, row)) = block.and_then(|block| Some((block, block.row(address)?))) else { return };
    answer.put_u32(block.number);
    let function = block.function(row, address);
    answer.put_u32(function.map_or(0, |(distance, _)| distance.wrapping_add(1)));
    answer.put_u32(function.is_some_and(|(_, is_artificial)| is_artificial).into());
    let mut count = 0u32;
    for frame in block.frames(row) {
        answer
            .extend_from_slice([frame.name, frame.file, frame.line, frame.column].map(u32::to_le_bytes).as_flattened());
        count += 1;
    }
    answer[count_at..count_at + 4].copy_from_slice(&count.to_le_bytes());
}

/// Control characters are replaced, so that no string can add a line to a trace or drive a terminal.
fn put_line(bytes: &[u8], is_name: bool, answer: &mut Vec<u8>) {
    let stored = String::from_utf8_lossy(bytes);
    let demangled = if is_name { demangle(&stored) } else { None };
    let text = demangled.as_deref().unwrap_or(&stored);
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        answer.extend_from_slice(text.as_bytes());
    } else {
        let is_unsafe = |character: char| character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
        answer.extend_from_slice(text.replace(is_unsafe, "\u{fffd}").as_bytes());
    }
    answer.push(b'\n');
}

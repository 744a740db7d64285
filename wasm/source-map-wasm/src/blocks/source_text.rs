//! Source text, for the lines around a frame. A block is a run of one source's lines, each ended by `\n`.

use symidx::{Result, Writer};

use super::{BLOCK_SIZE, TEXT_TABLE, damaged};
use crate::position::lines;

const MAX_LINE_CHARACTERS: usize = 200;

pub fn line_key(source_number: u32, line: u32) -> u64 {
    u64::from(source_number) << 32 | u64::from(line)
}

/// Sources must come in order.
pub fn write(writer: &mut Writer, source_number: u32, text: &str) -> Result<()> {
    let mut block = String::new();
    let mut first_line = 0;
    // What follows a final line break is not a line.
    for (number, (_, line)) in (0..).zip(lines(text).filter(|&(start, _)| start < text.len())) {
        if block.len() >= BLOCK_SIZE {
            writer.block(TEXT_TABLE, line_key(source_number, first_line), block.as_bytes())?;
            block.clear();
            first_line = number;
        }
        match line.char_indices().nth(MAX_LINE_CHARACTERS) {
            Some((cut, _)) => block.extend([&line[..cut], "…\n"]),
            None => block.extend([line, "\n"]),
        }
    }
    writer.block(TEXT_TABLE, line_key(source_number, first_line), block.as_bytes())
}

pub struct TextBlock {
    first_key: u64,
    text: Box<str>,
    /// Each line's start, then the text's end.
    starts: Box<[u32]>,
}

impl TextBlock {
    pub fn decode(first_key: u64, bytes: &[u8]) -> Result<Self> {
        let text = std::str::from_utf8(bytes).map_err(|_| damaged())?;
        let later_starts = memchr::memchr_iter(b'\n', bytes).map(|newline| newline as u32 + 1);
        Ok(Self { first_key, text: text.into(), starts: std::iter::once(0).chain(later_starts).collect() })
    }

    /// With its `\n`.
    pub fn line(&self, key: u64) -> Option<&str> {
        let number = usize::try_from(key.checked_sub(self.first_key)?).ok()?;
        let [start, end] = *self.starts.get(number..)?.first_chunk()?;
        self.text.get(start as usize..end as usize)
    }

    pub fn heap_size(&self) -> usize {
        self.text.len() + size_of_val(&*self.starts)
    }
}

//! The index's tables: segments with the script's shape, source text, and a dictionary.

pub mod dictionary;
pub mod packed;
pub mod segment_writer;
pub mod segments;
pub mod shape;
pub mod source_text;

use symidx::{Error, Result};

use dictionary::DictionaryBlock;
use segments::SegmentBlock;
use source_text::TextBlock;

pub const SEGMENT_TABLE: u8 = 0;
pub const TEXT_TABLE: u8 = 1;
pub const DICTIONARY_TABLE: u8 = 3;

/// A block ends once it has reached this size.
const BLOCK_SIZE: usize = 24 * 1024;

#[cold]
pub fn damaged() -> Error {
    Error::new("the index is damaged: a source map block contradicts itself")
}

pub enum MapBlock {
    Segments(SegmentBlock),
    Text(TextBlock),
    Dictionary(DictionaryBlock),
}

impl symidx::Block for MapBlock {
    fn decode(table: u8, first_key: u64, bytes: &[u8]) -> Result<Self> {
        match table {
            SEGMENT_TABLE => SegmentBlock::decode(first_key, bytes).map(Self::Segments),
            TEXT_TABLE => TextBlock::decode(first_key, bytes).map(Self::Text),
            DICTIONARY_TABLE => DictionaryBlock::decode(bytes).map(Self::Dictionary),
            _ => Err(damaged()),
        }
    }

    fn heap_size(&self) -> usize {
        match self {
            Self::Segments(block) => block.heap_size(),
            Self::Text(block) => block.heap_size(),
            Self::Dictionary(block) => block.heap_size(),
        }
    }
}

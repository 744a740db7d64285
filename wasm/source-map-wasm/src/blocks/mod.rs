//! The index's two tables: segments by generated position, and source text by source and line.

pub mod packed;
pub mod segment_writer;
pub mod segments;
pub mod source_text;

use symidx::{Error, Result};

use segments::SegmentBlock;
use source_text::TextBlock;

pub const SEGMENT_TABLE: u8 = 0;
pub const TEXT_TABLE: u8 = 1;

/// A block ends once it has reached this size.
const BLOCK_SIZE: usize = 24 * 1024;

#[cold]
pub fn damaged() -> Error {
    Error::new("the index is damaged: a source map block contradicts itself")
}

pub enum MapBlock {
    Segments(SegmentBlock),
    Text(TextBlock),
}

impl symidx::Block for MapBlock {
    fn decode(table: u8, first_key: u64, bytes: &[u8]) -> Result<Self> {
        match table {
            SEGMENT_TABLE => SegmentBlock::decode(bytes).map(Self::Segments),
            TEXT_TABLE => TextBlock::decode(first_key, bytes).map(Self::Text),
            _ => Err(damaged()),
        }
    }

    fn heap_size(&self) -> usize {
        match self {
            Self::Segments(block) => block.heap_size(),
            Self::Text(block) => block.heap_size(),
        }
    }
}

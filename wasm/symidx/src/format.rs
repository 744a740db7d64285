use crate::{Index, Result, Writer};

/// Which file a pushed chunk belongs to. Every chunk of the companion comes before the raw file's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Input {
    Raw,
    /// A second file that improves the result, such as a source map's bundle.
    Companion,
}

#[derive(Debug, Clone, Default, serde::Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct CompileOptions {
    /// The stored size. Only a hint: the host may inflate or transcode the file on the way in.
    pub raw_size: u64,
    pub companion_size: u64,
    /// Also store source text, in blocks of its own.
    pub source_context: bool,
}

/// Turns a raw file into blocks. Text arrives as UTF-8 without a BOM, cut at arbitrary bytes.
pub trait Compiler: Sized {
    fn new(options: &CompileOptions) -> Result<Self>;
    fn push(&mut self, input: Input, chunk: &[u8], writer: &mut Writer) -> Result<()>;
    /// Writes the remaining blocks and returns the index's metadata, a JSON object whose `ids`
    /// array lists the lower-case, hyphen-free identifiers that clients may name the file by.
    fn finish(self, writer: &mut Writer) -> Result<serde_json::Value>;
}

/// A block as it is kept in memory between lookups.
pub trait Block: Sized {
    /// `bytes` passed their checksum but may still be hostile: fail, never panic.
    fn decode(table: u8, first_key: u64, bytes: &[u8]) -> Result<Self>;
    /// Heap bytes held, which count against the host's cache budget.
    fn heap_size(&self) -> usize;
}

pub trait Format {
    type Compiler: Compiler;
    type Block: Block;

    /// Answers a whole batch. On [`crate::Found::Pending`], carry on with the other queries so that
    /// all missing blocks are fetched together; the answer is then dropped and the call repeated.
    fn lookup(index: &Index<Self::Block>, request: &[u8], answer: &mut Vec<u8>) -> Result<()>;
}

use crate::directory::{Entry, MAX_BLOCK_SIZE};
use crate::{Error, Result};

type Sink = Box<dyn FnMut(&[u8])>;

/// Passes blocks on as they are finished, so that a compiler never holds its whole output.
pub struct Writer {
    sink: Sink,
    directory: Vec<u8>,
    last_keys: Vec<Option<u64>>,
    written: u32,
}

impl Writer {
    pub fn new(sink: impl FnMut(&[u8]) + 'static) -> Self {
        Self { sink: Box::new(sink), directory: Vec::new(), last_keys: vec![None; 256], written: 0 }
    }

    /// Keys must rise within a table; tables may be interleaved.
    pub fn block(&mut self, table: u8, first_key: u64, bytes: &[u8]) -> Result<()> {
        let last_key = self.last_keys[usize::from(table)].replace(first_key);
        assert!(last_key < Some(first_key), "block keys must rise within a table");
        if bytes.len() > MAX_BLOCK_SIZE {
            return Err(Error::new("one entry of the file needs an index block of over 16 MiB, which is the limit"));
        }
        let (offset, length) = (self.written, bytes.len() as u32);
        self.written = offset
            .checked_add(length)
            .ok_or_else(|| Error::new("the index would be over 4 GiB, which is the limit"))?;
        Entry { table, first_key, offset, length, checksum: crc32fast::hash(bytes) }.write(&mut self.directory);
        (self.sink)(bytes);
        Ok(())
    }

    pub fn into_directory(self) -> Vec<u8> {
        self.directory
    }
}

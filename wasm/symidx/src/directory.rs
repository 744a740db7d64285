use crate::bytes::{Cursor, Put};
use crate::{Error, Result};

const ENTRY_SIZE: usize = 16;
pub(crate) const MAX_BLOCK_SIZE: usize = (1 << 24) - 1;

/// One block. It covers its table's keys from `first_key` up to the next block's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub table: u8,
    pub first_key: u64,
    /// From the start of the first block. Not stored: it is the sum of the earlier lengths.
    pub offset: u32,
    pub length: u32,
    pub checksum: u32,
}

impl Entry {
    pub(crate) fn write(&self, directory: &mut Vec<u8>) {
        directory.put_u64(self.first_key);
        directory.put_u32(self.length | u32::from(self.table) << 24);
        directory.put_u32(self.checksum);
    }
}

/// Reads a directory, and returns its entries sorted by table and key.
pub(crate) fn read(directory: &[u8]) -> Result<Vec<Entry>> {
    let mut cursor = Cursor::new(directory);
    let mut entries = Vec::with_capacity(directory.len() / ENTRY_SIZE);
    let mut offset = 0u32;
    while !cursor.is_empty() {
        let (first_key, packed, checksum) = (cursor.u64()?, cursor.u32()?, cursor.u32()?);
        let length = packed & MAX_BLOCK_SIZE as u32;
        entries.push(Entry { table: (packed >> 24) as u8, first_key, offset, length, checksum });
        offset = offset
            .checked_add(length)
            .ok_or_else(|| Error::new("the index is damaged: its blocks add up to over 4 GiB"))?;
    }
    entries.sort_by_key(|entry| entry.table);
    if !entries.is_sorted_by(|a, b| (a.table, a.first_key) < (b.table, b.first_key)) {
        return Err(Error::new("the index is damaged: its directory is out of order"));
    }
    Ok(entries)
}

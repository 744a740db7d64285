use std::cell::{Cell, RefCell};

use crate::directory::{self, Entry};
use crate::{Block, Error, Result};

pub enum Found<'a, B> {
    Block(&'a B),
    /// The table has no block at or before the key.
    Absent,
    /// The block is not in memory; it has been noted for the host to fetch.
    Pending,
}

struct Slot<B> {
    block: Option<Box<B>>,
    last_used: Cell<u64>,
}

/// A directory, and those of its blocks that are in memory.
pub struct Index<B> {
    entries: Vec<Entry>,
    slots: Vec<Slot<B>>,
    pending: RefCell<Vec<u32>>,
    clock: u64,
    block_bytes: usize,
}

impl<B: Block> Index<B> {
    pub fn open(directory: &[u8]) -> Result<Self> {
        let entries = directory::read(directory)?;
        let slots = entries.iter().map(|_| Slot { block: None, last_used: Cell::new(0) }).collect();
        Ok(Self { entries, slots, pending: RefCell::default(), clock: 0, block_bytes: 0 })
    }

    /// Sorted by table and key. A block's number is its position here.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The block of `table` with the greatest first key that is at most `key`.
    #[inline]
    pub fn find(&self, table: u8, key: u64) -> Found<'_, B> {
        let after = self.entries.partition_point(|entry| (entry.table, entry.first_key) <= (table, key));
        let Some(number) = after.checked_sub(1).filter(|&number| self.entries[number].table == table) else {
            return Found::Absent;
        };
        let slot = &self.slots[number];
        slot.last_used.set(self.clock);
        match &slot.block {
            Some(block) => Found::Block(block),
            None => {
                self.pending.borrow_mut().push(number as u32);
                Found::Pending
            }
        }
    }

    /// Ends a lookup, and returns the numbers of the blocks it lacked.
    pub fn take_pending(&mut self) -> Vec<u32> {
        self.clock += 1;
        let mut pending = self.pending.take();
        pending.sort_unstable();
        pending.dedup();
        pending
    }

    pub fn supply(&mut self, number: u32, bytes: &[u8]) -> Result<()> {
        let entry = self.entries.get(number as usize).ok_or_else(|| Error::new("the index has no such block"))?;
        if bytes.len() != entry.length as usize || crc32fast::hash(bytes) != entry.checksum {
            return Err(Error::new(format!("block {number} of the index fails its checksum")));
        }
        let slot = &mut self.slots[number as usize];
        if slot.block.is_none() {
            let block = B::decode(entry.table, entry.first_key, bytes)?;
            self.block_bytes += weight(&block);
            slot.block = Some(Box::new(block));
            slot.last_used.set(self.clock);
        }
        Ok(())
    }

    /// Drops the least recently used blocks until at most `bytes` are held, or no block is.
    pub fn shrink_to(&mut self, bytes: usize) {
        let mut oldest_first: Vec<usize> = (0..self.slots.len()).filter(|&n| self.slots[n].block.is_some()).collect();
        oldest_first.sort_by_key(|&number| self.slots[number].last_used.get());
        for number in oldest_first {
            if self.heap_size() <= bytes {
                break;
            }
            self.block_bytes -= self.slots[number].block.take().map_or(0, |block| weight(&*block));
        }
    }

    pub fn heap_size(&self) -> usize {
        self.block_bytes + self.entries.len() * (size_of::<Entry>() + size_of::<Slot<B>>())
    }
}

fn weight<B: Block>(block: &B) -> usize {
    size_of::<B>() + block.heap_size()
}

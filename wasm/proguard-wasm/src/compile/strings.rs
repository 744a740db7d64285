//! Storage that grows in small steps. A doubling `Vec` would leave holes in WASM memory, which never shrinks.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

const CHUNK_SIZE: usize = 128 * 1024;

#[derive(Debug, Clone, Copy)]
pub struct Span {
    chunk: u16,
    start: u32,
    length: u32,
}

#[derive(Default)]
pub struct Arena {
    chunks: Vec<Vec<u8>>,
}

impl Arena {
    pub fn add(&mut self, bytes: &[u8]) -> Span {
        if self.chunks.last().is_none_or(|chunk| chunk.capacity() - chunk.len() < bytes.len()) {
            self.chunks.push(Vec::with_capacity(bytes.len().max(CHUNK_SIZE)));
        }
        // 32-bit memory runs out long before the chunk numbers do.
        let chunk = self.chunks.len() - 1;
        let span = Span { chunk: chunk as u16, start: self.chunks[chunk].len() as u32, length: bytes.len() as u32 };
        self.chunks[chunk].extend_from_slice(bytes);
        span
    }

    pub fn get(&self, span: Span) -> &[u8] {
        &self.chunks[usize::from(span.chunk)][span.start as usize..][..span.length as usize]
    }

    fn clear(&mut self) {
        self.chunks.truncate(1);
        self.chunks.iter_mut().for_each(Vec::clear);
    }
}

/// Numbers distinct strings from 0, in the order they are first seen.
#[derive(Default)]
pub struct Strings {
    arena: Arena,
    spans: Vec<Span>,
    /// A string's number and its hash, which spares reading the strings when the table grows.
    table: HashTable<(u32, u32)>,
}

fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Strings {
    pub fn intern(&mut self, text: &[u8]) -> u32 {
        let hash = FixedState::default().hash_one(text) as u32;
        if let Some(&(id, _)) = self.table.find(widened(hash), |&(id, other)| other == hash && self.get(id) == text) {
            return id;
        }
        let id = self.spans.len() as u32;
        self.spans.push(self.arena.add(text));
        self.table.insert_unique(widened(hash), (id, hash), |&(_, hash)| widened(hash));
        id
    }

    pub fn get(&self, id: u32) -> &[u8] {
        self.arena.get(self.spans[id as usize])
    }

    pub fn clear(&mut self) {
        // Clearing costs as much as the table is large, and one huge class must not slow all the rest.
        self.table.shrink_to(self.spans.len().max(64), |&(_, hash)| widened(hash));
        self.table.clear();
        self.spans.clear();
        self.arena.clear();
    }
}

//! A block in memory: its bytes, and where each name, class and method starts.

use std::ops::Range;

use symidx::bytes::Cursor;
use symidx::{Block, Error, Result};

use super::method::Method;
use crate::layout::method_key;

pub fn damaged() -> Error {
    Error::new("the index is damaged: a block refers to something that it does not hold")
}

/// Offsets into the block's names: the name is `start..end`, and its source file `end..file_end`.
struct Name {
    start: u32,
    end: u32,
    file_end: Option<u32>,
}

struct ClassEntry {
    key: u64,
    offset: u32,
    methods: Range<u32>,
}

struct MethodEntry {
    key: u32,
    offset: u32,
}

pub struct ClassBlock {
    text: Box<str>,
    names: Box<[Name]>,
    records: Box<[u8]>,
    classes: Box<[ClassEntry]>,
    methods: Box<[MethodEntry]>,
}

#[derive(Clone, Copy)]
pub struct OriginalClass<'a> {
    pub name: &'a str,
    pub source_file: Option<&'a str>,
}

pub struct Found<'a> {
    pub class: OriginalClass<'a>,
    pub method: Option<Method<'a>>,
}

fn read_names(mut lengths: Cursor) -> Result<Box<[Name]>> {
    let mut names = Vec::new();
    let mut start = 0u32;
    while !lengths.is_empty() {
        let tagged = lengths.varint_u32()?;
        let end = start.saturating_add(tagged >> 1);
        let file_end = if tagged & 1 == 1 { Some(end.saturating_add(lengths.varint_u32()?)) } else { None };
        names.push(Name { start, end, file_end });
        start = file_end.unwrap_or(end);
    }
    Ok(names.into())
}

impl Block for ClassBlock {
    fn decode(_: u8, _: u64, bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(bytes);
        let names = read_names(Cursor::new(cursor.bytes()?))?;
        let text = cursor.str()?.into();
        let records = cursor.rest();
        let (mut classes, mut methods) = (Vec::new(), Vec::new());
        while !cursor.is_empty() {
            let offset = (records.len() - cursor.rest().len()) as u32;
            let key = crate::layout::class_key(cursor.bytes()?);
            cursor.varint()?;
            let mut members = Cursor::new(cursor.bytes()?);
            let (first, end) = (methods.len() as u32, records.len() - cursor.rest().len());
            while !members.is_empty() {
                let offset = (end - members.rest().len()) as u32;
                methods.push(MethodEntry { key: method_key(members.bytes()?) as u32, offset });
                members.bytes()?;
                members.bytes()?;
            }
            classes.push(ClassEntry { key, offset, methods: first..methods.len() as u32 });
        }
        Ok(Self { text, names, records: records.into(), classes: classes.into(), methods: methods.into() })
    }

    fn heap_size(&self) -> usize {
        let tables = size_of_val(&*self.names) + size_of_val(&*self.classes) + size_of_val(&*self.methods);
        self.text.len() + self.records.len() + tables
    }
}

/// The entries of a sorted list that have `key`.
fn with_key<T, K: Ord + Copy>(entries: &[T], key: K, key_of: impl Fn(&T) -> K) -> impl Iterator<Item = &T> {
    let first = entries.partition_point(|entry| key_of(entry) < key);
    entries[first..].iter().take_while(move |entry| key_of(entry) == key)
}

impl ClassBlock {
    /// Each name comes with its part of the key. A class may be listed more than once.
    pub fn find(
        &self,
        (class, class_key): (&str, u64),
        (method, method_key): (&str, u64),
    ) -> Result<Option<Found<'_>>> {
        let mut found = None;
        for entry in with_key(&self.classes, class_key, |entry| entry.key) {
            let mut record = self.record(entry.offset);
            if record.bytes()? != class.as_bytes() {
                continue;
            }
            let class = self.class(record.varint_u32()?)?;
            let methods = &self.methods[entry.methods.start as usize..entry.methods.end as usize];
            for entry in with_key(methods, method_key as u32, |entry| entry.key) {
                let mut record = self.record(entry.offset);
                if record.bytes()? == method.as_bytes() {
                    let method = Method { block: self, originals: record.bytes()?, overloads: record.bytes()? };
                    return Ok(Some(Found { class, method: Some(method) }));
                }
            }
            found = Some(Found { class, method: None });
        }
        Ok(found)
    }

    pub fn name(&self, number: u32) -> Result<&str> {
        let name = self.names.get(number as usize).ok_or_else(damaged)?;
        self.slice(name.start, name.end)
    }

    pub fn class(&self, number: u32) -> Result<OriginalClass<'_>> {
        let name = self.names.get(number as usize).ok_or_else(damaged)?;
        let source_file = name.file_end.map(|file_end| self.slice(name.end, file_end)).transpose()?;
        Ok(OriginalClass { name: self.slice(name.start, name.end)?, source_file })
    }

    fn slice(&self, start: u32, end: u32) -> Result<&str> {
        self.text.get(start as usize..end as usize).ok_or_else(damaged)
    }

    fn record(&self, offset: u32) -> Cursor<'_> {
        Cursor::new(&self.records[offset as usize..])
    }
}

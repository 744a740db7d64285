//! Deals packed classes into blocks, each with its own copy of the names it uses.

use symidx::bytes::{Cursor, Put};
use symidx::{Error, Result, Writer};

use super::{IdMap, Mapping, PackedClass};
use crate::layout::{CLASSES, method_key};

/// A block is closed at the first chance after this many bytes.
const BLOCK_SIZE: usize = 16 * 1024;

const REMOVED_CLASS: &[u8] = b"R8$$REMOVED$$CLASS$$";

pub fn write(mut mapping: Mapping, writer: &mut Writer) -> Result<()> {
    let mut classes = std::mem::take(&mut mapping.classes);
    classes.sort_unstable_by_key(|class| (class.key, class.line_number));
    let mut block = OpenBlock::new(&mapping);
    for same_key in classes.chunk_by(|one, other| one.key == other.key) {
        refuse_conflicts(same_key, &mapping)?;
        if block.is_full() {
            block.close(same_key[0].key, writer)?;
        }
        for class in same_key {
            // A key leads to one block, so classes that share a key stay whole.
            block.add_class(class, same_key.len() == 1, writer)?;
        }
    }
    block.close(0, writer)
}

fn refuse_conflicts(same_key: &[PackedClass], mapping: &Mapping) -> Result<()> {
    let name = |class: &PackedClass| mapping.arena.get(class.obfuscated);
    let first = &same_key[0];
    // No frame has a removed class's name, and each of the mappings that a build joins counts them from 0.
    if same_key.len() == 1 || name(first).windows(REMOVED_CLASS.len()).any(|part| part == REMOVED_CLASS) {
        return Ok(());
    }
    match same_key.iter().find(|class| class.original != first.original && name(class) == name(first)) {
        None => Ok(()),
        Some(second) => Err(Error::new(format!(
            "line {} renames a second class to {}, as line {} did; keep each build's mapping in a file of its own",
            second.line_number,
            String::from_utf8_lossy(name(first)),
            first.line_number,
        ))),
    }
}

struct OpenBlock<'a> {
    mapping: &'a Mapping,
    first_key: u64,
    /// From a name's number in the mapping to its number in this block.
    numbers: IdMap<u32>,
    name_lengths: Vec<u8>,
    names: Vec<u8>,
    classes: Vec<u8>,
    methods: Vec<u8>,
    originals: Vec<u8>,
}

impl<'a> OpenBlock<'a> {
    fn new(mapping: &'a Mapping) -> Self {
        Self {
            mapping,
            first_key: 0,
            numbers: IdMap::default(),
            name_lengths: Vec::new(),
            names: Vec::new(),
            classes: Vec::new(),
            methods: Vec::new(),
            originals: Vec::new(),
        }
    }

    fn is_full(&self) -> bool {
        self.name_lengths.len() + self.names.len() + self.classes.len() + self.methods.len() >= BLOCK_SIZE
    }

    fn add_class(&mut self, class: &PackedClass, may_split: bool, writer: &mut Writer) -> Result<()> {
        let mut packed = Cursor::new(self.mapping.arena.get(class.methods));
        let mut previous_key = None;
        while !packed.is_empty() {
            let name = packed.bytes()?;
            let key = class.key | method_key(name);
            if may_split && self.is_full() && previous_key.is_some_and(|previous| previous < key) {
                self.end_class(class);
                self.close(key, writer)?;
            }
            previous_key = Some(key);
            self.add_method(name, &mut packed)?;
        }
        self.end_class(class);
        Ok(())
    }

    fn add_method(&mut self, name: &[u8], packed: &mut Cursor) -> Result<()> {
        self.originals.clear();
        for _ in 0..packed.varint()? {
            let class = self.number_of(packed.varint_u32()?);
            let name = self.number_of(packed.varint_u32()?);
            self.originals.put_varint(class.into());
            self.originals.put_varint(name.into());
        }
        self.methods.put_bytes(name);
        self.methods.put_bytes(&self.originals);
        self.methods.put_bytes(packed.bytes()?);
        Ok(())
    }

    fn end_class(&mut self, class: &PackedClass) {
        let original = self.number_of(class.original);
        self.classes.put_bytes(self.mapping.arena.get(class.obfuscated));
        self.classes.put_varint(original.into());
        self.classes.put_bytes(&self.methods);
        self.methods.clear();
    }

    /// A class name is stored with its source file, so that a frame need not refer to both.
    fn number_of(&mut self, name: u32) -> u32 {
        if let Some(&number) = self.numbers.get(&name) {
            return number;
        }
        let number = self.numbers.len() as u32;
        self.numbers.insert(name, number);
        let text = self.mapping.names.get(name);
        let file = self.mapping.source_files.get(&name).map(|&file| self.mapping.names.get(file));
        self.name_lengths.put_varint((text.len() as u64) << 1 | u64::from(file.is_some()));
        self.names.extend_from_slice(text);
        if let Some(file) = file {
            self.name_lengths.put_varint(file.len() as u64);
            self.names.extend_from_slice(file);
        }
        number
    }

    fn close(&mut self, next_key: u64, writer: &mut Writer) -> Result<()> {
        if self.classes.is_empty() {
            return Ok(());
        }
        let mut bytes = Vec::with_capacity(2 * BLOCK_SIZE);
        bytes.put_bytes(&self.name_lengths);
        bytes.put_bytes(&self.names);
        bytes.append(&mut self.classes);
        self.numbers.clear();
        self.name_lengths.clear();
        self.names.clear();
        writer.block(CLASSES, std::mem::replace(&mut self.first_key, next_key), &bytes)
    }
}

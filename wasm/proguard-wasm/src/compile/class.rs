//! The class that is being read.

use std::cmp::Ordering;

use symidx::bytes::Put;

use super::method::MethodPacker;
use super::strings::Strings;
use crate::layout::{Lines, OUTLINE, SYNTHESIZED, method_key};
use crate::mapping::Parsed;
use crate::mapping::metadata::{MethodNote, Rewrite};
use crate::mapping::syntax::{MethodLine, Signature};

/// An original method. The class and the name are numbers in the mapping's names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Original {
    pub class: u32,
    pub name: u32,
    /// `return type,parameter,…` as a number in [`OpenClass::types`].
    pub types: u32,
}

/// One method line, with the metadata under it.
pub struct Range {
    pub obfuscated_name: u32,
    pub obfuscated_lines: Option<Lines>,
    pub signature: u32,
    pub original_lines: Option<Lines>,
    pub flags: u8,
    pub notes: Option<Box<Notes>>,
}

#[derive(Default)]
pub struct Notes {
    pub callsite: Option<Vec<(u32, u32)>>,
    pub rewrite: Option<Rewrite>,
    /// A number in [`OpenClass::types`].
    pub residual_types: Option<u32>,
}

#[derive(Default, PartialEq)]
enum LastMember {
    #[default]
    None,
    Field,
    Method,
}

#[derive(Default)]
pub struct OpenClass {
    original_name: u32,
    last_member: LastMember,
    ranges: Vec<Range>,
    obfuscated_names: Strings,
    /// As written, numbered like `originals`.
    signatures: Strings,
    originals: Vec<Original>,
    types: Strings,
    scratch: Vec<u8>,
    packer: MethodPacker,
}

impl OpenClass {
    pub fn reset(&mut self, original_name: u32) {
        self.original_name = original_name;
        self.last_member = LastMember::None;
        self.ranges.clear();
        self.obfuscated_names.clear();
        self.signatures.clear();
        self.originals.clear();
        self.types.clear();
    }

    pub fn has_members(&self) -> bool {
        self.last_member != LastMember::None
    }

    /// No stack trace names a field, so none is kept.
    pub fn add_field(&mut self) {
        self.last_member = LastMember::Field;
    }

    pub fn add_method(&mut self, line: &MethodLine, names: &mut Strings) -> Parsed<()> {
        let signature = self.signatures.intern(line.signature.as_bytes());
        if signature as usize == self.originals.len() {
            let original = self.original(&Signature::parse(line.signature)?, names);
            self.originals.push(original);
        }
        let name = line.obfuscated_name.as_bytes();
        let previous = self.ranges.last().map(|range| range.obfuscated_name);
        let repeated = previous.filter(|&previous| self.obfuscated_names.get(previous) == name);
        self.ranges.push(Range {
            obfuscated_name: repeated.unwrap_or_else(|| self.obfuscated_names.intern(name)),
            obfuscated_lines: line.obfuscated_lines,
            signature,
            original_lines: line.original_lines,
            flags: 0,
            notes: None,
        });
        self.last_member = LastMember::Method;
        Ok(())
    }

    fn original(&mut self, signature: &Signature, names: &mut Strings) -> Original {
        self.scratch.clear();
        self.scratch.extend_from_slice(signature.return_type.as_bytes());
        for parameter in signature.parameters.split_terminator(',') {
            self.scratch.push(b',');
            self.scratch.extend_from_slice(parameter.trim_ascii().as_bytes());
        }
        Original {
            class: signature.class.map_or(self.original_name, |class| names.intern(class.as_bytes())),
            name: names.intern(signature.name.as_bytes()),
            types: self.types.intern(&self.scratch),
        }
    }

    /// On a class or a field, metadata changes no frame. Of two notes of a kind, the first counts.
    pub fn annotate(&mut self, note: MethodNote) {
        let Some(range) = self.ranges.last_mut().filter(|_| self.last_member == LastMember::Method) else { return };
        match note {
            MethodNote::Synthesized => range.flags |= SYNTHESIZED,
            MethodNote::Outline => range.flags |= SYNTHESIZED | OUTLINE,
            MethodNote::OutlineCallsite(positions) => {
                range.notes.get_or_insert_default().callsite.get_or_insert(positions);
            }
            MethodNote::Rewrite(rewrite) => {
                range.notes.get_or_insert_default().rewrite.get_or_insert(rewrite);
            }
            MethodNote::ResidualSignature(descriptor) => {
                let types = self.types.intern(descriptor.as_bytes());
                range.notes.get_or_insert_default().residual_types.get_or_insert(types);
            }
        }
    }

    /// Writes each obfuscated name and its method, in key order.
    pub fn pack(&mut self, names: &Strings, packed: &mut Vec<u8>) {
        let Self { ranges, obfuscated_names, originals, types, packer, .. } = self;
        if !ranges.is_sorted_by_key(|range| range.obfuscated_name) {
            ranges.sort_by_key(|range| range.obfuscated_name);
        }
        let mut methods: Vec<_> = ranges
            .chunk_by(|one, other| one.obfuscated_name == other.obfuscated_name)
            .map(|ranges| (obfuscated_names.get(ranges[0].obfuscated_name), ranges))
            .collect();
        methods.sort_by_cached_key(|(name, _)| method_key(name));
        for (name, ranges) in methods {
            packed.put_bytes(name);
            packer.pack(ranges, originals, |one, other| retrace_order(one, other, names, types), packed);
        }
    }
}

/// The order of `<OR>` lines: by class, name, return type, number of parameters, then their types.
fn retrace_order(one: &Original, other: &Original, names: &Strings, types: &Strings) -> Ordering {
    let by_name = |one, other| if one == other { Ordering::Equal } else { names.get(one).cmp(names.get(other)) };
    let types_of = |original: &Original| types.get(original.types).split(|&byte| byte == b',');
    by_name(one.class, other.class)
        .then_with(|| by_name(one.name, other.name))
        .then_with(|| types_of(one).next().cmp(&types_of(other).next()))
        .then_with(|| types_of(one).count().cmp(&types_of(other).count()))
        .then_with(|| types_of(one).cmp(types_of(other)))
}

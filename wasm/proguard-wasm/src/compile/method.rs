//! Packs the ranges that share one obfuscated name into overloads, and those into inline stacks.

use std::cmp::Ordering;

use symidx::bytes::Put;

use super::IdMap;
use super::class::{Notes, Original, Range};
use crate::layout::{HAS_CALLSITE, HAS_REWRITES, LINE_RANGE, NO_LINES, ONE_LINE, TAG_BITS};

/// Neighbouring ranges with the same outermost method.
struct Overload {
    ranges: std::ops::Range<usize>,
    outermost: Original,
    /// The signature that stands for it when a frame has no line.
    signature: u32,
    /// Its types in the obfuscated program, which identify the method that flags belong to.
    residual_types: Option<u32>,
    flags: u8,
}

impl Overload {
    fn identity(&self) -> u32 {
        self.residual_types.unwrap_or(self.outermost.types)
    }
}

/// Holds only buffers, which one method after another reuses.
#[derive(Default)]
pub struct MethodPacker {
    overloads: Vec<Overload>,
    signatures: Vec<u32>,
    /// By signature, its position in the method's sorted originals.
    ranks: Vec<u32>,
    body: Vec<u8>,
    stacks: Vec<u8>,
    frames: Vec<u8>,
}

fn notes(ranges: &[Range]) -> impl Iterator<Item = &Notes> {
    ranges.iter().filter_map(|range| range.notes.as_deref())
}

/// Neighbours with the same obfuscated lines are one inline stack, innermost first.
fn share_lines(one: &Range, next: &Range) -> bool {
    one.obfuscated_lines.is_some() && one.obfuscated_lines == next.obfuscated_lines
}

impl MethodPacker {
    /// Writes the originals as numbers in the mapping's names, then a body that blocks take as it is.
    pub fn pack(
        &mut self,
        ranges: &[Range],
        originals: &[Original],
        order: impl Fn(&Original, &Original) -> Ordering,
        packed: &mut Vec<u8>,
    ) {
        self.rank_originals(ranges, originals, order);
        packed.put_varint(self.signatures.len() as u64);
        for &signature in &self.signatures {
            let original = originals[signature as usize];
            packed.put_varint(original.class.into());
            packed.put_varint(original.name.into());
        }

        self.find_overloads(ranges, originals);
        self.body.clear();
        for overload in &self.overloads {
            let ranges = &ranges[overload.ranges.clone()];
            self.stacks.clear();
            for stack in ranges.chunk_by(share_lines) {
                self.frames.clear();
                write_frames(stack, &self.ranks, &mut self.frames);
                write_stack(&stack[0], &self.frames, &mut self.stacks);
            }
            let outermost = self.ranks[overload.signature as usize];
            self.body.put_varint(u64::from(outermost) << TAG_BITS | u64::from(overload.flags));
            self.body.put_bytes(&self.stacks);
        }
        packed.put_bytes(&self.body);
    }

    /// Sorting here lets a lookup order its readings by number, so the index needs no types.
    fn rank_originals(
        &mut self,
        ranges: &[Range],
        originals: &[Original],
        order: impl Fn(&Original, &Original) -> Ordering,
    ) {
        let original = |signature: u32| &originals[signature as usize];
        self.ranks.resize(originals.len(), 0);
        ranges.iter().for_each(|range| self.ranks[range.signature as usize] = u32::MAX);
        self.signatures.clear();
        for range in ranges {
            if std::mem::take(&mut self.ranks[range.signature as usize]) == u32::MAX {
                self.signatures.push(range.signature);
            }
        }
        self.signatures.sort_unstable_by(|&one, &other| order(original(one), original(other)));
        let spellings = self.signatures.chunk_by(|&one, &other| original(one) == original(other));
        for (rank, signatures) in spellings.enumerate() {
            signatures.iter().for_each(|&signature| self.ranks[signature as usize] = rank as u32);
        }
        self.signatures.dedup_by_key(|signature| *original(*signature));
    }

    fn find_overloads(&mut self, ranges: &[Range], originals: &[Original]) {
        let overloads = &mut self.overloads;
        overloads.clear();
        let mut end = 0;
        for stack in ranges.chunk_by(share_lines) {
            let start = end;
            end += stack.len();
            let signature = ranges[end - 1].signature;
            let outermost = originals[signature as usize];
            let flags = stack.iter().fold(0, |flags, range| flags | range.flags);
            match overloads.last_mut().filter(|last| last.outermost == outermost) {
                Some(last) => {
                    last.ranges.end = end;
                    last.flags |= flags;
                }
                None => {
                    let residual_types = notes(stack).find_map(|notes| notes.residual_types);
                    overloads.push(Overload { ranges: start..end, outermost, signature, residual_types, flags });
                }
            }
        }
        if overloads.len() > 1 {
            share_flags(overloads);
            // Retrace takes everything for one method when it starts and ends in the same one.
            if overloads[0].outermost == overloads[overloads.len() - 1].outermost {
                overloads.drain(..overloads.len() - 1);
                overloads[0].ranges.start = 0;
            }
            share_signatures(overloads);
        }
    }
}

/// R8 writes a flag once, though a method's ranges may come from several originals.
fn share_flags(overloads: &mut [Overload]) {
    let mut flags = IdMap::<u8>::default();
    for overload in overloads.iter().filter(|overload| overload.flags != 0) {
        *flags.entry(overload.identity()).or_default() |= overload.flags;
    }
    for overload in overloads {
        overload.flags = flags.get(&overload.identity()).copied().unwrap_or_default();
    }
}

/// Retrace knows a method of the obfuscated program by the first original that it was made from.
fn share_signatures(overloads: &mut [Overload]) {
    let mut first = IdMap::<u32>::default();
    for overload in overloads {
        overload.signature = *first.entry(overload.identity()).or_insert(overload.signature);
    }
}

fn write_stack(first: &Range, frames: &[u8], out: &mut Vec<u8>) {
    match first.obfuscated_lines {
        Some(lines) => {
            out.put_varint(u64::from(lines.first) + 1);
            out.put_varint(lines.extent().into());
        }
        None => out.put_varint(0),
    }
    out.put_bytes(frames);
}

fn write_frames(stack: &[Range], ranks: &[u32], out: &mut Vec<u8>) {
    let rewrites = || notes(stack).filter_map(|notes| notes.rewrite.as_ref());
    let rewrite_count = rewrites().count();
    let callsite = notes(&stack[stack.len() - 1..]).find_map(|notes| notes.callsite.as_ref());
    let tags = if rewrite_count > 0 { HAS_REWRITES } else { 0 } | if callsite.is_some() { HAS_CALLSITE } else { 0 };
    out.put_varint((stack.len() as u64) << TAG_BITS | tags);

    if let Some(positions) = callsite {
        let mut pairs = Vec::new();
        for &(in_outline, here) in positions {
            pairs.put_varint(in_outline.into());
            pairs.put_varint(here.into());
        }
        out.put_bytes(&pairs);
    }
    if rewrite_count > 0 {
        let mut rules = Vec::new();
        for rewrite in rewrites() {
            rules.put_bytes(rewrite.thrown.as_bytes());
            rules.put_varint(rewrite.inner_frames.into());
        }
        out.put_bytes(&rules);
    }
    for range in stack {
        let rank = u64::from(ranks[range.signature as usize]) << TAG_BITS;
        match range.original_lines {
            None => out.put_varint(rank | NO_LINES),
            Some(lines) if lines.extent() == 0 => {
                out.put_varint(rank | ONE_LINE);
                out.put_varint(lines.first.into());
            }
            Some(lines) => {
                out.put_varint(rank | LINE_RANGE);
                out.put_varint(lines.first.into());
                out.put_varint(lines.extent().into());
            }
        }
    }
}

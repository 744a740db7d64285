//! Reads a packed method in place: overloads hold inline stacks, which hold frames, innermost first.

use symidx::Result;
use symidx::bytes::Cursor;

use super::block::{ClassBlock, OriginalClass, damaged};
use crate::layout::{HAS_CALLSITE, HAS_REWRITES, LINE_RANGE, Lines, NO_LINES, TAG_BITS};

/// Everything that a class has under one obfuscated name.
pub struct Method<'a> {
    pub block: &'a ClassBlock,
    pub originals: &'a [u8],
    pub overloads: &'a [u8],
}

#[derive(Clone, Copy)]
pub struct Overload<'a> {
    pub flags: u8,
    /// The original that the whole overload stands for.
    pub outermost: u32,
    stacks: &'a [u8],
}

#[derive(Clone, Copy, Default)]
pub struct Stack<'a> {
    pub obfuscated_lines: Option<Lines>,
    pub depth: u32,
    callsite: Option<&'a [u8]>,
    rewrites: &'a [u8],
    frames: &'a [u8],
}

#[derive(Clone, Copy)]
pub struct Frame {
    /// Originals are numbered in the order that retrace lists them in.
    pub original: u32,
    pub original_lines: Option<Lines>,
}

/// Reads one item after another. Callers stop at the first error.
fn each<'a, T>(bytes: &'a [u8], read: impl Fn(&mut Cursor<'a>) -> Result<T>) -> impl Iterator<Item = Result<T>> {
    let mut cursor = Cursor::new(bytes);
    std::iter::from_fn(move || (!cursor.is_empty()).then(|| read(&mut cursor)))
}

fn tagged(cursor: &mut Cursor) -> Result<(u32, u64)> {
    let value = cursor.varint_u32()?;
    Ok((value >> TAG_BITS, u64::from(value) & ((1 << TAG_BITS) - 1)))
}

fn lines(first: u32, extent: u32) -> Lines {
    Lines { first, last: first.saturating_add(extent) }
}

impl<'a> Method<'a> {
    pub fn overloads(&self) -> impl Iterator<Item = Result<Overload<'a>>> {
        each(self.overloads, |cursor| {
            let (outermost, flags) = tagged(cursor)?;
            Ok(Overload { flags: flags as u8, outermost, stacks: cursor.bytes()? })
        })
    }

    /// The numbers of an original's class and name, which are equal when the strings are.
    pub fn original(&self, number: u32) -> Result<(u32, u32)> {
        // Each varint ends in the one byte that has no high bit, so skipping needs no decoding.
        let mut ends = self.originals.iter().enumerate().filter(|(_, byte)| **byte < 0x80);
        let start = match (number as usize * 2).checked_sub(1) {
            Some(before) => ends.nth(before).ok_or_else(damaged)?.0 + 1,
            None => 0,
        };
        let mut cursor = Cursor::new(&self.originals[start..]);
        Ok((cursor.varint_u32()?, cursor.varint_u32()?))
    }

    pub fn names(&self, (class, name): (u32, u32)) -> Result<(OriginalClass<'a>, &'a str)> {
        Ok((self.block.class(class)?, self.block.name(name)?))
    }
}

impl<'a> Overload<'a> {
    /// The stacks whose obfuscated lines are `wanted`. The others are skipped unread.
    pub fn stacks(self, wanted: impl Fn(Option<Lines>) -> bool) -> impl Iterator<Item = Result<Stack<'a>>> {
        let mut cursor = Cursor::new(self.stacks);
        let mut next = move || {
            while !cursor.is_empty() {
                let obfuscated_lines = match cursor.varint_u32()?.checked_sub(1) {
                    Some(first) => Some(lines(first, cursor.varint_u32()?)),
                    None => None,
                };
                let content = cursor.bytes()?;
                if wanted(obfuscated_lines) {
                    return Stack::read(obfuscated_lines, content).map(Some);
                }
            }
            Ok(None)
        };
        std::iter::from_fn(move || next().transpose())
    }
}

impl<'a> Stack<'a> {
    fn read(obfuscated_lines: Option<Lines>, content: &'a [u8]) -> Result<Self> {
        let mut cursor = Cursor::new(content);
        let (depth, tags) = tagged(&mut cursor)?;
        let callsite = if tags & HAS_CALLSITE != 0 { Some(cursor.bytes()?) } else { None };
        let rewrites = if tags & HAS_REWRITES != 0 { cursor.bytes()? } else { &[] };
        Ok(Self { obfuscated_lines, depth, callsite, rewrites, frames: cursor.rest() })
    }

    pub fn frames(&self) -> impl Iterator<Item = Result<Frame>> {
        each(self.frames, |cursor| {
            let (original, tag) = tagged(cursor)?;
            let original_lines = match tag {
                NO_LINES => None,
                LINE_RANGE => Some(lines(cursor.varint_u32()?, cursor.varint_u32()?)),
                _ => Some(lines(cursor.varint_u32()?, 0)),
            };
            Ok(Frame { original, original_lines })
        })
    }

    /// If this stack calls an outline, the line of this method that stands for `line` of the outline.
    pub fn line_for_outline(&self, line: i32) -> Result<Option<i32>> {
        let Some(pairs) = self.callsite else { return Ok(None) };
        for pair in each(pairs, |cursor| Ok((cursor.varint_u32()?, cursor.varint_u32()?))) {
            let (in_outline, here) = pair?;
            if in_outline.cast_signed() == line {
                return Ok(Some(here.cast_signed()));
            }
        }
        Ok(Some(line))
    }

    /// How many inner frames had not been entered when `thrown` was thrown here.
    pub fn frames_not_entered(&self, thrown: &str) -> Result<u32> {
        let mut count = 0u32;
        for rule in each(self.rewrites, |cursor| Ok((cursor.bytes()?, cursor.varint_u32()?))) {
            let (class, inner_frames) = rule?;
            if class.is_empty() || class == thrown.as_bytes() {
                count = count.saturating_add(inner_frames);
            }
        }
        Ok(if count > self.depth { 0 } else { count })
    }
}

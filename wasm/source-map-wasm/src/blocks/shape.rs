//! The script's shape along one block of segments, which is stored at that block's end.

use std::ops::Range;

use symidx::Result;
use symidx::bytes::{Cursor, Put};

use super::damaged;
use crate::position::Position;
use crate::script::Shape;
use crate::script::marks::{Mark, Marks};
use crate::strings::StringId;

/// In place of a mark. No stored one has this number.
const PAST_THE_LINE: u8 = Mark::InWord as u8;
const GROUP_COLUMNS: usize = u64::BITS as usize;

/// What the script has at a position.
#[derive(Clone, Copy)]
pub struct Column {
    pub mark: u8,
    /// The block's string for the function's minified name, or 0.
    pub function_name: u32,
    pub is_in_async: bool,
}

/// Offsets count from the block's first column.
pub struct ShapePart {
    first: Position,
    /// 0, then each line's end. The last line may go on in the next block.
    line_bounds: Vec<u32>,
    /// Where each stretch begins, and its name's string times two, plus one if it is async.
    functions: Vec<(u32, u32)>,
    /// Half of all columns are `Inside`, and cost only a clear bit here.
    has_mark: Vec<u64>,
    /// For each group of those bits, the number that are set before it.
    marks_before: Vec<u32>,
    marks: Marks,
}

impl ShapePart {
    /// `first` is the block's key, and `offsets` reach from there to the next block's.
    pub fn encode(
        shape: &Shape,
        first: Position,
        offsets: Range<u32>,
        mut string_number: impl FnMut(Option<StringId>) -> u32,
    ) -> Vec<u8> {
        let (mut lines, mut reached) = (Vec::new(), offsets.start);
        for &end in shape.line_ends.iter().skip(first.line as usize) {
            lines.put_varint((end.min(offsets.end) - reached).into());
            reached = end;
            if end >= offsets.end {
                break;
            }
        }

        let (mut functions, mut reached) = (Vec::new(), offsets.start);
        let begun = shape.functions.partition_point(|&(start, _)| start <= offsets.start).saturating_sub(1);
        for &(start, function) in shape.functions[begun..].iter().take_while(|&&(start, _)| start < offsets.end) {
            functions.put_varint((start.max(reached) - reached).into());
            functions.put_varint(u64::from(string_number(function.minified_name)) << 1 | u64::from(function.is_async));
            reached = start.max(reached);
        }

        let mut has_mark = vec![0u8; offsets.len().next_multiple_of(GROUP_COLUMNS) / 8];
        let (mut marks, mut count) = (Marks::default(), 0);
        for (at, mark) in offsets.filter_map(|offset| shape.marks.get(offset as usize)).enumerate() {
            if mark != Mark::Inside as u8 && mark != Mark::InWord as u8 {
                has_mark[at / 8] |= 1 << (at % 8);
                marks.push(count, mark);
                count += 1;
            }
        }

        let mut part = Vec::new();
        [lines, functions, has_mark, marks.0].iter().for_each(|bytes| part.put_bytes(bytes));
        part
    }

    pub fn decode(first_key: u64, mut cursor: Cursor) -> Result<Self> {
        let step = |cursor: &mut Cursor, from: Option<u32>| {
            from.unwrap_or(0).checked_add(cursor.varint_u32()?).ok_or_else(damaged)
        };
        let (mut encoded, mut line_bounds) = (Cursor::new(cursor.bytes()?), vec![0]);
        while !encoded.is_empty() {
            line_bounds.push(step(&mut encoded, line_bounds.last().copied())?);
        }
        let (mut encoded, mut functions) = (Cursor::new(cursor.bytes()?), Vec::new());
        while !encoded.is_empty() {
            functions.push((step(&mut encoded, functions.last().map(|&(start, _)| start))?, encoded.varint_u32()?));
        }
        line_bounds.shrink_to_fit();
        functions.shrink_to_fit();
        let has_mark: Vec<_> = cursor.bytes()?.as_chunks().0.iter().map(|&group| u64::from_le_bytes(group)).collect();
        let mut count = 0;
        let before = |group: &u64| {
            count += group.count_ones();
            count - group.count_ones()
        };
        let marks_before = has_mark.iter().map(before).collect();
        let first = Position::new((first_key >> 32) as u32, first_key as u32);
        Ok(Self { first, line_bounds, functions, has_mark, marks_before, marks: Marks(cursor.bytes()?.to_vec()) })
    }

    fn offset_of(&self, position: Position) -> Option<u32> {
        let line = position.line.checked_sub(self.first.line)? as usize;
        let &[start, end] = self.line_bounds.get(line..)?.first_chunk()?;
        let column = position.column.checked_sub(if line == 0 { self.first.column } else { 0 })?;
        start.checked_add(column).filter(|&offset| offset < end)
    }

    fn mark_at(&self, offset: usize) -> Option<u8> {
        let (group, bit) = (offset / GROUP_COLUMNS, 1 << (offset % GROUP_COLUMNS));
        let bits = self.has_mark.get(group)?;
        let number = self.marks_before[group] + (bits & (bit - 1)).count_ones();
        if bits & bit == 0 { Some(Mark::Inside as u8) } else { self.marks.get(number as usize) }
    }

    #[inline]
    pub fn column_at(&self, position: Position) -> Column {
        let offset = self.offset_of(position);
        let function = offset.and_then(|offset| {
            let begun = self.functions.partition_point(|&(start, _)| start <= offset).checked_sub(1)?;
            // A frame at a function's edge may be on either side of it.
            Some(self.functions[begun]).filter(|&(start, _)| start < offset)
        });
        let function = function.map_or(0, |(_, function)| function);
        Column {
            mark: offset.and_then(|offset| self.mark_at(offset as usize)).unwrap_or(PAST_THE_LINE),
            function_name: function >> 1,
            is_in_async: function & 1 != 0,
        }
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&self.line_bounds[..])
            + size_of_val(&self.functions[..])
            + size_of_val(&self.has_mark[..])
            + size_of_val(&self.marks_before[..])
            + self.marks.0.len()
    }
}

//! What each position is in the sources.
//!
//! The request is a line and a column for each position. The answer is a record of words for each
//! frame, then all their strings as one text, so that the host decodes once, then the offset of that text.

use symidx::bytes::{Cursor, Put};
use symidx::{Found, Index, Result};

use crate::blocks::segments::{
    BORROWED_NAME, CALLEE, HAS_CALLEES, HAS_TEXT, Hit, IGNORED, SHARED, SegmentBlock, WITHOUT_POSITION,
};
use crate::blocks::source_text::line_key;
use crate::blocks::{MapBlock, SEGMENT_TABLE, TEXT_TABLE};
use crate::position::{Position, utf16_length};

// A record's flags, beside its place's. An unmapped position's record is its flags alone.
const MAPPED: u32 = 4;
const HAS_CALLER: u32 = 8;
const HAS_CONTEXT: u32 = 16;
/// The position is where its segment starts.
const EXACT: u32 = 128;
const KNOWS_CALLEES: u32 = 256;
/// The bits from here up hold one more than the script's mark. The name of the script's function then follows.
const MARK_SHIFT: u32 = 10;

/// In place of a string's length.
const ABSENT: u32 = u32::MAX;
/// Further into its segment than this, a position is past the callee's name.
const MAX_CALLEE_WIDTH: u32 = 40;
const POSITION_SIZE: usize = 8;
const USUAL_TEXT_SIZE: usize = 96;
const MAX_CONTEXT_LINES: u32 = 100;

struct Answer<'a> {
    index: &'a Index<MapBlock>,
    context_lines: u32,
    records: &'a mut Vec<u8>,
    text: Vec<u8>,
}

pub fn lookup(index: &Index<MapBlock>, mut request: Cursor, context_lines: u32, records: &mut Vec<u8>) -> Result<()> {
    let context_lines = context_lines.min(MAX_CONTEXT_LINES);
    // Searching and copying in loops of their own lets the processor overlap their cache misses.
    let mut hits = Vec::with_capacity(request.rest().len() / POSITION_SIZE);
    while !request.is_empty() {
        let position = Position::new(request.u32()?, request.u32()?);
        hits.push((position, find(index, position)));
    }
    let mut answer = Answer { index, context_lines, records, text: Vec::with_capacity(hits.len() * USUAL_TEXT_SIZE) };
    for (position, found) in hits {
        match found {
            Some((block, hit)) if block.place(hit.place).is_some() => answer.put_frames(block, hit, position),
            _ => answer.records.put_u32(0),
        }
    }
    let text_offset = answer.records.len() as u32;
    answer.records.extend_from_slice(&answer.text);
    answer.records.put_u32(text_offset);
    Ok(())
}

fn find(index: &Index<MapBlock>, generated: Position) -> Option<(&SegmentBlock, Hit)> {
    let Found::Block(MapBlock::Segments(block)) = index.find(SEGMENT_TABLE, generated.key()) else { return None };
    Some((block, block.find(generated)?))
}

impl Answer<'_> {
    fn put_frames(&mut self, block: &SegmentBlock, mut hit: Hit, asked: Position) {
        let mut column = block.shape.as_ref().map(|shape| shape.column_at(asked));
        while let Some(place) = block.place(hit.place) {
            let source = block.copy_string(place.source, &mut self.text).unwrap_or(ABSENT);
            let function = block.copy_string(place.function, &mut self.text).unwrap_or(ABSENT);
            let token = block.copy_string(hit.token, &mut self.text).unwrap_or(ABSENT);
            let script_name = column.map(|at| block.copy_string(at.function_name, &mut self.text).unwrap_or(ABSENT));
            let wants_context = self.context_lines > 0 && place.flags & HAS_TEXT != 0;
            let context = if wants_context { self.put_context(place.source_number, hit.position.line) } else { None };
            let flags = MAPPED
                | place.flags & (SHARED | IGNORED | BORROWED_NAME | WITHOUT_POSITION)
                | if asked.column.wrapping_sub(hit.generated.column) <= MAX_CALLEE_WIDTH {
                    place.flags & CALLEE
                } else {
                    0
                }
                | if hit.generated == asked { EXACT } else { 0 }
                | if place.flags & HAS_CALLEES == 0 { 0 } else { KNOWS_CALLEES }
                | if place.caller == 0 { 0 } else { HAS_CALLER }
                | if context.is_none() { 0 } else { HAS_CONTEXT }
                | column.take().map_or(0, |at| (u32::from(at.mark) + 1) << MARK_SHIFT);
            let record = [flags, hit.position.line, hit.position.column, source, function, token];
            self.records.extend_from_slice(record.map(u32::to_le_bytes).as_flattened());
            script_name.into_iter().chain(context.into_iter().flatten()).for_each(|word| self.records.put_u32(word));
            hit = Hit { place: place.caller, position: place.call_site, token: 0, ..hit };
        }
    }

    /// Adds the lines around one, and returns the first one's number and their length.
    fn put_context(&mut self, source_number: u32, line: u32) -> Option<[u32; 2]> {
        let first_line = line.saturating_sub(self.context_lines);
        let start = self.text.len();
        let mut has_own_line = false;
        for number in first_line..=line.saturating_add(self.context_lines) {
            let key = line_key(source_number, number);
            if let Found::Block(MapBlock::Text(block)) = self.index.find(TEXT_TABLE, key)
                && let Some(text) = block.line(key)
            {
                self.text.extend_from_slice(text.as_bytes());
                has_own_line |= number == line;
            }
        }
        if !has_own_line {
            self.text.truncate(start);
        }
        has_own_line.then(|| [first_line, utf16_length(&self.text[start..])])
    }
}

//! Writes the blocks that [`super::segments`] reads.

use rustc_hash::FxHashMap;
use symidx::bytes::Put;
use symidx::{Result, Writer};

use super::packed::RowWriter;
use super::segments::Place;
use super::shape::ShapePart;
use super::{BLOCK_SIZE, SEGMENT_TABLE};
use crate::position::Position;
use crate::script::Shape;
use crate::strings::{StringId, Strings};

/// About this many columns' marks take a byte.
const COLUMNS_PER_BYTE: usize = 3;
const BLOCK_COLUMNS: u32 = (COLUMNS_PER_BYTE * BLOCK_SIZE) as u32;

#[derive(Clone, Copy)]
pub struct Frame {
    pub source_number: u32,
    pub source: Option<StringId>,
    pub function: Option<StringId>,
    pub flags: u32,
    pub position: Position,
}

#[derive(Default)]
struct Segment {
    generated: Position,
    frames: Vec<Frame>,
    token: Option<StringId>,
}

#[derive(Default)]
struct Draft {
    first: Option<Position>,
    /// Its offset in the shape.
    start: u32,
    text: Vec<u8>,
    string_lengths: Vec<u8>,
    strings: Vec<StringId>,
    places: Vec<u8>,
    place_numbers: FxHashMap<Place, u32>,
    last_place: Option<(Place, u32)>,
    /// An unmapped segment repeats it, which keeps its group's fields narrow.
    last_position: Position,
    rows: RowWriter,
}

pub struct SegmentWriter<'a> {
    writer: &'a mut Writer,
    strings: &'a Strings,
    shape: Option<&'a Shape>,
    /// Each string's number in the draft, or 0.
    string_numbers: Vec<u32>,
    draft: Draft,
    last: Option<Segment>,
}

impl<'a> SegmentWriter<'a> {
    pub fn new(writer: &'a mut Writer, strings: &'a Strings, shape: Option<&'a Shape>) -> Self {
        // The shape begins before the first segment.
        let draft = Draft { first: shape.map(|_| Position::default()), ..Draft::default() };
        Self { writer, strings, shape, string_numbers: vec![0; strings.count()], draft, last: None }
    }

    /// `frames` come innermost first, and are empty for unmapped code. Positions must rise.
    pub fn add(&mut self, generated: Position, frames: &[Frame], token: Option<StringId>) -> Result<()> {
        let offset = self.shape.map_or(0, |shape| shape.offset_of(generated));
        self.cut_shape_before(offset)?;
        let Draft { text, string_lengths, places, rows, start, .. } = &self.draft;
        let marks_size = (offset - start) as usize / COLUMNS_PER_BYTE;
        if text.len() + string_lengths.len() + places.len() + rows.size() + marks_size >= BLOCK_SIZE {
            self.flush(offset)?;
        }
        self.draft.first.get_or_insert(generated);
        self.push(generated, frames, token);
        if self.shape.is_some() {
            let last = self.last.get_or_insert_default();
            (last.generated, last.token) = (generated, token);
            frames.clone_into(&mut last.frames);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        let end = self.shape.map_or(0, Shape::end);
        self.cut_shape_before(end)?;
        self.flush(end)
    }

    /// Shares out a segment that is too wide for one block's shape. Each further block repeats its row.
    fn cut_shape_before(&mut self, offset: u32) -> Result<()> {
        while let Some(shape) = self.shape.filter(|_| offset - self.draft.start > BLOCK_COLUMNS) {
            self.flush(self.draft.start + BLOCK_COLUMNS)?;
            self.draft.first = Some(shape.position_of(self.draft.start));
            if let Some(last) = self.last.take() {
                self.push(last.generated, &last.frames, last.token);
                self.last = Some(last);
            }
        }
        Ok(())
    }

    fn push(&mut self, generated: Position, frames: &[Frame], token: Option<StringId>) {
        let (mut place, mut call_site) = (0, Position::default());
        for frame in frames.iter().rev() {
            place = self.place_number(frame, place, call_site);
            call_site = frame.position;
            self.draft.last_position = frame.position;
        }
        let token = self.string_number(token);
        let Position { line, column } = self.draft.last_position;
        self.draft.rows.push([generated.line, generated.column, place, line, column, token]);
    }

    /// The next block begins at the shape's offset `end`.
    fn flush(&mut self, end: u32) -> Result<()> {
        let Draft { first: Some(first), start, .. } = self.draft else { return Ok(()) };
        let shape = self.shape.map(|shape| ShapePart::encode(shape, first, start..end, |id| self.string_number(id)));
        let mut draft = std::mem::replace(&mut self.draft, Draft { start: end, ..Draft::default() });
        for id in draft.strings {
            self.string_numbers[id.index()] = 0;
        }
        let mut block = Vec::new();
        block.put_bytes(&draft.text);
        block.put_bytes(&draft.string_lengths);
        block.put_bytes(&draft.places);
        draft.rows.write(&mut block);
        block.extend(shape.unwrap_or_default());
        self.writer.block(SEGMENT_TABLE, first.key(), &block)
    }

    #[inline]
    fn string_number(&mut self, id: Option<StringId>) -> u32 {
        let Some(id) = id else { return 0 };
        let number = &mut self.string_numbers[id.index()];
        if *number == 0 {
            let text = self.strings.text(id);
            self.draft.text.extend_from_slice(text.as_bytes());
            self.draft.string_lengths.put_varint(text.len() as u64);
            self.draft.strings.push(id);
            *number = self.draft.strings.len() as u32;
        }
        *number
    }

    #[inline]
    fn place_number(&mut self, frame: &Frame, caller: u32, call_site: Position) -> u32 {
        let (source, function) = (self.string_number(frame.source), self.string_number(frame.function));
        let place =
            Place { source_number: frame.source_number, source, function, flags: frame.flags, caller, call_site };
        let draft = &mut self.draft;
        if let Some((_, number)) = draft.last_place.filter(|(last, _)| *last == place) {
            return number;
        }
        let next_number = draft.place_numbers.len() as u32 + 1;
        let number = *draft.place_numbers.entry(place).or_insert_with(|| {
            place.write(&mut draft.places);
            next_number
        });
        draft.last_place = Some((place, number));
        number
    }
}

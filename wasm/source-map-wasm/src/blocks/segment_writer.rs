//! Writes the blocks that [`super::segments`] reads.

use rustc_hash::FxHashMap;
use symidx::bytes::Put;
use symidx::{Result, Writer};

use super::packed::RowWriter;
use super::segments::Place;
use super::{BLOCK_SIZE, SEGMENT_TABLE};
use crate::position::Position;
use crate::strings::{StringId, Strings};

#[derive(Clone, Copy)]
pub struct Frame {
    pub source_number: u32,
    pub source: Option<StringId>,
    pub function: Option<StringId>,
    pub flags: u32,
    pub position: Position,
}

#[derive(Default)]
struct Draft {
    first_key: Option<u64>,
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
    /// Each string's number in the draft, or 0.
    string_numbers: Vec<u32>,
    draft: Draft,
}

impl<'a> SegmentWriter<'a> {
    pub fn new(writer: &'a mut Writer, strings: &'a Strings) -> Self {
        Self { writer, strings, string_numbers: vec![0; strings.count()], draft: Draft::default() }
    }

    /// `frames` come innermost first, and are empty for unmapped code. Positions must rise.
    pub fn add(&mut self, generated: Position, frames: &[Frame], token: Option<StringId>) -> Result<()> {
        self.draft.first_key.get_or_insert(generated.key());
        let (mut place, mut call_site) = (0, Position::default());
        for frame in frames.iter().rev() {
            place = self.place_number(frame, place, call_site);
            call_site = frame.position;
            self.draft.last_position = frame.position;
        }
        let token = self.string_number(token);
        let draft = &mut self.draft;
        let Position { line, column } = draft.last_position;
        draft.rows.push([generated.line, generated.column, place, line, column, token]);
        if draft.text.len() + draft.string_lengths.len() + draft.places.len() + draft.rows.size() >= BLOCK_SIZE {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        let mut draft = std::mem::take(&mut self.draft);
        let Some(first_key) = draft.first_key else { return Ok(()) };
        for id in draft.strings {
            self.string_numbers[id.index()] = 0;
        }
        let mut block = Vec::new();
        block.put_bytes(&draft.text);
        block.put_bytes(&draft.string_lengths);
        block.put_bytes(&draft.places);
        draft.rows.write(&mut block);
        self.writer.block(SEGMENT_TABLE, first_key, &block)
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

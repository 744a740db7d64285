//! A block of segments, with the strings and places that they refer to.

use symidx::Result;
use symidx::bytes::{Cursor, Put};

use super::damaged;
use super::packed::{GROUP_ROWS, GroupView, Rows};
use super::shape::ShapePart;
use crate::position::{Position, utf16_length};

// The fields of a segment's row. Strings and places are numbered from 1 within a block; 0 is none.
const GENERATED_LINE: usize = 0;
const GENERATED_COLUMN: usize = 1;
const PLACE: usize = 2;
const LINE: usize = 3;
const COLUMN: usize = 4;
const TOKEN: usize = 5;

/// Strings are copied in whole chunks, since a copy of variable length is a slow call out of WASM.
const COPY_CHUNK: usize = 32;

pub const SHARED: u32 = 1;
pub const IGNORED: u32 = 2;
/// The text table holds the source.
pub const HAS_TEXT: u32 = 4;
/// The source's calls were found, so a place without `CALLEE` is at none.
pub const HAS_CALLEES: u32 = 8;
/// A call comes later in the source text that the segment stands for, and has no segment of its own.
pub const HOLDS_CALL: u32 = 16;
/// The function is anonymous, and named for the JSX attribute or the variable that it serves.
pub const BORROWED_NAME: u32 = 32;
/// The source has a callee's name here, or the arguments of one without a name.
pub const CALLEE: u32 = 64;
/// The source and the function are known, but not the line.
pub const WITHOUT_POSITION: u32 = 512;

/// What many segments have in common: a function of a source.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub source_number: u32,
    pub source: u32,
    pub function: u32,
    pub flags: u32,
    /// The earlier place that this one was inlined into.
    pub caller: u32,
    pub call_site: Position,
}

impl Place {
    pub fn write(&self, output: &mut Vec<u8>) {
        for value in [self.source_number, self.source, self.function, self.flags, self.caller] {
            output.put_varint(value.into());
        }
        if self.caller != 0 {
            output.put_varint(self.call_site.line.into());
            output.put_varint(self.call_site.column.into());
        }
    }

    fn read(cursor: &mut Cursor) -> Result<Self> {
        let mut next = || cursor.varint_u32();
        let (source_number, source, function, flags, caller) = (next()?, next()?, next()?, next()?, next()?);
        let call_site = if caller == 0 { Position::default() } else { Position::new(next()?, next()?) };
        Ok(Self { source_number, source, function, flags, caller, call_site })
    }
}

#[derive(Clone, Copy)]
pub struct Hit {
    pub generated: Position,
    pub place: u32,
    pub position: Position,
    pub token: u32,
}

/// Where a string ends. JavaScript slices the answer by UTF-16 lengths.
#[derive(Clone, Copy, Default)]
struct StringEnd {
    bytes: u32,
    utf16: u32,
}

pub struct SegmentBlock {
    /// Padded with one chunk.
    text: Box<[u8]>,
    string_ends: Vec<StringEnd>,
    places: Vec<Place>,
    /// Each group's first generated position.
    group_keys: Vec<u64>,
    rows: Rows,
    pub shape: Option<Box<ShapePart>>,
}

#[inline]
fn key_of(group: GroupView, row: usize) -> u64 {
    Position::new(group.get(row, GENERATED_LINE), group.get(row, GENERATED_COLUMN)).key()
}

impl SegmentBlock {
    pub fn decode(first_key: u64, bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(bytes);
        let text = cursor.str()?;
        let mut lengths = Cursor::new(cursor.bytes()?);
        let mut string_ends = Vec::with_capacity(lengths.rest().len() + 1);
        let (mut unread, mut end) = (text, StringEnd::default());
        string_ends.push(end);
        while !lengths.is_empty() {
            let string;
            (string, unread) = unread.split_at_checked(lengths.varint_u32()? as usize).ok_or_else(damaged)?;
            end.bytes += string.len() as u32;
            end.utf16 += utf16_length(string.as_bytes());
            string_ends.push(end);
        }

        let mut encoded_places = Cursor::new(cursor.bytes()?);
        let mut places = Vec::new();
        while !encoded_places.is_empty() {
            let place = Place::read(&mut encoded_places)?;
            if place.caller as usize > places.len() {
                return Err(damaged());
            }
            places.push(place);
        }
        places.shrink_to_fit();

        let rows = Rows::decode(&mut cursor)?;
        let shape = if cursor.is_empty() { None } else { Some(ShapePart::decode(first_key, cursor)?.into()) };
        let group_keys = (0..rows.group_count()).map(|number| key_of(rows.group(number), 0)).collect();
        let text = [text.as_bytes(), &[0; COPY_CHUNK]].concat().into();
        Ok(Self { text, string_ends, places, group_keys, rows, shape })
    }

    /// The number of the last row at or before a position.
    #[inline]
    pub fn row_at(&self, generated: Position) -> Option<usize> {
        let key = generated.key();
        let number = self.group_keys.partition_point(|&first| first <= key).checked_sub(1)?;
        let group = self.rows.group(number);
        let (mut row, mut candidates) = (0, group.row_count());
        while candidates > 1 {
            let half = candidates / 2;
            row = std::hint::select_unpredictable(key_of(group, row + half) <= key, row + half, row);
            candidates -= half;
        }
        Some(number * GROUP_ROWS + row)
    }

    #[inline]
    pub fn row(&self, number: usize) -> Option<Hit> {
        let (group, row) = (number / GROUP_ROWS, number % GROUP_ROWS);
        let group = (group < self.rows.group_count()).then(|| self.rows.group(group))?;
        (row < group.row_count()).then(|| Hit {
            generated: Position::new(group.get(row, GENERATED_LINE), group.get(row, GENERATED_COLUMN)),
            place: group.get(row, PLACE),
            position: Position::new(group.get(row, LINE), group.get(row, COLUMN)),
            token: group.get(row, TOKEN),
        })
    }

    /// The last segment at or before a position, on its line.
    #[inline]
    pub fn find(&self, generated: Position) -> Option<Hit> {
        self.row(self.row_at(generated)?).filter(|hit| hit.generated.line == generated.line)
    }

    /// The source of each place.
    pub fn sources(&self) -> impl Iterator<Item = &[u8]> {
        self.places.iter().filter_map(|place| {
            let end = self.string_ends.get(place.source as usize)?;
            let start = self.string_ends[(place.source as usize).checked_sub(1)?];
            Some(&self.text[start.bytes as usize..end.bytes as usize])
        })
    }

    #[inline]
    pub fn place(&self, number: u32) -> Option<&Place> {
        self.places.get((number as usize).checked_sub(1)?)
    }

    /// Appends a string's UTF-8, and returns its length in UTF-16.
    #[inline]
    pub fn copy_string(&self, number: u32, output: &mut Vec<u8>) -> Option<u32> {
        let end = self.string_ends.get(number as usize)?;
        let start = self.string_ends[(number as usize).checked_sub(1)?];
        let (length, output_start) = ((end.bytes - start.bytes) as usize, output.len());
        let chunks = self.text[start.bytes as usize..].as_chunks::<COPY_CHUNK>().0;
        for chunk in chunks.iter().take(length.div_ceil(COPY_CHUNK)) {
            output.extend_from_slice(chunk);
        }
        output.truncate(output_start + length);
        Some(end.utf16 - start.utf16)
    }

    pub fn heap_size(&self) -> usize {
        self.text.len()
            + self.string_ends.capacity() * size_of::<StringEnd>()
            + size_of_val(&self.places[..])
            + size_of_val(&self.group_keys[..])
            + self.rows.heap_size()
            + self.shape.as_ref().map_or(0, |shape| shape.heap_size())
    }
}

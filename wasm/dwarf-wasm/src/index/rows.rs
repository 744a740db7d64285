//! A run of locations, each written as its difference from the one before.

use symidx::bytes::{Cursor, Put};
use symidx::{Error, Result};

use crate::strings::StringId;

/// The most frames that one address can have.
pub const MAX_DEPTH: usize = 1024;

/// A function, and the place in it: an instruction's own, or that of the call that was inlined there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Frame {
    pub name: StringId,
    pub file: StringId,
    pub line: u32,
    pub column: u32,
}

/// The outermost frame's function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Function {
    pub start: u32,
    /// The compiler made it up, as it does thunks.
    pub is_artificial: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Location {
    pub function: Option<Function>,
    /// Outermost first. Empty where nothing is known.
    pub frames: Vec<Frame>,
}

// A row's header is `dropped << 4 | added << 1 | NEW_FUNCTION`.
const NEW_FUNCTION: u64 = 1;
/// Stands for this many added frames plus a number that follows.
const MANY_ADDED: usize = 7;

// A frame's header is `zigzag(line difference) << 2 | NEW_NAME | NEW_FILE`.
const NEW_NAME: u64 = 2;
const NEW_FILE: u64 = 1;

#[derive(Default)]
pub struct RowWriter {
    pub bytes: Vec<u8>,
    pub frames_written: usize,
    function: Option<Function>,
    depth: usize,
    /// The last frame written at each depth. Those past `depth` are kept, since code often returns to them.
    latest: Vec<Frame>,
}

impl RowWriter {
    pub fn is_at(&self, location: &Location) -> bool {
        self.function == location.function && self.latest[..self.depth] == location.frames
    }

    /// `distance` is in bytes of code; `renumber` gives the number to store for a string.
    pub fn push(&mut self, distance: u32, location: &Location, mut renumber: impl FnMut(StringId) -> StringId) {
        let (frames, bytes) = (&location.frames, &mut self.bytes);
        let kept = self.latest[..self.depth].iter().zip(frames).take_while(|(old, new)| old == new).count();
        let (dropped, added) = (self.depth - kept, frames.len() - kept);
        let is_new_function = location.function != self.function;

        bytes.put_varint(distance.into());
        bytes.put_varint((dropped << 4 | added.min(MANY_ADDED) << 1) as u64 | u64::from(is_new_function));
        if added >= MANY_ADDED {
            bytes.put_varint((added - MANY_ADDED) as u64);
        }
        if is_new_function {
            let pack = |function: Function| u64::from(function.start) << 1 | u64::from(function.is_artificial);
            bytes.put_varint(location.function.map_or(0, |function| pack(function) + 1));
        }

        self.latest.resize(self.latest.len().max(frames.len()), Frame::default());
        for (old, new) in self.latest[kept..].iter_mut().zip(&frames[kept..]) {
            let difference = new.line.wrapping_sub(old.line) as i32;
            let zigzag = u64::from((difference << 1 ^ difference >> 31) as u32);
            let (is_new_name, is_new_file) = (new.name != old.name, new.file != old.file);
            bytes.put_varint(zigzag << 2 | (u64::from(is_new_name) * NEW_NAME) | (u64::from(is_new_file) * NEW_FILE));
            if is_new_name {
                bytes.put_varint(renumber(new.name).into());
            }
            if is_new_file {
                bytes.put_varint(renumber(new.file).into());
            }
            bytes.put_varint(new.column.into());
            *old = *new;
        }
        self.function = location.function;
        self.depth = frames.len();
        self.frames_written += added;
    }
}

#[derive(Default)]
pub struct RowReader {
    pub location: Location,
    latest: Vec<Frame>,
}

pub struct Step {
    pub distance: u32,
    /// How many of the outermost frames are as they were.
    pub kept: usize,
}

#[cold]
pub fn damaged() -> Error {
    Error::new("the index is damaged: a block's rows make no sense")
}

impl RowReader {
    /// Moves `location` on to the next row.
    #[inline]
    pub fn read(&mut self, cursor: &mut Cursor) -> Result<Step> {
        let frames = &mut self.location.frames;
        let (distance, header) = (cursor.varint_u32()?, cursor.varint_u32()? as usize);
        let kept = frames.len().checked_sub(header >> 4).ok_or_else(damaged)?;
        let mut added = header >> 1 & MANY_ADDED;
        if added == MANY_ADDED {
            added = added.saturating_add(cursor.varint_u32()? as usize);
        }
        if added > MAX_DEPTH - kept {
            return Err(damaged());
        }
        if header as u64 & NEW_FUNCTION != 0 {
            let unpack = |packed: u64| Function { start: (packed >> 1) as u32, is_artificial: packed & 1 != 0 };
            self.location.function = cursor.varint()?.checked_sub(1).map(unpack);
        }

        frames.truncate(kept);
        if self.latest.len() < kept + added {
            self.latest.resize(kept + added, Frame::default());
        }
        for frame in &mut self.latest[kept..kept + added] {
            let header = cursor.varint()?;
            let zigzag = (header >> 2) as u32;
            frame.line = frame.line.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg());
            if header & NEW_NAME != 0 {
                frame.name = cursor.varint_u32()?;
            }
            if header & NEW_FILE != 0 {
                frame.file = cursor.varint_u32()?;
            }
            frame.column = cursor.varint_u32()?;
            frames.push(*frame);
        }
        Ok(Step { distance, kept })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extreme_rows_come_back_as_written() {
        let frame =
            |number: u32| Frame { name: number, file: !number, line: number.wrapping_mul(0x7fff_ffff), column: number };
        let locations = [1, 7, 0, MAX_DEPTH as u32, 8, 2].map(|depth| Location {
            function: (depth > 0).then_some(Function { start: !depth, is_artificial: depth % 2 == 0 }),
            frames: (0..depth).map(|level| frame(level + depth % 2)).collect(),
        });
        let mut writer = RowWriter::default();
        locations.iter().for_each(|location| writer.push(u32::MAX, location, |id| id));

        let (mut reader, mut cursor) = (RowReader::default(), Cursor::new(&writer.bytes));
        for location in &locations {
            assert_eq!(reader.read(&mut cursor).unwrap().distance, u32::MAX);
            assert_eq!(&reader.location, location);
        }
        assert!(cursor.is_empty());
    }
}

//! Positions in text, and values that change along it.

/// 0-based, with the column in UTF-16 code units.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    /// The greatest line or column that a source map may hold.
    pub const LIMIT: u32 = i32::MAX as u32;
    pub const END: Self = Self::new(u32::MAX, u32::MAX);

    pub const fn new(line: u32, column: u32) -> Self {
        Self { line, column }
    }

    /// Sorts as positions do.
    pub fn key(self) -> u64 {
        u64::from(self.line) << 32 | u64::from(self.column)
    }

    /// Moves down to a column of a later line or, if `lines` is 0, along this line.
    pub fn advanced(self, lines: u32, columns: u32) -> Option<Self> {
        let line = self.line.checked_add(lines)?;
        let column = if lines == 0 { self.column.checked_add(columns)? } else { columns };
        (line <= Self::LIMIT && column <= Self::LIMIT).then_some(Self { line, column })
    }
}

/// A value for each stretch of a text.
#[derive(Debug, Default)]
pub struct Stretches<T> {
    starts: Vec<(Position, T)>,
    /// Neighbouring mappings mostly fall in one stretch.
    last_found: std::cell::Cell<usize>,
}

impl<T: Copy + Default> Stretches<T> {
    /// Starts a stretch, which replaces any that do not start before it.
    pub fn begin(&mut self, start: Position, value: T) {
        while self.starts.pop_if(|last| last.0 >= start).is_some() {}
        self.starts.push((start, value));
    }

    /// Each stretch's start and value.
    pub fn iter(&self) -> impl Iterator<Item = (Position, T)> {
        self.starts.iter().copied()
    }

    /// The default before the first stretch.
    #[inline]
    pub fn at(&self, position: Position) -> T {
        let has_begun = |stretch: &(Position, T)| stretch.0 <= position;
        let last = self.last_found.get();
        if self.starts.get(last).is_some_and(has_begun) && !self.starts.get(last + 1).is_some_and(has_begun) {
            return self.starts[last].1;
        }
        let Some(found) = self.starts.partition_point(has_begun).checked_sub(1) else { return T::default() };
        self.last_found.set(found);
        self.starts[found].1
    }
}

/// Splits at JavaScript's line terminators, giving each line's byte offset and text.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bytes = text.as_bytes();
    let mut next_start = Some(0);
    std::iter::from_fn(move || {
        let start = next_start.take()?;
        for found in memchr::memchr3_iter(b'\n', b'\r', 0xe2, &bytes[start..]) {
            let end = start + found;
            let terminator = match bytes[end..] {
                [0xe2, 0x80, 0xa8 | 0xa9, ..] => 3,
                [0xe2, ..] => continue,
                [b'\r', b'\n', ..] => 2,
                _ => 1,
            };
            next_start = Some(end + terminator);
            return Some((start, &text[start..end]));
        }
        Some((start, &text[start..]))
    })
}

pub fn utf16_length(bytes: &[u8]) -> u32 {
    if bytes.is_ascii() {
        return bytes.len() as u32;
    }
    bytes.iter().map(|&byte| u32::from(byte & 0xc0 != 0x80) + u32::from(byte >= 0xf0)).sum()
}

/// Turns byte offsets into positions in one pass, so the offsets must not fall.
pub fn locator(text: &str) -> impl FnMut(u32) -> Position {
    let mut line_starts = lines(text).skip(1).map(|(start, _)| start).peekable();
    let mut position = Position::default();
    let mut reached = 0;
    move |offset| {
        let offset = (offset as usize).clamp(reached, text.len());
        while let Some(start) = line_starts.next_if(|&start| start <= offset) {
            position = Position::new(position.line + 1, 0);
            reached = start;
        }
        position.column += utf16_length(&text.as_bytes()[reached..offset]);
        reached = offset;
        position
    }
}

//! The script that a map belongs to, read once for all who need it.

pub mod marks;
mod pairing;

use oxc_span::Span;
use rustc_hash::FxHashSet;
use symidx::Result;

use crate::outline::name::Part;
use crate::outline::{self, Function, Outline};
use crate::position::{Position, lines};
use crate::raw::mappings::Mappings;
use crate::strings::{StringId, Strings};
use marks::{Mark, Marker, Marks};

/// A longer name is not a minifier's, so the sources have it too.
const MAX_MINIFIED_NAME: usize = 3;

#[derive(Default)]
pub struct Script<'t> {
    pub text: &'t str,
    /// Absent unless the text is JavaScript.
    pub outline: Option<Outline>,
}

/// What a frame in a function may show of it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Enclosing {
    pub minified_name: Option<StringId>,
    pub is_async: bool,
}

/// Where a script has its tokens, calls and functions. An offset counts columns, and one more for each line's end.
pub struct Shape {
    /// The offset after each line.
    pub line_ends: Vec<u32>,
    pub marks: Marks,
    /// The offset at which each stretch of a function begins.
    pub functions: Vec<(u32, Enclosing)>,
}

impl<'t> Script<'t> {
    /// The shape comes with it if the map is this script's.
    #[inline(never)]
    pub fn read(text: &'t str, mappings: &Mappings, strings: &mut Strings) -> Result<(Self, Option<Shape>)> {
        if text.trim().is_empty() {
            return Ok((Self::default(), None));
        }
        let mut marker = Marker::new(text);
        let mut outline = outline::scan_tokens(text, &mut |token| marker.add_token(token));
        outline.iter().flat_map(|outline| &outline.calls).for_each(|&callee| marker.add_call(callee));
        let mut shape = Shape::by_column(text, marker.marks);
        if !pairing::fits(text, &shape, mappings)? {
            return Ok((Self { text, outline }, None));
        }
        if let Some(outline) = &mut outline {
            let renamed: FxHashSet<_> = outline.calls.iter().filter_map(|&callee| renamed_by(callee, text)).collect();
            let stretches = outline.stretches(text, Enclosing::default(), |function| {
                let name = minified_name(function, text).filter(|name| !renamed.contains(name));
                Enclosing { minified_name: name.map(|name| strings.intern(name)), is_async: is_async(function, text) }
            });
            shape.functions = stretches.iter().map(|(start, function)| (shape.offset_of(start), function)).collect();
            shape.functions.dedup_by_key(|&mut (_, function)| function);
        }
        Ok((Self { text, outline }, Some(shape)))
    }
}

fn minified_name<'t>(function: &Function, text: &'t str) -> Option<&'t str> {
    let [Part::Binding(name)] = function.name.parts[..] else { return None };
    Some(name.source_text(text)).filter(|name| name.len() <= MAX_MINIFIED_NAME && !function.name.is_borrowed())
}

fn is_async(function: &Function, text: &str) -> bool {
    let head = &text[function.span.start as usize..];
    head.strip_prefix("static").unwrap_or(head).trim_start().starts_with("async")
}

/// The `a` of a call such as `keep(a, "b")`, by which a bundler may give a function an earlier minifier's name back.
fn renamed_by(callee: Span, text: &str) -> Option<&str> {
    let arguments = text[callee.end as usize..].strip_prefix('(')?;
    let comma = arguments.bytes().take(MAX_MINIFIED_NAME + 1).position(|byte| byte == b',')?;
    let (&quote, name) = arguments[comma + 1..].trim_start().as_bytes().split_first()?;
    let is_short_text = b"\"'`".contains(&quote) && name.iter().take(MAX_MINIFIED_NAME + 1).any(|&byte| byte == quote);
    is_short_text.then(|| &arguments[..comma])
}

impl Shape {
    /// Moves each byte's mark down to its column's offset, which is never greater, and marks the insides of words.
    fn by_column(text: &str, mut marks: Marks) -> Self {
        let (mut line_ends, mut offset) = (Vec::new(), 0);
        for (line_start, line) in lines(text) {
            let mut follows_word = false;
            for (at, character) in line.char_indices().chain([(line.len(), '\n')]) {
                let is_word = character.is_alphanumeric() || matches!(character, '_' | '$' | '#');
                let mark = marks.get(line_start + at).filter(|&mark| mark != Mark::Inside as u8);
                let inside = if is_word && follows_word { Mark::InWord } else { Mark::Inside };
                marks.set(offset, mark.unwrap_or(inside as u8));
                if character.len_utf16() == 2 {
                    marks.set(offset + 1, Mark::Inside as u8);
                }
                (offset, follows_word) = (offset + character.len_utf16(), is_word);
            }
            line_ends.push(offset as u32);
        }
        Self { line_ends, marks, functions: Vec::new() }
    }

    pub fn end(&self) -> u32 {
        self.line_ends.last().copied().unwrap_or(0)
    }

    fn line_start(&self, line: usize) -> u32 {
        line.checked_sub(1).map_or(0, |previous| self.line_ends[previous])
    }

    /// A position that the script does not have gets the offset of the next that it has.
    pub fn offset_of(&self, position: Position) -> u32 {
        let line = position.line as usize;
        self.line_ends
            .get(line)
            .map_or(self.end(), |&end| self.line_start(line).saturating_add(position.column).min(end))
    }

    pub fn position_of(&self, offset: u32) -> Position {
        let line = self.line_ends.partition_point(|&end| end <= offset);
        Position::new(line as u32, offset - self.line_start(line))
    }

    /// `None` where the script has no such column.
    fn mark_at(&self, position: Position) -> Option<u8> {
        let offset = self.offset_of(position);
        self.marks.get(offset as usize).filter(|_| self.line_ends.get(position.line as usize) > Some(&offset))
    }
}

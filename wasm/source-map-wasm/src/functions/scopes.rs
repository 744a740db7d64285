//! The `scopes` field that is proposed for ECMA-426. It is a draft, so a field that breaks any of its
//! rules is dropped whole, and names come from the sources instead.

use super::Names;
use crate::position::Position;
use crate::raw::map::Section;
use crate::raw::vlq::Vlq;
use crate::strings::{StringId, Strings};

const NO_SCOPES: u32 = 0;
const SCOPE_START: u32 = 1;
const SCOPE_END: u32 = 2;
const RANGE_START: u32 = 4;
const RANGE_END: u32 = 5;
const CALL_SITE: u32 = 8;

const SCOPE_HAS_NAME: u32 = 1;
const SCOPE_HAS_KIND: u32 = 2;
const RANGE_HAS_LINE: u32 = 1;
const IS_STACK_FRAME: u32 = 4;

/// Where a function was inlined.
#[derive(Clone, Copy)]
pub struct CallSite {
    pub source: u32,
    pub position: Position,
    /// The call site that this one was itself inlined at.
    pub outer: Option<u32>,
}

#[derive(Default)]
pub struct Scopes {
    /// For the section's leading sources.
    pub sources: Vec<Option<Names>>,
    pub call_sites: Vec<CallSite>,
    /// Where the innermost call site changes in the generated code.
    pub inlining: Vec<(Position, Option<u32>)>,
}

struct Decoder<'a> {
    section: &'a Section<'a>,
    strings: &'a Strings,
    anonymous: StringId,
    first_call_site: usize,
    scopes: Scopes,
    names: Names,
    has_functions: bool,
    /// The function that each open scope belongs to.
    open_scopes: Vec<StringId>,
    /// The call site that each open range belongs to.
    open_ranges: Vec<Option<u32>>,
    original: Position,
    generated: Position,
    name: i64,
    kind: i64,
}

/// Call sites are numbered from `first_call_site`.
pub fn decode(section: &Section, first_call_site: usize, strings: &mut Strings) -> Option<Scopes> {
    let encoded = section.scopes?.string()?;
    let mut decoder = Decoder {
        section,
        anonymous: strings.intern(""),
        strings,
        first_call_site,
        scopes: Scopes::default(),
        names: Names::default(),
        has_functions: false,
        open_scopes: Vec::new(),
        open_ranges: Vec::new(),
        original: Position::default(),
        generated: section.extent.start,
        name: 0,
        kind: 0,
    };
    for item in encoded.split(',') {
        decoder.read_item(&mut Vlq::new(item))?;
    }
    let is_closed = decoder.open_scopes.is_empty() && decoder.open_ranges.is_empty();
    (is_closed && decoder.scopes.sources.len() <= section.sources.len()).then_some(decoder.scopes)
}

fn number(item: &mut Vlq) -> Option<u32> {
    item.unsigned().ok()
}

fn next_name(item: &mut Vlq, total: &mut i64, section: &Section) -> Option<StringId> {
    *total += item.signed().ok()?;
    *section.names.get(usize::try_from(*total).ok()?)?
}

impl Decoder<'_> {
    fn read_item(&mut self, item: &mut Vlq) -> Option<()> {
        match number(item)? {
            NO_SCOPES => self.scopes.sources.push(None),
            SCOPE_START => self.start_scope(item)?,
            SCOPE_END => self.end_scope(item)?,
            RANGE_START => self.start_range(item)?,
            RANGE_END => self.end_range(item)?,
            CALL_SITE => self.add_call_site(item)?,
            // Variables, their bindings, and extensions.
            _ => {}
        }
        Some(())
    }

    fn start_scope(&mut self, item: &mut Vlq) -> Option<()> {
        let flags = number(item)?;
        self.original = self.original.advanced(number(item)?, number(item)?)?;
        let mut name = self.anonymous;
        let mut is_function = flags & IS_STACK_FRAME != 0;
        if flags & SCOPE_HAS_NAME != 0 {
            name = next_name(item, &mut self.name, self.section)?;
        }
        if flags & SCOPE_HAS_KIND != 0 {
            let kind = next_name(item, &mut self.kind, self.section)?;
            is_function |= self.strings.text(kind).eq_ignore_ascii_case("function");
        }
        self.has_functions |= is_function;
        let function = if is_function { name } else { self.open_scopes.last().copied().unwrap_or(self.anonymous) };
        self.open_scopes.push(function);
        self.names.begin(self.original, Some(function));
        Some(())
    }

    fn end_scope(&mut self, item: &mut Vlq) -> Option<()> {
        self.original = self.original.advanced(number(item)?, number(item)?)?;
        self.open_scopes.pop()?;
        self.names.begin(self.original, self.open_scopes.last().copied());
        if self.open_scopes.is_empty() {
            // A tree without functions may only mean that the tool recorded none.
            let names = std::mem::take(&mut self.names);
            self.scopes.sources.push(std::mem::take(&mut self.has_functions).then_some(names));
            self.original = Position::default();
        }
        Some(())
    }

    fn start_range(&mut self, item: &mut Vlq) -> Option<()> {
        let flags = number(item)?;
        let lines = if flags & RANGE_HAS_LINE == 0 { 0 } else { number(item)? };
        self.generated = self.generated.advanced(lines, number(item)?)?;
        // A real function has a frame of its own, wherever its definition was inlined.
        let call_site = self.open_ranges.last().copied().flatten().filter(|_| flags & IS_STACK_FRAME == 0);
        self.open_ranges.push(call_site);
        self.note_inlining();
        Some(())
    }

    fn end_range(&mut self, item: &mut Vlq) -> Option<()> {
        let first = number(item)?;
        let (lines, columns) = if item.has_value() { (first, number(item)?) } else { (0, first) };
        self.generated = self.generated.advanced(lines, columns)?;
        self.open_ranges.pop()?;
        self.note_inlining();
        Some(())
    }

    fn add_call_site(&mut self, item: &mut Vlq) -> Option<()> {
        let source = self.section.sources.clone().nth(number(item)? as usize)? as u32;
        let position = Position::default().advanced(number(item)?, number(item)?)?;
        let own_number = (self.first_call_site + self.scopes.call_sites.len()) as u32;
        let outer = self.open_ranges.last_mut()?.replace(own_number);
        self.scopes.call_sites.push(CallSite { source, position, outer });
        self.note_inlining();
        Some(())
    }

    fn note_inlining(&mut self) {
        self.scopes.inlining.push((self.generated, self.open_ranges.last().copied().flatten()));
    }
}

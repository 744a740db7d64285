//! Functions that a minifier moved to their only use, and then mapped as one segment.
//!
//! webpack's minifier turns `exports.run = run` into `exports.run = function () { … }`, and maps the whole
//! function to the word `run`. That line is wrong for every frame inside, so the function is cut out of its segment.
//! The word still gives its name, and with that its source.

use oxc_span::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use symidx::Result;

use super::Names;
use crate::position::{Position, lines};
use crate::raw::mappings::{Mappings, WideSegment};
use crate::script::Script;
use crate::strings::{StringId, Strings};

/// How much wider than its word a segment must be to hold a function.
const MIN_EXTRA_WIDTH: u32 = 8;
/// No path is this wide. A module that was moved whole is not among the sources, so nothing else shows it.
const MIN_MOVED_IMPORT: u32 = 60;
/// A moved function may follow `!(`, and a moved class `new(`.
const MAX_PREFIX: u32 = 2;
const NEW_PREFIX: u32 = 4;
/// The sources themselves have a function here.
const FUNCTION_KEYWORDS: [&str; 3] = ["function", "async", "class"];

/// A segment that leads to a word, and is too wide for it.
pub struct Suspect {
    start: Position,
    /// Unknown for the last of a line.
    width: Option<u32>,
    source: u32,
    word: StringId,
    /// The most columns before a function that replaced the word.
    prefix: u32,
    /// The last columns, which call that function and are not in it.
    suffix: u32,
    is_imported: bool,
    /// The word seems to name a function that no mapping leads into.
    is_likely: bool,
    /// The one source that has such a function.
    declared_in: Option<u32>,
}

impl Suspect {
    fn column(&self, offset: u32) -> Position {
        Position::new(self.start.line, self.start.column.saturating_add(offset).min(Position::LIMIT))
    }
}

/// What is known of a part of a segment.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    /// The segment's origin holds.
    Mapped,
    /// It lies directly in this function, at an unknown line.
    Moved {
        source: u32,
        name: StringId,
    },
    Unknown,
}

/// A part goes on to the next segment or cut.
pub type Cut = (Position, Part);

/// `segments` are one source's, by original position.
pub fn suspects_in(text: &str, imports: &[Span], segments: &[WideSegment], strings: &mut Strings) -> Vec<Suspect> {
    let is_word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '$');
    let imports: FxHashSet<&str> = imports.iter().map(|span| span.source_text(text)).collect();
    let mut suspects = Vec::new();
    let mut segments = segments.iter().peekable();
    for (number, (_, line)) in (0..).zip(lines(text)) {
        let (mut rest, mut column) = (line.chars(), 0);
        while let Some(segment) = segments.next_if(|segment| segment.origin.position.line == number) {
            let mut before = ' ';
            while column < segment.origin.position.column
                && let Some(character) = rest.next()
            {
                (before, column) = (character, column + character.len_utf16() as u32);
            }
            let length = rest.clone().take(256).take_while(|&character| is_word(character)).map(char::len_utf8).sum();
            let (word, after) = rest.as_str().split_at(length);
            let is_function = FUNCTION_KEYWORDS.contains(&word) || after.starts_with("=>") || after.starts_with(" =>");
            if !word.is_empty()
                && !is_function
                && before != '.'
                && segment.width.is_none_or(|width| width > length as u32 + MIN_EXTRA_WIDTH)
            {
                suspects.push(Suspect {
                    start: segment.generated,
                    width: segment.width,
                    source: segment.origin.source,
                    word: strings.intern(word),
                    prefix: if word == "new" { NEW_PREFIX } else { MAX_PREFIX },
                    // The first argument has the next segment. Without one, a comma or the like comes first.
                    suffix: if after.starts_with("()") { 3 } else { after.starts_with('(').into() },
                    is_imported: imports.contains(word),
                    is_likely: false,
                    declared_in: None,
                });
            }
        }
    }
    suspects
}

/// Marks the likely suspects, and tells whether the bundle is worth searching.
pub fn mark_likely(suspects: &mut [Suspect], sources: &[Option<Names>], mappings: &Mappings) -> Result<bool> {
    let words: FxHashSet<StringId> = suspects.iter().map(|suspect| suspect.word).collect();
    let mut unmapped = FxHashSet::default();
    for (source, names) in (0..).zip(sources) {
        let names = names.iter().flat_map(|names| names.iter().filter_map(|(_, name)| name));
        unmapped.extend(names.filter(|name| words.contains(name)).map(|name| (source, name)));
    }
    // A map of lines has no mapping in any function of one line.
    let has_imports = suspects.iter().any(|suspect| suspect.is_imported && suspect.width.is_some());
    if (unmapped.is_empty() && !has_imports) || !mappings.is_of_tokens() {
        return Ok(false);
    }
    let (mut previous, mut mapped) = (None, FxHashSet::default());
    mappings.for_each(|segment| {
        let function = segment
            .origin
            .and_then(|origin| Some((origin.source, sources[origin.source as usize].as_ref()?.at(origin.position)?)));
        if let Some(function) = function.filter(|&function| previous.replace(function) != Some(function))
            && unmapped.remove(&function)
        {
            mapped.insert(function.1);
        }
        Ok(())
    })?;
    // Each name's source, unless several have it.
    let mut importable: FxHashMap<StringId, Option<u32>> = FxHashMap::default();
    for &(source, name) in unmapped.iter().filter(|(_, name)| !mapped.contains(name)) {
        importable.entry(name).and_modify(|only| *only = None).or_insert(Some(source));
    }
    for suspect in suspects.iter_mut() {
        let is_too_wide = suspect.width >= Some(MIN_MOVED_IMPORT) && !mapped.contains(&suspect.word);
        let is_local = unmapped.contains(&(suspect.source, suspect.word));
        let imported_from = importable.get(&suspect.word).filter(|_| suspect.is_imported);
        suspect.is_likely = is_local || imported_from.is_some() || (suspect.is_imported && is_too_wide);
        suspect.declared_in = if is_local { Some(suspect.source) } else { imported_from.copied().flatten() };
    }
    Ok(has_imports || suspects.iter().any(|suspect| suspect.is_likely))
}

/// The cuts, by rising position.
pub fn cuts(mut suspects: Vec<Suspect>, script: &mut Script) -> Vec<Cut> {
    suspects.sort_unstable_by_key(|suspect| suspect.start);
    suspects.dedup_by_key(|suspect| suspect.start);
    cuts_by_bundle(&suspects, script).unwrap_or_else(|| guessed_cuts(&suspects))
}

/// Without the bundle, all of a likely segment is taken for the function, except the call at its end.
fn guessed_cuts(suspects: &[Suspect]) -> Vec<Cut> {
    let mut cuts = Vec::new();
    for suspect in suspects.iter().filter(|suspect| suspect.is_likely) {
        cuts.push((suspect.column(1), Part::Unknown));
        let call = suspect.width.filter(|_| suspect.suffix > 0).map(|width| width - suspect.suffix);
        cuts.extend(call.map(|offset| (suspect.column(offset), Part::Mapped)));
    }
    cuts
}

/// `None` if the bundle is not JavaScript.
fn cuts_by_bundle(suspects: &[Suspect], script: &mut Script) -> Option<Vec<Cut>> {
    let outline = script.outline.as_mut().filter(|outline| !outline.functions.is_empty())?;
    // Functions are numbered as they begin, and the top level is 0.
    let mut numbers = 1u32..;
    let stretches = outline.stretches(script.text, 0, |_| numbers.next().unwrap_or(0));
    let mut boundaries = stretches.iter().peekable();
    let (mut cuts, mut latest) = (Vec::new(), 0);
    for suspect in suspects {
        while let Some((_, function)) = boundaries.next_if(|&(position, _)| position < suspect.start) {
            latest = latest.max(function);
        }
        let (first, outer) = (cuts.len(), latest);
        let end = suspect.column(suspect.width.unwrap_or(u32::MAX));
        let (mut part, mut moved) = (Part::Mapped, None);
        while let Some((position, function)) = boundaries.next_if(|&(position, _)| position < end) {
            latest = latest.max(function);
            if function > outer && cuts.len() == first && position <= suspect.column(MAX_PREFIX) {
                moved = Some(function);
            }
            let next = match suspect.declared_in {
                _ if function <= outer => Part::Mapped,
                Some(source) if moved == Some(function) => Part::Moved { source, name: suspect.word },
                _ => Part::Unknown,
            };
            if next != part {
                part = next;
                cuts.push((position, part));
            }
        }
        // A function that goes on into the next segment has mappings, unless a text in it has ended the line.
        let is_whole = part == Part::Mapped || (suspect.is_likely && suspect.width.is_none());
        let is_at_start = cuts.get(first).is_some_and(|&(position, _)| position <= suspect.column(suspect.prefix));
        if !(is_whole && (is_at_start || suspect.is_likely)) {
            cuts.truncate(first);
        }
    }
    Some(cuts)
}

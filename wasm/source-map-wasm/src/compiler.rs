//! From a raw file to blocks.
//!
//! The file is held whole, since JSON's fields come in any order, but nothing else of its size is:
//! sources are unescaped and parsed one at a time, and mappings stream into blocks.

use serde_json::json;
use symidx::{CompileOptions, Input, Result, Writer};

use crate::blocks::segment_writer::{Frame, SegmentWriter};
use crate::blocks::segments::{
    BORROWED_NAME, CALLEE, HAS_CALLEES, HAS_TEXT, HOLDS_CALL, IGNORED, SHARED, WITHOUT_POSITION,
};
use crate::blocks::{dictionary, source_text};
use crate::functions::{Functions, Part};
use crate::position::Position;
use crate::raw::buffer::{FileBuffer, repaired_text};
use crate::raw::envelope;
use crate::raw::json::Json;
use crate::raw::map::Map;
use crate::raw::mappings::{Mappings, Origin, Segment};
use crate::script::Script;
use crate::strings::{StringId, Strings};

/// A segment that is wider than its name and this much is overlong: it holds more, as all of `a.b.c(` does.
const MAX_PUNCTUATION: usize = 4;
/// One named segment in 7 is overlong after webpack's minifier, and one in 250 or fewer after the others.
const NAMES_PER_OVERLONG: u64 = 25;

pub struct MapCompiler {
    raw: FileBuffer,
    companion: FileBuffer,
    source_context: bool,
}

// Engines optimise a function whole, so the compiler stays out of the one that every lookup runs.
impl symidx::Compiler for MapCompiler {
    #[inline(never)]
    fn new(options: &CompileOptions) -> Result<Self> {
        Ok(Self {
            raw: FileBuffer::new(options.raw_size),
            companion: FileBuffer::new(options.companion_size),
            source_context: options.source_context,
        })
    }

    #[inline(never)]
    fn push(&mut self, input: Input, chunk: &[u8], _: &mut Writer) -> Result<()> {
        match input {
            Input::Raw => self.raw.push(chunk),
            Input::Companion => self.companion.push(chunk),
        }
        Ok(())
    }

    #[inline(never)]
    fn finish(self, writer: &mut Writer) -> Result<serde_json::Value> {
        let mut raw = self.raw.into_bytes();
        let envelope = envelope::open(&mut raw)?;
        let mut strings = Strings::default();
        let map = Map::parse(envelope.json, &mut strings)?;
        let mappings = Mappings::check(&map)?;

        let mut functions = Functions::carried_by(&map, &mut strings);
        let mut source_flags = Vec::with_capacity(map.sources.len());
        for (number, source) in map.sources.iter().enumerate() {
            let mut flags = if source.ignored { IGNORED } else { 0 };
            let lacks_names = mappings.mapped_sources[number] && !functions.covers(number);
            if let Some(content) = source.content.filter(|_| lacks_names || source.in_app).and_then(Json::string) {
                let text = content.trim_start_matches('\u{feff}');
                functions.read_source(number, source, text, &mappings, &mut strings);
                if functions.has_callees(number) {
                    flags |= HAS_CALLEES;
                }
                if self.source_context && source.in_app {
                    source_text::write(writer, number as u32, text)?;
                    flags |= HAS_TEXT;
                }
            }
            source_flags.push(flags);
        }

        let mut companion = self.companion.into_bytes();
        // Hermes bytecode has no text to read names from.
        let bundle = envelope.bundle.unwrap_or_else(|| if map.hermes { "" } else { repaired_text(&mut companion) });
        let (script, shape) = Script::read(bundle, &mappings, &mut strings)?;
        let script_fits = shape.is_some();
        let shape = shape.filter(|_| script.outline.is_some());
        // Another build's bundle would give its own functions' names.
        let script = if script_fits || envelope.bundle.is_some() { script } else { Script::default() };
        let needs_bundle = functions.read_bundle(script, &mappings, &mut strings)?;

        dictionary::write(writer, dictionary_entries(&map, &strings))?;
        // Segments come last, so that an index which was cut short fails at once.
        let blocks = SegmentWriter::new(writer, &strings, shape.as_ref());
        let maps_methods = write_segments(&map, &mappings, &functions, &source_flags, &strings, blocks)?;
        let mut meta = json!({
            "ids": map.debug_id.as_slice(),
            "usesCompanion": needs_bundle && envelope.bundle.is_none(),
            "hermes": map.hermes,
            "shape": script_fits,
            "mapsMethods": maps_methods,
            "dart": map.dart_names.is_some(),
        });
        // Nitro empties the mappings of a chunk that holds only dependencies.
        let is_emptied = !map.sources.is_empty() && !mappings.mapped_sources.contains(&true);
        if is_emptied && map.sources.iter().all(|source| !source.in_app) {
            meta["unmappedDependencies"] = true.into();
        }
        if let Some(file) = map.file {
            meta["file"] = strings.text(file).into();
        }
        Ok(meta)
    }
}

fn dictionary_entries<'a>(map: &Map, strings: &'a Strings) -> Vec<(String, &'a str)> {
    // Only a JavaScript source can be mistaken for the script, which is what they are listed for.
    let sources = map.sources.iter().filter(|source| source.in_app).filter_map(|source| {
        let path = strings.text(source.url?);
        let name = path.rsplit(['/', '\\']).next().filter(|name| name.ends_with("js"))?;
        Some((format!("{}{name}", dictionary::SOURCE), path))
    });
    let minified = map.dart_names.iter().flatten();
    sources
        .chain(minified.map(|(word, name)| (format!("{}{word}", dictionary::MINIFIED), strings.text(*name))))
        .collect()
}

/// What the sources have where a segment leads: its text ends at the next segment's, or else with its line.
fn call_flags(functions: &Functions, origin: Origin, next: Option<Origin>) -> u32 {
    let next = next.filter(|next| next.source == origin.source && next.position > origin.position);
    let end = next.map_or(Position::new(origin.position.line, Position::LIMIT), |next| next.position);
    let callees = functions.callees_from(origin.source, origin.position).iter().take(2);
    callees
        .take_while(|&&(callee, _)| callee < end)
        .fold(0, |flags, &(callee, _)| flags | if callee == origin.position { CALLEE } else { HOLDS_CALL })
}

/// Tells whether the names of methods have segments, which not every minifier gives them.
#[inline(never)]
fn write_segments(
    map: &Map,
    mappings: &Mappings,
    functions: &Functions,
    source_flags: &[u32],
    strings: &Strings,
    mut blocks: SegmentWriter,
) -> Result<bool> {
    let (mut named, mut overlong) = (0u64, 0u64);
    let shared = functions.shared(strings);
    let mut frames = Vec::new();
    let mut add = |(Segment { generated, origin }, part), next: Option<Segment>| {
        frames.clear();
        if let Part::Moved { source: source_number, name } = part {
            let flags = source_flags[source_number as usize] & IGNORED | WITHOUT_POSITION;
            let source = map.sources[source_number as usize].url;
            frames.push(Frame { source_number, source, function: Some(name), flags, position: Position::default() });
        }
        let Some(origin) = origin else { return blocks.add(generated, &frames, None) };
        let mut add_frame = |source_number: u32, position, function: Option<StringId>, calls: u32| {
            let function = function.or_else(|| functions.name_at(source_number, position, generated));
            let is_borrowed = functions.has_borrowed_name(source_number, position, generated);
            let is_shared = !is_borrowed && function.is_some_and(|name| shared[name.index()]);
            let flags = source_flags[source_number as usize]
                | if is_shared { SHARED } else { 0 }
                | if is_borrowed { BORROWED_NAME } else { 0 }
                | calls;
            let source = map.sources[source_number as usize].url;
            frames.push(Frame { source_number, source, function, flags, position });
        };
        if let Some((token, next)) = origin.token.zip(next).filter(|(_, next)| next.generated.line == generated.line) {
            let width = (next.generated.column - generated.column) as usize;
            named += 1;
            overlong += u64::from(width > strings.text(token).len() + MAX_PUNCTUATION);
        }
        let calls = call_flags(functions, origin, next.and_then(|next| next.origin));
        // dart2js gives each segment the name of the function that it lies in.
        add_frame(origin.source, origin.position, origin.token.filter(|_| map.dart_names.is_some()), calls);
        for call_site in functions.inlined_calls(generated) {
            add_frame(call_site.source, call_site.position, None, 0);
        }
        blocks.add(generated, &frames, origin.token)
    };
    let mut held = None;
    functions.for_each_segment(mappings, |next, part| {
        held.replace((next, part)).map_or(Ok(()), |last| add(last, Some(next)))
    })?;
    held.map_or(Ok(()), |last| add(last, None))?;
    blocks.finish()?;
    Ok((overlong + 1) * NAMES_PER_OVERLONG <= named)
}

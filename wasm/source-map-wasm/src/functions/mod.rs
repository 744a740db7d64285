//! Works out which function each mapping lies in.

mod bundle;
mod called_in_place;
mod metro;
mod moved;
mod scopes;

use oxc_span::Span;
use rustc_hash::FxHashMap;
use symidx::Result;

use crate::outline;
use crate::position::{Position, Stretches, locator};
use crate::raw::map::{Map, Source};
use crate::raw::mappings::{Mappings, Origin, Segment};
use crate::script::Script;
use crate::strings::{StringId, Strings};
use bundle::Bundle;
pub use moved::Part;
use moved::{Cut, Suspect};
use scopes::CallSite;

const MAX_INLINE_DEPTH: usize = 64;

/// The enclosing function along a source: `""` where it has no name, `None` where that is unknown.
type Names = Stretches<Option<StringId>>;

/// What a source's text says beside its functions' names.
#[derive(Default)]
struct Details {
    /// Where each call is, in order, and whether its callee is a plain variable.
    callees: Vec<(Position, bool)>,
    borrowed_names: Stretches<bool>,
}

#[derive(Default)]
pub struct Functions {
    sources: Vec<Option<Names>>,
    details: Vec<Details>,
    bundle: Bundle,
    suspects: Vec<Suspect>,
    cuts: Vec<Cut>,
    calls_in_place: Vec<called_in_place::Call>,
    /// Each name that the app calls, and whether it does so more than once.
    called_again: FxHashMap<Box<str>, bool>,
    call_sites: Vec<CallSite>,
    inlining: Stretches<Option<u32>>,
}

impl Functions {
    /// Starts from what the map itself says of functions.
    pub fn carried_by(map: &Map, strings: &mut Strings) -> Self {
        let sources = map.sources.iter().map(|source| metro::function_map(source.metro_metadata?, strings)).collect();
        let details = map.sources.iter().map(|_| Details::default()).collect();
        let mut functions = Self { sources, details, ..Self::default() };
        for section in &map.sections {
            let scopes = scopes::decode(section, functions.call_sites.len(), strings).unwrap_or_default();
            for (known, names) in functions.sources[section.sources.clone()].iter_mut().zip(scopes.sources) {
                *known = known.take().or(names);
            }
            functions.call_sites.extend(scopes.call_sites);
            functions.inlining.begin(section.extent.start, None);
            for (start, call_site) in scopes.inlining {
                functions.inlining.begin(start, call_site);
            }
        }
        functions
    }

    pub fn covers(&self, source_number: usize) -> bool {
        self.sources[source_number].is_some()
    }

    /// The calls that were inlined to give the code at a position, innermost first.
    pub fn inlined_calls(&self, generated: Position) -> impl Iterator<Item = CallSite> {
        let call_site = |number: Option<u32>| number.map(|number| self.call_sites[number as usize]);
        std::iter::successors(call_site(self.inlining.at(generated)), move |inner| call_site(inner.outer))
            .take(MAX_INLINE_DEPTH)
    }

    pub fn name_at(&self, source_number: u32, original: Position, generated: Position) -> Option<StringId> {
        match &self.sources[source_number as usize] {
            Some(names) => names.at(original),
            None => self.bundle.name_at(source_number, original, generated),
        }
    }

    pub fn has_borrowed_name(&self, source_number: u32, original: Position, generated: Position) -> bool {
        match &self.sources[source_number as usize] {
            Some(_) => self.details[source_number as usize].borrowed_names.at(original),
            None => self.bundle.has_borrowed_name(generated),
        }
    }

    pub fn has_callees(&self, source_number: usize) -> bool {
        !self.details[source_number].callees.is_empty()
    }

    /// The source's calls from a position on.
    pub fn callees_from(&self, source_number: u32, original: Position) -> &[(Position, bool)] {
        let callees = &self.details[source_number as usize].callees;
        &callees[callees.partition_point(|&(position, _)| position < original)..]
    }

    /// Counts an app source's calls, and takes its names unless the map carried them.
    pub fn read_source(
        &mut self,
        number: usize,
        source: &Source,
        text: &str,
        mappings: &Mappings,
        strings: &mut Strings,
    ) {
        let Some(mut outline) = outline::of_source(source.url.map_or("", |url| strings.text(url)), text) else {
            return;
        };
        if source.in_app {
            for callee in outline.calls.iter().filter(|span| !span.is_empty()).map(|span| span.source_text(text)) {
                match self.called_again.get_mut(callee) {
                    Some(again) => *again = true,
                    None => drop(self.called_again.insert(callee.into(), false)),
                }
            }
        }
        let details = &mut self.details[number];
        outline.calls.sort_by_key(|span| span.start);
        let mut locate = locator(text);
        let is_variable = |span: &Span| !span.is_empty() && !text.as_bytes()[..span.start as usize].ends_with(b".");
        details.callees = outline.calls.iter().map(|span| (locate(span.start), is_variable(span))).collect();
        self.sources[number].get_or_insert_with(|| {
            if outline.functions.iter().any(|function| function.name.is_borrowed()) {
                details.borrowed_names = outline.stretches(text, false, |function| function.name.is_borrowed());
            }
            self.suspects.extend(moved::suspects_in(
                text,
                &outline.imports,
                mappings.wide_segments_of(number as u32),
                strings,
            ));
            outline.stretches(text, Some(strings.intern("")), |function| {
                function.name.render(|_, span| Some(span.source_text(text))).map(|name| strings.intern(&name))
            })
        });
    }

    /// Fills in what the sources left open. Tells whether the bundle matters; it is empty if there is none.
    pub fn read_bundle(&mut self, mut script: Script, mappings: &Mappings, strings: &mut Strings) -> Result<bool> {
        let mut sources = mappings.mapped_sources.iter().zip(&self.sources);
        let lacks_names = sources.any(|(&is_mapped, names)| is_mapped && names.is_none());
        if lacks_names {
            self.bundle = Bundle::read(&mut script, mappings, strings)?;
        }
        let is_callee = |origin: Origin| {
            self.callees_from(origin.source, origin.position).first() == Some(&(origin.position, true))
        };
        self.calls_in_place = called_in_place::calls(&mut script, mappings, is_callee)?;
        let mut suspects = std::mem::take(&mut self.suspects);
        let has_moved = moved::mark_likely(&mut suspects, &self.sources, mappings)?;
        if has_moved {
            self.cuts = moved::cuts(suspects, &mut script);
        }
        Ok(lacks_names || has_moved || !self.calls_in_place.is_empty())
    }

    /// Visits the segments, with moved functions cut out, and one more for each function that is called in place.
    pub fn for_each_segment(
        &self,
        mappings: &Mappings,
        mut visit: impl FnMut(Segment, Part) -> Result<()>,
    ) -> Result<()> {
        let mut calls = self.calls_in_place.iter().peekable();
        let mut visit_up_to = |end: Position, next: Option<(Option<Origin>, Part)>| {
            let mut is_replaced = false;
            while let Some(&(generated, origin)) = calls.next_if(|(bracket, _)| *bracket <= end) {
                visit(Segment { generated, origin: Some(origin) }, Part::Mapped)?;
                is_replaced = generated == end;
            }
            let Some((origin, part)) = next.filter(|_| !is_replaced) else { return Ok(()) };
            visit(Segment { generated: end, origin: origin.filter(|_| part == Part::Mapped) }, part)
        };
        let mut cuts = self.cuts.iter().peekable();
        mappings.for_each_with_end(|segment, end| {
            let (mut start, mut part) = (segment.generated, Part::Mapped);
            while let Some(&(generated, next)) = cuts.next_if(|(cut, _)| *cut < end) {
                if generated > start {
                    visit_up_to(start, Some((segment.origin, part)))?;
                    start = generated;
                }
                part = next;
            }
            visit_up_to(start, Some((segment.origin, part)))
        })?;
        visit_up_to(Position::END, None)
    }

    /// For each string, whether it names a function that the app calls from several places.
    pub fn shared(&self, strings: &Strings) -> Vec<bool> {
        let is_shared = |name: &str| {
            // Metro writes `Cart#total`, whereas the `#` of a private method is part of its name.
            let separator = if name.starts_with('#') { &['.'][..] } else { &['.', '#'] };
            name.rsplit(separator).next().is_some_and(|callee| self.called_again.get(callee) == Some(&true))
        };
        strings.all().map(is_shared).collect()
    }
}

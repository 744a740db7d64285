//! Works out which function each mapping lies in.

mod metro;
mod scopes;

use symidx::Result;

use crate::position::{Position, Stretches};
use crate::raw::map::{Map, Source};
use crate::raw::mappings::Mappings;
use crate::strings::{StringId, Strings};
use scopes::CallSite;

const MAX_INLINE_DEPTH: usize = 64;

/// The enclosing function along a source: `""` where it has no name, `None` where that is unknown.
type Names = Stretches<Option<StringId>>;

#[derive(Default)]
pub struct Functions {
    sources: Vec<Option<Names>>,
    call_sites: Vec<CallSite>,
    inlining: Stretches<Option<u32>>,
}

impl Functions {
    /// Starts from what the map itself says of functions.
    pub fn carried_by(map: &Map, strings: &mut Strings) -> Self {
        let sources = map.sources.iter().map(|source| metro::function_map(source.metro_metadata?, strings)).collect();
        let mut functions = Self { sources, ..Self::default() };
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

    pub fn name_at(&self, source_number: u32, original: Position, _generated: Position) -> Option<StringId> {
        self.sources[source_number as usize].as_ref()?.at(original)
    }

    pub fn read_source(&mut self, _: usize, _: &Source, _: &str, _: &mut Strings) {}

    pub fn read_bundle(&mut self, _: &str, _: &Mappings, _: &mut Strings) -> Result<()> {
        Ok(())
    }

    pub fn shared(&self, strings: &Strings) -> Vec<bool> {
        vec![false; strings.count()]
    }
}

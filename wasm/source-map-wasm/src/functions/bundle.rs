//! Names for sources without content: the bundle's own functions, with their names mapped back.

use oxc_span::Span;
use symidx::Result;

use crate::outline::name::{Name, Part};
use crate::outline::{Function, Outline};
use crate::position::{Position, Stretches, locator};
use crate::raw::mappings::{Mappings, Origin};
use crate::script::Script;
use crate::strings::{StringId, Strings};

/// Minifiers' names are this short, so a longer one without a `names` entry was left alone.
const MAX_MINIFIED_LENGTH: usize = 2;

#[derive(Clone, Copy, Default)]
struct BundleFunction {
    name: Option<StringId>,
    /// Where its name stands in the sources.
    origin: Option<Origin>,
    is_borrowed: bool,
}

#[derive(Default)]
pub struct Bundle(Stretches<BundleFunction>);

/// The segments that start exactly at the words of functions' names, by rising offset.
struct Words(Vec<(u32, Option<Origin>)>);

impl Words {
    fn map_back(outline: &Outline, text: &str, mappings: &Mappings) -> Result<Self> {
        let parts = outline.functions.iter().flat_map(|function| &function.name.parts);
        let mut words: Vec<_> = parts.filter_map(|part| Some((part.span()?.start, None))).collect();
        words.sort_unstable_by_key(|&(offset, _)| offset);
        words.dedup_by_key(|&mut (offset, _)| offset);
        let mut locate = locator(text);
        let mut unseen = words.iter_mut().map(|(offset, origin)| (locate(*offset), origin)).peekable();
        mappings.for_each(|segment| {
            while let Some((position, origin)) = unseen.next_if(|(position, _)| *position <= segment.generated) {
                *origin = segment.origin.filter(|_| position == segment.generated);
            }
            Ok(())
        })?;
        Ok(Self(words))
    }

    fn origin(&self, word: Span) -> Option<Origin> {
        self.0[self.0.binary_search_by_key(&word.start, |&(offset, _)| offset).ok()?].1
    }

    fn render(&self, name: &Name, text: &str, strings: &Strings) -> Option<String> {
        name.render(|part, span| {
            let written = span.source_text(text);
            let origin = self.origin(span);
            let token = origin.and_then(|origin| origin.token).map(|token| strings.text(token));
            let is_long = written.trim_start_matches('#').len() > MAX_MINIFIED_LENGTH;
            match part {
                Part::Binding(_) | Part::Constructor(_) => token.or((origin.is_some() && is_long).then_some(written)),
                _ if is_long => Some(written),
                _ => token,
            }
        })
    }
}

impl Bundle {
    /// Empty unless the text is JavaScript, and some function's name leads to an entry of `names`.
    pub fn read(Script { text, outline }: &mut Script, mappings: &Mappings, strings: &mut Strings) -> Result<Self> {
        let Some(outline) = outline.as_mut().filter(|outline| !outline.functions.is_empty()) else {
            return Ok(Self::default());
        };
        let words = Words::map_back(outline, text, mappings)?;
        if !words.0.iter().any(|(_, origin)| origin.is_some_and(|origin| origin.token.is_some())) {
            return Ok(Self::default());
        }
        let top_level = BundleFunction { name: Some(strings.intern("")), ..BundleFunction::default() };
        Ok(Self(outline.stretches(text, top_level, |Function { name, .. }| BundleFunction {
            name: words.render(name, text, strings).map(|name| strings.intern(&name)),
            origin: name.parts.last().and_then(|part| words.origin(part.span()?)),
            is_borrowed: name.is_borrowed(),
        })))
    }

    pub fn has_borrowed_name(&self, generated: Position) -> bool {
        self.0.at(generated).is_borrowed
    }

    /// Code from another source, or from above the function's name, was inlined: its own name is unknown.
    pub fn name_at(&self, source: u32, original: Position, generated: Position) -> Option<StringId> {
        let function = self.0.at(generated);
        let is_inlined =
            function.origin.is_some_and(|name| name.source != source || name.position.line > original.line);
        function.name.filter(|_| !is_inlined)
    }
}

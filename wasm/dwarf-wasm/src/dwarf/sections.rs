use std::borrow::Cow;
use std::convert::Infallible;

use gimli::{LittleEndian, SectionId};

use super::Reader;

/// The sections that addresses, names and lines come from. Types, variables and macros are of no use.
const NEEDED: [SectionId; 10] = [
    SectionId::DebugAbbrev,
    SectionId::DebugAddr,
    SectionId::DebugAranges,
    SectionId::DebugInfo,
    SectionId::DebugLine,
    SectionId::DebugLineStr,
    SectionId::DebugRanges,
    SectionId::DebugRngLists,
    SectionId::DebugStr,
    SectionId::DebugStrOffsets,
];

#[derive(Default)]
pub struct Sections<'a>(Vec<(SectionId, Cow<'a, [u8]>)>);

impl<'a> Sections<'a> {
    /// The needed section whose name, without its `.debug_`, passes the test.
    pub fn needed(is_named: impl Fn(&[u8]) -> bool) -> Option<SectionId> {
        NEEDED.into_iter().find(|id| is_named(&id.name().as_bytes()[".debug_".len()..]))
    }

    pub fn insert(&mut self, id: SectionId, bytes: Cow<'a, [u8]>) {
        self.0.push((id, bytes));
    }

    pub fn has_units(&self) -> bool {
        !self.get(SectionId::DebugInfo).is_empty()
    }

    fn get(&self, id: SectionId) -> &[u8] {
        self.0.iter().find(|section| section.0 == id).map_or(&[], |section| &section.1)
    }

    pub(super) fn load(&self) -> gimli::Dwarf<Reader<'_>> {
        let Ok(dwarf) = gimli::Dwarf::load(|id| Ok::<_, Infallible>(Reader::new(self.get(id), LittleEndian)));
        dwarf
    }
}

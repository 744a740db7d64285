//! A function's name, which may be several references away, and in another unit.

use gimli::{AttributeValue, Result, UnitOffset, constants as dw};
use rustc_hash::FxHashMap;

use super::Reader;
use super::units::Units;
use crate::strings::{StringId, Strings, UNKNOWN};

/// Real chains have three links at most; a damaged one may be a loop.
const MAX_LINKS: usize = 16;

/// A unit's number, and an entry in it.
pub type Entry = (usize, UnitOffset);

pub fn referred_to(units: &mut Units, from_unit: usize, reference: AttributeValue<Reader>) -> Option<Entry> {
    match reference {
        AttributeValue::UnitRef(offset) => Some((from_unit, offset)),
        AttributeValue::DebugInfoRef(offset) => {
            let unit = units.containing(offset.0)?;
            Some((unit, offset.to_unit_offset(&units.header(unit))?))
        }
        _ => {
            units.lacks_supplement |= matches!(reference, AttributeValue::DebugInfoRefSup(_));
            None
        }
    }
}

#[derive(Default)]
pub struct Names(FxHashMap<Entry, StringId>);

impl Names {
    /// For an entry that others refer to as well.
    pub fn shared<'a>(&mut self, units: &mut Units<'_, 'a>, entry: Entry, strings: &mut Strings<'a>) -> StringId {
        *self.0.entry(entry).or_insert_with(|| name_of(units, entry, strings))
    }
}

pub fn name_of<'a>(units: &mut Units<'_, 'a>, entry: Entry, strings: &mut Strings<'a>) -> StringId {
    search(units, entry).ok().flatten().map_or(UNKNOWN, |name| strings.add_name(name))
}

/// The first linkage name along the chain, or else the first plain name.
fn search<'a>(units: &mut Units<'_, 'a>, mut entry: Entry) -> Result<Option<&'a [u8]>> {
    let mut plain_name = None;
    for _ in 0..MAX_LINKS {
        let (unit, offset) = entry;
        let (header, abbreviations) = (units.header(unit), units.abbreviations(unit)?);
        let mut entries = header.entries_raw(&abbreviations, Some(offset))?;
        let Some(abbreviation) = entries.read_abbreviation()? else { break };
        let mut next = None;
        for &specification in abbreviation.attributes() {
            let value = entries.read_attribute(specification)?.raw_value();
            match specification.name() {
                dw::DW_AT_linkage_name | dw::DW_AT_MIPS_linkage_name => {
                    if let Ok(name) = units.string(unit, value) {
                        return Ok(Some(name));
                    }
                }
                dw::DW_AT_name if plain_name.is_none() => plain_name = Some((unit, value)),
                dw::DW_AT_abstract_origin | dw::DW_AT_specification => next = referred_to(units, unit, value),
                _ => {}
            }
        }
        let Some(next) = next else { break };
        entry = next;
    }
    plain_name.map(|(unit, value)| units.string(unit, value)).transpose()
}

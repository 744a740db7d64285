//! Finds and opens units, keeping little of each: a file can have tens of thousands.

use std::sync::Arc;

use gimli::{Abbreviations, AttributeValue, DebugStrOffsetsBase, Dwarf, Result, Unit, UnitHeader};
use rustc_hash::FxHashMap;

use super::Reader;

/// References across units come back to the same tables, and `dsymutil` gives all units one.
const CACHED_TABLES: usize = 128;

pub struct Units<'d, 'a> {
    pub dwarf: &'d Dwarf<Reader<'a>>,
    headers: Vec<UnitHeader<Reader<'a>>>,
    starts: Vec<usize>,
    string_bases: Vec<Option<DebugStrOffsetsBase>>,
    tables: FxHashMap<usize, Arc<Abbreviations>>,
    /// How many units could not be read, and why the first could not.
    pub damage: Option<(usize, gimli::Error)>,
    pub has_skeletons: bool,
    pub lacks_supplement: bool,
}

impl<'d, 'a> Units<'d, 'a> {
    pub fn read(dwarf: &'d Dwarf<Reader<'a>>) -> Result<Self> {
        let headers: Vec<_> = dwarf.units().collect::<Result<_>>()?;
        Ok(Self {
            dwarf,
            starts: headers.iter().map(|header| header.offset().0).collect(),
            string_bases: vec![None; headers.len()],
            headers,
            tables: FxHashMap::default(),
            damage: None,
            has_skeletons: false,
            lacks_supplement: false,
        })
    }

    pub fn count(&self) -> usize {
        self.headers.len()
    }

    pub fn header(&self, number: usize) -> UnitHeader<Reader<'a>> {
        self.headers[number]
    }

    /// The unit that an offset in `.debug_info` falls in.
    pub fn containing(&self, offset: usize) -> Option<usize> {
        self.starts.partition_point(|&start| start <= offset).checked_sub(1)
    }

    pub fn starting_at(&self, offset: usize) -> Option<usize> {
        self.starts.binary_search(&offset).ok()
    }

    pub fn note_damage(&mut self, cause: gimli::Error) {
        self.damage.get_or_insert((0, cause)).0 += 1;
    }

    pub fn abbreviations(&mut self, number: usize) -> Result<Arc<Abbreviations>> {
        let header = &self.headers[number];
        let offset = header.debug_abbrev_offset().0;
        if let Some(table) = self.tables.get(&offset) {
            return Ok(Arc::clone(table));
        }
        if self.tables.len() == CACHED_TABLES {
            self.tables.clear();
        }
        let table = self.dwarf.abbreviations(header)?;
        self.tables.insert(offset, Arc::clone(&table));
        Ok(table)
    }

    pub fn open(&mut self, number: usize) -> Result<Unit<Reader<'a>>> {
        let unit = Unit::new_with_abbreviations(self.dwarf, self.header(number), self.abbreviations(number)?)?;
        self.string_bases[number] = Some(unit.str_offsets_base);
        Ok(unit)
    }

    pub fn string(&mut self, number: usize, value: AttributeValue<Reader<'a>>) -> Result<&'a [u8]> {
        let text = match value {
            AttributeValue::DebugStrOffsetsIndex(index) => {
                let base = match self.string_bases[number] {
                    Some(base) => base,
                    None => self.open(number)?.str_offsets_base,
                };
                let format = self.headers[number].format();
                self.dwarf.string(self.dwarf.debug_str_offsets.get_str_offset(format, base, index)?)
            }
            _ => {
                self.lacks_supplement |= matches!(value, AttributeValue::DebugStrRefSup(_));
                self.dwarf.attr_line_string(value)
            }
        };
        Ok(text?.slice())
    }
}

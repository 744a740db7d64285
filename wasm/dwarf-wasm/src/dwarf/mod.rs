//! DWARF sections to the frames at each address, whatever file they came from.
//!
//! Where DWARF leaves room for choice (overlapping units, functions and sequences, several rows at one
//! address, how paths are joined), the choice is `llvm-symbolizer`'s.

mod coverage;
mod innermost;
mod lines;
mod names;
mod paths;
mod scopes;
mod sections;
mod unit_rows;
mod units;

use std::ops::Range;

use symidx::bytes::Cursor;
use symidx::{Error, Result};

use crate::image::Code;
use crate::index::{Location, RowReader};
use crate::strings::Strings;
pub use sections::Sections;
use units::Units;

type Reader<'a> = gimli::EndianSlice<'a, gimli::LittleEndian>;

/// A unit's rows, kept packed while other units' code comes between its ranges.
struct Backlog {
    bytes: Vec<u8>,
    position: usize,
    reader: RowReader,
}

/// Visits every range that DWARF describes, in address order, and returns warnings. One unit is open at
/// a time. A unit that cannot be read is left out, unless most are like it.
pub fn walk<'a>(
    sections: &'a Sections,
    code: Code,
    strings: &mut Strings<'a>,
    mut visit: impl FnMut(Range<u32>, &Location, &mut Strings<'a>) -> Result<()>,
) -> Result<Vec<String>> {
    let dwarf = sections.load();
    let mut units = Units::read(&dwarf).map_err(|cause| Error::new(format!("the DWARF is damaged: {cause}")))?;
    let claims = coverage::claims(&mut units, code);
    let mut ranges_by_unit = vec![Vec::new(); units.count()];
    for claim in &claims {
        ranges_by_unit[claim.unit].push(claim.range.clone());
    }

    let mut backlogs: Vec<Option<Box<Backlog>>> = (0..units.count()).map(|_| None).collect();
    let mut readable = 0;
    for claim in claims {
        let ranges = &ranges_by_unit[claim.unit];
        if ranges.first() == Some(&claim.range) {
            match unit_rows::pack(&mut units, claim.unit, ranges, code, strings) {
                Ok(bytes) => {
                    backlogs[claim.unit] = Some(Box::new(Backlog { bytes, position: 0, reader: RowReader::default() }));
                    readable += 1;
                }
                Err(cause) => units.note_damage(cause),
            }
        }
        let Some(backlog) = &mut backlogs[claim.unit] else { continue };
        let mut cursor = Cursor::new(&backlog.bytes[backlog.position..]);
        let mut address = claim.range.start;
        while address < claim.range.end {
            let end = address + backlog.reader.read(&mut cursor)?.distance;
            visit(address..end, &backlog.reader.location, strings)?;
            address = end;
        }
        backlog.position = backlog.bytes.len() - cursor.rest().len();
        if cursor.is_empty() {
            backlogs[claim.unit] = None;
        }
    }
    warnings(&units, readable)
}

fn warnings(units: &Units, readable: usize) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    if let Some((count, cause)) = units.damage {
        if count > readable {
            return Err(Error::new(format!("the DWARF is damaged: {cause}")));
        }
        warnings.push(format!("{count} of the DWARF units cannot be read ({cause}), so their code has no lines"));
    }
    if units.has_skeletons {
        warnings.push("inlined functions are in .dwo files, which are not read; build without -gsplit-dwarf".into());
    }
    if units.lacks_supplement {
        warnings.push("some inlined functions' names are in a dwz supplementary file, which is not read".into());
    }
    Ok(warnings)
}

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
use crate::index::{Location, RowReader, RowWriter};
use crate::strings::Strings;
pub use sections::Sections;
use unit_rows::Failure;
use units::Units;

type Reader<'a> = gimli::EndianSlice<'a, gimli::LittleEndian>;

/// The rows of a unit that must wait for other units' code, packed with their lengths as distances.
struct Backlog {
    bytes: Vec<u8>,
    position: usize,
    reader: RowReader,
}

impl Backlog {
    fn replay(&mut self, range: Range<u32>, mut visit: impl FnMut(Range<u32>, &Location) -> Result<()>) -> Result<()> {
        let mut cursor = Cursor::new(&self.bytes[self.position..]);
        let mut address = range.start;
        while address < range.end {
            let end = address + self.reader.read(&mut cursor)?.distance;
            visit(address..end, &self.reader.location)?;
            address = end;
        }
        self.position = self.bytes.len() - cursor.rest().len();
        Ok(())
    }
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
    for run in claims.chunk_by(|a, b| a.unit == b.unit) {
        let (unit, run_end) = (run[0].unit, run[run.len() - 1].range.end);
        if let Some(backlog) = &mut backlogs[unit] {
            for claim in run {
                backlog.replay(claim.range.clone(), |range, location| visit(range, location, strings))?;
            }
            backlogs[unit].take_if(|backlog| backlog.position == backlog.bytes.len());
            continue;
        }
        let ranges = std::mem::take(&mut ranges_by_unit[unit]);
        if ranges.is_empty() {
            continue;
        }
        let mut later = RowWriter::default();
        let outcome = unit_rows::walk(&mut units, unit, &ranges, code, strings, |range, location, strings| {
            if range.start < run_end {
                return visit(range, location, strings);
            }
            later.push(range.end - range.start, location, |id| id);
            Ok(())
        });
        match outcome {
            Ok(()) => {
                later.bytes.shrink_to_fit();
                backlogs[unit] =
                    Some(Box::new(Backlog { bytes: later.bytes, position: 0, reader: RowReader::default() }));
                readable += 1;
            }
            Err(Failure::Unit(cause)) => units.note_damage(cause),
            Err(Failure::Visitor(error)) => return Err(error),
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

//! Joins one unit's line table with its scopes.

use std::ops::Range;

use super::innermost::Innermost;
use super::lines::Lines;
use super::paths::Paths;
use super::scopes::{self, Place, Scope};
use super::units::Units;
use crate::image::Code;
use crate::index::{Frame, Location};
use crate::strings::{StringId, Strings, UNKNOWN};

pub enum Failure {
    Unit(gimli::Error),
    Visitor(symidx::Error),
}

impl From<gimli::Error> for Failure {
    fn from(cause: gimli::Error) -> Self {
        Self::Unit(cause)
    }
}

/// A unit's scopes can outweigh its DWARF, so a unit is read once for each so many bytes, a part of its code each time.
const BYTES_PER_WINDOW: usize = 3 << 20;
const MAX_WINDOWS: usize = 8;

/// Where a window ends that starts at `start` and holds `size` bytes of `ranges`.
fn window_end(ranges: &[Range<u32>], start: u32, mut size: u32) -> u32 {
    for range in ranges {
        let from = range.start.max(start);
        match size.checked_sub(range.end - from) {
            Some(rest) => size = rest,
            None => return from + size,
        }
    }
    u32::MAX
}

/// Visits rows that cover `ranges` exactly.
pub fn walk<'a>(
    units: &mut Units<'_, 'a>,
    number: usize,
    ranges: &[Range<u32>],
    code: Code,
    strings: &mut Strings<'a>,
    mut visit: impl FnMut(Range<u32>, &Location, &mut Strings<'a>) -> symidx::Result<()>,
) -> Result<(), Failure> {
    let mut unit = units.open(number)?;
    units.has_skeletons |= unit.dwo_id.is_some();
    let (program, sequences) = unit.line_program.take().map(|program| program.sequences()).transpose()?.unzip();
    let unit = unit.unit_ref(units.dwarf);
    let mut paths = Paths::new(unit, program.as_ref().map(|program| program.header()));
    let mut lines = Lines::new(program.as_ref(), sequences.unwrap_or_default(), code);
    let windows = unit.header.unit_length().div_ceil(BYTES_PER_WINDOW).clamp(1, MAX_WINDOWS);
    let window_size = ranges.iter().map(|range| range.end - range.start).sum::<u32>().div_ceil(windows as u32);
    let (mut scopes, mut innermost, mut window) = (Vec::new(), Innermost::default(), 0..0);

    let (mut location, mut located_scope) = (Location::default(), None);
    for (position, range) in ranges.iter().enumerate() {
        let mut address = range.start;
        while address < range.end {
            if address >= window.end {
                window = window.end..window_end(&ranges[position..], address, window_size);
                drop((scopes, innermost));
                let extents;
                (scopes, extents) = scopes::read(units, number, unit, (code, window.clone()), &mut paths, strings)?;
                (innermost, located_scope) = (Innermost::new(extents), None);
            }
            let (scope, scope_end) = innermost.at(address);
            let (line, line_end) = lines.at(address)?;
            if scope == located_scope && scope.is_some() {
                location.frames.pop();
            } else {
                set_callers(&mut location, &scopes, scope);
                located_scope = scope;
            }
            let name = scope.map_or(UNKNOWN, |scope| scopes[scope as usize].name);
            let own = match line.map(|line| (paths.get(line.file, strings), line)) {
                Some((file, line)) if file != UNKNOWN => frame(name, file, line.line, line.column),
                _ => frame(name, UNKNOWN, 0, 0),
            };
            if own != Frame::default() || !location.frames.is_empty() {
                location.frames.push(own);
            }
            let end = range.end.min(window.end).min(scope_end).min(line_end);
            visit(address..end, &location, strings).map_err(Failure::Visitor)?;
            address = end;
        }
    }
    Ok(())
}

/// A column means nothing without its line.
fn frame(name: StringId, file: StringId, line: u32, column: u32) -> Frame {
    Frame { name, file, line, column: if line == 0 { 0 } else { column } }
}

/// Sets all frames but the innermost.
fn set_callers(location: &mut Location, scopes: &[Scope], innermost: Option<u32>) {
    location.frames.clear();
    location.function = None;
    let Some(mut scope) = innermost else { return };
    loop {
        match scopes[scope as usize].place {
            Place::Inlined { caller, file, line, column } => {
                location.frames.push(frame(scopes[caller as usize].name, file, line, column.into()));
                scope = caller;
            }
            Place::Function(function) => {
                location.function = Some(function);
                return location.frames.reverse();
            }
        }
    }
}

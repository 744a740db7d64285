//! Which unit answers for which addresses.

use std::collections::BTreeMap;
use std::ops::Range;

use gimli::{ArangeHeader, Result};

use super::Reader;
use super::units::Units;
use crate::image::Code;

pub struct Claim {
    pub range: Range<u32>,
    pub unit: usize,
}

/// Disjoint and in address order. `.debug_aranges` speaks for the units it lists; the others are asked.
pub fn claims(units: &mut Units, code: Code) -> Vec<Claim> {
    let mut edges = Vec::new();
    let mut add = |unit: usize, ranges: Vec<gimli::Range>| {
        for range in ranges.iter().filter_map(|range| code.live(range.begin, range.end)) {
            edges.extend([(range.start, Edge::Start, unit as u32), (range.end, Edge::End, unit as u32)]);
        }
    };

    let mut listed = vec![false; units.count()];
    for header in units.dwarf.debug_aranges.headers().map_while(Result::ok) {
        if let (Some(unit), Ok(ranges)) = (units.starting_at(header.debug_info_offset().0), listed_ranges(&header)) {
            listed[unit] = true;
            add(unit, ranges);
        }
    }
    for number in (0..units.count()).filter(|&number| !listed[number]) {
        match units.open(number).and_then(|unit| units.dwarf.unit_ranges(&unit)?.collect()) {
            Ok(ranges) => add(number, ranges),
            // dsymutil leaves the bare header of a unit whose code was all dropped.
            Err(gimli::Error::MissingUnitDie) => {}
            Err(cause) => units.note_damage(cause),
        }
    }
    sweep(edges)
}

fn listed_ranges(header: &ArangeHeader<Reader>) -> Result<Vec<gimli::Range>> {
    header.entries().map(|entry| Ok(entry?.range())).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    Start,
    End,
}

/// Where units overlap, the one that had the address before keeps it; failing that, the first in the file.
fn sweep(mut edges: Vec<(u32, Edge, u32)>) -> Vec<Claim> {
    edges.sort_unstable();
    let mut claims: Vec<Claim> = Vec::new();
    let mut open_ranges = BTreeMap::<usize, u32>::new();
    let mut previous = 0;
    for (address, edge, unit) in edges {
        if let Some((&first, _)) = open_ranges.first_key_value().filter(|_| previous < address) {
            match claims.last_mut() {
                Some(last) if last.range.end == previous && open_ranges.contains_key(&last.unit) => {
                    last.range.end = address;
                }
                _ => claims.push(Claim { range: previous..address, unit: first }),
            }
        }
        let count = open_ranges.entry(unit as usize).or_default();
        *count = if edge == Edge::Start { *count + 1 } else { *count - 1 };
        if *count == 0 {
            open_ranges.remove(&(unit as usize));
        }
        previous = address;
    }
    claims
}

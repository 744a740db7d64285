//! The innermost scope at each address.

use std::collections::BTreeMap;

#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub start: u32,
    pub end: u32,
    pub scope: u32,
}

/// Works through one cluster of overlapping extents at a time, which is usually one function.
#[derive(Default)]
pub struct Innermost {
    extents: Vec<Extent>,
    next_cluster: usize,
    /// What is left of the current cluster: disjoint, the lowest last.
    pieces: Vec<Extent>,
}

impl Innermost {
    pub fn new(mut extents: Vec<Extent>) -> Self {
        extents.sort_unstable_by_key(|extent| extent.start);
        Self { extents, next_cluster: 0, pieces: Vec::new() }
    }

    /// The scope at `address`, and where it stops applying. Addresses must not go back.
    pub fn at(&mut self, address: u32) -> (Option<u32>, u32) {
        loop {
            match self.pieces.last() {
                Some(piece) if piece.end <= address => drop(self.pieces.pop()),
                Some(piece) if piece.start <= address => return (Some(piece.scope), piece.end),
                Some(piece) => return (None, piece.start),
                None if self.next_cluster == self.extents.len() => return (None, u32::MAX),
                None => self.flatten_next_cluster(),
            }
        }
    }

    /// In file order, each extent cuts into the one that it starts in. That nests sound DWARF, and settles
    /// folded functions and calls that outrun their callers as LLVM does.
    fn flatten_next_cluster(&mut self) {
        let rest = &mut self.extents[self.next_cluster..];
        let (mut reach, mut size) = (rest[0].end, 1);
        while let Some(extent) = rest.get(size).filter(|extent| extent.start < reach) {
            (reach, size) = (reach.max(extent.end), size + 1);
        }
        self.next_cluster += size;
        let cluster = &mut rest[..size];
        cluster.sort_unstable_by_key(|extent| (extent.scope, extent.start));

        let mut by_start = BTreeMap::<u32, Extent>::new();
        for &extent in &*cluster {
            if let Some((_, outer)) = by_start.range_mut(..=extent.start).next_back() {
                let remainder = Extent { start: extent.end, ..*outer };
                outer.end = outer.end.min(extent.start);
                if remainder.start < remainder.end {
                    by_start.insert(remainder.start, remainder);
                }
            }
            by_start.insert(extent.start, extent);
        }
        let mut next_start = u32::MAX;
        for piece in by_start.into_values().rev() {
            self.pieces.push(Extent { end: piece.end.min(next_start), ..piece });
            next_start = piece.start;
        }
    }
}

//! What the map and the script have around each position, by which the host judges whether a frame can be there.
//!
//! The request is a line and a column for each position. Each one's answer is eight words.

use symidx::bytes::{Cursor, Put};
use symidx::{Found, Index, Result};

use crate::blocks::segments::{HOLDS_CALL, Hit, SegmentBlock};
use crate::blocks::{MapBlock, SEGMENT_TABLE};
use crate::position::Position;

const NONE: u32 = u32::MAX;
/// The rows on either side that show how fine the map is here.
const NEIGHBOURS: usize = 32;

pub fn lookup(index: &Index<MapBlock>, mut request: Cursor, answer: &mut Vec<u8>) -> Result<()> {
    while !request.is_empty() {
        let position = Position::new(request.u32()?, request.u32()?);
        let block = match index.find(SEGMENT_TABLE, position.key()) {
            Found::Block(MapBlock::Segments(block)) => Some(block),
            _ => None,
        };
        let segments = block.and_then(|block| segments_around(index, block, position));
        let column = block.and_then(|block| block.shape.as_ref()).map(|shape| shape.column_at(position));
        let script = column.map_or([NONE, 0], |column| [column.mark.into(), column.is_in_async.into()]);
        segments.unwrap_or([NONE, NONE, 0, 0, 0, 0]).into_iter().chain(script).for_each(|word| answer.put_u32(word));
    }
    Ok(())
}

/// The columns since the segment's start and up to the next one's. Then, of the neighbouring segments: how many
/// there are, how many lead to another column of the same line as the one before, and how many to the same.
/// Last, whether the segment holds a call.
fn segments_around(index: &Index<MapBlock>, block: &SegmentBlock, position: Position) -> Option<[u32; 6]> {
    let row = block.row_at(position)?;
    let hit = block.row(row).filter(|hit| hit.generated.line == position.line)?;
    let next = block.row(row + 1).map(|next| next.generated.key()).or_else(|| next_block_key(index, position));
    let remaining =
        next.filter(|key| key >> 32 == u64::from(position.line)).map(|key| key.wrapping_sub(position.key()));

    let (mut count, mut fine, mut repeats) = (0, 0, 0);
    let mut previous: Option<Hit> = None;
    for each in (row.saturating_sub(NEIGHBOURS)..=row + NEIGHBOURS).map_while(|number| block.row(number)) {
        count += 1;
        if let Some(previous) = previous.replace(each).filter(|previous| previous.generated.line == each.generated.line)
        {
            fine += u32::from(previous.position.line == each.position.line && previous.position != each.position);
            repeats += u32::from(
                (previous.place, previous.position, previous.token) == (each.place, each.position, each.token),
            );
        }
    }
    let offset = position.column.wrapping_sub(hit.generated.column);
    let holds_call = block.place(hit.place).is_some_and(|place| place.flags & HOLDS_CALL != 0);
    Some([offset, remaining.map_or(NONE, |columns| columns as u32), count, fine, repeats, holds_call.into()])
}

fn next_block_key(index: &Index<MapBlock>, position: Position) -> Option<u64> {
    let entries = index.entries();
    let next = entries.partition_point(|entry| (entry.table, entry.first_key) <= (SEGMENT_TABLE, position.key()));
    entries.get(next).filter(|entry| entry.table == SEGMENT_TABLE).map(|entry| entry.first_key)
}

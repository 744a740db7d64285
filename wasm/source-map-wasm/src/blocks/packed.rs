//! Rows of numbers, bit-packed in groups. Within a group each field is stored as its distance from
//! the group's least, in just enough bits, so a row can be read without decoding its neighbours.

use symidx::Result;
use symidx::bytes::{Cursor, Put};

use super::damaged;

pub const FIELDS: usize = 6;
pub const GROUP_ROWS: usize = 32;
const WIDTH_BITS: usize = 5;
/// Fields are read eight bytes at a time.
const PADDING: usize = 8;

/// Each field is below 2³¹.
pub type Row = [u32; FIELDS];

#[derive(Default)]
pub struct RowWriter {
    group: Vec<Row>,
    row_count: usize,
    bases: Row,
    headers: Vec<u8>,
    bits: Vec<u8>,
}

impl RowWriter {
    #[inline]
    pub fn push(&mut self, row: Row) {
        self.group.push(row);
        self.row_count += 1;
        if self.group.len() == GROUP_ROWS {
            self.pack_group();
        }
    }

    pub fn size(&self) -> usize {
        self.headers.len() + self.bits.len()
    }

    pub fn write(&mut self, block: &mut Vec<u8>) {
        if !self.group.is_empty() {
            self.pack_group();
        }
        block.put_varint(self.row_count as u64);
        block.extend_from_slice(&self.headers);
        block.extend_from_slice(&self.bits);
    }

    fn pack_group(&mut self) {
        let mut widths = [0; FIELDS];
        for (field, width) in widths.iter_mut().enumerate() {
            let values = self.group.iter().map(|row| row[field]);
            let (least, greatest) = values.fold((u32::MAX, 0), |(low, high), value| (low.min(value), high.max(value)));
            *width = u32::BITS - (greatest - least).leading_zeros();
            self.headers.put_signed(i64::from(least) - i64::from(self.bases[field]));
            self.bases[field] = least;
        }
        self.headers.put_u32(widths.iter().rfold(0, |packed, width| packed << WIDTH_BITS | width));

        let (mut pending, mut pending_bits) = (0u64, 0);
        for row in self.group.drain(..) {
            for field in 0..FIELDS {
                pending |= u64::from(row[field] - self.bases[field]) << pending_bits;
                pending_bits += widths[field];
                if pending_bits >= 32 {
                    self.bits.put_u32(pending as u32);
                    pending >>= 32;
                    pending_bits -= 32;
                }
            }
        }
        self.bits.extend_from_slice(&pending.to_le_bytes()[..pending_bits.div_ceil(8) as usize]);
    }
}

struct Group {
    bases: Row,
    /// Where each field starts within a row, then the row's width, in bits.
    offsets: [u8; FIELDS + 1],
    row_count: u8,
    first_bit: u32,
}

pub struct Rows {
    groups: Vec<Group>,
    bits: Vec<u8>,
}

/// One group's rows.
#[derive(Clone, Copy)]
pub struct GroupView<'a> {
    group: &'a Group,
    bits: &'a [u8],
}

impl Rows {
    pub fn decode(cursor: &mut Cursor) -> Result<Self> {
        let row_count = cursor.varint_u32()? as usize;
        let mut groups = Vec::with_capacity(row_count.div_ceil(GROUP_ROWS).min(cursor.rest().len() / FIELDS));
        let mut bases: Row = [0; FIELDS];
        let mut bit_count = 0u32;
        for first_row in (0..row_count).step_by(GROUP_ROWS) {
            for base in &mut bases {
                *base = base.wrapping_add(cursor.signed()? as u32);
            }
            let widths = cursor.u32()?;
            let mut offsets = [0; FIELDS + 1];
            for field in 0..FIELDS {
                offsets[field + 1] = offsets[field] + (widths >> (field * WIDTH_BITS) & 31) as u8;
            }
            let row_count = GROUP_ROWS.min(row_count - first_row) as u8;
            groups.push(Group { bases, offsets, row_count, first_bit: bit_count });
            let group_bits = (u32::from(row_count) * u32::from(offsets[FIELDS])).next_multiple_of(8);
            bit_count = bit_count.checked_add(group_bits).ok_or_else(damaged)?;
        }
        let bits = [cursor.take(bit_count as usize / 8)?, &[0; PADDING]].concat();
        Ok(Self { groups, bits })
    }

    pub fn group_count(&self) -> usize {
        self.groups.len()
    }

    #[inline]
    pub fn group(&self, number: usize) -> GroupView<'_> {
        GroupView { group: &self.groups[number], bits: &self.bits }
    }

    pub fn heap_size(&self) -> usize {
        self.groups.capacity() * size_of::<Group>() + self.bits.capacity()
    }
}

impl GroupView<'_> {
    #[inline]
    pub fn row_count(self) -> usize {
        usize::from(self.group.row_count)
    }

    #[inline]
    pub fn get(self, row: usize, field: usize) -> u32 {
        let Group { bases, offsets, first_bit, .. } = self.group;
        let bit = *first_bit as usize + row * usize::from(offsets[FIELDS]) + usize::from(offsets[field]);
        let word = self.bits[bit / 8..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes));
        let mask = (1 << (offsets[field + 1] - offsets[field])) - 1;
        bases[field].wrapping_add((word >> (bit % 8)) as u32 & mask)
    }
}

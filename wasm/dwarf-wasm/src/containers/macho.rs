//! Mach-O, thin or fat. The headers come first, so only the needed sections of one slice are ever held.

use object::macho::{FatArch32, FatArch64, FatHeader, MachHeader32, MachHeader64};
use object::read::macho::{FatArch, MachOFatFile};
use object::{LittleEndian, pod};
use symidx::Result;

use super::macho_slice::{FORMAT, Slice};
use super::{Container, MAGIC_SIZE, Next, damaged, stripped, truncated};
use crate::image::Output;

/// A Java class has a fat file's magic number, and a version above this where the count would be.
pub const MAX_SLICES: u8 = 32;

#[derive(Default)]
pub struct MachO {
    /// Where the slices that are still to come start, the last first.
    slice_offsets: Vec<u64>,
    /// The slice whose sections are arriving.
    slice: Option<Slice>,
    /// How long the file must be, going by what has been read.
    needed: u64,
    has_content: bool,
}

impl MachO {
    fn read_fat_header<Arch: FatArch>(&mut self, part: &[u8]) -> Result<Next> {
        let size = size_of::<FatHeader>() + usize::from(part[7]) * size_of::<Arch>();
        if part.len() < size {
            return Ok(Next::Extend(size as u64));
        }
        let file = MachOFatFile::<Arch>::parse(part).map_err(|cause| damaged(FORMAT, cause))?;
        self.slice_offsets = file.arches().iter().map(|arch| arch.offset().into()).collect();
        self.slice_offsets.sort_unstable_by(|a, b| b.cmp(a));
        Ok(self.next_slice())
    }

    fn next_slice(&mut self) -> Next {
        self.slice_offsets.pop().map_or(Next::Nothing, |start| Next::Part(start..start.saturating_add(MAGIC_SIZE)))
    }

    fn read_header(&mut self, offset: u64, part: &[u8], output: &mut Output) -> Result<Next> {
        let is_64_bit = match part {
            [0xca, 0xfe, 0xba, 0xbe, ..] if offset == 0 => return self.read_fat_header::<FatArch32>(part),
            [0xca, 0xfe, 0xba, 0xbf, ..] if offset == 0 => return self.read_fat_header::<FatArch64>(part),
            [width @ (0xce | 0xcf), 0xfa, 0xed, 0xfe, ..] => *width == 0xcf,
            _ => return Err(super::recognise(part).err().unwrap_or_else(|| damaged(FORMAT, "a slice is not Mach-O"))),
        };
        // The two headers differ only in a last, unused field.
        let header_size =
            if is_64_bit { size_of::<MachHeader64<LittleEndian>>() } else { size_of::<MachHeader32<LittleEndian>>() };
        let commands_size = pod::from_bytes::<MachHeader32<LittleEndian>>(part)
            .map_or(0, |(header, _)| header.sizeofcmds.get(LittleEndian));
        let size = header_size as u64 + u64::from(commands_size);
        if (part.len() as u64) < size {
            return Ok(Next::Extend(size));
        }
        let slice = if is_64_bit {
            Slice::plan::<MachHeader64<LittleEndian>>(offset, part)?
        } else {
            Slice::plan::<MachHeader32<LittleEndian>>(offset, part)?
        };
        self.needed = self.needed.max(slice.end);
        self.proceed(slice, output)
    }

    fn proceed(&mut self, slice: Slice, output: &mut Output) -> Result<Next> {
        if let Some(range) = slice.wanted() {
            self.slice = Some(slice);
            return Ok(Next::Part(range));
        }
        let image = slice.image()?;
        self.has_content |= !image.is_bare();
        output.add(image)?;
        Ok(self.next_slice())
    }
}

impl Container for MachO {
    fn read(&mut self, offset: u64, part: &mut Vec<u8>, output: &mut Output) -> Result<Next> {
        let next = match self.slice.take() {
            None => self.read_header(offset, part, output)?,
            Some(mut slice) => {
                slice.receive(std::mem::take(part));
                self.proceed(slice, output)?
            }
        };
        self.needed = self.needed.max(match &next {
            Next::Extend(length) => offset + length,
            Next::Part(range) => range.end,
            Next::Rest { .. } | Next::Nothing => 0,
        });
        Ok(next)
    }

    fn finish(self: Box<Self>, size: u64, _part: &[u8], _output: &mut Output) -> Result<()> {
        if size < self.needed {
            return Err(truncated(FORMAT, size, self.needed));
        }
        if self.has_content { Ok(()) } else { Err(stripped()) }
    }
}

//! A unit's file numbers as full paths.

use gimli::{LineProgramHeader, UnitRef};

use super::Reader;
use crate::strings::{StringId, Strings, UNKNOWN};

pub struct Paths<'u, 'a> {
    unit: UnitRef<'u, Reader<'a>>,
    header: Option<&'u LineProgramHeader<Reader<'a>>>,
    /// Filled on first use: most of a unit's files declare things and have no code.
    ids: Vec<Option<StringId>>,
}

impl<'u, 'a> Paths<'u, 'a> {
    pub fn new(unit: UnitRef<'u, Reader<'a>>, header: Option<&'u LineProgramHeader<Reader<'a>>>) -> Self {
        Self { unit, header, ids: vec![None; header.map_or(0, |header| header.file_names().len() + 1)] }
    }

    #[inline]
    pub fn get(&mut self, file: u64, strings: &mut Strings) -> StringId {
        match usize::try_from(file).ok().and_then(|file| self.ids.get(file)) {
            None => UNKNOWN,
            Some(&Some(id)) => id,
            Some(None) => {
                let id = self.build(file).map_or(UNKNOWN, |path| strings.add_path(&path));
                *self.ids[file as usize].insert(id)
            }
        }
    }

    fn build(&self, file: u64) -> Option<Vec<u8>> {
        let header = self.header?;
        // Before DWARF 5, file 0 is no file, and directory 0 is the unit's own.
        let counts_from_zero = header.version() >= 5;
        let entry = header.file(file).filter(|_| counts_from_zero || file != 0)?;
        let text = |value| self.unit.attr_string(value).ok().map(|text| text.slice());
        let is_in_base = entry.directory_index() == 0;
        let directory = entry.directory(header).filter(|_| counts_from_zero || !is_in_base).and_then(text);
        let base = self.unit.comp_dir.filter(|_| !(counts_from_zero && is_in_base)).map(|base| base.slice());
        Some(join([base.unwrap_or_default(), directory.unwrap_or_default(), text(entry.path_name())?]))
    }
}

fn is_absolute(path: &[u8]) -> bool {
    match path {
        [b'/', ..] | [b'\\', b'\\', ..] => true,
        [drive, b':', b'/' | b'\\', ..] => drive.is_ascii_alphabetic(),
        _ => false,
    }
}

/// `.` and `..` stay: only the build machine knew where its links led.
fn join(parts: [&[u8]; 3]) -> Vec<u8> {
    let mut path = Vec::new();
    for part in parts.into_iter().filter(|part| !part.is_empty()) {
        if is_absolute(part) {
            path.clear();
        } else if path.last().is_some_and(|&last| last != b'/') {
            path.push(b'/');
        }
        path.extend_from_slice(part);
    }
    path
}

#[cfg(test)]
mod tests {
    #[test]
    fn joins_from_the_last_absolute_part() {
        for (parts, expected) in [
            (["/build", "src", "a.c"], "/build/src/a.c"),
            (["/build/", "", "../a.c"], "/build/../a.c"),
            (["/build", "/usr/include", "a.h"], "/usr/include/a.h"),
            (["/build", "src", "C:\\app\\a.c"], "C:\\app\\a.c"),
            (["", "", "package:app/main.dart"], "package:app/main.dart"),
        ] {
            assert_eq!(super::join(parts.map(str::as_bytes)), expected.as_bytes());
        }
    }
}

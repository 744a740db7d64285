//! Numbers for names and paths, so that frames are cheap to copy and compare.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

pub type StringId = u32;

/// The empty string, which stands for an unknown name or file.
pub const UNKNOWN: StringId = 0;

/// Longer strings are cut: each block that uses one holds a copy.
pub const MAX_LENGTH: usize = 16 * 1024;

/// One list that grew by doubling would leave behind as much memory again as it holds.
const PAGE_LENGTH: usize = 4096;

#[derive(Default)]
pub struct Strings<'a> {
    pages: Vec<Vec<Cow<'a, [u8]>>>,
    count: usize,
    paths: FxHashMap<Vec<u8>, StringId>,
}

impl<'a> Strings<'a> {
    /// Names are long, so they are not hashed: callers remember the ones they have added.
    pub fn add_name(&mut self, name: &'a [u8]) -> StringId {
        self.add(name.into())
    }

    pub fn add_path(&mut self, path: &[u8]) -> StringId {
        if let Some(&id) = self.paths.get(path) {
            return id;
        }
        let id = self.add(path.to_vec().into());
        self.paths.insert(path.to_vec(), id);
        id
    }

    fn add(&mut self, text: Cow<'a, [u8]>) -> StringId {
        if text.is_empty() {
            return UNKNOWN;
        }
        if self.count.is_multiple_of(PAGE_LENGTH) {
            self.pages.push(Vec::with_capacity(PAGE_LENGTH));
        }
        self.pages[self.count / PAGE_LENGTH].push(text);
        self.count += 1;
        self.count as StringId
    }

    pub fn get(&self, id: StringId) -> &[u8] {
        let text = (id as usize).checked_sub(1).map_or(&[][..], |at| &self.pages[at / PAGE_LENGTH][at % PAGE_LENGTH]);
        &text[..text.len().min(MAX_LENGTH)]
    }
}

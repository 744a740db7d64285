//! Numbers for names and paths, so that frames are cheap to copy and compare.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

pub type StringId = u32;

/// The empty string, which stands for an unknown name or file.
pub const UNKNOWN: StringId = 0;

/// Longer strings are cut: each block that uses one holds a copy.
pub const MAX_LENGTH: usize = 16 * 1024;

#[derive(Default)]
pub struct Strings<'a> {
    texts: Vec<Cow<'a, [u8]>>,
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
        self.texts.push(text);
        self.texts.len() as StringId
    }

    pub fn get(&self, id: StringId) -> &[u8] {
        let text = id.checked_sub(1).map_or(&[][..], |position| &self.texts[position as usize]);
        &text[..text.len().min(MAX_LENGTH)]
    }
}

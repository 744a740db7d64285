//! The names and paths of one compile, each kept once.

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::rc::Rc;

use rustc_hash::FxHashMap;

const MAX_LENGTH: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct StringId(NonZeroU32);

impl StringId {
    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

#[derive(Default)]
pub struct Strings {
    texts: Vec<Rc<str>>,
    ids: FxHashMap<Rc<str>, StringId>,
}

impl Strings {
    pub fn intern(&mut self, text: &str) -> StringId {
        let text = printable(text);
        if let Some(&id) = self.ids.get(&*text) {
            return id;
        }
        let id = StringId(NonZeroU32::MIN.saturating_add(self.texts.len() as u32));
        let text = Rc::<str>::from(text);
        self.texts.push(Rc::clone(&text));
        self.ids.insert(text, id);
        id
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.texts.iter().map(|text| &**text)
    }

    pub fn text(&self, id: StringId) -> &str {
        &self.texts[id.index()]
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }
}

/// These strings end up in stack traces, where they must not start a line or steer a terminal.
fn printable(text: &str) -> Cow<'_, str> {
    let text = &text[..text.floor_char_boundary(MAX_LENGTH)];
    let is_unsafe = |character: char| character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
    if text.contains(is_unsafe) { text.replace(is_unsafe, "\u{fffd}").into() } else { text.into() }
}

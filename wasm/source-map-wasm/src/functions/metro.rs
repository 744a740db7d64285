//! Metro's function maps, from `x_facebook_sources`.

use super::Names;
use crate::position::Position;
use crate::raw::json::Json;
use crate::raw::vlq::Vlq;
use crate::strings::{StringId, Strings};

/// Names are kept as Metro wrote them, so that they read as `metro-symbolicate` prints them.
pub fn function_map(metadata: Json, strings: &mut Strings) -> Option<Names> {
    let fields = metadata.array()?.first()?.object()?;
    let names = fields.get("names")?.array()?.into_iter();
    let names: Vec<StringId> = names.map(|name| Some(strings.intern(&name.string()?))).collect::<Option<_>>()?;
    let mappings = fields.get("mappings")?.string()?;

    let mut input = Vlq::new(&mappings);
    let mut functions = Names::default();
    let (mut line, mut column, mut name) = (0, 0, 0);
    loop {
        column += input.signed().ok()?;
        name += input.signed().ok()?;
        if input.has_value() {
            line += input.signed().ok()?;
        }
        let start = Position::new(line.try_into().ok()?, column.try_into().ok()?);
        functions.begin(start, Some(*names.get(usize::try_from(name).ok()?)?));
        match input.next_byte() {
            None => return Some(functions),
            // Unlike in `mappings`, a semicolon does not count a line.
            Some(b';') => column = 0,
            Some(b',') => {}
            Some(_) => return None,
        }
    }
}

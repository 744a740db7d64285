//! The JSON of a metadata comment. R8 reads it leniently: quotes may be single, or left out.

use std::borrow::Cow;

/// A value's text, which is only read further on demand.
#[derive(Clone, Copy)]
pub struct Json<'a>(pub &'a str);

impl<'a> Json<'a> {
    pub fn field(self, name: &str) -> Option<Self> {
        self.entries()?.find(|(key, _)| key.string() == name).map(|(_, value)| value)
    }

    pub fn entries(self) -> Option<impl Iterator<Item = (Self, Self)>> {
        let entries = parts(self.0.strip_prefix('{')?.strip_suffix('}')?);
        Some(entries.filter_map(|entry| {
            let colon = find_outermost(entry, b':')?;
            Some((Self(entry[..colon].trim_ascii_end()), Self(entry[colon + 1..].trim_ascii_start())))
        }))
    }

    pub fn items(self) -> Option<impl Iterator<Item = Self>> {
        Some(parts(self.0.strip_prefix('[')?.strip_suffix(']')?).map(Self))
    }

    pub fn string(self) -> Cow<'a, str> {
        let unquote = |quote| self.0.strip_prefix(quote)?.strip_suffix(quote);
        let text = unquote('"').or_else(|| unquote('\'')).unwrap_or(self.0);
        if !text.contains('\\') {
            return text.into();
        }
        serde_json::from_str::<String>(&format!("\"{text}\"")).map_or(text.into(), Cow::Owned)
    }
}

fn parts(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = find_outermost(text, b',').unwrap_or(text.len());
        let part = text[..end].trim_ascii();
        text = text.get(end + 1..).unwrap_or_default();
        (!part.is_empty()).then_some(part)
    })
}

/// The first `wanted` outside strings and brackets.
fn find_outermost(text: &str, wanted: u8) -> Option<usize> {
    let bytes = text.as_bytes();
    let (mut position, mut depth) = (0, 0);
    loop {
        match *bytes.get(position)? {
            quote @ (b'"' | b'\'') => position = closing_quote(bytes, position + 1, quote)?,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            byte if byte == wanted && depth == 0 => return Some(position),
            _ => {}
        }
        position += 1;
    }
}

fn closing_quote(bytes: &[u8], mut position: usize, quote: u8) -> Option<usize> {
    loop {
        position += memchr::memchr2(quote, b'\\', bytes.get(position..)?)?;
        if bytes[position] == quote {
            return Some(position);
        }
        position += 2;
    }
}

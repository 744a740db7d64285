//! Vue, Svelte, Astro and HTML files, of which only the `<script>` elements are JavaScript.

use oxc_span::{SourceType, Span};

use super::name::Name;
use super::{Function, Outline, parse_as};

pub fn outline(text: &str) -> Option<Outline> {
    // Markup and top-level statements become functions of the framework's own naming.
    let whole_file = Function { span: Span::new(0, text.len() as u32), name: Name::unknown() };
    let mut outline = Outline { functions: vec![whole_file], ..Outline::default() };
    let mut has_script = false;
    for (offset, script) in scripts(text) {
        let Some(found) = parse_as(script, &[SourceType::ts(), SourceType::tsx()]) else { continue };
        has_script = true;
        outline.calls.extend(found.calls.into_iter().map(|span| span.move_right(offset)));
        outline.functions.extend(
            found.functions.into_iter().map(|Function { span, name }| Function {
                span: span.move_right(offset),
                name: name.moved_right(offset),
            }),
        );
    }
    has_script.then_some(outline)
}

/// Each script's offset and text.
fn scripts(text: &str) -> impl Iterator<Item = (u32, &str)> {
    let mut searched = 0;
    std::iter::from_fn(move || {
        let tag = searched + text[searched..].find("<script")?;
        // An attribute such as `generic="T extends A<B>"` may hold a `>`.
        let mut is_quoted = false;
        let tag_length = text[tag..].find(|character| {
            is_quoted ^= character == '"';
            character == '>' && !is_quoted
        })?;
        let start = tag + tag_length + 1;
        searched = start + text[start..].find("</script")?;
        Some((start as u32, &text[start..searched]))
    })
}

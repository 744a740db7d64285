//! Functions that a minifier moved to their only call.
//!
//! SWC turns `run(x)` into `function run(y) { … }(x)`. Engines point at the bracket after the function, where the
//! map still has the function's last line. The call's own segment is at the function's start.

use symidx::Result;

use crate::position::{Position, lines, locator};
use crate::raw::mappings::{Mappings, Origin};
use crate::script::Script;

/// The bracket that opens a call's arguments, and where the sources have that call.
pub type Call = (Position, Origin);

/// If a function expression may begin here, the number of `!` and `(` before it.
fn function_prefix(code: &str) -> Option<usize> {
    let after_not = code.strip_prefix('!').unwrap_or(code);
    let rest = after_not.strip_prefix('(').unwrap_or(after_not);
    let may_be_arrow =
        || rest.starts_with('(') || rest.trim_start_matches(|next: char| next.is_alphanumeric()).starts_with("=>");
    let is_function =
        rest.starts_with("function") || rest.starts_with("async") || (rest.len() < after_not.len() && may_be_arrow());
    is_function.then_some(code.len() - rest.len())
}

/// The bundle's offsets at which a function may begin, although the sources name a callee there.
fn suspects(bundle: &str, mappings: &Mappings, is_callee: impl Fn(Origin) -> bool) -> Result<Vec<(u32, Origin)>> {
    let mut found = Vec::new();
    let mut lines = lines(bundle);
    let (mut next_line, mut column, mut line_end, mut rest, mut is_ascii) = (0, 0, 0, "", true);
    mappings.for_each_sorted(|segment| {
        let at = segment.generated;
        if at.line >= next_line {
            let (start, line) = lines.nth((at.line - next_line) as usize).unwrap_or_default();
            (next_line, column, line_end, rest, is_ascii) = (at.line + 1, 0, start + line.len(), line, line.is_ascii());
        }
        if is_ascii {
            (rest, column) = (rest.get(at.column.saturating_sub(column) as usize..).unwrap_or(""), at.column);
        }
        while column < at.column
            && let Some(character) = rest.chars().next()
        {
            (rest, column) = (&rest[character.len_utf8()..], column + character.len_utf16() as u32);
        }
        if let Some(prefix) = function_prefix(rest)
            && let Some(origin) = segment.origin.filter(|&origin| is_callee(origin))
        {
            found.push(((line_end - rest.len() + prefix) as u32, origin));
        }
        Ok(())
    })?;
    Ok(found)
}

/// The calls, by rising position.
pub fn calls(script: &mut Script, mappings: &Mappings, is_callee: impl Fn(Origin) -> bool) -> Result<Vec<Call>> {
    let Script { text: bundle, outline: Some(outline) } = script else { return Ok(Vec::new()) };
    let suspects = suspects(bundle, mappings, is_callee)?;
    outline.functions.sort_by_key(|function| function.span.start);
    let bracket_after = |start: u32| {
        let at = outline.functions.binary_search_by_key(&start, |function| function.span.start).ok()?;
        let rest = bundle.get(outline.functions[at].span.end as usize..)?;
        let rest = rest.strip_prefix('}').unwrap_or(rest);
        let is_wrapped = bundle[..start as usize].ends_with('(');
        let rest = rest.strip_prefix(')').filter(|_| is_wrapped).unwrap_or(rest);
        rest.starts_with('(').then_some((bundle.len() - rest.len()) as u32)
    };
    let mut brackets: Vec<_> =
        suspects.into_iter().filter_map(|(start, origin)| Some((bracket_after(start)?, origin))).collect();
    // Where several segments claim a call, the last is the innermost expression's.
    brackets.reverse();
    brackets.sort_by_key(|&(offset, _)| offset);
    brackets.dedup_by_key(|&mut (offset, _)| offset);
    let mut locate = locator(bundle);
    Ok(brackets.into_iter().map(|(offset, origin)| (locate(offset), origin)).collect())
}

//! `cpp_demangle` parses some constructs again when what they hold fails to parse, and cannot be stopped.
//! Its time doubles with each one that encloses the failure, so a short symbol could take years.

/// Some milliseconds' worth.
const MAX_DOUBLINGS: u32 = 14;

/// Estimates the worst case from a symbol's brackets, without parsing it.
pub fn is_affordable(symbol: &str) -> bool {
    // Each open bracket's letter, and the doublings inside it.
    let mut open: Vec<(u8, u32)> = vec![(0, 0)];
    let mut rest = symbol.trim_start_matches('_').as_bytes().get(1..).unwrap_or_default();
    while let Some(&(enclosing, doublings)) = open.last().filter(|_| !rest.is_empty()) {
        if doublings > MAX_DOUBLINGS {
            return false;
        }
        let mut enter = |cost: u32, length: usize| {
            open.push((rest[0], doublings + cost));
            length
        };
        let length = match rest {
            [b'0'..=b'9', ..] => number_or_identifier(rest, enclosing == b'L'),
            [b'S', b'a'..=b'z', ..] | [b'C' | b'D', b'0'..=b'9', ..] => 2,
            [b'S' | b'T' | b'A', after @ ..] => 1 + numbered_suffix(after),
            // This `L` marks a name as local to its file, and opens nothing.
            [b'L', b'0'..=b'9', ..] if matches!(enclosing, 0 | b'N' | b'Z') => 1,
            [b'L', ..] => enter(2, 1),
            [b'I', ..] => enter((enclosing != b'N').into(), 1),
            [b'Z', ..] => enter(1, 1),
            [b'U', b'l', ..] => enter(1, 2),
            [b'N' | b'X' | b'J' | b'F', ..] => enter(0, 1),
            [b'D', b'T' | b't', ..] | [b'c', b'l', ..] => enter(0, 2),
            // Inherited constructors, conversions and `new` run to the end of what encloses them.
            [b'C', b'I', _, ..] | [b'c', b'v', ..] | [b'n', b'w' | b'a', ..] => {
                open.pop();
                open.push((enclosing, doublings + 1));
                2 + usize::from(rest[0] == b'C')
            }
            [b'E', ..] if open.len() > 1 => {
                open.pop();
                1
            }
            _ => 1,
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    true
}

/// Digits give the length of the identifier after them, except for a literal's value.
fn number_or_identifier(text: &[u8], is_in_literal: bool) -> usize {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    if is_in_literal && text.get(digits) == Some(&b'E') {
        return digits;
    }
    let push_digit = |value: usize, digit: &u8| value.saturating_mul(10).saturating_add(usize::from(digit - b'0'));
    text[..digits].iter().fold(0, push_digit).saturating_add(digits)
}

/// The length of the `12_` of `S12_`, `T12_` or `A12_`.
fn numbered_suffix(text: &[u8]) -> usize {
    let digits = text.iter().take_while(|byte| byte.is_ascii_digit() || byte.is_ascii_uppercase()).take(8).count();
    if text.get(digits) == Some(&b'_') { digits + 1 } else { 0 }
}

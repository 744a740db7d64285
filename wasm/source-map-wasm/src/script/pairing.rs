//! Whether a script and a map are from one build. Another build's script proves nothing.

use symidx::Result;

use super::Shape;
use super::marks::Mark;
use crate::position::Position;
use crate::raw::mappings::Mappings;

const MAX_MISS_COUNT: u32 = 48;

/// How far a script's own map may miss its tokens.
struct Tolerance {
    /// Each segment that misses a token adds this to a count, and each that meets one takes 1 off.
    miss_weight: u32,
    segments_per_miss: u64,
}

impl Tolerance {
    /// Turbopack leaves stray segments among the right ones. Another build's script misses about half.
    fn of(script: &str) -> Self {
        let start = &script.as_bytes()[..script.len().min(1024)];
        if ["TURBOPACK", "module.exports=["].iter().any(|mark| memchr::memmem::find(start, mark.as_bytes()).is_some()) {
            Self { miss_weight: 2, segments_per_miss: 6 }
        } else {
            Self { miss_weight: 6, segments_per_miss: 20 }
        }
    }
}

/// Whether the map's segments start at the script's tokens throughout.
pub fn fits(script: &str, shape: &Shape, mappings: &Mappings) -> Result<bool> {
    let tolerance = Tolerance::of(script);
    let (mut count, mut highest, mut misses, mut total) = (0u32, 0u32, 0u64, 0u64);
    let mut previous = Position::END;
    mappings.for_each(|segment| {
        let at = segment.generated;
        let before = Position::new(at.line, at.column.wrapping_sub(1));
        // Some tools map every character.
        if std::mem::replace(&mut previous, at) != before && segment.origin.is_some() {
            let is_miss = shape.mark_at(at).is_none_or(|mark| mark == Mark::InWord as u8);
            count = if is_miss { count.saturating_add(tolerance.miss_weight) } else { count.saturating_sub(1) };
            (highest, misses, total) = (highest.max(count), misses + u64::from(is_miss), total + 1);
        }
        Ok(())
    })?;
    Ok(highest <= MAX_MISS_COUNT && misses * tolerance.segments_per_miss <= total)
}

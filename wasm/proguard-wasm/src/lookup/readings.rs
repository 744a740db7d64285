//! The ways that one frame can be read, each an inline stack, and how retrace merges them into one list.

use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashSet;
use symidx::Result;

use super::method::Method;
use super::retrace::NO_LINE;
use crate::layout::{OUTLINE, SYNTHESIZED};

/// A frame with more frames than this in all its readings is left as it is.
const MAX_POSITIONS: usize = 2000;

/// The numbers of a class and a method name in their block.
pub type Names = (u32, u32);

pub struct RetracedFrame {
    pub names: Names,
    pub line: i32,
    pub inlined: bool,
    pub alternative: bool,
}

#[derive(Clone, Copy)]
struct Position {
    original: u32,
    names: Names,
    line: i32,
}

struct Reading {
    positions: Range<usize>,
    is_outline: bool,
}

#[derive(Default)]
pub struct Readings {
    positions: Vec<Position>,
    next_start: usize,
    readings: Vec<Reading>,
    at_depth: HashSet<(Names, i32), FixedState>,
    frames: Vec<RetracedFrame>,
}

impl Readings {
    pub fn clear(&mut self) {
        self.positions.clear();
        self.next_start = 0;
        self.readings.clear();
        self.frames.clear();
    }

    pub fn is_overfull(&self) -> bool {
        self.positions.len() > MAX_POSITIONS
    }

    /// Innermost first.
    pub fn push_position(&mut self, original: u32, line: i32) {
        self.positions.push(Position { original, names: (0, 0), line });
    }

    /// Leaves out what the source program would not show: inner frames not yet entered, and a made-up outer one.
    pub fn end_reading(&mut self, not_entered: usize, flags: u8) {
        let start = std::mem::replace(&mut self.next_start, self.positions.len());
        let made_up = usize::from(flags & SYNTHESIZED != 0);
        let positions = start.saturating_add(not_entered)..self.positions.len().saturating_sub(made_up);
        if !positions.is_empty() {
            self.readings.push(Reading { positions, is_outline: flags & OUTLINE != 0 });
        }
    }

    /// Lists the readings' innermost frames, then their callers, and so on, leaving out repeats.
    pub fn merge(&mut self, method: &Method, lines_tell_apart: bool, hide_lines: bool) -> Result<()> {
        for position in &mut self.positions {
            position.names = method.original(position.original)?;
        }
        let has_alternatives = self.readings.len() > 1;
        if has_alternatives {
            self.order(lines_tell_apart);
        }
        let deepest = self.readings.iter().map(|reading| reading.positions.len()).max().unwrap_or(0);
        for depth in 0..deepest {
            self.at_depth.clear();
            for (number, reading) in self.readings.iter().enumerate() {
                let stack = &self.positions[reading.positions.clone()];
                let Some(&Position { names, line, .. }) = stack.get(depth) else { continue };
                let line = if hide_lines { NO_LINE } else { line };
                if !has_alternatives || self.at_depth.insert((names, line.max(0))) {
                    let inlined = depth + 1 < stack.len();
                    self.frames.push(RetracedFrame { names, line, inlined, alternative: number > 0 });
                }
            }
        }
        Ok(())
    }

    /// Of the readings that start with the same frame, the mapping's first stays; the rest are sorted.
    fn order(&mut self, lines_tell_apart: bool) {
        let innermost = |reading: &Reading| self.positions[reading.positions.start];
        let identity = |reading: &Reading| {
            let Position { names, line, .. } = innermost(reading);
            (names, lines_tell_apart.then_some(line))
        };
        self.readings.sort_by_key(identity);
        self.readings.dedup_by_key(|reading| identity(reading));
        self.readings.sort_by_key(|reading| (innermost(reading).original, innermost(reading).line));
    }

    /// Whether the frame is surely in an outline. `None` if nothing of it is left to say.
    pub fn is_outline(&self) -> Option<bool> {
        self.readings.first().map(|first| first.is_outline && self.readings.len() == 1)
    }

    pub fn frames(&self) -> &[RetracedFrame] {
        &self.frames
    }
}

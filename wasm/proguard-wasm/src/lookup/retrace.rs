//! Retrace's rules for one frame whose method is in the mapping.

use symidx::Result;

use super::method::{Frame, Method, Overload, Stack};
use super::readings::Readings;
use crate::layout::{Lines, OUTLINE};

/// In a query, the frame has no line; in an answer, it keeps what it had in place of one.
pub const NO_LINE: i32 = -1;

/// What one line of a trace tells the next.
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    /// The obfuscated class of the exception that the line above names.
    pub thrown: &'a str,
    /// The line at which the frame above was in an outline.
    pub outline_line: Option<i32>,
}

pub enum Verdict {
    /// The readings are ready. There are none if the compiler made up the whole frame.
    Retraced {
        outline_line: Option<i32>,
    },
    /// The line is in none of the method's ranges.
    Unlisted,
    TooAmbiguous,
}

struct Candidate<'a> {
    overload: Overload<'a>,
    /// Absent when all that is known is the method.
    stack: Option<Stack<'a>>,
}

/// The buffer outlives a frame only to be reused.
#[derive(Default)]
pub struct Retracer<'a> {
    candidates: Vec<Candidate<'a>>,
}

/// The line as the trace has it, and as the mapping is searched for: an outline's caller changes that.
#[derive(Clone, Copy)]
struct Query {
    reported: i32,
    searched: i32,
    is_ambiguous: bool,
}

/// The frame has several original lines, and its obfuscated lines do not tell them apart.
fn unmatched_lines(frame: Frame, obfuscated: Option<Lines>) -> Option<Lines> {
    frame.original_lines.filter(|lines| lines.extent() > 0 && obfuscated.map(Lines::extent) != Some(lines.extent()))
}

impl Query {
    fn original_line(self, frame: Frame, obfuscated: Option<Lines>) -> i32 {
        if let Some(lines) = frame.original_lines.filter(|lines| lines.extent() == 0) {
            return lines.first.cast_signed();
        }
        match (obfuscated.filter(|lines| lines.contains(self.searched)), frame.original_lines) {
            (Some(from), Some(to)) => to.first.saturating_add(self.searched.cast_unsigned() - from.first).cast_signed(),
            (Some(_), None) => self.searched,
            (None, _) if self.is_ambiguous => self.reported,
            (None, original) => {
                let first = original.or(obfuscated).map_or(0, |lines| lines.first.cast_signed());
                if first > 0 { first } else { self.reported }
            }
        }
    }
}

impl<'a> Retracer<'a> {
    pub fn retrace(
        &mut self,
        method: &Method<'a>,
        line: i32,
        above: Context,
        readings: &mut Readings,
    ) -> Result<Verdict> {
        let searched = self.select(method, line, above.outline_line)?;
        let Some(last) = self.candidates.last() else { return Ok(Verdict::Unlisted) };
        let query = Query { reported: line, searched, is_ambiguous: self.is_ambiguous()? };
        readings.clear();
        for candidate in &self.candidates {
            candidate.read(query, above.thrown, readings)?;
        }
        if readings.is_overfull() {
            return Ok(Verdict::TooAmbiguous);
        }
        readings.merge(method, line > 0, line == NO_LINE && query.is_ambiguous)?;
        let is_outline = readings.is_outline().unwrap_or(last.overload.flags & OUTLINE != 0);
        Ok(Verdict::Retraced { outline_line: is_outline.then_some(searched) })
    }

    /// Fills `candidates`, and returns the line that they were found by.
    fn select(&mut self, method: &Method<'a>, line: i32, outline_line: Option<i32>) -> Result<i32> {
        self.select_at(method, line.max(0), line <= 0)?;
        if let Some(outline_line) = outline_line
            && let Some(line_here) = self.line_for_outline(outline_line)?
        {
            self.select_at(method, line_here, false)?;
            if !self.candidates.is_empty() {
                return Ok(line_here);
            }
        }
        if self.candidates.is_empty() {
            for overload in method.overloads() {
                let overload = overload?;
                if line <= 0 {
                    self.candidates.push(Candidate { overload, stack: None });
                    continue;
                }
                for stack in overload.stacks(|lines| lines.is_none()) {
                    self.candidates.push(Candidate { overload, stack: Some(stack?) });
                }
            }
        }
        Ok(line)
    }

    /// Takes from each overload the first stack that covers `line`, or else its first without lines.
    fn select_at(&mut self, method: &Method<'a>, line: i32, or_without_lines: bool) -> Result<()> {
        self.candidates.clear();
        for overload in method.overloads() {
            let overload = overload?;
            let mut stack = overload.stacks(|lines| lines.is_some_and(|lines| lines.contains(line))).next();
            if stack.is_none() && or_without_lines {
                stack = overload.stacks(|lines| lines.is_none()).next();
            }
            if let Some(stack) = stack {
                self.candidates.push(Candidate { overload, stack: Some(stack?) });
            }
        }
        Ok(())
    }

    fn line_for_outline(&self, line: i32) -> Result<Option<i32>> {
        let mut stacks = self.candidates.iter().filter_map(|candidate| candidate.stack);
        stacks.find_map(|stack| stack.line_for_outline(line).transpose()).transpose()
    }

    fn is_ambiguous(&self) -> Result<bool> {
        let [only] = self.candidates.as_slice() else { return Ok(true) };
        let Some(stack) = only.stack else { return Ok(false) };
        for frame in stack.frames() {
            if unmatched_lines(frame?, stack.obfuscated_lines).is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Candidate<'_> {
    /// Adds a reading for each line that the innermost frame may be at.
    fn read(&self, query: Query, thrown: &str, readings: &mut Readings) -> Result<()> {
        let Self { overload, stack } = *self;
        let Some(stack) = stack else {
            readings.push_position(overload.outermost, query.reported);
            readings.end_reading(0, overload.flags);
            return Ok(());
        };
        let innermost = stack.frames().next().transpose()?;
        let choices = innermost.and_then(|frame| unmatched_lines(frame, stack.obfuscated_lines));
        let not_entered = stack.frames_not_entered(thrown)?;
        // Otherwise the readings would all be folded into the first.
        let choices_show = query.reported > 0 && not_entered == 0 && (stack.depth > 1 || overload.flags == 0);
        for choice in 0..=choices.filter(|_| choices_show).map_or(0, Lines::extent) {
            if readings.is_overfull() {
                break;
            }
            let mut chosen = choices.map(|lines| (lines.first + choice).cast_signed());
            for frame in stack.frames() {
                let frame = frame?;
                let line = chosen.take().unwrap_or_else(|| query.original_line(frame, stack.obfuscated_lines));
                readings.push_position(frame.original, line);
            }
            readings.end_reading(not_entered as usize, overload.flags);
        }
        Ok(())
    }
}

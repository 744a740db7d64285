//! Feeds a container the parts of the stream that it asks for, and lets the rest go by.

use serde_json::{Value, json};
use symidx::{CompileOptions, Compiler, Error, Input, Result, Writer};

use crate::containers::{self, Container, MAGIC_SIZE, Next};
use crate::image::Output;

pub struct DebugFileCompiler {
    raw_size: u64,
    position: u64,
    /// The part being gathered, from `start` up to `end`.
    part: Vec<u8>,
    start: u64,
    end: u64,
    /// How long the part should turn out to be.
    expected: u64,
    container: Option<Box<dyn Container>>,
    images: Vec<Value>,
    warnings: Vec<String>,
}

const NEVER: u64 = u64::MAX;

impl DebugFileCompiler {
    /// Allocates a part once where it can. A header's word alone is not enough, or a damaged size would
    /// be reported as a file too large: the stored size or the bytes so far must bear it out.
    fn gather(&mut self, bytes: &[u8]) -> Result<()> {
        let needed = (self.part.len() + bytes.len()) as u64;
        if needed > self.part.capacity() as u64 {
            let room =
                if needed <= self.expected { self.expected.min(self.raw_size.max(8 * needed)) } else { needed * 5 / 4 };
            containers::reserve(&mut self.part, room)?;
        }
        self.part.extend_from_slice(bytes);
        Ok(())
    }

    fn hand_over(&mut self, writer: &mut Writer) -> Result<()> {
        let container = match &mut self.container {
            Some(container) => container,
            None => self.container.insert(containers::recognise(&self.part)?),
        };
        let mut output = Output { writer, images: &mut self.images, warnings: &mut self.warnings };
        match container.read(self.start, &mut self.part, &mut output)? {
            Next::Extend(length) => (self.end, self.expected) = (self.start + length, length),
            Next::Rest { likely_size } => (self.end, self.expected) = (NEVER, likely_size.max(self.raw_size)),
            Next::Part(range) if range.start < self.position || range.end < range.start => {
                return Err(Error::new("the file is damaged: its parts overlap"));
            }
            Next::Part(range) => {
                self.part = Vec::new();
                (self.start, self.end, self.expected) = (range.start, range.end, range.end - range.start);
            }
            Next::Nothing => (self.start, self.end) = (NEVER, NEVER),
        }
        Ok(())
    }
}

impl Compiler for DebugFileCompiler {
    fn new(options: &CompileOptions) -> Result<Self> {
        Ok(Self {
            raw_size: options.raw_size,
            position: 0,
            part: Vec::new(),
            start: 0,
            end: MAGIC_SIZE,
            expected: MAGIC_SIZE,
            container: None,
            images: Vec::new(),
            warnings: Vec::new(),
        })
    }

    fn push(&mut self, input: Input, mut chunk: &[u8], writer: &mut Writer) -> Result<()> {
        while input == Input::Raw && !chunk.is_empty() {
            let wanted = self.position >= self.start;
            let distance = if wanted { self.end } else { self.start } - self.position;
            let (taken, rest) = chunk.split_at(distance.min(chunk.len() as u64) as usize);
            if wanted {
                self.gather(taken)?;
            }
            self.position += taken.len() as u64;
            chunk = rest;
            while self.position == self.end {
                self.hand_over(writer)?;
            }
        }
        Ok(())
    }

    fn finish(mut self, writer: &mut Writer) -> Result<Value> {
        let Some(container) = self.container else {
            return Err(match self.position {
                0 => Error::new("the file is empty"),
                size => Error::new(format!("the file is truncated: it has only {size} bytes")),
            });
        };
        let mut output = Output { writer, images: &mut self.images, warnings: &mut self.warnings };
        container.finish(self.position, &self.part, &mut output)?;
        let ids: Vec<&Value> = self.images.iter().map(|image| &image["id"]).filter(|&id| id != "").collect();
        Ok(json!({ "ids": ids, "images": self.images, "warnings": self.warnings }))
    }
}

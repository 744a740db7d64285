use symidx::{Error, Result};

use super::Parsed;

const MAX_LINE_LENGTH: usize = 1 << 20;
const QUOTED_CHARACTERS: usize = 80;

/// Cuts a stream into lines, which end in LF, CRLF or CR, and numbers the errors found in them.
#[derive(Default)]
pub struct LineReader {
    unfinished: Vec<u8>,
    finished: u32,
    after_carriage_return: bool,
}

impl LineReader {
    pub fn push(&mut self, chunk: &[u8], mut read: impl FnMut(&str, u32) -> Parsed<()>) -> Result<()> {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', chunk) {
            let line = &chunk[start..end];
            start = end + 1;
            let completes_crlf = self.after_carriage_return && line.is_empty() && chunk[end] == b'\n';
            self.after_carriage_return = chunk[end] == b'\r';
            if completes_crlf {
                continue;
            }
            if self.unfinished.is_empty() {
                read_line(line, self.finished + 1, &mut read)?;
            } else {
                self.hold(line)?;
                read_line(&self.unfinished, self.finished + 1, &mut read)?;
                self.unfinished.clear();
            }
            self.finished += 1;
        }
        self.after_carriage_return &= start == chunk.len();
        self.hold(&chunk[start..])
    }

    pub fn finish(self, mut read: impl FnMut(&str, u32) -> Parsed<()>) -> Result<()> {
        read_line(&self.unfinished, self.finished + 1, &mut read)
    }

    fn hold(&mut self, part: &[u8]) -> Result<()> {
        self.unfinished.extend_from_slice(part);
        if self.unfinished.len() > MAX_LINE_LENGTH {
            return Err(refusal(self.finished + 1, "it is over 1 MiB long, which is the limit", &self.unfinished));
        }
        Ok(())
    }
}

fn read_line(line: &[u8], number: u32, read: &mut impl FnMut(&str, u32) -> Parsed<()>) -> Result<()> {
    str::from_utf8(line)
        .map_err(|_| "it is not UTF-8 text")
        .and_then(|text| read(text, number))
        .map_err(|problem| refusal(number, problem, line))
}

#[cold]
fn refusal(number: u32, problem: &str, line: &[u8]) -> Error {
    let text = String::from_utf8_lossy(line);
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    let quoted: String = text.trim().chars().take(QUOTED_CHARACTERS).map(printable).collect();
    Error::new(format!(
        "line {number} is not valid in a ProGuard or R8 mapping: {problem} (found \"{quoted}\"); \
         use the build's own mapping.txt, whole and unedited"
    ))
}

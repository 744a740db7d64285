//! Finds the JSON in a raw file, which is either a map or a bundle with a `data:` URL.

use memchr::memmem;
use symidx::{Error, Result};

use super::buffer::repaired_text;
use super::vlq::{NOT_A_DIGIT, base64_digit};

const DIRECTIVE: &[u8] = b"sourceMappingURL=";

pub struct Envelope<'a> {
    pub json: &'a str,
    /// The code that an inline map came with.
    pub bundle: Option<&'a str>,
}

/// An inline map is decoded in place.
pub fn open(file: &mut [u8]) -> Result<Envelope<'_>> {
    if file.trim_ascii().is_empty() {
        return Err(Error::new("the file is empty; upload the source map again"));
    }
    if looks_like_json(&file[json_start(file)..]) {
        return Ok(Envelope { json: json_text(file), bundle: None });
    }
    let (comment, url) = last_directive(file).ok_or_else(|| {
        Error::new("it is neither a source map (a JSON object) nor a bundle with an inline one; upload the .map file")
    })?;
    let (bundle, rest) = file.split_at_mut(comment);
    let json = decode_data_url(&mut rest[url - comment..])?;
    Ok(Envelope { json: json_text(json), bundle: Some(repaired_text(bundle)) })
}

/// Servers may put `)]}'` on a first line so that the map cannot be run as a script.
fn json_start(file: &[u8]) -> usize {
    match file {
        [0xef, 0xbb, 0xbf, ..] => 3,
        [b')', b']', b'}', ..] => memchr::memchr3(b'\n', b'\r', b'{', file).unwrap_or(0),
        _ => 0,
    }
}

fn json_text(file: &mut [u8]) -> &str {
    let start = json_start(file);
    repaired_text(&mut file[start..])
}

/// A script can start with a brace too, but hardly with a key or nothing after it.
fn looks_like_json(text: &[u8]) -> bool {
    let inside = text.trim_ascii_start().strip_prefix(b"{");
    inside.is_some_and(|inside| matches!(inside.trim_ascii_start().first(), None | Some(b'"' | b'}')))
}

/// Where the last `sourceMappingURL` comment starts, and where its URL does.
fn last_directive(file: &[u8]) -> Option<(usize, usize)> {
    memmem::rfind_iter(file, DIRECTIVE).find_map(|found| match file[..found].trim_ascii_end() {
        [before @ .., b'/', b'/' | b'*', b'#' | b'@'] => Some((before.len(), found + DIRECTIVE.len())),
        _ => None,
    })
}

fn decode_data_url(text: &mut [u8]) -> Result<&mut [u8]> {
    let line = text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())].trim_ascii_end();
    let url = line.strip_suffix(b"*/").unwrap_or(line).trim_ascii_end();
    let is_data = url.trim_ascii_start().get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case(b"data:"));
    let comma = memchr::memchr(b',', url)
        .filter(|_| is_data)
        .ok_or_else(|| Error::new("it is a bundle whose source map is a separate file; upload that file too"))?;
    let is_base64 = url[..comma].to_ascii_lowercase().ends_with(b";base64");
    let end = url.len();
    let data = percent_decoded(&mut text[comma + 1..end]);
    if is_base64 { base64_decoded(data) } else { Ok(data) }
}

fn percent_decoded(data: &mut [u8]) -> &mut [u8] {
    let hex = |data: &[u8], at: usize| char::from(*data.get(at)?).to_digit(16);
    let mut read = memchr::memchr(b'%', data).unwrap_or(data.len());
    let mut written = read;
    while read < data.len() {
        let (byte, length) = match (data[read], hex(data, read + 1), hex(data, read + 2)) {
            (b'%', Some(high), Some(low)) => ((high << 4 | low) as u8, 3),
            (byte, ..) => (byte, 1),
        };
        data[written] = byte;
        written += 1;
        read += length;
    }
    &mut data[..written]
}

fn base64_decoded(data: &mut [u8]) -> Result<&mut [u8]> {
    let (mut bits, mut bit_count, mut written) = (0u32, 0, 0);
    for read in 0..data.len() {
        let digit = match data[read] {
            b'=' => continue,
            b'-' => 62,
            b'_' => 63,
            character => base64_digit(character),
        };
        if digit == NOT_A_DIGIT {
            return Err(Error::new(
                "its inline source map is not valid base64; if the bundle uses an `eval` devtool, build it with `source-map`",
            ));
        }
        bits = bits << 6 | u32::from(digit);
        bit_count += 6;
        if bit_count >= 8 {
            bit_count -= 8;
            data[written] = (bits >> bit_count) as u8;
            written += 1;
        }
    }
    Ok(&mut data[..written])
}

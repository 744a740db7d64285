//! The comments that mean something: R8's header, and the JSON that its `doc/retrace.md` defines.

use std::borrow::Cow;

use super::Parsed;
use super::lenient_json::Json;

/// Of the mapping format. Metadata from a later version than the file declares is only a comment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(u32, u32);

impl Version {
    pub const LATEST: Self = Self(u32::MAX, 0);

    fn parse(text: &str) -> Self {
        let numbered =
            text.split_once('.').and_then(|(major, minor)| Some(Self(major.parse().ok()?, minor.parse().ok()?)));
        numbered.unwrap_or(if text == "none" { Self::default() } else { Self::LATEST })
    }
}

pub enum Metadata<'a> {
    /// `# compiler: R8`
    Compiler,
    /// The value of `pg_map_id` or `pg_map_hash`.
    MapId(&'a str),
    Version(Version),
    SourceFile(Cow<'a, str>),
    Method(MethodNote<'a>),
}

/// Metadata on the method line above it.
pub enum MethodNote<'a> {
    Synthesized,
    Outline,
    /// Pairs of a line in the outline and the line of this method that stands for it.
    OutlineCallsite(Vec<(u32, u32)>),
    Rewrite(Rewrite),
    ResidualSignature(Cow<'a, str>),
}

/// Drops inlined frames that had not been entered when the exception was thrown.
pub struct Rewrite {
    /// The exception class that it applies to; empty for any.
    pub thrown: String,
    pub inner_frames: u32,
}

pub fn parse(comment: &str, version: Version) -> Parsed<Option<Metadata<'_>>> {
    if !comment.starts_with('{') {
        return Ok(header(comment));
    }
    let json = Json(comment);
    let Some(id) = json.field("id").map(Json::string) else { return Ok(None) };
    let string = |name| json.field(name).map(Json::string);
    if id == "sourceFile" {
        return Ok(string("fileName").map(Metadata::SourceFile));
    }
    let note = match id.strip_prefix("com.android.tools.r8.").unwrap_or_default() {
        "mapping" => return Ok(string("version").map(|text| Metadata::Version(Version::parse(&text)))),
        "synthesized" if version >= Version(1, 0) => Some(MethodNote::Synthesized),
        "outline" if version >= Version(2, 0) => Some(MethodNote::Outline),
        "outlineCallsite" if version >= Version(2, 0) => {
            Some(MethodNote::OutlineCallsite(positions(json).ok_or("\"positions\" must map lines to lines")?))
        }
        "rewriteFrame" if version >= Version(2, 0) => rewrite(json).map(MethodNote::Rewrite),
        "residualsignature" if version >= Version(2, 2) => string("signature").map(MethodNote::ResidualSignature),
        _ => None,
    };
    Ok(note.map(Metadata::Method))
}

fn header(comment: &str) -> Option<Metadata<'_>> {
    let (key, value) = comment.split_once(':')?;
    match key.trim_ascii() {
        "compiler" => Some(Metadata::Compiler),
        // The hash follows the name of its algorithm.
        "pg_map_id" | "pg_map_hash" => value.split_ascii_whitespace().next_back().map(Metadata::MapId),
        _ => None,
    }
}

fn positions(json: Json) -> Option<Vec<(u32, u32)>> {
    let line = |value: Json| u32::try_from(value.string().parse::<i32>().ok()?).ok();
    json.field("positions")?.entries()?.map(|(from, to)| Some((line(from)?, line(to)?))).collect()
}

/// `None` for a rule that can never apply, or that has a condition or an action unknown here.
fn rewrite(json: Json) -> Option<Rewrite> {
    let mut thrown = String::new();
    for condition in json.field("conditions")?.items()? {
        let class = condition.string().strip_prefix("throws(L")?.strip_suffix(";)")?.replace('/', ".");
        if !thrown.is_empty() && thrown != class {
            return None;
        }
        thrown = class;
    }
    let inner_frames = json.field("actions")?.items()?.try_fold(0u32, |sum, action| {
        sum.checked_add(action.string().strip_prefix("removeInnerFrames(")?.strip_suffix(')')?.parse().ok()?)
    })?;
    Some(Rewrite { thrown, inner_frames })
}

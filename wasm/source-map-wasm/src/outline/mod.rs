//! Finds the functions and calls in source text.

mod component;
pub mod lexer;
pub mod name;
mod nesting;
mod scanner;
mod syntax_tree;
mod wrappers;

use oxc_span::{SourceType, Span};

use crate::position::{Stretches, locator};
use name::Name;
pub use scanner::scan_tokens;

/// A syntax tree takes about ten times its text, so longer JavaScript is scanned instead.
const MAX_PARSED_JAVASCRIPT: usize = 512 * 1024;

pub struct Function {
    /// Without a closing brace: a call that follows one, as in `(() => {})()`, often shares its mapping.
    pub span: Span,
    pub name: Name,
}

impl Function {
    /// An implicit constructor's frame points at `class`, which some tools map to the statement's start.
    fn implicit_constructor(text: &str, keyword: u32, name: Name) -> Self {
        let before = text[..keyword as usize].trim_end();
        let export = before.strip_suffix("default").unwrap_or(before).trim_end().strip_suffix("export");
        Self { span: Span::new(export.map_or(keyword, |before| before.len() as u32), keyword + 1), name }
    }
}

#[derive(Default)]
pub struct Outline {
    pub functions: Vec<Function>,
    /// The name of each call's callee or, if it has none, the empty span before its arguments.
    pub calls: Vec<Span>,
    /// The names that imports bind. The scanner leaves them out.
    pub imports: Vec<Span>,
}

/// Goes by the file's extension. `None` for other languages, and for text that cannot be parsed.
pub fn of_source(url: &str, text: &str) -> Option<Outline> {
    if text.trim().is_empty() {
        return None;
    }
    let file = url.split('?').next()?.rsplit(['/', '\\']).next()?;
    match file.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).as_deref() {
        Some("js" | "mjs" | "cjs" | "jsx" | "es" | "es6") => of_javascript(text),
        Some("ts" | "mts" | "cts") => parse_as(text, &[SourceType::ts()]),
        Some("tsx") => parse_as(text, &[SourceType::tsx()]),
        Some("vue" | "svelte" | "astro" | "html") => component::outline(text),
        Some(_) => None,
        None => of_javascript(text).or_else(|| parse_as(text, &[SourceType::ts()])),
    }
}

fn scan(text: &str) -> Option<Outline> {
    scan_tokens(text, &mut |_| {})
}

fn of_javascript(text: &str) -> Option<Outline> {
    let is_long = text.len() > MAX_PARSED_JAVASCRIPT;
    if is_long && let Some(outline) = scan(text) {
        return Some(outline);
    }
    if !nesting::is_safe_to_parse(text, true) {
        return if is_long { None } else { scan(text) };
    }
    // Most Flow annotations parse as TypeScript.
    [SourceType::jsx(), SourceType::tsx()].into_iter().find_map(|dialect| syntax_tree::parse(text, dialect))
}

fn parse_as(text: &str, dialects: &[SourceType]) -> Option<Outline> {
    let mut safe = dialects.iter().filter(|dialect| nesting::is_safe_to_parse(text, dialect.is_jsx()));
    safe.find_map(|&dialect| syntax_tree::parse(text, dialect))
}

impl Outline {
    /// Gives each stretch of the text its innermost function's value, or `top_level`. Lines past
    /// the end get the default.
    pub fn stretches<T: Copy + Default>(
        &mut self,
        text: &str,
        top_level: T,
        mut value_of: impl FnMut(&Function) -> T,
    ) -> Stretches<T> {
        self.functions.sort_by_key(|function| (function.span.start, std::cmp::Reverse(function.span.end)));
        let mut locate = locator(text);
        let mut stretches = Stretches::default();
        stretches.begin(locate(0), top_level);
        let mut open: Vec<(u32, T)> = Vec::new();
        for function in self.functions.iter().map(Some).chain([None]) {
            let start = function.map_or(u32::MAX, |function| function.span.start);
            while let Some((end, _)) = open.pop_if(|(end, _)| *end <= start) {
                stretches.begin(locate(end), open.last().map_or(top_level, |&(_, outer)| outer));
            }
            let value = function.map_or_else(T::default, &mut value_of);
            open.extend(function.map(|function| (function.span.end, value)));
            stretches.begin(locate(start), value);
        }
        stretches
    }
}

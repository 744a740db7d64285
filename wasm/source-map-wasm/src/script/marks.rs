//! What kind of place each column of a script is. Each engine's frames point at some kinds and never at others.

use oxc_span::Span;

use crate::outline::lexer::{Kind, Token, precedes_operand};

/// The numbers are stored, and `src/formats/source-map.ts` names them in this order.
#[derive(Clone, Copy)]
pub enum Mark {
    /// Inside a token, a comment or a run of spaces.
    Inside,
    /// The `b` of `a.b()`.
    Method,
    /// The `a` of `a()`.
    Callee,
    Property,
    /// The start of any other word or literal.
    Operand,
    /// One of `RUNNING_KEYWORDS`.
    Keyword,
    /// The bracket of `a.b()`, after a plain path.
    MethodBracket,
    /// The bracket of `a()`.
    CalleeBracket,
    /// Any other call's bracket, or a tagged template.
    OtherCall,
    /// A dot in a path of names alone, such as `a.b.c`.
    PathDot,
    /// Any other dot, or `[`.
    Access,
    /// Also `{`, and a `(` that makes no call.
    Operator,
    /// `]` or `}`
    Closer,
    ClosingBracket,
    /// One of `,;:`, the space after a token, or the rest of an operator such as `+=`.
    Joint,
    /// `Inside`, after a letter and at one. It shows whether a map is this script's, and is not stored.
    InWord,
}

/// Engines point at these when they run a constructor, an iterator or the rest of an async function.
const RUNNING_KEYWORDS: [&str; 7] = ["new", "await", "class", "super", "for", "of", "yield"];

/// V8 points at the bracket after a method with such a name, and not at the name.
fn is_reserved(name: &str) -> bool {
    const RESERVED: &str = "break case catch class const continue debugger default delete do else enum export extends \
        false finally for function if import in instanceof new null return switch this throw true try typeof var \
        void while with";
    static WORDS: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| RESERVED.split(' ').collect());
    name.starts_with('#') || WORDS.binary_search(&name).is_ok()
}

/// Two marks to a byte, the first in the lower half.
#[derive(Default)]
pub struct Marks(pub Vec<u8>);

impl Marks {
    #[inline]
    pub fn get(&self, at: usize) -> Option<u8> {
        Some(self.0.get(at / 2)? >> (at % 2 * 4) & 15)
    }

    /// Adds the mark that has this number.
    #[inline]
    pub fn push(&mut self, at: usize, mark: u8) {
        self.0.resize(at / 2 + 1, 0);
        self.set(at, mark);
    }

    #[inline]
    pub fn set(&mut self, at: usize, mark: u8) {
        let (byte, shift) = (&mut self.0[at / 2], at % 2 * 4);
        *byte = *byte & !(15 << shift) | mark << shift;
    }
}

/// Marks a text's bytes, and its end.
pub struct Marker<'t> {
    text: &'t str,
    pub marks: Marks,
    previous: Token,
    is_plain_path: bool,
}

impl<'t> Marker<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { text, marks: Marks(vec![0; text.len() / 2 + 1]), previous: Token::default(), is_plain_path: true }
    }

    /// Tokens come in order.
    pub fn add_token(&mut self, token: Token) {
        let (start, end) = (token.span.start as usize, token.span.end as usize);
        let previous = std::mem::replace(&mut self.previous, token);
        if token.kind == Kind::Dot {
            self.is_plain_path &= previous.kind == Kind::Word && end == start + 1;
        } else if previous.kind != Kind::Dot {
            self.is_plain_path = true;
        }
        let mark = match (token.kind, self.text.as_bytes()[start]) {
            (Kind::Word, _) if previous.kind == Kind::Dot => Mark::Property,
            (Kind::Word, _) if RUNNING_KEYWORDS.contains(&&self.text[start..end]) => Mark::Keyword,
            (_, b'`') if self.may_be_tag(previous) => Mark::OtherCall,
            (_, b']' | b'}') => Mark::Closer,
            (Kind::Word | Kind::String | Kind::Literal | Kind::Substitution, _) => Mark::Operand,
            (Kind::Dot, _) if self.is_plain_path => Mark::PathDot,
            (Kind::Dot | Kind::Open(b'['), _) => Mark::Access,
            (Kind::Close(_), _) => Mark::ClosingBracket,
            (Kind::Comma | Kind::Semicolon | Kind::Colon, _) => Mark::Joint,
            _ => Mark::Operator,
        };
        self.marks.set(start, mark as u8);
        for at in if token.kind == Kind::Assign { start + 1 } else { end }..=end {
            self.marks.set(at, Mark::Joint as u8);
        }
    }

    fn may_be_tag(&self, token: Token) -> bool {
        matches!(token.kind, Kind::Close(_))
            || (token.kind == Kind::Word && !precedes_operand(token.span.source_text(self.text)))
    }

    /// Takes an outline's call, once all the tokens are marked.
    pub fn add_call(&mut self, callee: Span) {
        let (start, end) = (callee.start as usize, callee.end as usize);
        // Firefox points at the bracket in a chain with `?.`, which only a plain path is known to lack.
        let is_in_path = start.checked_sub(1).and_then(|dot| self.marks.get(dot)) == Some(Mark::PathDot as u8);
        let marks = match self.marks.get(start).filter(|_| start < end) {
            Some(mark) if mark == Mark::Property as u8 && is_in_path => Some((Mark::Method, Mark::MethodBracket)),
            Some(mark) if mark == Mark::Property as u8 => Some((Mark::Method, Mark::OtherCall)),
            Some(mark) if mark == Mark::Operand as u8 => Some((Mark::Callee, Mark::CalleeBracket)),
            _ => None,
        };
        if let Some((name, _)) = marks {
            self.marks.set(start, name as u8);
        }
        // A name may be quoted, as in `a["b"]()`, or come before `?.`.
        let after_name = self.text[end..].trim_start();
        let arguments = after_name.trim_start_matches(['"', '\'', ']', '?', '.']);
        if arguments.starts_with('(') {
            let is_ordinary = arguments.len() == after_name.len() && !is_reserved(&self.text[start..end]);
            let bracket = marks.filter(|_| is_ordinary).map_or(Mark::OtherCall, |(_, bracket)| bracket);
            self.marks.set(self.text.len() - arguments.len(), bracket as u8);
        }
    }
}

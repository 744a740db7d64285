//! Splits JavaScript into tokens, telling apart only what the scanner and the nesting check need.

use oxc_span::Span;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    /// An identifier, a private name or a keyword.
    Word,
    String,
    /// A number, a regular expression, or the rest of a template.
    Literal,
    /// A template up to a `${`.
    Substitution,
    Open(u8),
    /// Holds the opening bracket.
    Close(u8),
    /// `.` or `?.`
    Dot,
    Spread,
    Comma,
    #[default]
    Semicolon,
    Colon,
    Question,
    /// `&&`, `||` or `??`
    Logical,
    /// `=`, `+=`, `??=` and so on.
    Assign,
    Arrow,
    /// `++` or `--`
    Step,
    Less,
    Greater,
    Operator,
    /// Text that does not end where it must.
    Unterminated,
    End,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
}

pub struct Lexer<'t> {
    text: &'t str,
    at: usize,
}

static IS_WORD_BYTE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | b'#' | b'\\');
        byte += 1;
    }
    table
};

pub fn is_word_byte(byte: u8) -> bool {
    IS_WORD_BYTE[usize::from(byte)]
}

fn is_space(character: char) -> bool {
    character.is_whitespace() || character == '\u{feff}'
}

/// Keywords after which an operand comes, so that a slash starts a regular expression.
pub fn precedes_operand(word: &str) -> bool {
    matches!(
        word,
        "return" | "throw" | "case" | "new" | "delete" | "void" | "typeof" | "await" | "yield" | "in" | "instanceof"
    ) || matches!(word, "extends" | "var" | "const" | "else" | "do")
}

impl<'t> Lexer<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut lexer = Self { text, at: 0 };
        if text.starts_with("#!") {
            lexer.skip_line();
        }
        lexer
    }

    #[inline]
    fn rest(&self) -> &'t [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn character(&self) -> char {
        self.text[self.at..].chars().next().unwrap_or(' ')
    }

    #[inline]
    pub fn next(&mut self, allows_regex: bool) -> Token {
        let starts_line = self.skip_trivia();
        let start = self.at;
        let kind = match *self.rest() {
            [] => Kind::End,
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number(),
            [first, ..] if is_word_byte(first) || !first.is_ascii() => self.word(),
            [quote @ (b'"' | b'\''), ..] => self.string(quote),
            [b'`', ..] => {
                self.at += 1;
                self.resume_template()
            }
            [b'/', ..] if allows_regex => self.regex(),
            _ => {
                let (kind, length) = punctuation(self.rest());
                self.at += length;
                kind
            }
        };
        Token { kind, span: Span::new(start as u32, self.at as u32), starts_line }
    }

    /// Reads on after a template's backtick, or after the `}` of a substitution.
    pub fn resume_template(&mut self) -> Kind {
        while let Some(found) = memchr::memchr3(b'`', b'$', b'\\', self.rest()) {
            self.at += found;
            let (length, kind) = match self.rest() {
                [b'`', ..] => (1, Some(Kind::Literal)),
                [b'$', b'{', ..] => (2, Some(Kind::Substitution)),
                [b'\\', _, ..] => (2, None),
                _ => (1, None),
            };
            self.at += length;
            if let Some(kind) = kind {
                return kind;
            }
        }
        self.at = self.text.len();
        Kind::Unterminated
    }

    pub fn offset(&self) -> u32 {
        self.at as u32
    }

    /// Skips spaces and comments, and tells whether they held a line break.
    #[inline]
    fn skip_trivia(&mut self) -> bool {
        let mut has_line_break = false;
        loop {
            match self.rest() {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => self.at += 1,
                [b'\n' | b'\r', ..] => (has_line_break, self.at) = (true, self.at + 1),
                [b'/', b'/', ..] => self.skip_line(),
                [b'/', b'*', inside @ ..] => {
                    let mut slashes = memchr::memchr_iter(b'/', inside);
                    let length = slashes.find(|&at| inside[..at].ends_with(b"*")).map_or(inside.len(), |at| at + 1);
                    has_line_break |= inside[..length].contains(&b'\n');
                    self.at += 2 + length;
                }
                [0x80..=0xff, ..] if is_space(self.character()) => {
                    has_line_break |= matches!(self.character(), '\u{2028}' | '\u{2029}');
                    self.at += self.character().len_utf8();
                }
                _ => return has_line_break,
            }
        }
    }

    fn skip_line(&mut self) {
        self.at += crate::position::lines(&self.text[self.at..]).next().map_or(0, |(_, line)| line.len());
    }

    #[inline]
    fn word(&mut self) -> Kind {
        loop {
            self.at += self.rest().iter().take_while(|&&byte| is_word_byte(byte)).count();
            if self.rest().first().is_none_or(u8::is_ascii) || is_space(self.character()) {
                return Kind::Word;
            }
            self.at += self.character().len_utf8();
        }
    }

    fn number(&mut self) -> Kind {
        let mut has_point = false;
        let is_point = |byte, has_point: &mut bool| byte == b'.' && !std::mem::replace(has_point, true);
        self.at += self.rest().iter().take_while(|&&byte| is_word_byte(byte) || is_point(byte, &mut has_point)).count();
        Kind::Literal
    }

    fn string(&mut self, quote: u8) -> Kind {
        self.at += 1;
        loop {
            self.at += match *self.rest() {
                [] | [b'\n', ..] => return Kind::Unterminated,
                [b'\\', b'\r', b'\n', ..] => 3,
                [b'\\', _, ..] => 2,
                [byte, ..] if byte == quote => break,
                _ => 1,
            };
        }
        self.at += 1;
        Kind::String
    }

    fn regex(&mut self) -> Kind {
        let mut in_class = false;
        loop {
            self.at += 1;
            match *self.rest() {
                [] | [b'\n', ..] => return Kind::Unterminated,
                [b'\\', _, ..] => self.at += 1,
                [bracket @ (b'[' | b']'), ..] => in_class = bracket == b'[',
                [b'/', ..] if !in_class => break,
                _ => {}
            }
        }
        self.at += 1;
        self.word();
        Kind::Literal
    }
}

#[inline]
fn punctuation(text: &[u8]) -> (Kind, usize) {
    match *text {
        [bracket @ (b'(' | b'[' | b'{'), ..] => (Kind::Open(bracket), 1),
        [b')', ..] => (Kind::Close(b'('), 1),
        [b']', ..] => (Kind::Close(b'['), 1),
        [b'}', ..] => (Kind::Close(b'{'), 1),
        [b',', ..] => (Kind::Comma, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b'.', b'.', b'.', ..] => (Kind::Spread, 3),
        [b'.', ..] => (Kind::Dot, 1),
        [b'?', b'.', b'0'..=b'9', ..] => (Kind::Question, 1),
        [b'?', b'.', ..] => (Kind::Dot, 2),
        [b'=' | b'!', b'=', b'=', ..] => (Kind::Operator, 3),
        [b'=' | b'!' | b'<' | b'>', b'=', ..] => (Kind::Operator, 2),
        [b'=', b'>', ..] => (Kind::Arrow, 2),
        [b'=', ..] => (Kind::Assign, 1),
        [first @ (b'&' | b'|' | b'?' | b'*' | b'<' | b'>'), second, b'=', ..] if first == second => (Kind::Assign, 3),
        [first @ (b'&' | b'|' | b'?'), second, ..] if first == second => (Kind::Logical, 2),
        [first @ (b'+' | b'-'), second, ..] if first == second => (Kind::Step, 2),
        [b'?', ..] => (Kind::Question, 1),
        [b'<', ..] => (Kind::Less, 1),
        [b'>', ..] => (Kind::Greater, 1),
        [b'+' | b'-' | b'*' | b'/' | b'%' | b'&' | b'|' | b'^', b'=', ..] => (Kind::Assign, 2),
        _ => (Kind::Operator, 1),
    }
}

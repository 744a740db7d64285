//! The parser recurses without a limit, and in WASM running out of stack or memory ends the whole
//! compile. This estimates both from the tokens, before the parser sees the text.

use super::lexer::{Kind, Lexer, Token, is_word_byte, precedes_operand};

/// Each token costs the tree some 40 bytes.
const MAX_TOKENS: usize = 600_000;
/// In units of a link such as `else if` or `? :`.
const MAX_DEPTH: usize = 600;
const BRACKET_DEPTH: usize = 3;

/// The unfinished constructs directly inside one bracket.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The opening bracket, or a backtick for a template's substitution.
    bracket: u8,
    outer_depth: usize,
    statements: usize,
    operators: usize,
    type_arguments: usize,
    tags: usize,
}

impl Level {
    fn depth(&self) -> usize {
        self.outer_depth + self.statements + self.operators + BRACKET_DEPTH * self.type_arguments.max(self.tags)
    }
}

fn is_control(word: &str) -> bool {
    matches!(word, "if" | "for" | "while" | "do" | "with")
}

fn starts_statement(previous: Token, after_operand: bool, token: Token, word: &str) -> bool {
    match previous.kind {
        _ if word == "else" => false,
        _ if word == "case" => true,
        Kind::Semicolon => true,
        Kind::Close(b'{') => token.kind == Kind::Word,
        Kind::Close(b'(') if is_control(word) => false,
        _ => token.kind == Kind::Word && token.starts_line && (after_operand || previous.kind == Kind::Greater),
    }
}

pub fn is_safe_to_parse(text: &str, has_jsx: bool) -> bool {
    let mut lexer = Lexer::new(text);
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    let (mut previous, mut after_operand) = (Token::default(), false);
    let mut in_namespace_name = false;
    for _ in 0..MAX_TOKENS {
        let mut token = lexer.next(!after_operand && previous.kind != Kind::Less);
        let is_word = token.kind == Kind::Word && previous.kind != Kind::Dot;
        let word = if is_word { token.span.source_text(text) } else { "" };
        if starts_statement(previous, after_operand, token, word) {
            (level.statements, level.operators, level.type_arguments) = (0, 0, 0);
        }
        // JSX text may hold stray brackets, so a closer ends whatever is still open inside its match.
        if let Kind::Close(bracket) = token.kind {
            let matches = |level: &Level| level.bracket == bracket || (bracket, level.bracket) == (b'{', b'`');
            outer.push(level);
            let found = outer.iter().rposition(matches).unwrap_or(outer.len());
            if outer.drain(found..).next().is_some_and(|closed| closed.bracket == b'`') {
                token.kind = lexer.resume_template();
            }
            level = outer.pop().unwrap_or_default();
        }

        let (before, from_token) = text.as_bytes().split_at(token.span.start as usize);
        let is_prefix = precedes_operand(word) || matches!(word, "keyof" | "readonly");
        in_namespace_name = matches!(word, "namespace" | "module")
            || (in_namespace_name && matches!(token.kind, Kind::Word | Kind::Dot));
        match token.kind {
            Kind::End => return true,
            Kind::Open(_) | Kind::Substitution => {
                let bracket = if let Kind::Open(bracket) = token.kind { bracket } else { b'`' };
                outer.push(level);
                level = Level { bracket, outer_depth: level.depth() + BRACKET_DEPTH, ..Level::default() };
            }
            Kind::Dot if in_namespace_name => level.operators += 1,
            Kind::Comma => level.operators = 0,
            Kind::Less if from_token.starts_with(b"</") => {
                level.tags = level.tags.saturating_sub(1);
                level.type_arguments = 0;
            }
            Kind::Less => {
                let opens_tag = from_token.get(1).is_some_and(|&next| next == b'>' || is_word_byte(next));
                level.tags += usize::from(has_jsx && opens_tag && !before.last().copied().is_some_and(is_word_byte));
                level.type_arguments += 1;
            }
            Kind::Greater => {
                level.tags = level.tags.saturating_sub(before.ends_with(b"/").into());
                level.type_arguments = level.type_arguments.saturating_sub(1);
                // Attributes are not chained assignments; without JSX, this may end a cast, which is a prefix.
                level.operators = if has_jsx && level.tags > 0 { 0 } else { level.operators + 1 };
            }
            Kind::Word if is_control(word) => level.statements += 1,
            Kind::Word => level.operators += usize::from(is_prefix && word != "else"),
            Kind::Assign | Kind::Question | Kind::Colon | Kind::Step => level.operators += 1,
            Kind::Arrow => level.operators += BRACKET_DEPTH,
            Kind::Operator => level.operators += usize::from(!after_operand),
            _ => {}
        }
        if level.depth() > MAX_DEPTH {
            return false;
        }
        after_operand = match token.kind {
            Kind::Word => !is_prefix,
            kind => matches!(kind, Kind::String | Kind::Literal | Kind::Close(_) | Kind::Step | Kind::Unterminated),
        };
        previous = token;
    }
    false
}

//! Outlines plain JavaScript in one pass over its tokens, with no tree and no recursion. It trusts
//! the text to be valid, and gives up on JSX and on brackets that do not match.

mod brackets;
mod context;
mod members;

use oxc_span::Span;

use super::Outline;
use super::lexer::{Kind, Lexer, Token, precedes_operand};
use super::name::{DEFAULT_EXPORT, Name, Part};
use context::{Construct, Context, Expect, Head, Operand};

/// Bounds memory. Engines refuse far less.
const MAX_OPEN_CONSTRUCTS: usize = 20_000;

struct Scanner<'t> {
    text: &'t str,
    lexer: Lexer<'t>,
    outline: Outline,
    outer: Vec<Context>,
    context: Context,
    expect: Expect,
    previous: Token,
    /// The previous token, if it was a word and not a property.
    previous_word: &'t str,
    /// A function with an inferred name that only closing parentheses have followed.
    just_named: Option<usize>,
    follows_new: bool,
}

pub fn scan_tokens(text: &str, visit: &mut dyn FnMut(Token)) -> Option<Outline> {
    let mut scanner = Scanner {
        text,
        lexer: Lexer::new(text),
        outline: Outline::default(),
        outer: Vec::new(),
        context: Context::default(),
        expect: Expect::Statement,
        previous: Token::default(),
        previous_word: "",
        just_named: None,
        follows_new: false,
    };
    while scanner.outer.len() < MAX_OPEN_CONSTRUCTS {
        let token = scanner.lexer.next(matches!(scanner.expect, Expect::Statement | Expect::Operand));
        if token.kind == Kind::End {
            scanner.end_expressions();
            return scanner.outer.is_empty().then_some(scanner.outline);
        }
        scanner.read(token)?;
        visit(scanner.previous);
    }
    None
}

impl Scanner<'_> {
    fn read(&mut self, mut token: Token) -> Option<()> {
        let is_word = token.kind == Kind::Word && self.previous.kind != Kind::Dot;
        let word = if is_word { token.span.source_text(self.text) } else { "" };
        if self.previous.kind == Kind::Arrow {
            self.begin_arrow(token);
        } else if self.implies_semicolon(token, word) {
            self.end_item(Expect::Statement);
        }
        if token.kind != Kind::Close(b'(')
            && let Some(function) = self.just_named.take()
            && matches!(token.kind, Kind::Open(b'(' | b'[') | Kind::Dot)
        {
            self.outline.functions[function].name = Name::default();
        }
        // `new Cart` is a call too, without its parentheses.
        if !matches!(token.kind, Kind::Word | Kind::Dot)
            && std::mem::take(&mut self.follows_new)
            && token.kind != Kind::Open(b'(')
        {
            self.add_call();
        }
        self.follows_new |= word == "new" && self.expect != Expect::Key;
        if matches!(self.expect, Expect::Statement | Expect::Operand) && self.previous.kind != Kind::Dot {
            self.context.path.clear();
            let starts_statement = self.expect == Expect::Statement;
            self.context.operand = Operand { start: token.span.start, takes_name: self.takes_name(), starts_statement };
        }

        match token.kind {
            Kind::Unterminated => return None,
            Kind::Close(bracket) => token = self.close(bracket, token)?,
            _ if self.expect == Expect::Key => self.read_key(token),
            Kind::Word if is_word => self.read_word(word, token.span),
            Kind::Open(b'(') => self.open_parentheses(),
            Kind::Open(b'[') if self.after_operand() => self.open(Construct::Subscript, Expect::Operand),
            Kind::Open(b'[') => self.open(Construct::Array, Expect::Operand),
            Kind::Open(_) => self.open_brace(),
            Kind::Substitution => self.open(Construct::Substitution, Expect::Operand),
            Kind::Comma => self.end_item(Expect::Operand),
            Kind::Semicolon => self.end_item(Expect::Statement),
            Kind::Colon => self.read_colon(),
            Kind::Less if self.expect != Expect::Operator && self.previous.kind != Kind::Less => return None,
            Kind::Step if self.expect == Expect::Operator => {}
            Kind::Word => {
                self.context.extend_path(Part::Property(token.span));
                self.expect = Expect::Operator;
            }
            Kind::String | Kind::Literal => self.expect = Expect::Operator,
            kind => {
                if kind == Kind::Assign {
                    self.context.target.clone_from(&self.context.path);
                    self.context.assigns = true;
                }
                self.context.conditionals += u32::from(kind == Kind::Question);
                self.expect = Expect::Operand;
            }
        }
        (self.previous, self.previous_word) = (token, word);
        Some(())
    }

    fn add_call(&mut self) {
        self.outline.calls.push(match self.context.path.last() {
            Some(Part::Binding(callee) | Part::Property(callee)) => *callee,
            _ => Span::empty(self.previous.span.end),
        });
    }

    fn after_operand(&self) -> bool {
        self.expect == Expect::Operator || self.previous.kind == Kind::Dot
    }

    fn implies_semicolon(&self, token: Token, word: &str) -> bool {
        let cannot_continue = match token.kind {
            Kind::Word => !matches!(word, "in" | "instanceof"),
            kind => matches!(kind, Kind::String | Kind::Step | Kind::Open(b'{')),
        };
        token.starts_line && self.expect == Expect::Operator && cannot_continue && self.context.head.is_none()
    }

    /// Whether an operand that starts here can be the value of the expression around it.
    fn takes_name(&self) -> bool {
        use Kind::{Assign, Colon, Logical, Open, Question};
        matches!(self.previous.kind, Assign | Colon | Question | Logical | Open(_)) || self.previous_word == "default"
    }

    fn inferred_name(&self) -> Name {
        let Context { operand, target, construct, assigns, .. } = &self.context;
        let name = if operand.takes_name { Name::assigned(target, self.text) } else { Name::default() };
        // Only a wrapper passes a target on to its arguments.
        if *construct == Construct::Parentheses && !assigns { name.borrowed() } else { name }
    }

    fn read_word(&mut self, word: &str, span: Span) {
        self.expect = Expect::Operator;
        let follows_keyword =
            matches!(self.previous_word, "function" | "class") || self.previous.kind == Kind::Operator;
        if let Some(head) = self.context.head.as_mut().filter(|_| follows_keyword && word != "extends") {
            (head.name, head.is_inferred) = (Part::Binding(span).into(), false);
            return;
        }
        match word {
            "function" | "class" => {
                let Operand { start, starts_statement, .. } = self.context.operand;
                let start = if self.previous_word == "async" { start } else { span.start };
                let then = if starts_statement { Expect::Statement } else { Expect::Operator };
                let name = if word == "class" { self.inferred_name().unless_borrowed() } else { self.inferred_name() };
                if self.context.head.is_some() {
                    // The heritage of a class, whose own head must wait.
                    self.open(Construct::Expression, Expect::Operator);
                }
                self.context.head = Some(Head { start, name, is_inferred: true, is_class: word == "class", then });
            }
            "this" => self.context.path.extend(self.context.this),
            "default" if self.previous_word == "export" => {
                self.context.target = vec![DEFAULT_EXPORT];
                self.expect = Expect::Operand;
            }
            "else" | "do" | "try" | "finally" => self.end_item(Expect::Statement),
            "export" | "import" => self.expect = Expect::Operand,
            "of" if self.follows_loop_variable() => self.expect = Expect::Operand,
            _ if precedes_operand(word) => self.expect = Expect::Operand,
            _ => {
                self.context.path.clear();
                self.context.path.push(Part::Binding(span));
            }
        }
    }

    fn follows_loop_variable(&self) -> bool {
        let is_variable = !self.previous_word.is_empty() && !precedes_operand(self.previous_word);
        self.context.then == Expect::Statement
            && self.context.construct == Construct::Parentheses
            && (is_variable || matches!(self.previous.kind, Kind::Close(_)))
    }

    fn read_colon(&mut self) {
        while self.context.construct == Construct::Expression && self.context.conditionals == 0 {
            self.pop(self.previous.span.end);
        }
        self.just_named = None;
        match self.context.conditionals.checked_sub(1) {
            Some(remaining) => (self.context.conditionals, self.expect) = (remaining, Expect::Operand),
            None => self.end_item(Expect::Statement),
        }
    }
}

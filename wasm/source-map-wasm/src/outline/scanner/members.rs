//! The members of classes and object literals.

use oxc_span::Span;

use super::Scanner;
use super::context::{Construct, Context, Expect, Head, Member};
use crate::outline::Function;
use crate::outline::lexer::{Kind, Token};
use crate::outline::name::{Name, Part, Role};

impl Scanner<'_> {
    pub(super) fn open_class(&mut self, head: Head) {
        self.outline.functions.push(Function::implicit_constructor(self.text, head.start, head.name.clone()));
        self.open(Construct::Class, Expect::Key);
        (self.context.class, self.context.then) = (head.name, head.then);
    }

    pub(super) fn read_key(&mut self, token: Token) {
        let Span { start, .. } = token.span;
        match (token.kind, self.context.member.take()) {
            (Kind::Word, member) => self.set_key(member, start, Part::Property(token.span), Some(token.span)),
            (Kind::Literal, member) => self.set_key(member, start, Part::Property(token.span), None),
            (Kind::String, member) => self.set_key(member, start, Part::quoted(token.span), None),
            // A generator's star.
            (Kind::Operator, member) => self.set_key(member, start, Part::Unknown, Some(token.span)),
            (Kind::Open(b'['), member) => {
                self.set_key(member, start + 1, Part::Unknown, None);
                self.context.member.iter_mut().for_each(|member| member.start = member.start.min(start));
                self.open(Construct::ComputedKey, Expect::Operand);
                self.context.then = Expect::Key;
            }
            (Kind::Open(b'('), Some(member)) => {
                self.begin_member(member.start, self.name_of(member));
                self.open(Construct::Parentheses, Expect::Operand);
            }
            (Kind::Open(b'{'), Some(member)) => {
                self.begin_member(member.start, Name::initializer(true));
                self.open_brace();
            }
            (Kind::Assign, Some(member)) if self.context.construct == Construct::Class => {
                let name = self.name_of(member);
                self.open(Construct::Expression, Expect::Operand);
                (self.context.target, self.context.this) = (name.parts, None);
                self.begin_function(member.key_start, Name::initializer(member.is_static), false);
            }
            (Kind::Assign | Kind::Colon, Some(member)) => {
                self.context.target = vec![member.key];
                self.expect = Expect::Operand;
            }
            (Kind::Spread, _) => self.expect = Expect::Operand,
            _ => {}
        }
    }

    /// A word before the key is a modifier, or else a field that had no value and no semicolon.
    fn set_key(&mut self, earlier: Option<Member>, start: u32, key: Part, word: Option<Span>) {
        let fresh = Member { start, key, key_start: start, word, role: Role::Plain, is_static: false };
        let modified = earlier.and_then(|earlier| {
            let member = Member { start: earlier.start, is_static: earlier.is_static, ..fresh };
            match earlier.word?.source_text(self.text) {
                "get" => Some(Member { role: Role::Get, ..member }),
                "set" => Some(Member { role: Role::Set, ..member }),
                "static" => Some(Member { is_static: true, ..member }),
                "async" | "accessor" | "*" => Some(member),
                _ => None,
            }
        });
        self.context.member = Some(modified.unwrap_or(fresh));
    }

    pub(super) fn end_computed_key(&mut self, quoted: Option<Part>, brackets: &Context) {
        let key = match brackets.path[..] {
            [Part::Binding(object), Part::Property(symbol)] if object.source_text(self.text) == "Symbol" => {
                Part::Symbol(symbol)
            }
            _ => quoted.unwrap_or(Part::Unknown),
        };
        self.context.member.iter_mut().for_each(|member| member.key = key);
    }

    fn name_of(&self, member: Member) -> Name {
        match self.context.construct {
            Construct::Class => self.context.class.member(member.role, member.key, self.text),
            _ => Name::with_role(member.role, member.key),
        }
    }

    fn begin_member(&mut self, start: u32, name: Name) {
        self.context.head = Some(Head { start, name, is_inferred: false, is_class: false, then: Expect::Key });
    }
}

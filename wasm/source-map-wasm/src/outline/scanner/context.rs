//! What the scanner remembers of each construct that is still open.

use oxc_span::Span;

use crate::outline::name::{MAX_PATH_PARTS, Name, Part, Role};

/// What may come next. It decides whether `/` divides, and whether `{` opens a block.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Expect {
    #[default]
    Statement,
    Operand,
    Operator,
    /// A member of a class or an object literal, up to its `(`, `:` or `=`.
    Key,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Construct {
    #[default]
    Block,
    Object,
    Class,
    /// Parameters, arguments, or the head of a statement.
    Parentheses,
    Grouping,
    Array,
    /// The brackets of `table[key]`.
    Subscript,
    ComputedKey,
    Substitution,
    /// An arrow's body or a field's value, which no bracket closes.
    Expression,
}

impl Construct {
    pub fn opening_bracket(self) -> Option<u8> {
        match self {
            Self::Block | Self::Object | Self::Class | Self::Substitution => Some(b'{'),
            Self::Parentheses | Self::Grouping => Some(b'('),
            Self::Array | Self::Subscript | Self::ComputedKey => Some(b'['),
            Self::Expression => None,
        }
    }
}

/// A function or class whose body has not begun.
pub struct Head {
    pub start: u32,
    pub name: Name,
    /// The name came from where it stands, so it is void if the function is called on the spot.
    pub is_inferred: bool,
    pub is_class: bool,
    pub then: Expect,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub start: u32,
    pub key: Part,
    pub key_start: u32,
    /// The key, if it is a bare word and so may yet turn out to be a modifier.
    pub word: Option<Span>,
    pub role: Role,
    pub is_static: bool,
}

/// Where the current operand began, in case it turns out to be an arrow's parameters.
#[derive(Clone, Copy, Default)]
pub struct Operand {
    pub start: u32,
    pub takes_name: bool,
    pub starts_statement: bool,
}

#[derive(Default)]
pub struct Context {
    pub construct: Construct,
    /// The offset just inside it.
    pub start: u32,
    /// What to expect once it closes.
    pub then: Expect,
    /// The function that ends with it, by its place in the outline.
    pub function: Option<usize>,
    pub is_inferred: bool,
    pub class: Name,
    pub this: Option<Part>,

    /// The name that an anonymous function here would take.
    pub target: Vec<Part>,
    /// The target was set in here, rather than passed in.
    pub assigns: bool,
    /// The member chain just read.
    pub path: Vec<Part>,
    pub operand: Operand,
    pub head: Option<Head>,
    pub member: Option<Member>,
    /// Each `?` that awaits its `:`.
    pub conditionals: u32,
}

impl Context {
    pub fn extend_path(&mut self, part: Part) {
        if self.path.len() == MAX_PATH_PARTS {
            self.path.remove(0);
        }
        self.path.push(part);
    }
}

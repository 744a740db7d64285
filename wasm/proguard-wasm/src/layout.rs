//! What the compiler and the reader agree on.

/// The index's only table.
pub const CLASSES: u8 = 0;

// An overload's flags.
pub const SYNTHESIZED: u8 = 1;
pub const OUTLINE: u8 = 2;

// The low bits of a stack's frame count.
pub const HAS_REWRITES: u64 = 1;
pub const HAS_CALLSITE: u64 = 2;

// The low bits of a frame's signature number: how its original lines are stored.
pub const NO_LINES: u64 = 0;
pub const ONE_LINE: u64 = 1;
pub const LINE_RANGE: u64 = 2;

/// The width of both kinds of low bits.
pub const TAG_BITS: u32 = 2;

const METHOD_BITS: u32 = 24;

/// An inclusive range of line numbers, with `first <= last`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lines {
    pub first: u32,
    pub last: u32,
}

impl Lines {
    pub fn contains(self, line: i32) -> bool {
        u32::try_from(line).is_ok_and(|line| self.first <= line && line <= self.last)
    }

    /// How many lines follow the first.
    pub fn extent(self) -> u32 {
        self.last - self.first
    }
}

/// FNV-1a, then mixed so that the high bits are good for short names too. Stored indexes depend on it.
fn hash(name: &[u8]) -> u64 {
    let folded =
        name.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3));
    (folded ^ (folded >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// The high bits of a key. A class's methods are neighbours, yet a large class can span blocks.
pub fn class_key(obfuscated_class: &[u8]) -> u64 {
    hash(obfuscated_class) >> METHOD_BITS << METHOD_BITS
}

/// The low bits of a key.
pub fn method_key(obfuscated_method: &[u8]) -> u64 {
    hash(obfuscated_method) >> (u64::BITS - METHOD_BITS)
}

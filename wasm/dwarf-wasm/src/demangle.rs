//! C++ and Rust names. Swift's have a module of their own.

use std::fmt::{self, Write};

use cpp_demangle::{BorrowedSymbol, DemangleOptions, ParseOptions};

use crate::strings::MAX_LENGTH;

/// Enough for deeply nested templates, and a small part of the module's stack.
const MAX_RECURSION: u32 = 192;

/// Back-references let a short symbol stand for gigabytes of text.
#[derive(Default)]
struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > MAX_LENGTH {
            return Err(fmt::Error);
        }
        self.0.write_str(text)
    }
}

/// `None` for a name that is best left as it is.
pub fn demangle(name: &str) -> Option<String> {
    let unprefixed = name.trim_start_matches('_');
    match unprefixed.bytes().next()? {
        b'R' if name.starts_with('_') => rust(name),
        b'Z' if name.starts_with('_') => rust(name).or_else(|| cpp(name)),
        _ => without_rust_hash(name).map(str::to_owned),
    }
}

fn rust(name: &str) -> Option<String> {
    let mut text = Bounded::default();
    write!(text, "{:#}", rustc_demangle::try_demangle(name).ok()?).ok()?;
    // The library reports these in the text.
    let failed = ["{invalid syntax}", "{recursion limit reached}"].iter().any(|sign| text.0.contains(sign));
    (!failed && !text.0.is_empty()).then_some(text.0)
}

fn cpp(name: &str) -> Option<String> {
    let options = ParseOptions::default().recursion_limit(MAX_RECURSION);
    let symbol = BorrowedSymbol::new_with_options(name.as_bytes(), &options).ok()?;
    let mut text = Bounded::default();
    let style = DemangleOptions::new().hide_expression_literal_types().recursion_limit(MAX_RECURSION);
    symbol.structured_demangle(&mut text, &style).ok()?;
    // Xcode and the NDK close nested templates without spaces. Matches overlap, hence twice.
    Some(text.0.replace("> >", ">>").replace("> >", ">>"))
}

/// WebAssembly linkers demangle names themselves, but keep the hash, which changes with every build.
fn without_rust_hash(name: &str) -> Option<&str> {
    let (path, hash) = name.rsplit_once("::h")?;
    (hash.len() == 16 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(path)
}

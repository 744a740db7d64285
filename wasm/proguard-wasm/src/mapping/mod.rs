//! The text of a mapping file.

mod lenient_json;
pub mod lines;
pub mod metadata;
pub mod syntax;

/// What is wrong with a line. The compiler adds which line it is.
pub type Parsed<T> = Result<T, &'static str>;

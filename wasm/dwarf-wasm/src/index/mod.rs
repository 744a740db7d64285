//! The index's blocks. Each image is one table, keyed by address.

mod block;
mod rows;
mod writer;

pub use block::Block;
pub use rows::{Frame, Function, Location, MAX_DEPTH, RowReader, RowWriter};
pub use writer::BlockWriter;

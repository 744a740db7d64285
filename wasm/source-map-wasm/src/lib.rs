//! Compiles source maps into block indexes, and looks positions up in them.
//!
//! Function names are worked out when compiling and stored with each mapping, so a lookup needs one
//! block and no source text. `docs/formats/source-map.md` has the layout.

use wasm_bindgen as _;

mod blocks;
mod compiler;
mod functions;
mod lookup;
mod outline;
mod position;
mod raw;
mod script;
mod strings;

pub struct SourceMap;

impl symidx::Format for SourceMap {
    type Compiler = compiler::MapCompiler;
    type Block = blocks::MapBlock;

    #[inline(never)]
    fn lookup(index: &symidx::Index<Self::Block>, request: &[u8], answer: &mut Vec<u8>) -> symidx::Result<()> {
        lookup::lookup(index, request, answer)
    }
}

symidx::export_module!(SourceMap);

//! ProGuard and R8 mappings: compiles `mapping.txt` into blocks, and retraces frames as R8's retrace does.
//!
//! `mapping` reads the text, `compile` writes the blocks and `lookup` answers from them. Whatever
//! depends only on the mapping, such as which ranges form one method, is settled while compiling.
//! `docs/formats/proguard.md` has the byte layout.

use wasm_bindgen as _;

mod compile;
mod layout;
mod lookup;
mod mapping;

pub struct Proguard;

impl symidx::Format for Proguard {
    type Compiler = compile::MappingCompiler;
    type Block = lookup::ClassBlock;

    fn lookup(index: &symidx::Index<Self::Block>, request: &[u8], answer: &mut Vec<u8>) -> symidx::Result<()> {
        lookup::answer(index, request, answer)
    }
}

symidx::export_module!(Proguard);
